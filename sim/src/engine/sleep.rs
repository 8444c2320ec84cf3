//! WFI and WFE (ARMv7-M ARM B1.5.18, B1.5.19). Sleep skips straight to the next event.

use super::state::Sleep;
use super::{Pause, Runner};
use crate::devices::bits;
use crate::event::Event;
use crate::exception::Masks;

impl Runner<'_, '_> {
    /// Sleeps after the latest instruction, unless the reason to wake is there already.
    pub(super) fn fall_asleep(&mut self, sleep: Sleep) {
        let cycle = self.core.retired();
        self.core.sleep = sleep;
        if self.wakes(self.core.now) {
            self.core.sleep = Sleep::Awake;
        } else {
            self.core.now = cycle;
            if self.core.system.scr & bits::SCR_SLEEPDEEP != 0 {
                self.core.deep_sleep_pc = Some(self.core.pc);
            }
            if self.is_resting() {
                self.emit(cycle, &Event::Sleep);
            }
        }
    }

    /// A WFE under a mask, as in a spinlock, waits for another core and not for what is masked. So
    /// observers are not told that it is sleep, which would take it out of the masked window.
    fn is_resting(&self) -> bool {
        let masks = self.core.masks;
        let is_masked = masks.primask || masks.faultmask || masks.basepri != 0;
        self.core.sleep != Sleep::ForEvent || !is_masked || self.wakes_on_pending()
    }

    /// WFI ignores PRIMASK; WFE does not.
    fn wake_priority(&self) -> i16 {
        let primask = self.core.masks.primask && self.core.sleep == Sleep::ForEvent;
        self.core.system.nvic.execution_priority(Masks {
            primask,
            ..self.core.masks
        })
    }

    fn wakes_on_pending(&self) -> bool {
        self.core.sleep == Sleep::ForEvent && self.core.system.scr & bits::SCR_SEVONPEND != 0
    }

    /// Whether the sleep ends by `cycle`. WFE consumes the event that ends it.
    fn wakes(&mut self, cycle: u64) -> bool {
        if self.core.sleep == Sleep::ForEvent {
            let pended = std::mem::take(&mut self.core.system.nvic.newly_pending);
            if std::mem::take(&mut self.core.event) || (pended && self.wakes_on_pending()) {
                return true;
            }
        }
        self.core.system.nvic.first_due(self.wake_priority()) <= cycle
    }

    /// Sleeps on to the next event that could wake the core.
    #[inline(never)]
    pub(super) fn doze(&mut self) {
        if self.should_yield() {
            self.pause = Some(Pause::Requested);
            return;
        }
        let mut cycle = self.next_preemption(self.wake_priority());
        if self.wakes_on_pending() {
            let pending = self.core.system.nvic.pending();
            cycle = cycle.min(
                self.bus
                    .next_event(self.core, |exception| !pending.contains(exception)),
            );
        }
        let cycle = cycle.max(self.core.now);
        if self.must_wait(cycle) {
            return;
        }
        self.catch_up(cycle);
        if self.wakes(cycle) {
            let (slept, tally) = (cycle - self.core.now, &mut self.code.tally);
            tally.slept = tally.slept.saturating_add(slept);
            self.next_search += slept;
            let (pipeline, cycles) = self.code.graph.states.after_waking(&self.core.timing());
            (self.core.pipeline, self.core.now) = (pipeline, cycle + u64::from(cycles));
            if self.is_resting() {
                self.emit(cycle, &Event::Wake);
            }
            self.core.sleep = Sleep::Awake;
        }
    }
}
