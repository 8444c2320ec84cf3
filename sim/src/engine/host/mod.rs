//! The host path: runs short stretches of code without Unicorn, while no exception can arrive.
//!
//! Sending Unicorn somewhere and getting back costs as much as some thirty instructions here, and a
//! kernel runs fewer than that between one device access or change of masks and the next.
//!
//! - `steps` is a table of instructions that are timed already, each linked to the next.
//! - `action` says what each does, and `sprint` runs them for as long as all is as it was learnt.
//! - `general` runs one instruction that a sprint cannot: above all, one that other parts of the
//!   machine can notice.

mod action;
mod general;
mod sprint;
mod steps;

pub(super) use steps::Steps;

use super::Runner;
use super::accelerated::Touch;
use super::decoded::Decoded;
use crate::decode::Op;
use action::Action;
use sprint::Stopped;
use steps::{Place, Step, StepId, Timed};

/// Why the host stopped.
pub(super) enum Reached {
    /// The head of a loop, which might be skipped or left to Unicorn.
    Loop,
    /// An instruction that it cannot run here, or not before the calm ends.
    Obstacle,
    /// A boundary like any other, as the calm is over.
    Boundary,
}

impl Runner<'_, '_> {
    /// Runs from the PC, which has an instruction to fetch.
    pub(super) fn run_on_host(&mut self) -> Reached {
        let mut id = self.code.steps.find(self.place());
        let mut stopped = Stopped::General;
        loop {
            if self.core.entering.is_none() {
                (id, stopped) = self.sprint_from(id);
            }
            id = match stopped {
                Stopped::Deadline => return Reached::Obstacle,
                Stopped::Loop => return Reached::Loop,
                Stopped::Unmasked => {
                    (self.calm_until, self.undisturbed_since) = (self.end_of_calm(), self.core.now);
                    id
                }
                Stopped::Unknown if self.code.is_full() => return Reached::Boundary,
                Stopped::Unknown => match self.learn(id) {
                    Some(()) if self.code.is_current(&self.bus.memory) => id,
                    Some(()) => return Reached::Boundary,
                    None => return Reached::Obstacle,
                },
                Stopped::General => match self.step_generally(id) {
                    Ok(next) => next,
                    Err(reached) => return reached,
                },
                Stopped::Branched if !self.is_at_plain_code() => return Reached::Boundary,
                Stopped::Branched => {
                    let next = self.code.steps.find(self.place());
                    self.code.steps.expect(id, self.core.pc | 1, next);
                    next
                }
            };
        }
    }

    fn place(&self) -> Place {
        Place {
            pc: self.core.pc,
            it: self.core.it,
            pipeline: self.core.pipeline,
        }
    }

    fn is_at_plain_code(&self) -> bool {
        self.core.thumb && self.core.pc >> 28 != 0xF
    }

    /// Sprints from `id`, and brings the core's state up to where that stopped.
    #[inline(always)]
    fn sprint_from(&mut self, id: StepId) -> (StepId, Stopped) {
        let (start, loops_until) = (self.core.now, self.next_search.min(self.handover()));
        let (id, stopped) = match self.bus.memory.is_accelerated() {
            true => self.sprint::<true>(id, loops_until),
            false => self.sprint::<false>(id, loops_until),
        };
        let (code, core) = (&mut *self.code, &mut *self.core);
        let Place { pc, it, pipeline } = code.steps.place(id);
        (core.it, core.pipeline) = (it, pipeline);
        if stopped != Stopped::Branched {
            (core.pc, core.may_return) = (pc, false);
        }
        code.tally.sprinted += core.now - start;
        (id, stopped)
    }

    /// Fills in the step that is next. `None` if its instruction cannot be fetched.
    #[cold]
    fn learn(&mut self, id: StepId) -> Option<()> {
        let spot = self.spot_of(id)?;
        let (decoded, cpu, memory) = (&spot.decoded, self.cpu, &self.bus.memory);
        if !spot.host_can_run || decoded.is_tapped {
            self.code.steps.set(id, Step::untimed(Action::General, id));
            return Some(());
        }
        if self.code.steps.fork(id, decoded) {
            return Some(());
        }
        let passed = decoded.passes(cpu);
        let mut action = Action::of(decoded, passed, cpu, memory);
        let timed = self.time_step(decoded, passed);
        if let (Op::System(system), true) = (decoded.instruction.op, passed)
            && self.core.system.core.features().mainline
        {
            action = Action::of_masking(system, timed.circumstance != 0).unwrap_or(action);
        }
        let mut touches = Touch::of(decoded, timed.reading, &self.bus.memory);
        let touches = [touches.next(), touches.next()];
        if touches.iter().any(|it| matches!(it, Some(Touch::Load(..)))) {
            action = Action::General;
        }
        let drain = self.core.pipeline.drain(&self.core.timing());
        self.code.steps.set_touches(id, (drain, touches));
        let step = self.link(id, decoded, action, timed);
        self.code.steps.set(id, step);
        if touches[0].is_none() {
            self.code.steps.bypass(id);
        }
        Some(())
    }

    fn link(&mut self, id: StepId, decoded: &Decoded, action: Action, timed: Timed) -> Step {
        let instruction = &decoded.instruction;
        let after = Place {
            pc: action.target().unwrap_or(instruction.end()),
            it: instruction.it_after(self.core.it),
            pipeline: timed.pipeline,
        };
        let next = match action {
            Action::General => return Step::untimed(action, id),
            _ if action.branches_indirectly() => self.code.steps.landing(after, decoded),
            _ => self.code.steps.find(after),
        };
        Step {
            action,
            cycles: timed.cycles,
            exposed: timed.exposed as i32,
            next,
        }
    }
}
