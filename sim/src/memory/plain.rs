//! Accesses that are known to need nothing but the bytes themselves.

use std::cell::Cell;
use std::ops::Range;

use super::{Access, AccessClass, CODE, Memory, WRITTEN, index};
use crate::unicorn::PAGE;

/// How far [`Memory::alike`] looks each way, in pages.
const REACH: usize = 256;

/// An aligned part of a word of memory.
pub(crate) struct Part<'a> {
    word: &'a Cell<u32>,
    shift: u32,
}

fn lanes(bytes: u8) -> u32 {
    u32::MAX >> (32 - 8 * bytes)
}

impl Part<'_> {
    #[inline(always)]
    pub fn read(&self, bytes: u8) -> u32 {
        u32::from_le(self.word.get()) >> self.shift & lanes(bytes)
    }

    #[inline(always)]
    pub fn write(&self, bytes: u8, value: u32) {
        let kept = u32::from_le(self.word.get()) & !(lanes(bytes) << self.shift);
        self.word
            .set((kept | (value & lanes(bytes)) << self.shift).to_le());
    }
}

impl Memory {
    /// Whether an access of `class` is to memory, is not watched, and cannot change code.
    #[inline]
    pub fn is_plain(&self, class: AccessClass, load: bool) -> bool {
        let region = self.region_of(class);
        region.is_some_and(|region| !region.is_watched && (load || region.writable))
            && !class.stores_near_code()
    }

    /// The words of a region, and the index of the one at `address`, if that is of the plain
    /// `class`. The first store to a page gets none, since snapshots must hear of it.
    #[inline(always)]
    fn words(&self, address: u32, class: AccessClass, load: bool) -> Option<(&[Cell<u32>], usize)> {
        let page = self.pages[index(address)];
        let is_of_class = match load {
            true => page & !(WRITTEN | CODE) == class.0,
            false => page == class.0 | WRITTEN,
        };
        let region = is_of_class.then(|| self.region_of(class))??;
        let offset = address.wrapping_sub(region.address);
        Some((region.ram.words(), offset as usize / 4))
    }

    /// The `bytes` at `address`, if they are aligned and of the plain `class`.
    #[inline(always)]
    pub fn plainly(
        &self,
        address: u32,
        class: AccessClass,
        bytes: u8,
        load: bool,
    ) -> Option<Part<'_>> {
        (address & u32::from(bytes - 1) == 0).then_some(())?;
        let (words, index) = self.words(address, class, load)?;
        Some(Part {
            word: words.get(index)?,
            shift: address % 4 * 8,
        })
    }

    /// The same for `count` words, if they are in one page.
    #[inline(always)]
    pub fn plain_words(
        &self,
        address: u32,
        class: AccessClass,
        count: u8,
        load: bool,
    ) -> Option<&[Cell<u32>]> {
        let is_in_one_page = address % PAGE + 4 * u32::from(count) <= PAGE;
        (address.is_multiple_of(4) && is_in_one_page).then_some(())?;
        let (words, index) = self.words(address, class, load)?;
        words.get(index..index + usize::from(count))
    }

    /// Pages around `address` in which an access has the same class as it has there.
    pub fn alike(&self, address: u32, access: Access) -> Range<u64> {
        let (before, after) = self.pages.split_at(index(address));
        let is_alike = |page: &&u8| (**page ^ after[0]) & access.page_bits == 0;
        let below = before.iter().rev().take(REACH).take_while(is_alike).count();
        let above = after.iter().take(REACH).take_while(is_alike).count();
        let address_of = |page: usize| page as u64 * u64::from(PAGE);
        address_of(before.len() - below)..address_of(before.len() + above)
    }
}
