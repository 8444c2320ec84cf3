//! The devices on the system bus, which all cores share.
//!
//! Each device belongs to the core that its interrupts go to, and its events happen, in order, as
//! that core catches up. A device is taken out of its slot while it is called, so that it can reach
//! the others.

mod access;

use std::any::Any;
use std::collections::VecDeque;
use std::sync::Arc;

use super::clock::Clock;
use super::queue::{Entry, Queue};
use super::registers::Registers;
use super::wiring::Wiring;
use super::{
    Arrivals, Context, Device, DeviceId, Feed, Rate, ReceiverStats, Signals, Surroundings, Target,
};
use crate::board::{Area, AreaKind, Board};
use crate::event::ReceiverId;
use crate::exception::Exception;
use crate::follow::{self, Follower};

/// Timers can be wired to trigger each other in a ring, which is cut after this many changes.
const MAX_INPUT_CHANGES: usize = 1_024;
const NANOSECONDS: Rate = Rate::Hz(1_000_000_000);

#[derive(Clone, Debug)]
pub(super) struct Slot {
    /// `None` during a call into it.
    pub device: Option<Box<dyn Device>>,
    pub core: usize,
    pub clock: Clock,
    /// The latest tick that it has seen.
    seen: u64,
    is_gate_open: bool,
    /// A bit for each output that is high.
    pub outputs: u64,
}

