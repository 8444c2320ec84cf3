//! Interrupts one case's operation at every instruction boundary, and that interrupt's handler at
//! every one of its own.
//!
//! Many schedules lead to the same state. Runs are compared at two points where the registers are
//! sure to be alike: when both handlers have returned, and when the core first sleeps. A run with
//! the same RAM and the same model states as an earlier one has nothing more to show, and ends.

use rustc_hash::FxHashSet;

use super::cases::{A, B, Case};
use super::guest::{Aftermath, Guest, Progress, Violation};
use super::schedule::{Injection, Schedule};
use super::script::{Action, Level};
use super::{Depth, Tally};

const PROMPT: Level = 0;
const FIRST: Level = 1;
const SECOND: Level = 2;
const GIVES: [Action; 2] = [Action::Give(A), Action::Give(B)];

/// The one first interrupt of each case in which the quick form nests a second.
const QUICK_NESTING: Injection = Injection {
    boundary: 30,
    action: Action::Give(A),
};

/// Runs every schedule of a case. Returns the first that fails.
pub(super) fn explore(guest: &mut Guest, case: &Case, depth: Depth) -> Result<Tally, Schedule> {
    let mut search = Search {
        guest,
        case,
        depth,
        path: Vec::new(),
        audited: FxHashSet::default(),
        tally: Tally::default(),
    };
    match search.every_first() {
        Ok(()) => Ok(search.tally),
        Err(_) => Err(Schedule::Case(case.name.clone(), search.path)),
    }
}

/// Runs one schedule.
pub(super) fn replay(guest: &mut Guest, case: &Case, path: &[Injection]) -> Result<(), Violation> {
    reach_operation(guest, case)?;
    inject(guest, path)?;
    audit(guest, case)
}

/// Raises a schedule's interrupts. The last is more urgent than the one before it, and that one
/// than any others.
pub(super) fn inject(guest: &mut Guest, path: &[Injection]) -> Result<(), Violation> {
    let earlier = std::iter::repeat_n(PROMPT, path.len().saturating_sub(2));
    for (injection, level) in path.iter().zip(earlier.chain([FIRST, SECOND])) {
        for _ in 0..injection.boundary {
            if !guest.progress.asleep {
                guest.step()?;
            }
        }
        guest.raise(level, injection.action)?;
    }
    Ok(())
}

pub(super) fn reach_operation(guest: &mut Guest, case: &Case) -> Result<(), Violation> {
    let calls = |progress: &Progress| progress.task_calls + progress.handler_calls;
    guest.boot(&case.script)?;
    guest.run_until(|progress| progress.asleep)?;
    let focus = calls(&guest.progress) + case.calls_to_focus;
    guest.raise(PROMPT, case.prompts[0])?;
    guest.run_until(|progress| calls(progress) == focus)
}

pub(super) fn audit(guest: &mut Guest, case: &Case) -> Result<(), Violation> {
    for &prompt in &case.prompts[1..] {
        guest.run_until(|progress| progress.asleep)?;
        guest.raise(PROMPT, prompt)?;
    }
    guest.run_until(|progress| progress.asleep)
}

struct Search<'a> {
    guest: &'a mut Guest,
    case: &'a Case,
    depth: Depth,
    /// The injections that have led to where the guest is now.
    path: Vec<Injection>,
    audited: FxHashSet<Aftermath>,
    tally: Tally,
}

impl Search<'_> {
    fn finish(&mut self) -> Result<(), Violation> {
        self.guest.run_until(|progress| progress.asleep)?;
        if self.audited.insert(self.guest.aftermath()?) {
            audit(self.guest, self.case)?;
        }
        Ok(())
    }

    /// The operation lasts until some task makes another call, or the core sleeps.
    fn every_first(&mut self) -> Result<(), Violation> {
        reach_operation(self.guest, self.case)?;
        let calls = self.guest.progress.task_calls;

        // Uninterrupted first: this also shows that the walk below comes to an end.
        let start = self.guest.save();
        self.finish()?;
        self.guest.restore(&start);

        for boundary in 0.. {
            let here = self.guest.save();
            for action in [GIVES[0], GIVES[1], Action::Tick] {
                let injection = Injection { boundary, action };
                let nests = self.depth == Depth::Full || injection == QUICK_NESTING;
                self.path.push(injection);
                self.tally.single += 1;
                self.guest.raise(FIRST, action)?;
                let raised = (nests && action != Action::Tick).then(|| self.guest.save());
                self.finish()?;
                if let Some(raised) = raised {
                    self.guest.restore(&raised);
                    self.every_second()?;
                }
                self.path.pop();
                self.guest.restore(&here);
            }
            if self.guest.progress.asleep || self.guest.progress.task_calls != calls {
                break;
            }
            self.guest.step()?;
        }
        Ok(())
    }

    /// From the first handler's entry to just after its return, where the two run back to back.
    fn every_second(&mut self) -> Result<(), Violation> {
        let mut seen = FxHashSet::default();
        for boundary in 0.. {
            let is_over = !self.guest.progress.is_outstanding(FIRST);
            if is_over || self.guest.progress.is_active(FIRST) {
                let here = self.guest.save();
                for action in GIVES {
                    self.path.push(Injection { boundary, action });
                    self.tally.nested += 1;
                    self.guest.raise(SECOND, action)?;
                    self.guest.run_until(|progress| {
                        !progress.is_outstanding(FIRST) && !progress.is_outstanding(SECOND)
                    })?;
                    if is_over || seen.insert(self.guest.aftermath()?) {
                        self.finish()?;
                    }
                    self.path.pop();
                    self.guest.restore(&here);
                }
            }
            if is_over {
                break;
            }
            self.guest.step()?;
        }
        Ok(())
    }
}
