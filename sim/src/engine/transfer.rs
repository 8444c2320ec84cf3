//! Loads and stores on the host, with their faults and the exclusive monitor.

use super::Runner;
use super::bus::RESERVATION_GRANULE;
use super::decoded::{Address, Decoded, Operand};
use crate::decode::{Data, ItState, Offset, Op, PC, Registers, SP, Transfer};
use crate::devices::bits;
use crate::event::Event;
use crate::exception::Fault;

/// PUSH and the other decrementing forms move their base when they are interrupted, so that the
/// exception's frame goes below what they have stored.
fn moves_base_first(transfer: &Transfer) -> bool {
    transfer.writeback.is_some_and(|step| step < 0)
}

/// Splits what an LDM or STM moves at the register that EPSR calls `next`. Of the FPU's, it counts
/// pairs (ARMv7-M ARM B1.5.10).
fn split(data: Data, next: u8) -> Option<[Data; 2]> {
    match data {
        Data::Multiple(list) if list.contains(next) => {
            let rest = list.0 >> next << next;
            Some([list.0 ^ rest, rest].map(|part| Data::Multiple(Registers(part))))
        }
        Data::Float { first, count } if (first..first + count).contains(&(2 * next)) => {
            let done = 2 * next - first;
            let parts = [(first, done), (2 * next, count - done)];
            Some(parts.map(|(first, count)| Data::Float { first, count }))
        }
        _ => None,
    }
}

#[inline(always)]
pub(super) fn extend(value: u32, bytes: u8, signed: bool) -> u32 {
    let unused = if signed { 32 - 8 * bytes } else { 0 };
    ((value << unused) as i32 >> unused) as u32
}

/// Reduces an interrupted LDM or STM to its registers from `next` up.
pub(super) fn continue_multiple(mut decoded: Decoded, next: u8) -> Decoded {
    let Op::Transfer(transfer) = &mut decoded.instruction.op else {
        return decoded;
    };
    let (Some([done, rest]), Offset::Immediate(mut offset)) =
        (split(transfer.data, next), transfer.offset)
    else {
        return decoded;
    };
    if moves_base_first(transfer) {
        (offset, transfer.writeback) = (0, None);
    }
    transfer.data = rest;
    transfer.offset = Offset::Immediate(offset + 4 * done.count() as i32);
    if let Operand::Address(address) = &mut decoded.operand {
        *address = Address::of(transfer);
    }
    decoded
}

impl Runner<'_, '_> {
    /// Does the first `count` accesses of an LDM or STM, and notes in EPSR where to continue.
    pub(super) fn transfer_partly(&mut self, decoded: &Decoded, count: u32) -> Result<(), Fault> {
        let Op::Transfer(transfer) = decoded.instruction.op else {
            return Ok(());
        };
        let next = match transfer.data {
            _ if count == 0 => None,
            Data::Float { first, .. } => Some((first + count as u8) / 2),
            data => data.registers().iter().nth(count as usize),
        };
        let Some((next, [done, _])) =
            next.and_then(|next| Some((next, split(transfer.data, next)?)))
        else {
            return Ok(());
        };
        let part = Transfer {
            data: done,
            writeback: transfer.writeback.filter(|_| moves_base_first(&transfer)),
            ..transfer
        };
        self.transfer(decoded, &part)?;
        self.core.it = ItState(next << 4);
        Ok(())
    }

    /// Returns the value loaded into the PC, if any. A fault leaves every register as it was.
    pub(super) fn transfer(
        &mut self,
        decoded: &Decoded,
        transfer: &Transfer,
    ) -> Result<Option<u32>, Fault> {
        let (cpu, pc, data) = (self.cpu, decoded.instruction.address, transfer.data);
        let address = transfer.address(pc, |register| cpu.get(register));
        let traps = data.must_be_aligned() || self.core.ccr(bits::CCR_UNALIGN_TRP);
        // Hardware keeps SP aligned, and the fast path takes that for granted too.
        let is_stack = matches!(decoded.operand, Operand::Known(_)) && transfer.base != PC;
        if traps && !is_stack && !address.is_multiple_of(data.bytes().into()) {
            return Err(Fault::Unaligned(address));
        }
        let base = transfer
            .writeback
            .map(|step| cpu.get(transfer.base).wrapping_add_signed(step));
        if let Data::Single {
            rt: rt @ ..SP,
            bytes,
            signed,
        } = data
            && !self.bus.peripherals.follower.is_on
        {
            let loaded = self.move_one(transfer.load, rt, address, bytes)?;
            base.inspect(|&base| cpu.set(transfer.base, base));
            loaded.inspect(|&value| cpu.set(rt, extend(value, bytes, signed)));
            return Ok(None);
        }
        let mut values = [0; 32];
        let values = &mut values[..data.count() as usize];
        if !transfer.load {
            self.gather(data, values);
        }
        if let Data::Exclusive {
            status: Some(status),
            ..
        } = data
        {
            return self
                .store_exclusive(address, data.bytes(), values[0], status)
                .map(|()| None);
        }
        let first = address;
        let done = self
            .move_words(transfer, address, values)
            .map_or(0, |()| values.len());
        for (index, value) in (0..).zip(values.iter_mut()).skip(done) {
            let (address, cycle) = (address.wrapping_add(4 * index), self.access_cycle(index));
            let access = match transfer.load {
                true => (self.load(address, data.bytes(), cycle)).map(|loaded| *value = loaded),
                false => self.store(address, data.bytes(), *value, cycle),
            };
            access.or_else(|fault| self.ignore_if_probing(fault))?;
            if self.bus.peripherals.follower.is_on {
                self.follow_access(transfer, first, index, *value);
            }
        }
        if let Some(base) = base {
            cpu.set(transfer.base, base);
        }
        if let Data::Exclusive { .. } = data {
            self.bus.reservations[self.core.index] = Some(address / RESERVATION_GRANULE);
        }
        let target = transfer.load.then(|| self.scatter(data, values, pc));
        if decoded.instruction.writes.contains(SP) {
            cpu.set(SP, cpu.get(SP) & !3);
        }
        Ok(target.flatten())
    }

