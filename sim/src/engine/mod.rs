//! Runs one core: Unicorn computes, and this module keeps time and takes exceptions.
//!
//! There are three paths, which agree to the cycle.
//!
//! - The **fast path** (`fast`) runs a whole *segment* of code in Unicorn, between two hooks. At the
//!   first it reads the few registers that the segment's timing depends on, and looks the cycles up
//!   in a graph of earlier results. It applies while no exception can arrive within the segment.
//! - The **host path** (`host`) runs short stretches without Unicorn, from a table of instructions
//!   that are timed already. It too applies only while no exception can arrive.
//! - The **slow path** (`slow`) visits every instruction boundary. It takes exceptions, executes
//!   system instructions and device accesses on the host, and releases the rest to Unicorn one at
//!   a time.
//!
//! While no exception is near, `calm` chooses between the first two, and `skip` leaps over the laps
//! of a loop that only waits.

mod accelerated;
mod alu;
mod bus;
mod calm;
mod code;
mod decoded;
mod execute;
mod fast;
mod float;
mod follow;
mod graph;
mod handlers;
mod host;
mod plan;
mod shortcuts;
mod skip;
mod sleep;
mod slow;
mod spot;
mod state;
mod states;
mod system;
mod tally;
mod transfer;
mod upcoming;

pub(crate) use bus::{Bus, Waiting};
pub(crate) use code::Code;
pub(crate) use fast::RETURN_PAGE;
pub(crate) use state::{CoreState, Halt};

use crate::decode::ItState;
use crate::event::{Event, Sink};
use crate::unicorn::{self, Client, Cpu, Next};
use graph::LegId;

/// How far a core may go in one turn.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    /// Nothing starts at or after this cycle.
    pub limit: u64,
    /// Ends the turn after one instruction or exception entry.
    pub single_step: bool,
    /// Keeps to the slow path.
    pub careful: bool,
}

/// Why a core's turn ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pause {
    /// Its next action is past the limit or another core's, at this cycle. `u64::MAX` for never.
    Until(u64),
    /// The observer asked, or the single step is done.
    Requested,
    ConsoleFull,
    /// See [`CoreState::halt`].
    Halted,
    /// Code changed, and Unicorn must stop for its translations to be dropped.
    Flush,
}

/// What Unicorn is doing.
#[derive(Clone, Copy, Debug)]
enum Mode {
    /// Running the segment of `Runner::leg`.
    Fast,
    /// On its way to a block that starts with this leg.
    BoundForLeg(LegId),
    /// On its way to a block that it has not shown us yet.
    BoundForNewBlock,
    /// On its way to run one instruction, which is already timed.
    BoundForStep(Released),
    Stepping(Released),
}

/// The state before a released instruction, in case Unicorn refuses it.
#[derive(Clone, Copy, Debug)]
struct Released {
    pc: u32,
    it: ItState,
    now: u64,
    pipeline: states::State,
}

/// A Unicorn instance whose hooks go to a [`Runner`].
pub(crate) type Engine = unicorn::Engine<Runners>;

pub(crate) struct Runners;

impl Client for Runners {
    type Hooks<'a, 'o: 'a> = Runner<'a, 'o>;
}

/// One core's turn.
pub(crate) struct Runner<'a, 'o> {
    /// The leg in progress, or `LegId::NONE` outside `Mode::Fast`.
    leg: LegId,
    /// No segment may run fast unless it ends before this cycle.
    deadline: u64,
    /// Nothing but the code happens before this cycle. Zero if that must be worked out again.
    calm_until: u64,
    /// When the host last had to do something that Unicorn could not.
    undisturbed_since: u64,
    /// When to look for a loop that can be skipped.
    next_search: u64,
    /// Lets the last laps of a skipped loop run in peace.
    no_attempt_before: u64,
    cpu: &'a Cpu,
    core: &'a mut CoreState,
    code: &'a mut Code,
    bus: &'a mut Bus,
    sink: &'a mut Sink<'o>,
    bounds: Bounds,
    mode: Mode,
    pause: Option<Pause>,
    /// Whether Unicorn has just refused the instruction at the PC.
    refused: bool,
    /// Whether the instruction that Unicorn is stepping leaves low bits in SP to be cleared.
    aligns_stack: bool,
    /// Whether this turn has started an instruction or entered a handler.
    progressed: bool,
}

/// Gives `core` a turn.
pub(crate) fn run(
    engine: &Engine,
    core: &mut CoreState,
    code: &mut Code,
    bus: &mut Bus,
    sink: &mut Sink,
    bounds: Bounds,
) -> Pause {
    let start = core.now;
    let mut runner = Runner {
        leg: LegId::NONE,
        deadline: 0,
        calm_until: 0,
        undisturbed_since: core.now,
        next_search: core.now + code.pacing.wait,
        no_attempt_before: 0,
        cpu: engine.cpu(),
        core,
        code,
        bus,
        sink,
        bounds,
        mode: Mode::BoundForNewBlock,
        pause: None,
        refused: false,
        aligns_stack: false,
        progressed: false,
    };
    loop {
        if let Some(translations_too) = runner.code.synchronise(&runner.bus.memory) {
            engine.flush(translations_too);
        }
        if let Next::Go(pc, entry) = runner.decide(Site::Elsewhere) {
            engine.run(pc, entry, &mut runner);
            if runner.pause.is_none() {
                runner.recover();
            }
        }
        match runner.pause.take() {
            None | Some(Pause::Flush) => {}
            Some(pause) => {
                runner.code.pacing.wait = runner.next_search.saturating_sub(runner.core.now);
                let tally = &mut runner.code.tally;
                tally.cycles = tally
                    .cycles
                    .saturating_add(runner.core.now.saturating_sub(start));
                return pause;
            }
        }
    }
}

/// Where Unicorn stands when the slow path begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Site {
    /// At the PC, where this segment of a fast block starts.
    Segment(code::SegmentId),
    /// At the PC, in a block with a hook on every instruction.
    Step,
    Elsewhere,
}

impl Runner<'_, '_> {
    fn emit(&mut self, cycle: u64, event: &Event) {
        self.sink.emit(self.core.index, cycle, event);
    }
}
