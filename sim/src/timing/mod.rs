//! How many cycles each instruction and exception takes.
//!
//! Timing is a pure step: (pipeline state, decoded instruction, outcome) → (state, cycles). The
//! engine caches its results by address and state, so the state holds relative times only.
//!
//! The state stands at the cycle in which the latest instruction *began* to execute. A step plays
//! the three stages forward, a cycle at a time, until the next instruction begins:
//!
//! - [`fetch`] fills a three-word queue over a bus that it may share with data;
//! - [`issue`] decides when the instruction in Decode may follow, or overlap, the one in Execute;
//! - [`execute`] lays out an instruction's cycles, and [`transfer`] its use of the bus.
//!
//! [`prefetch`] and [`accelerator`] are the two kinds of flash interface that hide wait states.
//!
//! "TRM" is the Cortex-M3 Technical Reference Manual (DDI 0337I, unless another issue is named).
//! A name such as `b_seq` is a recording from silicon; docs/timing.md says where they are.

mod accelerator;
mod baseline;
mod cache;
mod error;
mod exception;
mod execute;
mod fetch;
mod flash;
mod fpu;
mod issue;
mod operands;
mod port;
mod prefetch;
#[cfg(test)]
mod tests;
mod transfer;

use crate::decode::{Instruction, Op};
use crate::processor::{Baseline, Core};
pub(crate) use accelerator::{Accelerator, Lines, Turn};
pub(crate) use error::{WIDEST_ERROR, worst_error};
pub(crate) use exception::*;
use execute::Execute;
use fetch::{Fetch, Stream, Want};
pub(crate) use flash::{Caches, FlashTiming};
use issue::Issue;
pub(crate) use issue::{condition_matters, hides_skipped};
pub(crate) use operands::{is_one_class, mask_class, operand_class};
pub(crate) use port::{Bus, Port};

/// Everything besides the instruction stream that timing depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TimingConfig {
    pub core: Core,
    /// The Auxiliary Control Register. Zero on a core that has none.
    pub actlr: u32,
    /// Whether a fetch that waits for the bus stays requested after a branch. It does on the
    /// recorded cores from revision r2p0 on, and not on the STM32F100's r1p1.
    pub holds_requests: bool,
}

impl TimingConfig {
    fn baseline(&self) -> Option<Baseline> {
        self.core.timing().baseline
    }
}

/// The ACTLR bits (TRM 4.3.1).
impl TimingConfig {
    fn interrupts_multicycle(&self) -> bool {
        self.actlr & 1 == 0
    }

    fn buffers_writes(&self) -> bool {
        self.actlr & 2 == 0
    }

    fn folds_it(&self) -> bool {
        self.actlr & 4 == 0
    }
}

/// What the encoding alone does not say about one execution of an instruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Outcome {
    /// Where the instruction came from.
    pub fetch: Port,
    /// Whether the condition passed; for a branch, whether it was taken. If not, the rest is zero.
    pub passed: bool,
    /// What a transfer accessed.
    pub data: Port,
    /// The low two bits of a transfer's address.
    pub misalignment: u8,
    /// Whether a transfer went through a bit-band alias.
    pub bit_band: bool,
    /// [`operand_class`] of a divide or long multiply, or [`mask_class`] of CPS or MSR.
    pub operands: u8,
}

/// The pipeline at the cycle in which an instruction begins to execute. The default is the state
/// at reset, with nothing fetched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Pipeline {
    fetch: Fetch,
    execute: Execute,
    /// Whether exception entry or return has already counted the next instruction's decode cycle.
    decoded: bool,
    /// All the state of a Cortex-M0 or M0+, which use none of the above.
    baseline: baseline::Latest,
}