impl Slot {
    pub fn new(device: Box<dyn Device>, clock: Clock) -> Self {
        Self {
            device: Some(device),
            core: 0,
            clock,
            seen: 0,
            is_gate_open: true,
            outputs: 0,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Peripherals {
    pub signals: Signals,
    pub(super) wiring: Arc<Wiring>,
    pub(super) slots: Vec<Slot>,
    queue: Queue,
    /// Changes on wires that their devices have yet to see.
    pub(super) inputs: VecDeque<(DeviceId, u8, bool)>,
    /// For each core and exception, how many of the outputs that drive it are high.
    pub(super) drivers_high: Vec<[u8; 256]>,
    /// For each receiver, the device with its feed, and its counts.
    pub(super) receivers: Vec<(DeviceId, ReceiverStats)>,
    /// For each receiver that is a serial port, the rate that replaces its own.
    pub(super) forced_bauds: Vec<Option<f64>>,
    pub follower: Follower,
    pub core_hz: u64,
    /// Counts nanoseconds.
    time: Clock,
    /// Cycles that DMA has taken from the core, and that it has yet to be told of.
    pub bus_held: u64,
    /// The flash cannot be read before this cycle.
    pub flash_busy_until: u64,
    /// Where registers that no device models read back what was written.
    windows: Vec<Area>,
    pub registers: Registers,
}

impl Peripherals {
    pub fn new(board: &Board, cores: usize) -> Self {
        let areas = board.areas.iter();
        let windows = areas.filter(|area| area.kind == AreaKind::Peripherals);
        let mut peripherals = Self {
            signals: Signals::new(cores),
            wiring: Arc::default(),
            slots: Vec::new(),
            queue: Queue::default(),
            inputs: VecDeque::new(),
            drivers_high: vec![[0; 256]; cores],
            receivers: Vec::new(),
            forced_bauds: Vec::new(),
            follower: Follower::default(),
            core_hz: board.clock_hz,
            time: Clock::new(NANOSECONDS, board.clock_hz),
            bus_held: 0,
            flash_busy_until: 0,
            windows: windows.copied().collect(),
            registers: Registers::new(board),
        };
        if let Some(chip) = &board.chip {
            super::stm32::assemble(&mut peripherals, chip, board.crystal_hz);
            super::nrf52::assemble(&mut peripherals, chip);
        }
        peripherals
    }

    /// Whether a device has a register at `address`.
    pub fn holds(&self, address: u32) -> bool {
        self.wiring.find(address).is_some()
    }

    /// A device between calls, if it is a `T`.
    pub fn get<T: Device>(&self, device: DeviceId) -> Option<&T> {
        (self.slots[device.0].device.as_deref()? as &dyn Any).downcast_ref()
    }

    /// The same, for a change that does not move its next event.
    pub(super) fn get_mut<T: Device>(&mut self, device: DeviceId) -> Option<&mut T> {
        (self.slots[device.0].device.as_deref_mut()? as &mut dyn Any).downcast_mut()
    }

    /// Passes on what the follower has found.
    pub fn report_followed(&mut self, cycle: u64, around: &mut Surroundings) {
        for found in self.follower.events.drain(..) {
            around.sink.emit(around.core, cycle, &follow::event(found));
        }
        for address in self.follower.to_watch.drain(..) {
            around.memory.watch(address);
        }
    }

    /// Whether a device drives `exception`, and none of them waits for the world outside to do so.
    pub fn can_raise(&self, exception: Exception) -> bool {
        let drivers = || self.wiring.drivers(Target::Interrupt(exception));
        let waits = |(device, output): (DeviceId, u8)| {
            let device = self.slots[device.0].device.as_ref();
            device.is_some_and(|device| device.waits_for_outside(output))
        };
        drivers().next().is_some() && !drivers().any(waits)
    }

    pub fn schedule(&mut self, receiver: ReceiverId, arrivals: Arrivals, earliest: u64) {
        let id = self.receivers[receiver.0].0;
        if let Some(feed) = self.slots[id.0].device.as_mut().and_then(|it| it.feed()) {
            *feed = Feed::new(arrivals, earliest);
        }
        self.reschedule(id, earliest);
    }

    pub fn stats(&self, receiver: ReceiverId) -> ReceiverStats {
        self.receivers[receiver.0].1
    }

    /// The cycle of the first event of any device, noticed or not.
    pub fn first_event(&self) -> u64 {
        self.queue.first()
    }

    /// Whether anything is still to happen of its own accord.
    pub fn is_busy(&self) -> bool {
        !self.queue.is_empty()
    }

    /// The first cycle at which `core` must catch up, if only the interrupts that `matter` can
    /// affect it. `u64::MAX` if there is none.
    #[inline]
    pub fn deadline(&self, core: usize, matter: impl Fn(Exception) -> bool) -> u64 {
        let signal = self.signals.first(core);
        signal.min(self.queue.deadline(core, matter))
    }

    /// Whether `core` may have anything to catch up with by `cycle`.
    #[inline(always)]
    pub fn has_news(&self, core: usize, cycle: u64) -> bool {
        self.queue.first() <= cycle || self.signals.first(core) <= cycle || self.bus_held != 0
    }

    /// Lets the events of `core`'s devices happen, in order, up to and including `cycle`.
    #[inline]
    pub fn advance(&mut self, core: usize, cycle: u64, around: &mut Surroundings) {
        while let Some((due, device)) = self.queue.due(core, cycle) {
            self.call(device, due, around, |it, context| it.on_event(context));
            self.settle(due, around);
        }
    }

    /// `None` if the device is in a call already.
    #[inline]
    pub(super) fn call<R>(
        &mut self,
        id: DeviceId,
        cycle: u64,
        around: &mut Surroundings,
        call: impl FnOnce(&mut dyn Device, &mut Context) -> R,
    ) -> Option<R> {
        let slot = &mut self.slots[id.0];
        let mut device = slot.device.take()?;
        slot.seen = slot.seen.max(slot.clock.tick_at(cycle));
        // Cores take turns, so they can reach a device that they share a little out of order.
        let is_core_clocked = slot.clock.rate == Rate::Core;
        let mut context = Context {
            now: if is_core_clocked { cycle } else { slot.seen },
            peripherals: self,
            around,
            device: id,
            cycle,
            bytes: 4,
            is_refused: false,
        };
        let result = call(&mut *device, &mut context);
        self.slots[id.0].device = Some(device);
        self.reschedule(id, cycle);
        Some(result)
    }

    /// Asks a device for its next event, which comes no sooner than `cycle`.
    #[inline]
    pub(super) fn reschedule(&mut self, device: DeviceId, cycle: u64) {
        let slot = &self.slots[device.0];
        let due = slot.device.as_ref().and_then(|it| it.next_event());
        let entry = due.map(|due| Entry {
            cycle: match slot.clock.rate {
                Rate::Core => due.tick,
                Rate::Hz(_) => slot.clock.cycle_of(due.tick).max(cycle),
            },
            device,
            core: slot.core,
            noticed: due.noticed,
        });
        self.queue
            .set(device, entry.filter(|it| it.cycle != u64::MAX));
    }

    /// Shows devices the changes on their inputs.
    #[inline]
    fn settle(&mut self, cycle: u64, around: &mut Surroundings) {
        for _ in 0..MAX_INPUT_CHANGES {
            let Some((device, input, level)) = self.inputs.pop_front() else {
                return;
            };
            self.call(device, cycle, around, |it, context| {
                it.on_input(input, level, context)
            });
        }
        self.inputs.clear();
    }

    pub(super) fn hz(&self, device: DeviceId) -> u64 {
        match self.slots[device.0].clock.rate {
            Rate::Core => self.core_hz,
            Rate::Hz(hz) => hz,
        }
    }

    /// The time from reset to `cycle`, which is no earlier than the latest change of clock.
    pub fn nanoseconds(&self, cycle: u64) -> u64 {
        self.time.tick_at(cycle)
    }

    pub(super) fn set_core_hz(&mut self, hz: u64, cycle: u64) {
        if hz != self.core_hz && hz != 0 {
            self.core_hz = hz;
            self.time.change(NANOSECONDS, hz, cycle);
            for index in 0..self.slots.len() {
                let clock = &mut self.slots[index].clock;
                clock.change(clock.rate, hz, cycle);
                self.reschedule(DeviceId(index), cycle);
            }
        }
    }

    pub(super) fn set_rate(&mut self, device: DeviceId, rate: Rate, cycle: u64) {
        let clock = &mut self.slots[device.0].clock;
        if clock.rate != rate {
            clock.change(rate, self.core_hz, cycle);
            self.reschedule(device, cycle);
        }
    }

    pub fn set_gate(&mut self, device: DeviceId, is_open: bool) {
        self.slots[device.0].is_gate_open = is_open;
    }

    pub(super) fn reset(&mut self, id: DeviceId, cycle: u64, around: &mut Surroundings) {
        let lower = |_: &mut dyn Device, context: &mut Context| {
            (0..64).for_each(|output| context.drive(output, false));
        };
        if self.call(id, cycle, around, lower).is_some() {
            self.slots[id.0].device = Some(self.wiring.fixtures[id.0].at_reset.clone());
            self.reschedule(id, cycle);
        }
    }
}
