//! An instruction with its *probe*: how to find, before it runs, what its timing depends on.
//!
//! All paths read the same probe and turn its [`Reading`] into the same outcome, which is why
//! they agree.

use super::alu::Alu;
use crate::decode::{Condition, Data, Instruction, LR, Offset, Op, PC, Registers, SP, Transfer};
use crate::memory::{Access, AccessClass, Memory};
use crate::timing::{self, Outcome, Port, TimingConfig};
use crate::unicorn::Cpu;

/// One byte that decides an instruction's outcome: an [`AccessClass`], a class of operands, or
/// one of the constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Reading(pub u8);

impl Reading {
    pub const SKIPPED: Self = Self(255);
    pub const PASSED: Self = Self(254);
    const ZERO_DIVISOR: Self = Self(253);
    pub const UNALIGNS_STACK: Self = Self(252);
}

/// The settings that decide outcomes and timing. Cached timing holds while they do not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rules {
    pub timing: TimingConfig,
    pub trap_unaligned: bool,
    pub trap_zero_divisor: bool,
}

/// A transfer's address, `base + index * scale + offset`, in a form that is read without a branch.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Address {
    offset: i16,
    /// What the transfer then adds to its base.
    writeback: i16,
    base: u8,
    index: u8,
    scale: u8,
    access: Access,
    /// Those of the address that can matter to alignment.
    low_bits: u8,
}

impl Address {
    pub fn of(transfer: &Transfer) -> Self {
        let (index, scale, offset) = match transfer.offset {
            Offset::Immediate(offset) => (transfer.base, 0, offset as i16),
            Offset::Register { rm, shift } => (rm, 1 << shift, 0),
        };
        let access = Access::new(transfer.data.bytes(), !transfer.load);
        Self {
            offset,
            writeback: transfer.writeback.unwrap_or(0) as i16,
            base: transfer.base,
            index,
            scale,
            access,
            low_bits: if transfer.data.bytes() == 1 { 0 } else { 3 },
        }
    }

    #[inline(always)]
    pub fn address(&self, get: impl Fn(u8) -> u32) -> u32 {
        let scaled = get(self.index).wrapping_mul(self.scale.into());
        get(self.base)
            .wrapping_add(scaled)
            .wrapping_add_signed(self.offset.into())
    }

    #[inline(always)]
    pub fn write_back(&self, cpu: &Cpu) {
        if self.writeback != 0 {
            let base = cpu.get(self.base);
            cpu.set(self.base, base.wrapping_add_signed(self.writeback.into()));
        }
    }

    /// A guard that holds for the registers of `get`, and only where the reading is the same.
    pub fn guard(&self, get: impl Fn(u8) -> u32, memory: &Memory) -> Guard {
        let address = self.address(get);
        let pages = memory.alike(address, self.access);
        let low_bits = match memory.classify(address, self.access).misalignment() {
            0 => self.access.alignment(),
            _ => 3,
        };
        let first = pages.start as u32 + (address & u32::from(low_bits));
        Guard {
            bias: (self.offset as u32).wrapping_sub(first),
            length: (pages.end - u64::from(first)) as u32,
            base: self.base,
            index: self.index,
            scale: self.scale,
            low_bits,
        }
    }

    #[inline(always)]
    pub fn read(&self, get: impl Fn(u8) -> u32, memory: &Memory) -> Reading {
        Reading(memory.classify(self.address(get), self.access).0)
    }

    /// A byte that decides the reading, though several may give the same.
    #[inline(always)]
    pub fn sketch(&self, get: impl Fn(u8) -> u32, memory: &Memory) -> u8 {
        memory.sketch(self.address(get), self.low_bits)
    }
}

/// A test that an [`Address`] is in a range, with given low bits.
#[derive(Clone, Copy, Default)]
pub(super) struct Guard {
    /// The offset, less the first address that passes.
    bias: u32,
    length: u32,
    base: u8,
    index: u8,
    scale: u8,
    low_bits: u8,
}

impl Guard {
    #[inline(always)]
    pub fn holds(&self, cpu: &Cpu) -> bool {
        let scaled = cpu.get(self.index).wrapping_mul(self.scale.into());
        let distance = scaled.wrapping_add(cpu.get(self.base));
        let distance = distance.wrapping_add(self.bias);
        distance < self.length && distance as u8 & self.low_bits == 0
    }
}

/// What to read from the registers if the condition passes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Known(Reading),
    Address(Address),
    Arithmetic {
        op: Op,
        rn: u8,
        rm: u8,
    },
    /// A register that goes into SP. The core ignores SP's low two bits, but Unicorn keeps them.
    IntoStackPointer(u8),
}

