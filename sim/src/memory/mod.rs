//! RAM and flash, shared by the host and every core.
//!
//! One byte per page answers the fast path's question, "which memory is this address in?", and
//! records whether the page was ever written or executed. Unicorn writes a page directly only
//! once it is marked written, and never if it holds code. So a snapshot need copy only the written
//! pages, and every store that could change code passes through [`Memory::write`].

mod layout;
mod plain;
mod speed;
mod watch;

use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::error::MemoryError;
use crate::timing::{Bus, Port};
use crate::unicorn::{PAGE, Permission, Ram};
use speed::Speed;

const WRITTEN: u8 = 1;
const CODE: u8 = 1 << 2;
const REGION_SHIFT: u8 = 3;
/// Region numbers start at 1, and 31 is left for the engine's own use in an [`AccessClass`].
const MAX_REGIONS: usize = 30;

type Page = [u8; PAGE as usize];

#[derive(Clone)]
pub(crate) struct Region {
    pub address: u32,
    pub ram: Rc<Ram>,
    pub port: Port,
    /// What `port` is until the flash interface is programmed.
    board_port: Port,
    pub writable: bool,
    /// Whether the host makes every access. See [`Memory::watch`].
    pub is_watched: bool,
}

/// The size and direction of an access, as masks for [`Memory::classify`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Access {
    alignment: u8,
    page_bits: u8,
}

impl Access {
    pub fn new(bytes: u8, store: bool) -> Self {
        Self {
            alignment: bytes - 1,
            page_bits: if store { !WRITTEN } else { !(WRITTEN | CODE) },
        }
    }

    /// The bits that are clear in an aligned address.
    pub fn alignment(self) -> u8 {
        self.alignment
    }
}

/// All that decides how an access is timed and who performs it, in one byte: the region's number,
/// whether it is a store to a page of code, and the address's low bits if it is unaligned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct AccessClass(pub u8);

impl AccessClass {
    pub fn misalignment(self) -> u8 {
        self.0 & 3
    }

    pub fn stores_near_code(self) -> bool {
        self.0 & CODE != 0
    }
}

pub(crate) struct Memory {
    regions: Vec<Region>,
    pages: Box<[u8; 1 << 22]>,
    /// The pages written since loading, in that order, each with what it held before.
    written: Vec<(u32, Box<Page>)>,
    /// The address of each halfword that was decoded or translated.
    code: FxHashSet<u32>,
    /// Rises when decoded code changes.
    pub code_version: u64,
    /// Rises with `code_version`, and when a page stops being directly writable.
    pub version: u64,
    speed: Speed,
}

/// The contents of the written pages, and the flash interface's state.
#[derive(Clone)]
pub(crate) struct SavedMemory(Vec<(u32, Page)>, Speed);

fn index(address: u32) -> usize {
    (address / PAGE) as usize
}

impl Memory {
    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    #[inline(always)]
    pub fn classify(&self, address: u32, access: Access) -> AccessClass {
        let low = address as u8 & 3;
        let misalignment = if low & access.alignment == 0 { 0 } else { low };
        AccessClass(self.pages[index(address)] & access.page_bits | misalignment)
    }

    /// All that [`Self::classify`] looks at, in one byte, with the given `low_bits` of the address.
    #[inline(always)]
    pub fn sketch(&self, address: u32, low_bits: u8) -> u8 {
        self.pages[index(address)] & !WRITTEN | address as u8 & low_bits
    }

    #[inline]
    pub fn region_of(&self, class: AccessClass) -> Option<&Region> {
        self.regions
            .get(usize::from(class.0 >> REGION_SHIFT).wrapping_sub(1))
    }

    #[inline]
    pub fn region(&self, address: u32) -> Option<&Region> {
        self.region_of(AccessClass(self.pages[index(address)]))
    }

    /// The region that holds all `length` bytes, and their offset in it.
    #[inline]
    fn span(&self, address: u32, length: usize) -> Option<(&Region, usize)> {
        let region = self.region(address)?;
        let offset = (address - region.address) as usize;
        (length <= region.ram.len() - offset).then_some((region, offset))
    }

    pub fn is_ram(&self, address: u32, length: usize) -> bool {
        self.span(address, length)
            .is_some_and(|(region, _)| region.writable)
    }

    #[inline]
    pub fn read(&self, address: u32, into: &mut [u8]) -> Result<(), MemoryError> {
        let (region, offset) = self
            .span(address, into.len())
            .ok_or(MemoryError { address })?;
        region.ram.read(offset, into);
        Ok(())
    }