impl Pipeline {
    /// Starts `instruction`. Returns the cycles since the previous one started.
    pub fn step(
        mut self,
        config: &TimingConfig,
        instruction: &Instruction,
        outcome: Outcome,
    ) -> (Self, u32) {
        if let Some(core) = config.baseline() {
            return core.step(self.baseline, instruction, outcome);
        }
        if matches!(instruction.op, Op::It(_)) && self.execute.folds_it {
            self.fetch.consume(instruction);
            self.execute.folds_it = false;
            return (self, 0);
        }
        let issue = Issue::new(config, &self.execute, instruction, outcome);
        let decode = self.decode(config, &issue, instruction, outcome);
        let next = Self {
            fetch: self.fetch,
            execute: self.execute.follow(config, instruction, outcome, &decode),
            decoded: false,
            ..self
        };
        (next, u32::from(decode.cycles) - u32::from(self.decoded))
    }

    /// Plays the cycles up to the one in which `instruction` leaves Decode.
    fn decode(
        &mut self,
        config: &TimingConfig,
        issue: &Issue,
        instruction: &Instruction,
        outcome: Outcome,
    ) -> Decode {
        let Self { fetch, execute, .. } = self;
        let mut decode = Decode::default();
        let (mut arrived, mut speculated) = (false, false);
        let mut stream = Stream {
            head: instruction.address,
            port: outcome.fetch,
        };
        let target = match instruction.op {
            Op::Branch { target } => Some(target),
            _ => None,
        };
        loop {
            let cycle = decode.cycles;
            decode.cycles += 1;
            if execute.redirect == Some(cycle) {
                fetch.flush(Some(instruction.address));
            }
            if !arrived && cycle >= execute.first_decode() && fetch.holds(instruction) {
                arrived = true;
                decode.overlapped = issue.may_overlap && cycle < execute.access.addressed;
                decode.sees_next = fetch.holds_more_than(instruction);
            }
            if execute.access.uses_bus(cycle) && fetch.holds_up(execute.access.bus) {
                execute.slip(cycle);
            }
            let speculates = arrived
                && issue.early_branch
                && !speculated
                && (fetch.is_free(config, stream.port) || fetch.awaits(target));
            speculated |= speculates;
            if speculates && outcome.passed {
                fetch.flush(target);
                decode.redirected = true;
                stream.head = target.unwrap_or(0);
            }
            let want = if speculates && !outcome.passed {
                Want::WrongPath
            } else if execute.redirect.is_some_and(|redirect| cycle < redirect) {
                Want::Nothing
            } else if decode.redirected || (execute.redirected_early && cycle == 0) {
                Want::Target
            } else {
                Want::Next {
                    draining: execute.never_stalls() || cycle >= issue.earliest(execute, false),
                }
            };
            fetch.request(config, want, stream);
            let turns_around = fetch.tick(stream, &execute.access, cycle);
            // On the code buses, the write has ended before a fetch can meet it.
            let is_felt = stream.port.bus == Bus::System && !config.buffers_writes();
            if turns_around && is_felt && !decode.overlapped {
                execute.turn_around(cycle);
            }
            if arrived && decode.cycles >= issue.earliest(execute, decode.overlapped) {
                if !decode.redirected {
                    fetch.consume(instruction);
                }
                return decode;
            }
        }
    }

    /// Cycles from the start of the latest instruction until an exception can begin after it.
    /// A branch is not followed first, so its refill is not included.
    pub fn drain(self, config: &TimingConfig) -> u32 {
        if config.baseline().is_some() {
            return self.baseline.cycles.into();
        }
        let resolved = self.execute.redirect.map_or(0, |cycle| cycle + 1);
        u32::from(self.execute.cycles.max(resolved)) - u32::from(self.decoded)
    }

    /// Cycles from the start of the latest instruction, a transfer, until its access number
    /// `index` reaches a device.
    pub fn access_delay(self, config: &TimingConfig, index: u32) -> u32 {
        if config.baseline().is_some() {
            return self.baseline.access_delay(index);
        }
        self.execute.access.data_phase(index)
    }
}

/// What happened to an instruction on its way through Decode.
#[derive(Clone, Copy, Debug, Default)]
struct Decode {
    /// From the start of the previous instruction to the start of this one.
    cycles: u16,
    /// It starts during the previous transfer's data phase.
    overlapped: bool,
    /// The halfword after it was in the queue when it was decoded.
    sees_next: bool,
    /// It is a taken branch, and its target is already being fetched.
    redirected: bool,
}