    /// The commonest transfer, of one register. Returns what it loaded.
    #[inline(always)]
    fn move_one(
        &mut self,
        load: bool,
        rt: u8,
        address: u32,
        bytes: u8,
    ) -> Result<Option<u32>, Fault> {
        if load
            && bytes == 4
            && let Ok(word) = self.bus.memory.read_word(address)
        {
            return Ok(Some(word));
        }
        if !load && bytes == 4 {
            let word = self.cpu.get(rt).to_le_bytes();
            if self
                .bus
                .write_ram(self.core.index, address, &word)
                .is_some()
            {
                return Ok(None);
            }
        }
        let cycle = self.access_cycle(0);
        let access = match load {
            true => self.load(address, bytes, cycle),
            false => self
                .store(address, bytes, self.cpu.get(rt), cycle)
                .map(|()| 0),
        };
        let value = access.or_else(|fault| self.ignore_if_probing(fault).map(|()| 0))?;
        Ok(load.then_some(value))
    }

    /// Moves several words at once, if they are all in one memory and nobody follows them.
    #[inline]
    fn move_words(&mut self, transfer: &Transfer, address: u32, values: &mut [u32]) -> Option<()> {
        let mut buffer = [[0; 4]; 16];
        let words = buffer.get_mut(..values.len())?;
        (words.len() > 1 && !self.bus.peripherals.follower.is_on).then_some(())?;
        if transfer.load {
            self.bus
                .memory
                .read(address, words.as_flattened_mut())
                .ok()?;
            values
                .iter_mut()
                .zip(words)
                .for_each(|(value, word)| *value = u32::from_le_bytes(*word));
            return Some(());
        }
        words
            .iter_mut()
            .zip(values)
            .for_each(|(word, value)| *word = value.to_le_bytes());
        self.bus
            .write_ram(self.core.index, address, words.as_flattened())
    }

    /// With CCR.BFHFNMIGN, a bus error at a negative priority is only recorded (ARM B3.2.8).
    fn ignore_if_probing(&mut self, fault: Fault) -> Result<(), Fault> {
        let is_probing = self.core.ccr(bits::CCR_BFHFNMIGN) && self.core.execution_priority() < 0;
        if !(is_probing && matches!(fault, Fault::DataBus(_))) {
            return Err(fault);
        }
        self.core.system.faults.record(fault);
        Ok(())
    }

    fn access_cycle(&self, index: u32) -> u64 {
        self.core.now + u64::from(self.core.pipeline.access_delay(&self.core.timing(), index))
    }

    fn gather(&self, data: Data, values: &mut [u32]) {
        match data {
            Data::Dual { rt, rt2 } => {
                values.copy_from_slice(&[self.cpu.get(rt), self.cpu.get(rt2)])
            }
            Data::Float { first, .. } => {
                (first..)
                    .zip(values)
                    .for_each(|(register, value)| *value = self.cpu.float(register));
            }
            _ => {
                let registers = data.registers().iter();
                registers
                    .zip(values)
                    .for_each(|(register, value)| *value = self.cpu.get(register));
            }
        }
    }

    fn scatter(&self, data: Data, values: &[u32], pc: u32) -> Option<u32> {
        match data {
            Data::Table { .. } => return Some(pc.wrapping_add(4 + 2 * values[0]) | 1),
            Data::Dual { rt, rt2 } => {
                self.cpu.set(rt, values[0]);
                self.cpu.set(rt2, values[1]);
            }
            Data::Float { first, .. } => {
                (first..)
                    .zip(values)
                    .for_each(|(register, value)| self.cpu.set_float(register, *value));
            }
            Data::Single {
                rt,
                bytes,
                signed: true,
            } => {
                self.cpu.set(rt, extend(values[0], bytes, true));
            }
            _ => {
                for (register, &value) in data.registers().iter().zip(values) {
                    if register == PC {
                        return Some(value);
                    }
                    self.cpu.set(register, value);
                }
            }
        }
        None
    }

    /// A Cortex-M3's local monitor keeps no address. The global one of a multi-core machine does.
    fn store_exclusive(
        &mut self,
        address: u32,
        bytes: u8,
        value: u32,
        status: u8,
    ) -> Result<(), Fault> {
        let reservation = self.bus.reservations[self.core.index].take();
        let succeeds = reservation.is_some_and(|granule| {
            !self.bus.is_multi_core() || granule == address / RESERVATION_GRANULE
        });
        if succeeds {
            self.store(address, bytes, value, self.access_cycle(0))?;
        } else {
            let (pc, exception) = (self.core.pc, self.core.exception());
            self.emit(
                self.core.now,
                &Event::ExclusiveFailed {
                    pc,
                    address,
                    exception,
                },
            );
        }
        self.cpu.set(status, u32::from(!succeeds));
        Ok(())
    }
}
