//! What a step does, in forms that need no decoding and few checks.

use super::steps::StepId;
use crate::decode::{Condition, Data, Instruction, Offset, Op, PC, SP, System, Transfer};
use crate::engine::alu::{Alu, Operation, Second};
use crate::engine::decoded::{Address, Decoded, Operand};
use crate::engine::system::{BASEPRI, MSP, PSP};
use crate::memory::{Access, AccessClass, Memory};
use crate::unicorn::Cpu;

#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Action {
    /// It is yet to be learnt.
    Unknown,
    /// A sprint cannot do it.
    General,
    /// Goes to `otherwise`, unless the flags are one of those with a bit in `passing`.
    If {
        passing: u16,
        otherwise: Otherwise,
    },
    /// The commonest of those, which needs Z alone.
    IfEqual {
        holds: bool,
        otherwise: Otherwise,
    },
    /// The test of CBZ and CBNZ.
    IfZero {
        rn: u8,
        holds: bool,
        otherwise: Otherwise,
    },
    /// An instruction that is skipped, or that only takes time.
    Nothing,
    Jump {
        target: u32,
    },
    /// A jump backwards.
    Loop {
        head: u32,
    },
    Call {
        target: u32,
        link: u32,
    },
    /// BX, and BLX with the address that it leaves in LR.
    Exchange {
        rm: u8,
        link: Option<u32>,
    },
    /// Follows an indirect branch. It goes on only if that went where it did last time.
    Land {
        may_return: bool,
        expected: Option<u32>,
    },
    Compute(Alu),
    ComputeFlags(Alu),
    MoveImmediate(Simple),
    AddImmediate(Simple),
    SubtractImmediate(Simple),
    MoveRegister(Simple),
    AddRegister(Simple),
    SubtractRegister(Simple),
    /// MRS.
    ReadSpecial {
        rd: u8,
        sysm: u8,
    },
    /// MSR to a stack pointer.
    WriteStack {
        rn: u8,
        process: bool,
    },
    /// MSR to BASEPRI, with whether it tightens the mask. Unless observers want to know.
    SetBasepri {
        rn: u8,
        tightens: bool,
    },
    /// The same for CPSID i and CPSIE i.
    SetPrimask {
        value: bool,
        tightens: bool,
    },
    Literal {
        rt: u8,
        class: AccessClass,
        address: u32,
    },
    LoadWord(Single),
    StoreWord(Single),
    Load(Single),
    Store(Single),
    /// LDREX, or STREX with its status register.
    Exclusive(Single, Option<u8>),
    LoadWords(Words),
    StoreWords(Words),
}

/// The way on from a test that fails.
#[derive(Clone, Copy)]
pub(super) struct Otherwise {
    pub cycles: u32,
    pub next: StepId,
}

/// The operands of the commonest data processing.
#[derive(Clone, Copy)]
pub(super) struct Simple {
    pub rd: Option<u8>,
    pub rn: u8,
    pub sets_flags: bool,
    /// An immediate, or the number of a register.
    pub second: u32,
}

/// A transfer of one register, to an aligned address of one class.
#[derive(Clone, Copy)]
pub(super) struct Single {
    pub address: Address,
    pub class: AccessClass,
    pub rt: u8,
    pub bytes: u8,
    pub signed: bool,
}

/// LDM, STM, LDRD or STRD, within one page of one class.
#[derive(Clone, Copy)]
pub(super) struct Words {
    /// Four bits for each register, the first in the lowest.
    pub registers: [u8; 8],
    pub offset: i16,
    pub writeback: i16,
    pub base: u8,
    pub count: u8,
    pub class: AccessClass,
    pub loads_pc: bool,
}

impl Action {
    /// What decides whether `instruction` passes.
    pub fn test(instruction: &Instruction, next: StepId) -> Self {
        let otherwise = Otherwise { cycles: 0, next };
        if let Op::CompareBranch { rn, if_zero, .. } = instruction.op {
            return Self::IfZero {
                rn,
                holds: if_zero,
                otherwise,
            };
        }
        if let Condition(code @ (0 | 1)) = instruction.condition {
            return Self::IfEqual {
                holds: code == 0,
                otherwise,
            };
        }
        let passing = (0..16).filter(|flags| instruction.condition.passes(flags << 28));
        Self::If {
            passing: passing.map(|flags| 1 << flags).sum(),
            otherwise,
        }
    }

    /// For an instruction that is about to run. Wherever a sprint can do the result, the
    /// instruction's probe reads as it does now.
    pub fn of(decoded: &Decoded, passed: bool, cpu: &Cpu, memory: &Memory) -> Self {
        let instruction = &decoded.instruction;
        let is_fixed = matches!(decoded.operand, Operand::Known(_));
        let link = instruction.end() | 1;
        match (instruction.op, decoded.alu) {
            // Timing may look at the operands even of an instruction that is skipped.
            _ if !passed && !is_fixed && !decoded.timed_by_condition => Self::General,
            _ if !passed => Self::Nothing,
            (Op::Transfer(transfer), _) => {
                Self::transfer(decoded, &transfer, cpu, memory).unwrap_or(Self::General)
            }
            _ if !is_fixed => Self::General,
            (_, Some(alu)) => Self::compute(alu, instruction.sets_flags),
            (Op::System(System::ReadSpecial { rd, sysm }), _) => Self::ReadSpecial { rd, sysm },
            (Op::System(System::WriteSpecial { rn, sysm, .. }), _)
                if [MSP, PSP].contains(&sysm) =>
            {
                let process = sysm == PSP;
                Self::WriteStack { rn, process }
            }
            (Op::Nop | Op::It(_) | Op::Barrier(_), _) => Self::Nothing,
            (Op::Branch { target } | Op::CompareBranch { target, .. }, _) => match target {
                _ if target >> 28 == 0xF => Self::General,
                _ if decoded.is_call() => Self::Call { target, link },
                head if head <= instruction.address => Self::Loop { head },
                _ => Self::Jump { target },
            },
            (Op::BranchExchange { rm: rm @ ..PC }, _) => Self::Exchange {
                rm,
                link: decoded.is_call().then_some(link),
            },
            _ => Self::General,
        }
    }

