//! The inner loop of the host path. Nothing that it does is of interest outside the core.

use super::action::{Action, Simple, Single, Words};
use super::steps::{Step, StepId, Touches};
use crate::decode::LR;
use crate::engine::accelerated::Touch;
use crate::engine::alu::{Alu, Operation, Second};
use crate::engine::bus::RESERVATION_GRANULE;
use crate::engine::transfer::extend;
use crate::engine::{Bus, CoreState, Runner};
use crate::exception::Masks;
use crate::memory::Memory;
use crate::timing::{Accelerator, mask_class};
use crate::unicorn::Cpu;

/// Why a sprint stopped before a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stopped {
    Deadline,
    Loop,
    /// The step before may have let more exceptions in, so the calm may end sooner.
    Unmasked,
    Unknown,
    /// The step is not one for a sprint, or its address is not as it was.
    General,
    /// It is the landing of a branch that went somewhere new, which is now in the PC.
    Branched,
}

impl Runner<'_, '_> {
    /// Runs steps from `id`, and returns the one that is next. From the cycle `loops_until` on, it
    /// stops at the head of any loop. Of the core's place, only `now` is kept current.
    #[inline(never)]
    pub(super) fn sprint<const ACCELERATED: bool>(
        &mut self,
        mut id: StepId,
        loops_until: u64,
    ) -> (StepId, Stopped) {
        let (cpu, code, bus, core) = (self.cpu, &*self.code, &mut *self.bus, &mut *self.core);
        let sink = &mut *self.sink;
        let (steps, end) = (code.steps.all(), self.calm_until);
        // Time is counted down to the end of the calm, which no run's limit puts past 2^62.
        let (mut left, mut target) = (end as i64 - core.now as i64, 0);
        let stall = |bus: &mut Bus, core: &CoreState, id, left: i64| match ACCELERATED {
            true => {
                let flash = bus.memory.accelerator(core.index);
                misses(code.steps.touches(id), flash, end.wrapping_sub(left as u64)) as i64
            }
            false => 0,
        };
        let stopped = loop {
            let step: &Step = &steps[id as usize];
            if i64::from(step.exposed) >= left {
                break Stopped::Deadline;
            }
            let memory = &bus.memory;
            match step.action {
                Action::Unknown => break Stopped::Unknown,
                Action::General => break Stopped::General,
                Action::If { passing, otherwise } => {
                    if passing >> cpu.nzcv() & 1 == 0 {
                        (id, left) = (otherwise.next, left - i64::from(otherwise.cycles));
                        continue;
                    }
                }
                Action::IfEqual { holds, otherwise } => {
                    if cpu.is_zero() != holds {
                        (id, left) = (otherwise.next, left - i64::from(otherwise.cycles));
                        continue;
                    }
                }
                Action::IfZero {
                    rn,
                    holds,
                    otherwise,
                } => {
                    if (cpu.get(rn) == 0) != holds {
                        (id, left) = (otherwise.next, left - i64::from(otherwise.cycles));
                        continue;
                    }
                }
                Action::Land {
                    expected,
                    may_return,
                } => {
                    if expected != Some(target) {
                        core.branch_exchange(target);
                        core.may_return = may_return;
                        break Stopped::Branched;
                    }
                }
                Action::Loop { head } => {
                    if end.wrapping_sub(left as u64) >= loops_until || code.pacing.is_head(head) {
                        left -= i64::from(step.cycles) + stall(bus, core, id, left);
                        id = step.next;
                        break Stopped::Loop;
                    }
                }
                Action::Nothing | Action::Jump { .. } => {}
                Action::Call { link, .. } => cpu.set(LR, link),
                Action::Exchange { rm, link } => {
                    target = cpu.get(rm);
                    link.inspect(|&link| cpu.set(LR, link));
                }
                Action::Compute(ref alu) => alu.execute(cpu, false),
                Action::ComputeFlags(ref alu) => alu.execute(cpu, true),
                Action::MoveImmediate(ref it) => it.immediate(Operation::Mov, cpu),
                Action::AddImmediate(ref it) => it.immediate(Operation::Add, cpu),
                Action::SubtractImmediate(ref it) => it.immediate(Operation::Sub, cpu),
                Action::MoveRegister(ref it) => it.register(Operation::Mov, cpu),
                Action::AddRegister(ref it) => it.register(Operation::Add, cpu),
                Action::SubtractRegister(ref it) => it.register(Operation::Sub, cpu),
                Action::ReadSpecial { rd, sysm } => cpu.set(rd, core.read_special(cpu, sysm)),
                Action::WriteStack { rn, process } => core.write_stack(cpu, process, cpu.get(rn)),
                Action::SetBasepri { tightens, .. } | Action::SetPrimask { tightens, .. } => {
                    let (masks, is_tighter) = core.masks_after(&step.action, cpu);
                    if is_tighter != tightens
                        || !core.is_privileged()
                        || sink.observer.wants_masks()
                    {
                        break Stopped::General;
                    }
                    // BASEPRI may lack the bits that made the value look tighter.
                    let before = std::mem::replace(&mut core.masks, masks);
                    if !tightens || masks.basepri == 0 && before.basepri != 0 {
                        left -= i64::from(step.cycles) + stall(bus, core, id, left);
                        id = step.next;
                        break Stopped::Unmasked;
                    }
                }
                Action::Literal { rt, class, address } => {
                    match memory.plainly(address, class, 4, true) {
                        Some(place) => cpu.set(rt, place.read(4)),
                        None => break Stopped::General,
                    }
                }
                Action::LoadWord(ref it) => {
                    if it.load(4, cpu, memory).is_none() {
                        break Stopped::General;
                    }
                }
                Action::StoreWord(ref it) => {
                    if it.store(4, cpu, memory).is_none() {
                        break Stopped::General;
                    }
                }
                Action::Load(ref it) => {
                    if it.load(it.bytes, cpu, memory).is_none() {
                        break Stopped::General;
                    }
                }
                Action::Store(ref it) => {
                    if it.store(it.bytes, cpu, memory).is_none() {
                        break Stopped::General;
                    }
                }
                Action::Exclusive(ref it, status) => {
                    if it.exclusively(status, cpu, bus, core).is_none() {
                        break Stopped::General;
                    }
                }
                Action::LoadWords(ref words) => match words.load(cpu, memory) {
                    Some(last) => target = last,
                    None => break Stopped::General,
                },
                Action::StoreWords(ref words) => {
                    if words.store(cpu, memory).is_none() {
                        break Stopped::General;
                    }
                }
            }
            left -= i64::from(step.cycles) + stall(bus, core, id, left);
            id = step.next;
        };
        core.now = end.wrapping_sub(left as u64);
        (id, stopped)
    }
}

