//! The whole call stack, for people to read.
//!
//! [`Stack::calls`] looks ahead to a function's return, so it ends at one that never returns. This
//! also looks back to the function's entry, and goes on through exception frames.

use super::walk::{FP, Path, Value, search};
use super::{EXCEPTION_RETURN, Stack};
use crate::decode::{LR, SP};

const MAX_DEPTH: usize = 32;
/// The most instructions that are searched for the way from a function's entry.
const BUDGET: usize = 8192;

/// One call in progress.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Call {
    /// An address in its current instruction, which for a caller is the call.
    pub address: u32,
    /// Where it goes on.
    pub resumes_at: u32,
    /// Its stack pointer.
    pub sp: u32,
    /// Whether an exception stopped it, so that the call before it in the list is a handler.
    pub was_interrupted: bool,
}

#[derive(Clone, Copy)]
struct Registers {
    pc: u32,
    sp: u32,
    fp: u32,
    /// Known only in the innermost call of a task or handler.
    lr: Option<u32>,
}

impl Stack<'_> {
    /// Innermost first. `entry_of` gives the start of the function around an address.
    pub fn backtrace(&self, pc: u32, psp: u32, entry_of: impl Fn(u32) -> Option<u32>) -> Vec<Call> {
        let [sp, fp, lr] = [SP, FP, LR].map(|register| self.cpu.get(register));
        let lr = Some(lr);
        let mut next = Some(Registers { pc, sp, fp, lr });
        let mut calls = Vec::new();
        while let Some(now) = next.filter(|_| calls.len() < MAX_DEPTH) {
            let address = now.pc.wrapping_sub(if now.lr.is_some() { 0 } else { 2 });
            calls.push(Call {
                address,
                resumes_at: now.pc,
                sp: now.sp,
                was_interrupted: now.lr.is_some() && !calls.is_empty(),
            });
            let by_entry = entry_of(address).and_then(|entry| self.by_entry(entry, now));
            // A function that never returns need not save LR, and its own calls overwrite it.
            let is_stale = |it: &Registers| {
                it.sp == now.sp
                    && entry_of(it.pc).is_some()
                    && entry_of(it.pc.wrapping_sub(2)) == entry_of(address)
            };
            next = by_entry
                .filter(|it| !is_stale(it))
                .or_else(|| self.by_exit(now));
            next = next.and_then(|caller| match caller.pc {
                EXCEPTION_RETURN.. => self.interrupted(caller, psp),
                _ => Some(Registers {
                    pc: caller.pc & !1,
                    ..caller
                }),
            });
        }
        calls
    }

    fn by_exit(&self, now: Registers) -> Option<Registers> {
        let base = |register| match register {
            SP => Some(now.sp),
            FP => Some(now.fp),
            _ => now.lr,
        };
        let resolve = |value| match value {
            Value::Unknown => None,
            Value::Sum(register, offset) => Some(base(register)?.wrapping_add_signed(offset)),
            Value::Word(register, offset) => {
                let address = base(register)?.wrapping_add_signed(offset);
                self.memory.read_word(address).ok()
            }
        };
        let exit = self.exit_from(now.pc, now.lr.is_some())?;
        Some(Registers {
            pc: resolve(exit.pc).filter(|&to| self.is_return_address(to))?,
            sp: resolve(exit.sp)?,
            fp: resolve(exit.fp).unwrap_or(0),
            lr: None,
        })
    }

    fn by_entry(&self, entry: u32, now: Registers) -> Option<Registers> {
        let path = self.path_between(entry, now.pc)?;
        let Value::Sum(SP, offset) = path.get(SP) else {
            return None;
        };
        let sp = now.sp.wrapping_add_signed(offset.wrapping_neg());
        let original = |register, live: Option<u32>| {
            let at_entry = Value::Sum(register, 0);
            match path.pushed.iter().find(|(_, value)| *value == at_entry) {
                Some(&(Value::Sum(SP, at), _)) => {
                    self.memory.read_word(sp.wrapping_add_signed(at)).ok()
                }
                _ => live.filter(|_| path.get(register) == at_entry),
            }
        };
        Some(Registers {
            pc: original(LR, now.lr).filter(|&to| self.is_return_address(to))?,
            sp,
            fp: original(FP, Some(now.fp)).unwrap_or(0),
            lr: None,
        })
    }

    fn path_between(&self, entry: u32, pc: u32) -> Option<Path> {
        let halfword = |address| self.halfword(address);
        search(entry, true, BUDGET, halfword, |path, has_left| {
            (!has_left && path.pc == pc).then(|| path.clone())
        })
    }

    /// The registers in the frame that a handler's EXC_RETURN names (ARMv7-M ARM B1.5.7).
    fn interrupted(&self, handler: Registers, psp: u32) -> Option<Registers> {
        let link = Some(handler.pc).filter(|&it| it != u32::MAX)?;
        let frame = if link & 4 != 0 { psp } else { handler.sp };
        let word = |index: u32| self.memory.read_word(frame.wrapping_add(4 * index)).ok();
        let size = if link & 0x10 == 0 { 0x68 } else { 0x20 };
        Some(Registers {
            pc: word(6)? & !1,
            sp: frame.wrapping_add(size + (word(7)? >> 9 & 1) * 4),
            fp: handler.fp,
            lr: Some(word(5)?),
        })
    }
}
