//! Data processing on the host, for the common instructions in their well-defined forms.
//!
//! Sending Unicorn to a single instruction costs far more than computing it, and the proof that a
//! loop may be skipped must know what each instruction means. Whatever has no [`Alu`] is left to
//! Unicorn. A careful run leaves everything to it, which is how tests check this module.

mod narrow;
mod wide;

use crate::decode::{Instruction, Op, PC, SP};
use crate::unicorn::Cpu;

pub(super) const NEGATIVE: u32 = 1 << 31;
pub(super) const ZERO: u32 = 1 << 30;
pub(super) const CARRY: u32 = 1 << 29;
pub(super) const OVERFLOW: u32 = 1 << 28;
pub(super) const NZCV: u32 = NEGATIVE | ZERO | CARRY | OVERFLOW;

/// `rd = operation(rn, second)`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Alu {
    pub operation: Operation,
    /// `None` for a test or a comparison.
    pub rd: Option<u8>,
    pub rn: u8,
    pub second: Second,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation {
    And,
    Bic,
    Orr,
    Orn,
    Eor,
    Mov,
    Mvn,
    Add,
    Adc,
    Sub,
    Sbc,
    Rsb,
    Mul,
    Mla {
        addend: u8,
        subtract: bool,
    },
    /// SMULL and UMULL. `rd` is RdLo.
    Mull {
        signed: bool,
        high: u8,
    },
    Div {
        signed: bool,
    },
    /// A field of the second operand: SBFX, UBFX and the extensions.
    Extract {
        lsb: u8,
        width: u8,
        signed: bool,
    },
    /// The second operand into a field of the first: BFI, BFC and MOVT.
    Insert {
        lsb: u8,
        width: u8,
    },
    Clz,
    Rev,
    Rbit,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Second {
    /// With the carry that its expansion gives, if any.
    Immediate(u32, Option<bool>),
    Shifted {
        rm: u8,
        shift: Shift,
        amount: u8,
    },
    ShiftedBy {
        rm: u8,
        shift: Shift,
        rs: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shift {
    Lsl,
    Lsr,
    Asr,
    Ror,
}

/// What one execution gives.
#[derive(Clone, Copy, Debug)]
pub(super) struct Computed {
    pub value: u32,
    /// RdHi.
    pub high: u32,
    /// As in the APSR, if the instruction sets flags.
    pub flags: u32,
    /// The flags that it then changes.
    pub changed: u32,
}

impl Shift {
    const ALL: [Self; 4] = [Self::Lsl, Self::Lsr, Self::Asr, Self::Ror];

    /// `Shift_C()`. A shift by zero leaves the carry alone.
    #[inline]
    pub fn apply(self, value: u32, amount: u8) -> (u32, Option<bool>) {
        let bounded = amount.min(33);
        let right = |wide: u64| ((wide >> 1) as u32, wide & 1 != 0);
        let (result, carry) = match self {
            _ if amount == 0 => return (value, None),
            Self::Lsl => {
                let wide = u64::from(value) << bounded;
                (wide as u32, wide >> 32 & 1 != 0)
            }
            Self::Lsr => right(u64::from(value) << 1 >> bounded),
            Self::Asr => right((i64::from(value as i32) << 1 >> bounded) as u64),
            Self::Ror => {
                let result = value.rotate_right(amount.into());
                (result, result >> 31 != 0)
            }
        };
        (result, Some(carry))
    }
}

impl Second {
    pub fn register(rm: u8) -> Self {
        Self::Shifted {
            rm,
            shift: Shift::Lsl,
            amount: 0,
        }
    }

    pub fn immediate(value: u32) -> Self {
        Self::Immediate(value, None)
    }

    /// `DecodeImmShift()`. `None` for RRX.
    fn shifted(rm: u8, kind: u32, amount: u32) -> Option<Self> {
        let shift = Shift::ALL[kind as usize];
        let amount = match (shift, amount) {
            (Shift::Ror, 0) => return None,
            (Shift::Lsr | Shift::Asr, 0) => 32,
            _ => amount as u8,
        };
        Some(Self::Shifted { rm, shift, amount })
    }
}

/// The lowest `width` bits, of 1 to 32.
pub(super) fn low_bits(width: u8) -> u32 {
    u32::MAX >> (32 - width)
}

impl Alu {
    /// `halfwords` are the encoding of `instruction`.
    pub fn decode(instruction: &Instruction, [first, second]: [u16; 2]) -> Option<Self> {
        let computes = matches!(
            instruction.op,
            Op::Alu
                | Op::Multiply
                | Op::MultiplyAccumulate { .. }
                | Op::LongMultiply { .. }
                | Op::Divide { .. }
        );
        let alu = match instruction.size {
            _ if !computes => None,
            2 => narrow::decode(instruction.address, first.into()),
            _ => wide::decode(u32::from(first) << 16 | u32::from(second)),
        }?;
        let is_address = matches!(alu.second, Second::Immediate(..)) && instruction.size == 2;
        let adds = matches!(alu.operation, Operation::Add | Operation::Sub);
        let uses_sp = (instruction.reads | instruction.writes).contains(SP);
        // The wide forms allow SP in few places. Only adding to it is common.
        let misuses_sp = instruction.size == 4
            && uses_sp
            && !(adds && alu.rn == SP && matches!(alu.second, Second::Immediate(..)));
        (!misuses_sp && (is_address || !instruction.reads.contains(PC))).then_some(alu)
    }

    pub fn uses_carry(&self) -> bool {
        matches!(self.operation, Operation::Adc | Operation::Sbc)
    }

    /// Computes with the core's registers.
    #[inline(always)]
    pub fn execute(&self, cpu: &Cpu, sets_flags: bool) {
        let result = self.compute(|register| cpu.get(register), cpu.carry());
        if let Operation::Mull { high, .. } = self.operation {
            cpu.set(high, result.high);
        }
        if let Some(rd) = self.rd {
            cpu.set(rd, result.value);
        }
        if sets_flags {
            let flag = |bit| (result.changed & bit != 0).then_some(result.flags & bit != 0);
            cpu.set_result_flags(result.value, flag(CARRY), flag(OVERFLOW));
        }
    }

    /// `get` gives a register, and `carry` matters only if [`Self::uses_carry`].
    #[inline(always)]
    pub fn compute(&self, get: impl Fn(u8) -> u32, carry: bool) -> Computed {
        let n = get(self.rn);
        let (m, shifted_out) = match self.second {
            Second::Immediate(value, carry) => (value, carry),
            Second::Shifted { rm, shift, amount } => shift.apply(get(rm), amount),
            Second::ShiftedBy { rm, shift, rs } => shift.apply(get(rm), get(rs) as u8),
        };
        let mut high = 0;
        let value = match self.operation {
            Operation::Add => return add_with_carry(n, m, false),
            Operation::Adc => return add_with_carry(n, m, carry),
            Operation::Sub => return add_with_carry(n, !m, true),
            Operation::Sbc => return add_with_carry(n, !m, carry),
            Operation::Rsb => return add_with_carry(!n, m, true),
            Operation::And => n & m,
            Operation::Bic => n & !m,
            Operation::Orr => n | m,
            Operation::Orn => n | !m,
            Operation::Eor => n ^ m,
            Operation::Mov => m,
            Operation::Mvn => !m,
            Operation::Mul => n.wrapping_mul(m),
            Operation::Mla { addend, subtract } => match subtract {
                false => get(addend).wrapping_add(n.wrapping_mul(m)),
                true => get(addend).wrapping_sub(n.wrapping_mul(m)),
            },
            Operation::Mull { signed, .. } => {
                let product = match signed {
                    false => u64::from(n) * u64::from(m),
                    true => (i64::from(n as i32) * i64::from(m as i32)) as u64,
                };
                high = (product >> 32) as u32;
                product as u32
            }
            Operation::Div { .. } if m == 0 => 0,
            Operation::Div { signed: false } => n / m,
            Operation::Div { signed: true } => (n as i32).wrapping_div(m as i32) as u32,
            Operation::Extract { lsb, width, signed } => match signed {
                false => m >> lsb & low_bits(width),
                true => ((m << (32 - lsb - width)) as i32 >> (32 - width)) as u32,
            },
            Operation::Insert { lsb, width } => {
                let field = low_bits(width) << lsb;
                n & !field | m << lsb & field
            }
            Operation::Clz => m.leading_zeros(),
            Operation::Rev => m.swap_bytes(),
            Operation::Rbit => m.reverse_bits(),
        };
        Computed {
            value,
            high,
            flags: sign_and_zero(value) | flag(CARRY, shifted_out == Some(true)),
            changed: NEGATIVE | ZERO | flag(CARRY, shifted_out.is_some()),
        }
    }
}

fn flag(bit: u32, is_set: bool) -> u32 {
    if is_set { bit } else { 0 }
}

fn sign_and_zero(value: u32) -> u32 {
    value & NEGATIVE | flag(ZERO, value == 0)
}

/// `AddWithCarry()`.
#[inline(always)]
fn add_with_carry(x: u32, y: u32, carry: bool) -> Computed {
    let sum = u64::from(x) + u64::from(y) + u64::from(carry);
    let value = sum as u32;
    let overflows = ((x ^ value) & (y ^ value)) >> 31 != 0;
    Computed {
        value,
        high: 0,
        flags: sign_and_zero(value) | flag(CARRY, sum >> 32 != 0) | flag(OVERFLOW, overflows),
        changed: NZCV,
    }
}