/// The cycles that a step waits for the flash, if the instruction before it began at `now`.
#[inline(always)]
fn misses((drain, touches): &Touches, flash: &mut Accelerator, now: u64) -> u64 {
    let ended = now + u64::from(*drain);
    // No step whose address is in a register has a touch for it.
    let stall_after = |stall, touch: &Touch| stall + touch.stall(flash, ended + stall, |_| 0);
    touches.iter().flatten().fold(0, stall_after)
}

impl CoreState {
    /// The masks after a privileged `action`, and whether timing counts that as tightening them.
    #[inline(always)]
    fn masks_after(&self, action: &Action, cpu: &Cpu) -> (Masks, bool) {
        let mut masks = self.masks;
        let class = match *action {
            Action::SetBasepri { rn, .. } => {
                masks.basepri = cpu.get(rn) as u8 & self.system.nvic.priority_mask;
                mask_class(self.masks.basepri.into(), cpu.get(rn) & 0xFF)
            }
            Action::SetPrimask { value, .. } => {
                masks.primask = value;
                mask_class(self.masks.primask.into(), value.into())
            }
            _ => 0,
        };
        (masks, class != 0)
    }
}

/// With the operation a constant, the compiler leaves just a few instructions of [`Alu::execute`].
impl Simple {
    #[inline(always)]
    fn execute(&self, operation: Operation, second: Second, cpu: &Cpu) {
        let &Self { rd, rn, .. } = self;
        let alu = Alu {
            operation,
            rd,
            rn,
            second,
        };
        match self.sets_flags {
            true => alu.execute(cpu, true),
            false => alu.execute(cpu, false),
        }
    }

