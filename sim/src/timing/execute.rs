//! The cycles that an instruction spends in Execute (TRM 3.3.1).

use super::fpu::Fpu;
use super::issue::is_single;
use super::transfer::Access;
use super::{Bus, Decode, Outcome, RECOGNITION_CYCLES, TimingConfig};
use crate::decode::{Barrier, Data, Instruction, Offset, Op, Registers, SP, System, Transfer};
use crate::processor::Core;

/// SYSm of the CONTROL register.
const CONTROL: u8 = 20;

/// What may start during a transfer's last data phase.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Shadow {
    pub nop: bool,
    /// An instruction that an IT block skips.
    pub skipped: bool,
    /// A single load or store.
    pub transfer: bool,
}

/// The instruction in Execute, as far as the next one can tell. Times count from its start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Execute {
    /// How long it stays. A branch's refill comes on top.
    pub cycles: u16,
    /// The cycle in which a branch sends its target to the prefetch unit.
    pub redirect: Option<u16>,
    /// It is a branch that did so from Decode.
    pub redirected_early: bool,
    pub access: Access,
    pub fpu: Fpu,
    pub shadow: Shadow,
    /// The prefetch unit takes it for a transfer, which the bus might stall.
    may_wait_for_bus: bool,
    pub writes: Registers,
    /// Those of `writes` that the next instruction must wait for, to make an address.
    pub late_for_address: Registers,
    /// RdHi of SMULL or UMULL.
    pub high_product: Registers,
    /// An IT that follows was decoded along with it, and takes no cycle.
    pub folds_it: bool,
    is_it: bool,
}

impl Execute {
    /// One idle cycle.
    pub fn bubble() -> Self {
        Self {
            cycles: 1,
            ..Self::default()
        }
    }

    /// The first cycle in which the next instruction can be in Decode.
    pub fn first_decode(&self) -> u16 {
        match self.redirect {
            Some(cycle) => cycle + 1,
            None => self.redirected_early.into(),
        }
    }

    /// Loses `cycle` of the data bus to a fetch.
    pub fn slip(&mut self, cycle: u16) {
        self.access.slip(cycle);
        self.cycles += 1;
        self.redirect = self.redirect.map(|cycle| cycle + 1);
    }

    /// The memory turns around for a fetch in `cycle`. It does so by lengthening the write, which
    /// a store without the write buffer has to sit out (`str`, `push`, in the CC2650's SRAM).
    pub fn turn_around(&mut self, cycle: u16) {
        if self.cycles == cycle + 1 && self.cycles == self.access.finished {
            self.cycles += 1;
            self.access.finished += 1;
        }
    }

    /// Whether the prefetch unit can count on Decode moving on. Behind a transfer or any longer
    /// instruction it waits to see (`ldr_deps`, `push_pop`, `widths`, `it_and_mull`, against `cbz`).
    pub fn never_stalls(&self) -> bool {
        self.cycles == 1 && !self.may_wait_for_bus
    }

    /// The stage once `instruction` has taken this one's place.
    pub fn follow(
        &self,
        config: &TimingConfig,
        instruction: &Instruction,
        outcome: Outcome,
        decode: &Decode,
    ) -> Self {
        let is_transfer = matches!(instruction.op, Op::Transfer(_));
        let mut next = Self {
            // What overlaps a transfer still cannot end before it.
            cycles: match decode.overlapped {
                true => self.cycles.saturating_sub(decode.cycles).max(1),
                false => 1,
            },
            access: self.access.after(decode.cycles),
            fpu: self.fpu.after(decode.cycles),
            // Straight after an IT that had its own cycle, Decode already knows what is skipped
            // (`it_pipeline`).
            may_wait_for_bus: is_transfer && (outcome.passed || !self.is_it),
            folds_it: config.folds_it() && decode.sees_next && can_carry_it(instruction),
            is_it: matches!(instruction.op, Op::It(_)),
            ..Self::default()
        };
        if !outcome.passed {
            return next;
        }
        if !instruction.is_branch() {
            next.writes = instruction.writes;
        }
        match instruction.op {
            Op::Transfer(transfer) => next.transfer(config, instruction, &transfer, outcome),
            _ if decode.redirected => next.redirected_early = true,
            // The sum takes a cycle before it can be fetched from (`add_pc`).
            Op::AddToPc => next.redirect = Some(1),
            _ if instruction.is_branch() => next.redirect = Some(0),
            // ISB costs what a branch to the next instruction does (`isb`).
            Op::Barrier(Barrier::Instruction) => next.redirect = Some(0),
            Op::Barrier(_) => next.cycles = next.access.finished + 1,
            _ => next.compute(config, instruction, outcome),
        }
        next
    }

