//! Finds how a function returns, by following its code from an address to the nearest return.
//!
//! This needs no debug information, so it works on stripped images and on assembly. It passes
//! through tail calls, as the return address does. A function that never returns has no answer.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use crate::decode::{Condition, Data, Instruction, ItState, LR, Offset, Op, PC, SP, Transfer};
use crate::decode::{decode, is_wide};

/// The frame pointer of Thumb code.
pub(super) const FP: u8 = 7;
/// The most instructions that one walk looks at.
const BUDGET: usize = 4096;

/// A value, in terms of the registers at the start of the walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Value {
    Unknown,
    /// A register plus an offset.
    Sum(u8, i32),
    /// The word at such an address.
    Word(u8, i32),
}

impl Value {
    fn plus(self, more: i32) -> Self {
        match self {
            Self::Sum(base, offset) => Self::Sum(base, offset.wrapping_add(more)),
            _ if more == 0 => self,
            _ => Self::Unknown,
        }
    }
}

/// The registers as a function returns.
#[derive(Clone, Copy, Debug)]
pub(super) struct Exit {
    pub pc: Value,
    pub sp: Value,
    pub fp: Value,
}

#[derive(Clone)]
pub(super) struct Path {
    pub pc: u32,
    pub it: ItState,
    pub registers: [Value; 16],
    /// What the path has pushed, by address.
    pub pushed: Vec<(Value, Value)>,
}

/// The instruction at `address` and its encoding, with the first halfword of a wide one on top.
pub(crate) fn fetch(
    address: u32,
    it: ItState,
    halfword: impl Fn(u32) -> Option<u16>,
) -> Option<(Instruction, u32)> {
    let first = halfword(address)?;
    let (second, encoding) = match is_wide(first) {
        true => halfword(address.wrapping_add(2))
            .map(|second| (second, u32::from(first) << 16 | u32::from(second)))?,
        false => (0, first.into()),
    };
    Some((decode(address, first, second, it), encoding))
}

/// The search is breadth-first, so it rarely strays past a call that does not return. If it does,
/// it has lost LR by then, and the next function's return is not taken for this one's.
pub(super) fn exit_from(
    pc: u32,
    lr_is_live: bool,
    halfword: impl Fn(u32) -> Option<u16>,
) -> Option<Exit> {
    search(pc, lr_is_live, BUDGET, halfword, |path, has_left| {
        has_left.then(|| path.exit())?
    })
}

/// Follows the paths from `pc`, through at most `budget` instructions, until `visit` has an answer.
/// It sees a path before each instruction, and again if that has left by an indirect branch.
pub(super) fn search<T>(
    pc: u32,
    lr_is_live: bool,
    budget: usize,
    halfword: impl Fn(u32) -> Option<u16>,
    visit: impl Fn(&Path, bool) -> Option<T>,
) -> Option<T> {
    let mut registers = [Value::Unknown; 16];
    for known in [SP, FP].into_iter().chain(lr_is_live.then_some(LR)) {
        registers[usize::from(known)] = Value::Sum(known, 0);
    }
    let mut paths = VecDeque::from([Path {
        pc,
        it: ItState::NONE,
        registers,
        pushed: Vec::new(),
    }]);
    let mut seen = FxHashSet::default();
    while let Some(mut path) = paths.pop_front().filter(|_| seen.len() < budget) {
        if let Some(answer) = visit(&path, false) {
            return Some(answer);
        }
        let fetched = fetch(path.pc, path.it, &halfword).filter(|_| seen.insert(path.pc));
        let Some((instruction, encoding)) = fetched else {
            continue;
        };
        (path.pc, path.it) = (instruction.end(), instruction.it_after(path.it));
        let may_be_skipped = instruction.condition != Condition::ALWAYS
            || matches!(instruction.op, Op::CompareBranch { .. });
        if may_be_skipped && instruction.is_branch() {
            paths.push_back(path.clone());
        }
        path.execute(&instruction, encoding);
        match instruction.op {
            Op::Undefined => continue,
            _ if !instruction.is_branch() || instruction.writes.contains(LR) => {}
            Op::Branch { target } | Op::CompareBranch { target, .. } => path.pc = target,
            _ => match visit(&path, true) {
                Some(answer) => return Some(answer),
                None => continue,
            },
        }
        paths.push_back(path);
    }
    None
}