    #[inline(always)]
    fn immediate(&self, operation: Operation, cpu: &Cpu) {
        self.execute(operation, Second::immediate(self.second), cpu);
    }

    #[inline(always)]
    fn register(&self, operation: Operation, cpu: &Cpu) {
        self.execute(operation, Second::register(self.second as u8), cpu);
    }
}

/// Each of these does nothing if it returns `None`.
impl Single {
    #[inline(always)]
    fn load(&self, bytes: u8, cpu: &Cpu, memory: &Memory) -> Option<()> {
        let address = self.address.address(|register| cpu.get(register));
        let value = (memory.plainly(address, self.class, bytes, true)?).read(bytes);
        self.address.write_back(cpu);
        cpu.set(self.rt, extend(value, bytes, self.signed));
        Some(())
    }

    #[inline(always)]
    fn store(&self, bytes: u8, cpu: &Cpu, memory: &Memory) -> Option<()> {
        let address = self.address.address(|register| cpu.get(register));
        (memory.plainly(address, self.class, bytes, false)?).write(bytes, cpu.get(self.rt));
        self.address.write_back(cpu);
        Some(())
    }

    /// LDREX, or with a `status` register a STREX that succeeds. No other core has a reservation
    /// while this one is on the host path.
    #[inline(always)]
    fn exclusively(
        &self,
        status: Option<u8>,
        cpu: &Cpu,
        bus: &mut Bus,
        core: &CoreState,
    ) -> Option<()> {
        let granule = self.address.address(|register| cpu.get(register)) / RESERVATION_GRANULE;
        let reservation = &mut bus.reservations[core.index];
        match status {
            None => self.load(self.bytes, cpu, &bus.memory)?,
            Some(status) if *reservation == Some(granule) => {
                self.store(self.bytes, cpu, &bus.memory)?;
                cpu.set(status, 0);
            }
            Some(_) => return None,
        }
        *reservation = status.is_none().then_some(granule);
        Some(())
    }
}

impl Words {
    /// Returns the last word, which is the PC's if the PC is loaded.
    #[inline(always)]
    fn load(&self, cpu: &Cpu, memory: &Memory) -> Option<u32> {
        let base = cpu.get(self.base);
        let address = base.wrapping_add_signed(self.offset.into());
        let words = memory.plain_words(address, self.class, self.count, true)?;
        cpu.set(self.base, base.wrapping_add_signed(self.writeback.into()));
        let (mut registers, mut value) = (u64::from_le_bytes(self.registers), 0);
        for word in words {
            value = u32::from_le(word.get());
            // Unicorn's own PC means nothing while the host runs.
            cpu.set(registers as u8, value);
            registers >>= 4;
        }
        Some(value)
    }

    #[inline(always)]
    fn store(&self, cpu: &Cpu, memory: &Memory) -> Option<()> {
        let base = cpu.get(self.base);
        let address = base.wrapping_add_signed(self.offset.into());
        let mut registers = u64::from_le_bytes(self.registers);
        for word in memory.plain_words(address, self.class, self.count, false)? {
            word.set(cpu.get(registers as u8).to_le());
            registers >>= 4;
        }
        cpu.set(self.base, base.wrapping_add_signed(self.writeback.into()));
        Some(())
    }
}