    #[inline]
    pub fn read_word(&self, address: u32) -> Result<u32, MemoryError> {
        let mut bytes = [0; 4];
        self.read(address, &mut bytes)?;
        Ok(u32::from_le_bytes(bytes))
    }

    /// Writes RAM or flash.
    #[inline]
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), MemoryError> {
        let (region, _) = self
            .span(address, bytes.len())
            .ok_or(MemoryError { address })?;
        // Flash may be running under an alias, whose pages carry the marks.
        let is_flash = !region.writable;
        let mut near_code = is_flash;
        let last = address + (bytes.len() as u32).saturating_sub(1);
        for page in index(address)..=index(last) {
            near_code |= self.pages[page] & CODE != 0;
            self.mark_written(page as u32 * PAGE);
        }
        if near_code && self.would_change_code(address, bytes, is_flash) {
            self.forget_code();
        }
        let (region, offset) = self
            .span(address, bytes.len())
            .ok_or(MemoryError { address })?;
        region.ram.write(offset, bytes);
        Ok(())
    }

    #[cold]
    fn would_change_code(&self, address: u32, bytes: &[u8], anywhere: bool) -> bool {
        (address..).zip(bytes).any(|(address, new)| {
            let mut old = [0];
            self.read(address, &mut old).is_ok()
                && old[0] != *new
                && (anywhere || self.code.contains(&(address & !1)))
        })
    }

    /// Makes every core drop what it has decoded and translated.
    pub fn forget_code(&mut self) {
        if self.code.is_empty() {
            return;
        }
        for address in self.code.drain() {
            self.pages[index(address)] &= !CODE;
        }
        self.code_version += 1;
        self.version += 1;
    }

    #[inline]
    fn mark_written(&mut self, page: u32) {
        if self.pages[index(page)] & WRITTEN == 0 {
            self.pages[index(page)] |= WRITTEN;
            self.written.push((page, Box::new(self.page(page))));
        }
    }

    fn page(&self, page: u32) -> Page {
        let mut contents = [0; PAGE as usize];
        self.read(page, &mut contents)
            .expect("only mapped pages are marked written");
        contents
    }

    /// Notes that the halfword at `address` was decoded or translated.
    pub fn mark_code(&mut self, address: u32) {
        self.code.insert(address);
        let page = &mut self.pages[index(address)];
        if *page & (CODE | WRITTEN) == WRITTEN {
            self.version += 1;
        }
        *page |= CODE;
    }

    /// Whether code can be fetched from `address`, as far as the buses go.
    pub fn can_fetch(&self, address: u32) -> bool {
        self.region(address)
            .is_some_and(|region| region.port.bus != Bus::Coupled)
    }

    /// Decides whether Unicorn may access `page` directly.
    pub fn permit(&mut self, page: u32, wanted: Permission) -> Option<Permission> {
        let &Region {
            writable,
            is_watched,
            ..
        } = self.region(page)?;
        let marks = self.pages[index(page)];
        match wanted {
            Permission::Execute => (is_executable(page) && self.can_fetch(page)).then_some(wanted),
            _ if is_watched => None,
            _ if marks & CODE != 0 || !writable => (wanted == Permission::Read).then_some(wanted),
            Permission::Read if marks & WRITTEN == 0 => Some(wanted),
            _ => {
                self.mark_written(page);
                Some(Permission::Write)
            }
        }
    }

    pub fn save(&self) -> SavedMemory {
        SavedMemory(
            self.written
                .iter()
                .map(|&(page, _)| (page, self.page(page)))
                .collect(),
            self.speed.clone(),
        )
    }

    pub fn restore(&mut self, saved: &SavedMemory) {
        self.restore_speed(&saved.1);
        // A page that this machine lacks can only come from another machine's snapshot.
        for position in 0..self.written.len() {
            let (page, original) = &self.written[position];
            if saved.0.get(position).is_none_or(|(saved, _)| saved != page) {
                let (page, original) = (*page, **original);
                let _ = self.write(page, &original);
            }
        }
        for (page, contents) in &saved.0 {
            let _ = self.write(*page, contents);
        }
    }
}

/// The default memory map's Execute Never rule (ARMv7-M ARM B3.1).
pub(crate) fn is_executable(address: u32) -> bool {
    matches!(address >> 29, 0 | 1 | 3 | 4)
}
