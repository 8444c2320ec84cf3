//! Memory that both the host and Unicorn access.

use std::cell::Cell;
use std::ptr::NonNull;

/// Zeroed bytes that translated code may change at any time, so they are only copied, or lent as cells.
pub(crate) struct Ram {
    allocation: NonNull<[u32]>,
    /// How many of its words are in use.
    words: usize,
}

/// glibc zeroes a smaller block by hand when it uses it again. One of this many words always comes
/// fresh from the system, which commits pages only as they are touched.
const FRESH_WORDS: usize = (32 << 20) / 4;

impl Ram {
    /// `size` is in bytes, and rounded up to whole words.
    pub fn new(size: usize) -> Self {
        let words = size.div_ceil(4);
        let is_large = words > FRESH_WORDS / 64;
        let zeros = vec![0; words.max(usize::from(is_large) * FRESH_WORDS)];
        Self {
            allocation: Box::leak(zeros.into_boxed_slice()).into(),
            words,
        }
    }

    pub fn len(&self) -> usize {
        4 * self.words
    }

    /// All of it, as little-endian words.
    #[inline(always)]
    pub fn words(&self) -> &[Cell<u32>] {
        // SAFETY: the words are allocated. A cell has its content's layout, and allows the writes that come through other
        // pointers. No plain reference into the allocation exists, and the type is not `Sync`.
        unsafe { std::slice::from_raw_parts(self.allocation.as_ptr().cast(), self.words) }
    }

    pub(super) fn as_ptr(&self) -> *mut u8 {
        self.allocation.as_ptr().cast()
    }

    #[inline]
    pub fn read(&self, offset: usize, into: &mut [u8]) {
        assert!(offset <= self.len() && into.len() <= self.len() - offset);
        // SAFETY: the range is in bounds, and `into` cannot be a part of the allocation.
        unsafe {
            into.as_mut_ptr()
                .copy_from_nonoverlapping(self.as_ptr().add(offset), into.len())
        }
    }

    #[inline]
    pub fn write(&self, offset: usize, bytes: &[u8]) {
        assert!(offset <= self.len() && bytes.len() <= self.len() - offset);
        // SAFETY: as for `read`; the type is not `Sync`, so no other thread accesses it.
        unsafe {
            self.as_ptr()
                .add(offset)
                .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        }
    }
}

impl Drop for Ram {
    fn drop(&mut self) {
        // SAFETY: the pointer came from a leaked box, and engines hold the `Ram` while it is mapped.
        drop(unsafe { Box::from_raw(self.allocation.as_ptr()) });
    }
}