impl Path {
    pub fn get(&self, register: u8) -> Value {
        self.registers[usize::from(register)]
    }

    fn exit(&self) -> Option<Exit> {
        let [pc, sp, fp] = [PC, SP, FP].map(|register| self.get(register));
        let returns = matches!(pc, Value::Sum(LR, 0) | Value::Word(..));
        (returns && matches!(sp, Value::Sum(..))).then_some(Exit { pc, sp, fp })
    }

    pub fn execute(&mut self, instruction: &Instruction, encoding: u32) {
        let results = match instruction.op {
            Op::Transfer(transfer) => self.transfer(&transfer),
            // A jump through a pointer is a tail call, which returns to LR.
            Op::BranchExchange { rm } | Op::MoveToPc { rm } => match self.get(rm) {
                Value::Unknown => vec![(PC, self.get(LR))],
                target => vec![(PC, target)],
            },
            Op::Alu => Vec::from_iter(
                addition(encoding).map(|(rd, rn, step)| (rd, self.get(rn).plus(step))),
            ),
            _ => Vec::new(),
        };
        for register in instruction.writes.iter() {
            self.registers[usize::from(register)] = Value::Unknown;
        }
        for (register, value) in results {
            self.registers[usize::from(register)] = value;
        }
    }

    fn transfer(&mut self, transfer: &Transfer) -> Vec<(u8, Value)> {
        let base = self.get(transfer.base);
        let moved = transfer.writeback.map(|by| (transfer.base, base.plus(by)));
        let mut results = Vec::from_iter(moved);
        let words: Vec<u8> = match transfer.data {
            Data::Single { rt, bytes: 4, .. } => vec![rt],
            Data::Dual { rt, rt2 } => vec![rt, rt2],
            Data::Multiple(list) => list.iter().collect(),
            _ => Vec::new(),
        };
        let (SP, Offset::Immediate(offset)) = (transfer.base, transfer.offset) else {
            return results;
        };
        for (index, register) in (0..).zip(words) {
            let address = base.plus(offset + 4 * index);
            let pushed = self.pushed.iter().rfind(|(at, _)| *at == address);
            match (transfer.load, pushed, address) {
                (false, ..) if moved.is_some() => self.pushed.push((address, self.get(register))),
                (true, Some(&(_, value)), _) => results.push((register, value)),
                (true, None, Value::Sum(base, at)) => {
                    results.push((register, Value::Word(base, at)))
                }
                _ => {}
            }
        }
        results
    }
}

/// Rd, Rn and the constant of the MOV, ADD and SUB forms that prologues and epilogues use
/// (ARMv7-M ARM A5.2 and A5.3).
fn addition(encoding: u32) -> Option<(u8, u8, i32)> {
    let field = |low: u32, width: u32| encoding >> low & ((1 << width) - 1);
    let wide = field(26, 1) << 11 | field(12, 3) << 8 | field(0, 8);
    let (rd, rn, constant, subtracts) = match encoding {
        0x1C00..=0x1FFF => (field(0, 3), field(3, 3), field(6, 3), field(9, 1)),
        0x3000..=0x3FFF => (field(8, 3), field(8, 3), field(0, 8), field(11, 1)),
        0x4600..=0x46FF => (field(7, 1) << 3 | field(0, 3), field(3, 4), 0, 0),
        0xA800..=0xAFFF => (field(8, 3), SP.into(), 4 * field(0, 8), 0),
        0xB000..=0xB0FF => (SP.into(), SP.into(), 4 * field(0, 7), field(7, 1)),
        _ => {
            let constant = match (encoding & 0xFBE0_8000, wide >> 8) {
                (0xF200_0000 | 0xF2A0_0000, _) | (0xF100_0000 | 0xF1A0_0000, 0) => wide,
                (0xF100_0000 | 0xF1A0_0000, 4..) => (0x80 | wide & 0x7F).rotate_right(wide >> 7),
                _ => return None,
            };
            (field(8, 4), field(16, 4), constant, field(23, 1))
        }
    };
    let step = match subtracts {
        0 => constant,
        _ => constant.wrapping_neg(),
    };
    Some((rd as u8, rn as u8, step as i32))
}
