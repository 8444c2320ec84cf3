//! Reads and writes of the devices' registers.

use super::Peripherals;
use crate::board::Area;
use crate::devices::{Steady, Store, Surroundings};
use crate::timing::Port;

impl Peripherals {
    pub(in crate::devices) fn window(&self, address: u32) -> Option<&Area> {
        self.windows.iter().find(|window| window.contains(address))
    }

    pub fn port(&self, address: u32) -> Port {
        let plain = Port {
            device: true,
            ..Port::default()
        };
        self.window(address).map_or(plain, Area::port)
    }

    /// What reads of the device register at an aligned `address` give from `cycle` on, in cycles
    /// where the device speaks of ticks. `None` if no device is there.
    pub fn steady(&self, address: u32, cycle: u64) -> Option<Steady> {
        let (id, offset) = self.wiring.find(address)?;
        let (slot, next_event) = (&self.slots[id.0], self.queue.first());
        let end = |tick| slot.clock.cycle_of(tick).min(next_event);
        if !slot.is_gate_open {
            return Some(Steady::Until(next_event));
        }
        let steady = slot
            .device
            .as_ref()?
            .steady(offset, slot.clock.tick_at(cycle));
        Some(match steady {
            Steady::No => Steady::No,
            Steady::Until(tick) => Steady::Until(end(tick)),
            Steady::Counts {
                step,
                next,
                period,
                until,
            } => match slot.clock.whole_cycles(period) {
                Some(period) => Steady::Counts {
                    step,
                    next: slot.clock.cycle_of(next),
                    period,
                    until: end(until),
                },
                None => Steady::Until(end(next.min(until))),
            },
        })
    }

    /// Reads `bytes` of the word at an aligned `address` for a core. `None` is a bus error.
    pub fn read(
        &mut self,
        address: u32,
        bytes: u8,
        cycle: u64,
        around: &mut Surroundings,
    ) -> Option<u32> {
        if self.signals.cores() > 1
            && let Some((device, _)) = self.wiring.find(address)
        {
            self.advance(self.slots[device.0].core, cycle, around);
        }
        let value = self.read_now(address, bytes, cycle, around);
        self.settle(cycle, around);
        value
    }

    /// Writes to the word at an aligned `address` for a core. `None` is a bus error.
    pub fn write(
        &mut self,
        address: u32,
        store: Store,
        cycle: u64,
        around: &mut Surroundings,
    ) -> Option<()> {
        let done = self.write_now(address, store, cycle, around);
        self.settle(cycle, around);
        done
    }

    pub(in crate::devices) fn read_now(
        &mut self,
        address: u32,
        bytes: u8,
        cycle: u64,
        around: &mut Surroundings,
    ) -> Option<u32> {
        match self.wiring.find(address) {
            Some((id, _)) if !self.slots[id.0].is_gate_open => Some(0),
            Some((id, offset)) => self.call(id, cycle, around, |device, context| {
                context.bytes = bytes;
                Some(device.read(offset, context)).filter(|_| !context.is_refused)
            })?,
            None => {
                self.window(address)?;
                Some(self.registers.read(address, cycle))
            }
        }
    }

    pub(in crate::devices) fn write_now(
        &mut self,
        address: u32,
        store: Store,
        cycle: u64,
        around: &mut Surroundings,
    ) -> Option<()> {
        match self.wiring.find(address) {
            Some((id, _)) if !self.slots[id.0].is_gate_open => Some(()),
            Some((id, offset)) => self.call(id, cycle, around, |device, context| {
                context.bytes = (store.lanes.count_ones() / 8) as u8;
                device.write(offset, store, context);
                (!context.is_refused).then_some(())
            })?,
            None => {
                self.window(address)?;
                self.registers.write(address, store, cycle);
                Some(())
            }
        }
    }
}
