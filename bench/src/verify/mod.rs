//! Checks a kernel's real binary against a model, with interrupts at every instruction boundary.
//!
//! The guest runs a script and reports each call and its result (`guest`). Something decides when
//! interrupts come: every place in a small case (`cases`, `explore`), or chance (`flurry`,
//! `stress`). A `judge` follows the reports through the `model`, and objects when no correct kernel could have
//! made them. The model knows nothing of the machine, and the machine nothing of the search.
//! The kernels for several cores have a check of their own, in `smp`.

mod cases;
mod explore;
mod flurry;
mod guest;
mod judge;
mod layout;
mod model;
mod schedule;
mod script;
mod smp;
mod stress;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::Mutex;

use headroom_firmware::Kernel;
use headroom_sim::Image;
use rayon::prelude::*;

use cases::Case;
use guest::{Guest, SingleCoreKernel};
use schedule::Schedule;

/// How much to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Depth {
    /// One interrupt at every boundary, a nested one at a sample of them, a few flurries of more,
    /// and a short stress.
    Quick,
    /// Every pair of boundaries, many flurries, and a long stress.
    Full,
}

impl Depth {
    /// For each case.
    fn flurries(self) -> u64 {
        match self {
            Self::Quick => 10,
            Self::Full => 4_000,
        }
    }

    fn seeds(self) -> u64 {
        match self {
            Self::Quick => 2,
            Self::Full => 200,
        }
    }
}

/// What a kernel came through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Schedules with one injected interrupt.
    pub single: u64,
    /// Schedules with a second one nested in the first.
    pub nested: u64,
    /// Schedules with three to five, at random boundaries.
    pub flurries: u64,
    /// Interrupts in the random stress.
    pub random: u64,
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.single += other.single;
        self.nested += other.nested;
        self.flurries += other.flurries;
        self.random += other.random;
    }
}

/// One run, told event by event.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The name that [`Verifier::replay`] takes.
    pub schedule: String,
    /// What the kernel did wrong, if anything.
    pub violation: Option<String>,
    priorities: Vec<u8>,
    story: Vec<String>,
}

/// Why there is nothing to run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The kernel does not promise what the model checks.
    #[error("the model does not describe `{0}`, which orders equal priorities in its own way")]
    NotCovered(&'static str),
    /// The text is not a schedule, or names no case.
    #[error("`{0}` is not a schedule")]
    BadSchedule(String),
}

/// The checker of one kernel.
pub struct Verifier {
    kernel: SingleCoreKernel,
    /// Empty if the model does not describe the kernel even on one core.
    cases: Vec<Case>,
    smp: Option<smp::MultiCoreKernel>,
}

impl Verifier {
    /// The checker of a built-in kernel.
    pub fn new(kernel: &Kernel) -> Result<Self, Error> {
        let elf = kernel
            .image("scripted")
            .expect("every kernel is linked with scripted.c");
        Self::of_image(elf, kernel)
    }

    fn of_image(elf: &[u8], kernel: &Kernel) -> Result<Self, Error> {
        let image = Image::parse(elf).expect("our own build makes valid images");
        let smp = kernel.is_multi_core().then(|| smp::MultiCoreKernel {
            image: image.clone(),
            max_retries: kernel.properties().max_strex_retries,
        });
        let (leeway, cases) = match kernel.properties().leeway {
            Some(leeway) => (leeway, cases::all()),
            None if smp.is_some() => Default::default(),
            None => return Err(Error::NotCovered(kernel.name())),
        };
        Ok(Self {
            kernel: SingleCoreKernel { image, leeway },
            cases,
            smp,
        })
    }

    /// How many times [`Self::check`] calls its `advance`, if nothing fails.
    pub fn jobs(&self, depth: Depth) -> u64 {
        self.single_core_jobs(depth) + self.smp.as_ref().map_or(0, |_| smp::seeds(depth))
    }

    fn single_core_jobs(&self, depth: Depth) -> u64 {
        match self.cases.len() as u64 {
            0 => 0,
            cases => cases + depth.seeds(),
        }
    }

    /// Runs every schedule, in parallel. The failure returned is always the first in order.
    pub fn check(&self, depth: Depth, advance: impl Fn() + Sync) -> Result<Tally, Run> {
        let total = Mutex::new(Tally::default());
        let run = |guest: &mut Guest, job: usize| {
            let outcome = match self.cases.get(job) {
                Some(case) => explore::explore(guest, case, depth).and_then(|tally| {
                    let flurries = depth.flurries();
                    flurry::check(guest, case, flurries).map(|()| Tally { flurries, ..tally })
                }),
                None => stress::check(guest, (job - self.cases.len()) as u64),
            };
            advance();
            outcome.map(|tally| *total.lock().expect("no job panics") += tally)
        };
        let jobs = (0..self.single_core_jobs(depth) as usize).into_par_iter();
        let outcomes = jobs.map_init(|| Guest::new(&self.kernel), run);
        let failure = outcomes.find_map_first(Result::err);
        if let Some(schedule) = failure {
            return Err(self.narrate(&schedule).expect("the case was just run"));
        }
        let mut total = total.into_inner().expect("no job panics");
        if let Some(kernel) = &self.smp {
            total += smp::check(kernel, smp::seeds(depth), advance)?;
        }
        Ok(total)
    }

    /// Runs one schedule from reset.
    pub fn replay(&self, schedule: &str) -> Result<Run, Error> {
        let run = Schedule::parse(schedule).and_then(|schedule| self.narrate(&schedule));
        run.ok_or_else(|| Error::BadSchedule(schedule.to_owned()))
    }

    fn narrate(&self, schedule: &Schedule) -> Option<Run> {
        let mut guest = Guest::new(&self.kernel);
        guest.story = Some(Vec::new());
        let (script, outcome) = match schedule {
            Schedule::Case(name, path) => {
                let case = self.cases.iter().find(|case| case.name == *name)?;
                (case.script.clone(), explore::replay(&mut guest, case, path))
            }
            &Schedule::Cores(seed) => return Some(smp::narrate(self.smp.as_ref()?, seed)),
            Schedule::Stress(_) if self.cases.is_empty() => return None,
            &Schedule::Stress(seed) => (stress::script(seed), stress::run(&mut guest, seed)),
        };
        Some(Run {
            schedule: schedule.to_string(),
            violation: outcome.err().map(|violation| violation.0),
            priorities: script.tasks.iter().map(|task| task.priority).collect(),
            story: guest.story?,
        })
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// More than any case has, and enough of a stress run to see what led up to its end.
        const LINES: usize = 150;

        writeln!(f, "schedule {}", self.schedule)?;
        writeln!(
            f,
            "priorities from task 0 on (0 is highest): {:?}",
            self.priorities
        )?;
        let skipped = self.story.len().saturating_sub(LINES);
        if skipped > 0 {
            writeln!(f, "   ({skipped} earlier events)")?;
        }
        for line in &self.story[skipped..] {
            writeln!(f, "{line}")?;
        }
        match &self.violation {
            Some(violation) => writeln!(f, "wrong: {violation}"),
            None => writeln!(f, "correct"),
        }
    }
}