    fn compute(&mut self, config: &TimingConfig, instruction: &Instruction, outcome: Outcome) {
        let cycles = match instruction.op {
            Op::Float(float) => self.fpu.start(float.kind, float.result),
            op => duration(config.core, op, outcome.operands),
        };
        self.cycles += cycles - 1;
        self.late_for_address = instruction.writes;
        if let Op::LongMultiply {
            accumulate, high, ..
        } = instruction.op
            && !config.core.timing().single_cycle_multiply
        {
            // The low word is written a cycle before the high one
            // (`smull_umull_smlal_umlal_dependencies`).
            self.late_for_address = Registers::of(&[high]);
            if !accumulate {
                self.high_product = self.late_for_address;
            }
        }
    }

    fn transfer(
        &mut self,
        config: &TimingConfig,
        instruction: &Instruction,
        transfer: &Transfer,
        outcome: Outcome,
    ) {
        self.access = self.access.then(transfer, outcome);
        self.cycles = self.access.finished;
        // STREX has a result to wait for, and is timed as a load (TRM 3.3.2).
        if transfer.load || matches!(transfer.data, Data::Exclusive { .. }) {
            return self.load(instruction, transfer);
        }
        // The write buffer takes over the last data phase, but never on the private bus.
        let buffered = config.buffers_writes() && outcome.data.bus != Bus::Private;
        if buffered {
            self.cycles = self.access.addressed + 1;
        } else if outcome.bit_band {
            // The core is released as the bus matrix begins its write (`ldr_str_pipelining`).
            self.cycles -= 1;
        }
        // With an immediate offset the data was read along with the base, so the store is done
        // after its address phase (TRM 3.3.2, `str_imm` against `str`).
        let immediate = matches!(transfer.offset, Offset::Immediate(_));
        match transfer.data {
            Data::Single { .. } if immediate && buffered => {
                self.cycles = self.access.addressed;
                self.late_for_address = instruction.writes;
            }
            // Less hides behind a store that has work left in its data phase: to read its data, to
            // write its base back or to store SP (`systick_registers`, `misc/it_pipeline`).
            data if is_single(transfer) => {
                let is_plain = !data.registers().contains(SP);
                let is_integer = matches!(data, Data::Single { .. });
                self.shadow = Shadow {
                    nop: is_plain,
                    skipped: is_plain && (immediate || buffered),
                    transfer: is_integer && immediate && transfer.writeback.is_none(),
                };
            }
            _ => {}
        }
    }

    fn load(&mut self, instruction: &Instruction, transfer: &Transfer) {
        if instruction.is_branch() {
            // A table branch adds what it loaded to the PC (TRM 3.3.2, `tbb_tbh`, `ldr_pc`).
            self.cycles += u16::from(matches!(transfer.data, Data::Table { .. }));
            self.redirect = Some(self.cycles);
            return;
        }
        // Nothing overlaps a load of SP (`misc/it_pipeline`).
        if is_single(transfer) && !transfer.data.registers().contains(SP) {
            self.shadow = Shadow {
                nop: true,
                skipped: true,
                transfer: true,
            };
        }
        // The last word loaded is forwarded to the next address, unless the base's writeback has
        // taken that path. A narrow LDM always takes it (`ldr_ldm_ldmdb_ldrd_deps`).
        let narrow_multiple = instruction.size == 2 && matches!(transfer.data, Data::Multiple(_));
        if transfer.writeback.is_some() || narrow_multiple {
            let last = match transfer.data {
                Data::Dual { rt2, .. } => Some(rt2),
                data => data.registers().iter().last(),
            };
            self.late_for_address = Registers::of(last.as_slice());
        }
    }
}

/// An IT folds onto a narrow, single-cycle data-processing instruction or NOP that is outside any
/// IT block (`it_fold`, `it_fold_after_skipped_branch`).
fn can_carry_it(instruction: &Instruction) -> bool {
    instruction.size == 2 && !instruction.in_it && matches!(instruction.op, Op::Alu | Op::Nop)
}

/// The cycles of an instruction that neither branches nor uses the bus. The Cortex-M4's
/// multiplies take one (DDI 0439; `mla_mls` and `smull_umull_smlal_umlal` on the CC2652).
fn duration(core: Core, op: Op, operands: u8) -> u16 {
    match op {
        Op::MultiplyAccumulate { .. } | Op::LongMultiply { .. }
            if core.timing().single_cycle_multiply =>
        {
            1
        }
        Op::MultiplyAccumulate { .. } => 2,
        Op::LongMultiply { .. } | Op::Divide { .. } => operands.max(1).into(),
        // Recorded by `msr_mrs_control`.
        Op::System(System::WriteSpecial { sysm: CONTROL, .. }) => 2,
        Op::System(System::WriteSpecial { .. } | System::ChangeState { .. }) => {
            1 + u16::from(operands)
        }
        // SVC pends its exception and waits for it (`it_curse_svc`).
        Op::System(System::SupervisorCall) => RECOGNITION_CYCLES as u16,
        _ => 1,
    }
}