    /// For the commonest changes of masks. `tightens` is what timing was told of this one.
    pub fn of_masking(system: System, tightens: bool) -> Option<Self> {
        match system {
            System::WriteSpecial {
                rn, sysm: BASEPRI, ..
            } => Some(Self::SetBasepri { rn, tightens }),
            System::ChangeState {
                disable: value,
                primask: true,
                faultmask: false,
            } => Some(Self::SetPrimask { value, tightens }),
            _ => None,
        }
    }

    fn compute(alu: Alu, sets_flags: bool) -> Self {
        let simple = |second| Simple {
            rd: alu.rd,
            rn: alu.rn,
            sets_flags,
            second,
        };
        let other = match sets_flags {
            true => Self::ComputeFlags(alu),
            false => Self::Compute(alu),
        };
        match (alu.operation, alu.second) {
            (Operation::Mov, Second::Immediate(value, None)) => Self::MoveImmediate(simple(value)),
            (Operation::Add, Second::Immediate(value, _)) => Self::AddImmediate(simple(value)),
            (Operation::Sub, Second::Immediate(value, _)) => Self::SubtractImmediate(simple(value)),
            (operation, Second::Shifted { rm, amount: 0, .. }) => match operation {
                Operation::Mov => Self::MoveRegister(simple(rm.into())),
                Operation::Add => Self::AddRegister(simple(rm.into())),
                Operation::Sub => Self::SubtractRegister(simple(rm.into())),
                _ => other,
            },
            _ => other,
        }
    }

    fn transfer(
        decoded: &Decoded,
        transfer: &Transfer,
        cpu: &Cpu,
        memory: &Memory,
    ) -> Option<Self> {
        let &Transfer {
            load, data, base, ..
        } = transfer;
        let address = transfer.address(decoded.instruction.address, |register| cpu.get(register));
        let class = memory.classify(address, Access::new(data.bytes(), !load));
        let keeps_sp_aligned = !(load && data.registers().contains(SP))
            && (base != SP || transfer.writeback.is_none_or(|step| step % 4 == 0));
        (memory.is_plain(class, load) && class.misalignment() == 0 && keeps_sp_aligned)
            .then_some(())?;
        let single = |rt, bytes, signed| Single {
            address: Address::of(transfer),
            class,
            rt,
            bytes,
            signed,
        };
        let words = |registers: &[u8]| Self::words(transfer, class, registers);
        match data {
            Data::Single {
                rt: rt @ ..PC,
                bytes: 4,
                ..
            } if base == PC && load => Some(Self::Literal { rt, class, address }),
            _ if base == PC => None,
            Data::Single {
                rt: rt @ ..PC,
                bytes,
                signed,
            } => Some(match (load, bytes) {
                (true, 4) => Self::LoadWord(single(rt, bytes, signed)),
                (false, 4) => Self::StoreWord(single(rt, bytes, signed)),
                (true, _) => Self::Load(single(rt, bytes, signed)),
                (false, _) => Self::Store(single(rt, bytes, signed)),
            }),
            Data::Exclusive {
                rt: rt @ ..SP,
                bytes,
                status: status @ (None | Some(..SP)),
            } => Some(Self::Exclusive(single(rt, bytes, false), status)),
            Data::Single { bytes: 4, .. } => words(&[PC]),
            Data::Dual {
                rt: rt @ ..PC,
                rt2: rt2 @ ..PC,
            } => words(&[rt, rt2]),
            Data::Multiple(list) if !list.is_empty() => words(&Vec::from_iter(list.iter())),
            _ => None,
        }
    }

    fn words(transfer: &Transfer, class: AccessClass, registers: &[u8]) -> Option<Self> {
        let loads_pc = registers.contains(&PC);
        let (Offset::Immediate(offset), true) = (transfer.offset, transfer.load || !loads_pc)
        else {
            return None;
        };
        let packed = (registers.iter().rev()).fold(0, |all, &one| all << 4 | u64::from(one));
        let words = Words {
            registers: packed.to_le_bytes(),
            offset: offset.try_into().ok()?,
            writeback: transfer.writeback.unwrap_or(0).try_into().ok()?,
            base: transfer.base,
            count: registers.len() as u8,
            class,
            loads_pc,
        };
        Some(match transfer.load {
            true => Self::LoadWords(words),
            false => Self::StoreWords(words),
        })
    }

    pub fn otherwise(&mut self) -> Option<&mut Otherwise> {
        match self {
            Self::If { otherwise, .. }
            | Self::IfEqual { otherwise, .. }
            | Self::IfZero { otherwise, .. } => Some(otherwise),
            _ => None,
        }
    }

    /// Where it branches to, if that is always the same.
    pub fn target(&self) -> Option<u32> {
        match *self {
            Self::Jump { target } | Self::Call { target, .. } | Self::Loop { head: target } => {
                Some(target)
            }
            _ => None,
        }
    }

    pub fn branches_indirectly(&self) -> bool {
        matches!(
            self,
            Self::Exchange { .. } | Self::LoadWords(Words { loads_pc: true, .. })
        )
    }
}