impl Operand {
    #[inline(always)]
    pub fn read(&self, get: impl Fn(u8) -> u32, memory: &Memory) -> Reading {
        match *self {
            Self::Known(reading) => reading,
            Self::Address(ref address) => address.read(get, memory),
            Self::Arithmetic { ref op, rn, rm } => match get(rm) {
                0 if matches!(op, Op::Divide { .. }) => Reading::ZERO_DIVISOR,
                m => Reading(timing::operand_class(op, get(rn), m)),
            },
            Self::IntoStackPointer(source) => match get(source) & 3 {
                0 => Reading::PASSED,
                _ => Reading::UNALIGNS_STACK,
            },
        }
    }

    pub fn inputs(&self) -> Registers {
        match *self {
            Self::Known(_) => Registers::NONE,
            Self::IntoStackPointer(source) => Registers::of(&[source]),
            Self::Address(Address {
                base: rn,
                index: rm,
                ..
            })
            | Self::Arithmetic { rn, rm, .. } => Registers::of(&[rn, rm]),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Probe {
    pub condition: Condition,
    pub operand: Operand,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Decoded {
    pub instruction: Instruction,
    pub fetch: Port,
    pub operand: Operand,
    /// Whether timing sees the instruction being skipped.
    pub timed_by_condition: bool,
    pub is_tapped: bool,
    /// What it computes, if the host can.
    pub alu: Option<Alu>,
}

impl Decoded {
    /// `stack` is the memory that accesses at a fixed offset from SP are assumed to be in, if any.
    pub fn new(
        instruction: Instruction,
        next: Option<&Instruction>,
        stack: Option<AccessClass>,
        memory: &Memory,
    ) -> Self {
        let operand = match instruction.op {
            Op::Transfer(transfer) => {
                let (base, offset, bytes) = (transfer.base, transfer.offset, transfer.data.bytes());
                match (base, offset) {
                    (SP, Offset::Immediate(offset)) if offset % i32::from(bytes) == 0 => {
                        let probed = Operand::Address(Address::of(&transfer));
                        stack.map_or(probed, |stack| Operand::Known(Reading(stack.0)))
                    }
                    // A literal, or a jump table that follows its instruction.
                    (PC, _) => {
                        let address = transfer.address(instruction.address, |_| 0);
                        Operand::Known(Reading(
                            memory.classify(address, Access::new(bytes, false)).0,
                        ))
                    }
                    _ => Operand::Address(Address::of(&transfer)),
                }
            }
            op @ (Op::Divide { rn, rm, .. } | Op::LongMultiply { rn, rm, .. }) => {
                Operand::Arithmetic { op, rn, rm }
            }
            Op::Alu if instruction.writes.contains(SP) && instruction.reads.contains(PC) => {
                Operand::Known(Reading::UNALIGNS_STACK)
            }
            Op::Alu if instruction.writes.contains(SP) => {
                let source = instruction.reads.iter().find(|&source| source < SP);
                source.map_or(Operand::Known(Reading::PASSED), Operand::IntoStackPointer)
            }
            _ => Operand::Known(Reading::PASSED),
        };
        let is_simple = matches!(instruction.op, Op::Alu | Op::Nop);
        Self {
            instruction,
            fetch: memory
                .region(instruction.address)
                .map_or_else(Port::default, |region| region.port),
            operand,
            timed_by_condition: !is_simple || timing::condition_matters(&instruction, next),
            is_tapped: false,
            alu: None,
        }
    }

    /// Whether the next PC tells if this branch was taken.
    pub fn is_decided_by_next_pc(&self) -> bool {
        match self.instruction.op {
            Op::Branch { target } => {
                !self.instruction.condition.is_always() && target != self.instruction.end()
            }
            op => matches!(op, Op::CompareBranch { .. }),
        }
    }

    /// What the fast path must read. With `None`, it has [`Self::unprobed`].
    pub fn probe(&self) -> Option<Probe> {
        let watch = self.timed_by_condition && !self.is_decided_by_next_pc();
        let condition = if watch {
            self.instruction.condition
        } else {
            Condition::ALWAYS
        };
        let is_known = condition.is_always() && matches!(self.operand, Operand::Known(_));
        (!is_known).then_some(Probe {
            condition,
            operand: self.operand,
        })
    }

    pub fn unprobed(&self) -> Reading {
        match self.operand {
            Operand::Known(reading) => reading,
            _ => Reading::PASSED,
        }
    }

    /// Whether the instruction, which is next, will execute or branch.
    #[inline(always)]
    pub fn passes(&self, cpu: &Cpu) -> bool {
        match self.instruction {
            Instruction {
                op: Op::CompareBranch { rn, if_zero, .. },
                ..
            } => (cpu.get(rn) == 0) == if_zero,
            Instruction { condition, .. } => condition.is_always() || condition.passes(cpu.flags()),
        }
    }

    /// The probe's reading, with the registers of `get`.
    #[inline(always)]
    pub fn read(&self, passed: bool, get: impl Fn(u8) -> u32, memory: &Memory) -> Reading {
        match passed || !self.timed_by_condition {
            true => self.operand.read(get, memory),
            false => Reading::SKIPPED,
        }
    }

    pub fn outcome(&self, reading: Reading, memory: &Memory) -> Outcome {
        let mut outcome = Outcome {
            fetch: self.fetch,
            passed: reading != Reading::SKIPPED,
            ..Outcome::default()
        };
        match &self.instruction.op {
            _ if !outcome.passed => {}
            Op::Transfer(_) => {
                let class = AccessClass(reading.0);
                outcome.data = memory
                    .region_of(class)
                    .map_or_else(Port::default, |region| region.port);
                outcome.misalignment = class.misalignment();
            }
            op if reading == Reading::ZERO_DIVISOR => {
                outcome.operands = timing::operand_class(op, 1, 0)
            }
            Op::Divide { .. } | Op::LongMultiply { .. } => outcome.operands = reading.0,
            _ => {}
        }
        outcome
    }

    /// Whether Unicorn may never execute this instruction.
    pub fn is_for_host(&self) -> bool {
        match self.instruction.op {
            Op::Transfer(transfer) => match transfer.data {
                Data::Exclusive { .. } => true,
                // The core ignores the low two bits of what goes into SP, but Unicorn keeps them.
                data if transfer.load && data.registers().contains(SP) => true,
                // UNPREDICTABLE, and the host and Unicorn would each make their own choice.
                Data::Dual { rt, rt2 } => {
                    transfer.load
                        && transfer.writeback.is_some()
                        && [rt, rt2].contains(&transfer.base)
                }
                _ => false,
            },
            op => matches!(op, Op::System(_) | Op::Coprocessor | Op::Undefined),
        }
    }

    /// Whether Unicorn would get this execution wrong, or be refused the memory.
    pub fn needs_host(&self, reading: Reading, rules: &Rules, memory: &Memory) -> bool {
        match self.instruction.op {
            _ if reading == Reading::SKIPPED => false,
            Op::Transfer(transfer) => {
                let class = AccessClass(reading.0);
                let traps = rules.trap_unaligned || transfer.data.must_be_aligned();
                !memory.is_plain(class, transfer.load) || (traps && class.misalignment() != 0)
            }
            Op::Divide { .. } => rules.trap_zero_divisor && reading == Reading::ZERO_DIVISOR,
            Op::Alu => reading == Reading::UNALIGNS_STACK,
            _ => false,
        }
    }

    pub fn uses_fpu(&self) -> bool {
        match self.instruction.op {
            Op::Transfer(transfer) => matches!(transfer.data, Data::Float { .. }),
            op => matches!(op, Op::Float(_)),
        }
    }

    /// BX, POP, LDM and LDR can return from an exception; BLX, MOV and ADD cannot.
    pub fn may_return(&self) -> bool {
        match self.instruction.op {
            Op::BranchExchange { .. } => self.instruction.writes.len() == 1,
            op => matches!(op, Op::Transfer(_)),
        }
    }

    /// BL and BLX.
    pub fn is_call(&self) -> bool {
        let Instruction { op, writes, .. } = self.instruction;
        matches!(op, Op::Branch { .. } | Op::BranchExchange { .. }) && writes.contains(LR)
    }

    /// Whether it has one of the forms in which compilers return from a function.
    pub fn is_return(&self) -> bool {
        match self.instruction.op {
            Op::BranchExchange { rm } | Op::MoveToPc { rm } => rm == LR && !self.is_call(),
            Op::Transfer(transfer) => transfer.base == SP && self.instruction.is_branch(),
            _ => false,
        }
    }

    pub fn is_endless_loop(&self) -> bool {
        let Instruction {
            op,
            address,
            condition,
            ..
        } = self.instruction;
        op == Op::Branch { target: address } && condition.is_always()
    }
}
