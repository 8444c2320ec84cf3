//! The one queue of device events.

use super::{DeviceId, Noticed};
use crate::exception::Exception;

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub cycle: u64,
    pub device: DeviceId,
    /// The core that the device belongs to.
    pub core: usize,
    pub noticed: Noticed,
}

/// At most one entry for each device. Few devices have one at a time, so a list is quickest.
#[derive(Clone, Debug)]
pub(super) struct Queue {
    entries: Vec<Entry>,
    first: u64,
}

impl Default for Queue {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            first: u64::MAX,
        }
    }
}

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Replaces the entry of `device`.
    #[inline]
    pub fn set(&mut self, device: DeviceId, entry: Option<Entry>) {
        match (
            self.entries.iter().position(|it| it.device == device),
            entry,
        ) {
            (Some(index), Some(entry)) => self.entries[index] = entry,
            (Some(index), None) => drop(self.entries.swap_remove(index)),
            (None, entry) => self.entries.extend(entry),
        }
        self.first = (self.entries.iter()).fold(u64::MAX, |first, it| first.min(it.cycle));
    }

    /// The earliest event of `core`'s devices that is due by `cycle`. A tie goes to the device
    /// that was added first.
    #[inline]
    pub fn due(&self, core: usize, cycle: u64) -> Option<(u64, DeviceId)> {
        (self.first <= cycle).then_some(())?;
        let due = self
            .entries
            .iter()
            .filter(|it| it.cycle <= cycle && it.core == core);
        due.map(|it| (it.cycle, it.device)).min()
    }

    /// The cycle of the earliest event of all, or `u64::MAX`.
    pub fn first(&self) -> u64 {
        self.first
    }

    /// The first cycle at which `core` could notice an event, if only the interrupts that `matter`
    /// can affect it. `u64::MAX` if there is none.
    #[inline]
    pub fn deadline(&self, core: usize, matter: impl Fn(Exception) -> bool) -> u64 {
        let own = self.entries.iter().filter(|it| it.core == core);
        let deadlines = own.map(|it| match it.noticed {
            Noticed::After(cycles) => it.cycle.saturating_add(cycles),
            Noticed::AsInterrupt(exception) if matter(exception) => it.cycle,
            Noticed::AsInterrupt(_) | Noticed::WhenAsked => u64::MAX,
        });
        deadlines.fold(u64::MAX, u64::min)
    }
}
