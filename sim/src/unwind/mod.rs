//! The guest's call stack, read from outside.

mod backtrace;
mod walk;

use std::cell::{RefCell, RefMut};
use std::fmt;

pub use backtrace::Call;
use rustc_hash::{FxHashMap, FxHashSet};
pub(crate) use walk::fetch;
use walk::{Exit, FP, Value};

use crate::decode::{ItState, LR, SP};
use crate::memory::Memory;
use crate::unicorn::Cpu;

/// How many calls are followed. Helpers that mask are never nested nearly so deep.
const DEPTH: usize = 8;
/// Return addresses from here up are EXC_RETURN values.
const EXCEPTION_RETURN: u32 = 0xFFFF_FFE0;

/// One call of a function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Frame {
    /// An address in its current instruction, which for a caller is the call.
    pub pc: u32,
    sp: u32,
    /// The PC and SP after it returns. `None` if it never does, like a task or a main loop.
    exit: Option<(u32, u32)>,
}

impl Frame {
    /// Whether both are the same call, seen at two times. A tail call continues its caller's frame.
    fn is_same_call(&self, other: &Self) -> bool {
        match (self.exit, other.exit) {
            (Some(ours), Some(theirs)) => ours == theirs,
            // A leaf that pushes nothing has its caller's SP.
            (Some((_, top)), None) | (None, Some((_, top))) => self.sp == other.sp && top > self.sp,
            (None, None) => self.sp == other.sp,
        }
    }
}

/// The calls in progress, innermost first, as far as the start of the task or handler.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Calls {
    frames: [Frame; DEPTH],
    depth: usize,
}

impl Calls {
    pub fn frames(&self) -> &[Frame] {
        &self.frames[..self.depth]
    }

    /// The innermost call that both have, as an index into each.
    pub fn shared_with(&self, later: &Self) -> Option<(usize, usize)> {
        self.frames().iter().enumerate().find_map(|(ours, frame)| {
            let theirs = later.frames().iter().position(|it| frame.is_same_call(it));
            Some((ours, theirs?))
        })
    }
}

/// The walks made so far. Its size is bounded by that of the code.
#[derive(Default)]
pub(crate) struct Unwinder(RefCell<Walks>);

#[derive(Default)]
struct Walks {
    code_version: u64,
    exits: FxHashMap<(u32, bool), Option<Exit>>,
    /// The addresses that are known to follow a call.
    returns: FxHashSet<u32>,
}

/// A core's stack, as it is now.
#[derive(Clone, Copy)]
pub(crate) struct Stack<'a> {
    pub cpu: &'a Cpu,
    pub memory: &'a Memory,
    pub unwinder: &'a Unwinder,
}

impl fmt::Debug for Stack<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Stack")
    }
}

impl Stack<'_> {
    /// The calls that lead to the instruction at `pc`.
    pub fn calls(&self, mut pc: u32) -> Calls {
        let mut calls = Calls::default();
        let [mut sp, mut fp] = [SP, FP].map(|register| self.cpu.get(register));
        while calls.depth < DEPTH {
            let is_innermost = calls.depth == 0;
            let base = |register| match register {
                SP => sp,
                FP => fp,
                _ => self.cpu.get(LR),
            };
            let resolve = |value| match value {
                Value::Unknown => None,
                Value::Sum(register, offset) => Some(base(register).wrapping_add_signed(offset)),
                Value::Word(register, offset) => {
                    let address = base(register).wrapping_add_signed(offset);
                    self.memory.read_word(address).ok()
                }
            };
            let exit = self.exit_from(pc, is_innermost).and_then(|exit| {
                let to = resolve(exit.pc).filter(|&to| self.is_return_address(to))?;
                Some((to, resolve(exit.sp)?, resolve(exit.fp).unwrap_or(0)))
            });
            calls.frames[calls.depth] = Frame {
                pc: pc.wrapping_sub(if is_innermost { 0 } else { 2 }),
                sp,
                exit: exit.map(|(pc, sp, _)| (pc, sp)),
            };
            calls.depth += 1;
            match exit {
                Some(next) if next.0 < EXCEPTION_RETURN => {
                    (pc, sp, fp) = (next.0 & !1, next.1, next.2)
                }
                _ => break,
            }
        }
        calls
    }

    fn halfword(&self, address: u32) -> Option<u16> {
        let mut bytes = [0; 2];
        self.memory.read(address, &mut bytes).ok()?;
        Some(u16::from_le_bytes(bytes))
    }

    fn walks(&self) -> RefMut<'_, Walks> {
        let mut walks = self.unwinder.0.borrow_mut();
        if walks.code_version != self.memory.code_version {
            walks.code_version = self.memory.code_version;
            walks.exits.clear();
            walks.returns.clear();
        }
        walks
    }

    fn exit_from(&self, pc: u32, lr_is_live: bool) -> Option<Exit> {
        let walk = || walk::exit_from(pc, lr_is_live, |address| self.halfword(address));
        *self
            .walks()
            .exits
            .entry((pc, lr_is_live))
            .or_insert_with(walk)
    }

    fn is_return_address(&self, to: u32) -> bool {
        let follows_call = |size: u32| {
            let at = (to & !1).wrapping_sub(size);
            fetch(at, ItState::NONE, |address| self.halfword(address)).is_some_and(|(it, _)| {
                u32::from(it.size) == size && it.is_branch() && it.writes.contains(LR)
            })
        };
        if to >= EXCEPTION_RETURN || self.walks().returns.contains(&to) {
            return true;
        }
        to & 1 != 0 && (follows_call(4) || follows_call(2)) && self.walks().returns.insert(to)
    }
}
