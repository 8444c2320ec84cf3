//! Which trials a rate must pass.

use super::latency::Input;
use super::rate_search::{self, Answer, Guess, RateTests};
use super::rig::Rig;
use super::single::Singles;
use super::survey::{LEAD, Survey};
use super::tracker::{Judged, Peaks, gauges};
use super::trial::Trial;
use super::{Failure, Length, MeasureError, Phase, Subject};

/// Cycles from the worst arrival for a single item, which a train of items may not share.
const OFFSETS: [i64; 6] = [0, -1, 1, -8, 8, -(LEAD as i64) / 2];
/// Cycles by which the other sources follow the searched one: across its entry and first read.
const SKEWS: [i64; 7] = [-16, -8, 4, 8, 12, 16, 20];
/// The operations in the quick test's steady run. One would not show whether the background
/// can start an operation while it is still behind from the last.
pub(super) const QUICK_OPERATIONS: u64 = 2;
/// A cycle that no run reaches, and that any JSON reader can hold.
const NEVER: u64 = 1 << 52;
/// How many rates that resonate with the tick are confirmed.
const RESONANCES: u64 = 3;
/// Periods, against one item's round trip, at which each item can arrive just as the last is done
/// with. The background then gets nothing, although a higher rate would leave it the task switches
/// that batches save.
const LOCK_STEP_PERCENT: [u64; 9] = [104, 102, 100, 99, 98, 97, 96, 94, 92];

/// The answer, and the maxima of the thorough test at that rate.
pub(super) fn search(
    rig: &mut Rig,
    survey: &Survey,
    singles: &Singles,
) -> Result<(Answer<Failure>, Peaks), MeasureError> {
    let subject = rig.subject;
    let mut trials = Trials {
        rig,
        survey,
        singles,
        refutation: None,
        last_failed: None,
        peaks: Peaks::default(),
    };
    let resolution = subject.effort.resolution_percent / 100.0;
    let clock = subject.board.clock_hz;
    let guess = guess(subject, singles);
    let answer = rate_search::search(&mut trials, guess, clock, resolution)?;
    let peaks = if answer.rate > 0 {
        trials.peaks
    } else {
        Peaks::default()
    };
    Ok((answer, peaks))
}

/// The lower of the two limits that single items foretell.
fn guess(subject: &Subject, singles: &Singles) -> Guess {
    let (overrun, saturation) = (
        singles.overrun_rate(subject),
        singles.saturation_rate(subject),
    );
    if overrun < saturation {
        // Just above it, since a failure is quicker to show than a pass.
        let error = subject.effort.resolution_percent / 100.0;
        let rate = (overrun as f64 * (1.0 + error / 2.0)) as u64;
        return Guess {
            climb_from: rate,
            rate,
            error,
        };
    }
    // At this rate, each item is consumed before the next arrives.
    let unqueued = subject.board.clock_hz / singles.max_response_cycles.max(1);
    Guess {
        climb_from: unqueued.max(saturation / 12),
        rate: saturation,
        error: 0.01,
    }
}

struct Trials<'a, 'r> {
    rig: &'r mut Rig<'a>,
    survey: &'r Survey,
    singles: &'r Singles,
    /// The phase in which the thorough test last found what the quick one had missed.
    refutation: Option<Phase>,
    /// The kind of run that failed last.
    last_failed: Option<Length>,
    /// Of the latest thorough test.
    peaks: Peaks,
}

impl Trials<'_, '_> {
    fn short_steady_run(&self) -> Phase {
        let operations = self.rig.subject.effort.operations;
        self.survey.steady(operations.min(QUICK_OPERATIONS))
    }

    /// The other sources can help, by breaking a lock step, and nothing obliges them to send.
    fn with_the_others_silent(&self) -> Option<Phase> {
        (self.rig.subject.sources.len() > 1).then(|| Phase {
            others_first_arrival_cycle: NEVER,
            ..self.short_steady_run()
        })
    }

    fn prepare(&mut self, rate: u64, phase: Phase) -> Trial {
        let trial = Trial {
            rate,
            phase,
            patience: self.survey.patience,
            judged: Judged::Everything,
        };
        self.survey.rewind(self.rig, trial.first_cycle());
        trial
    }

    /// Runs each aim and then `more`, up to the first that fails.
    fn screen(&mut self, rate: u64, more: &[Phase]) -> Result<Option<Failure>, MeasureError> {
        let aimed: Vec<_> = self
            .singles
            .aims
            .iter()
            .map(|&aim| self.survey.aimed(aim, 0, 0))
            .collect();
        for &phase in aimed.iter().chain(more) {
            if let Some(failure) = self.prepare(rate, phase).run(self.rig, &mut ())?.failure {
                self.last_failed = Some(phase.length);
                return Ok(Some(failure));
            }
        }
        Ok(None)
    }

    /// Runs each phase with the gauges on, up to the first that fails.
    fn examine(&mut self, rate: u64, phases: &[Phase]) -> Result<Option<Failure>, MeasureError> {
        for &phase in phases {
            let mut gauges = gauges(self.rig, self.survey);
            let trial = self.prepare(rate, phase);
            let outcome = trial.run(self.rig, &mut gauges)?;
            if let Some(failure) = outcome.failure {
                let length = match phase.length {
                    Length::Operations(count) => {
                        Length::Operations(count.min(outcome.tracker.operations + 1))
                    }
                    across => across,
                };
                self.last_failed = Some(length);
                self.refutation = Some(Phase { length, ..phase });
                return Ok(Some(failure));
            }
            self.peaks
                .add(Input::Trial(trial), &outcome.tracker, &gauges);
        }
        Ok(None)
    }

    /// If load has brought out a longer window than the survey saw, the long run again, shifted so
    /// that an item arrives as that window opens. The shift can move the window, unless a timer
    /// starts it.
    fn aimed_under_load(&self, rate: u64) -> Vec<Phase> {
        let quiet = self.survey.longest_window.map_or(0, |window| window.cycles);
        let Some(window) = self.peaks.window.filter(|window| window.cycles > quiet) else {
            return Vec::new();
        };
        let subject = self.rig.subject;
        let period = subject.board.clock_hz as f64 / rate as f64 * f64::from(subject.pattern.burst);
        let long = self.survey.steady(self.rig.subject.effort.operations);
        let shift = window.start.saturating_sub(long.first_arrival_cycle) as f64 % period;
        let first_arrival_cycle = long.first_arrival_cycle + shift.ceil() as u64;
        vec![Phase {
            first_arrival_cycle,
            ..long
        }]
    }
}

impl RateTests for Trials<'_, '_> {
    type Failure = Failure;
    type Error = MeasureError;

    fn quick(&mut self, rate: u64) -> Result<Option<Failure>, MeasureError> {
        let mut phases = Vec::from_iter(self.refutation);
        if !phases
            .iter()
            .any(|phase| matches!(phase.length, Length::Operations(_)))
        {
            phases.push(self.short_steady_run());
        }
        phases.extend(self.with_the_others_silent());
        self.screen(rate, &phases)
    }

    fn retry(&mut self, rate: u64) -> Result<Option<Failure>, MeasureError> {
        let is_aimed = |length| matches!(length, Length::AcrossCycles(_));
        if !self.last_failed.is_some_and(is_aimed) {
            return self.quick(rate);
        }
        let refutation = self.refutation.filter(|it| is_aimed(it.length));
        self.screen(rate, refutation.as_slice())
    }

    fn glance(&mut self, rate: u64) -> Result<Option<Failure>, MeasureError> {
        self.screen(rate, &[self.survey.steady(1)])
    }

    fn thorough(&mut self, rate: u64) -> Result<Option<Failure>, MeasureError> {
        self.peaks = Peaks::default();
        let skews = if self.rig.subject.sources.len() > 1 {
            &SKEWS[..]
        } else {
            &[]
        };
        let mut phases = Vec::new();
        for &aim in &self.singles.aims {
            phases.extend(OFFSETS.map(|offset| self.survey.aimed(aim, offset, 0)));
            phases.extend(skews.iter().map(|&skew| self.survey.aimed(aim, 0, skew)));
        }
        phases.push(self.survey.steady(self.rig.subject.effort.operations));
        // What failed last is the likeliest to fail again.
        if matches!(self.last_failed, Some(Length::Operations(_))) {
            phases.rotate_right(1);
        }
        phases.extend(self.with_the_others_silent());
        match self.examine(rate, &phases)? {
            None => self.examine(rate, &self.aimed_under_load(rate)),
            failure => Ok(failure),
        }
    }

    fn resonances(&self, rate: u64) -> Vec<u64> {
        let clock = self.rig.subject.board.clock_hz as f64;
        let with_the_tick = self.survey.tick_cycles.into_iter().flat_map(|tick| {
            let per_tick = (rate as f64 * tick as f64 / clock) as u64;
            let counts = per_tick.saturating_sub(RESONANCES - 1)..=per_tick;
            counts.map(move |items| items as f64 * clock / tick as f64)
        });
        let subject = self.rig.subject;
        let items = subject.frame_items() as f64;
        let with_the_handling = self
            .singles
            .round_trip_cycles
            .into_iter()
            .flat_map(|cycles| {
                LOCK_STEP_PERCENT.map(|percent| items * clock * 100.0 / (cycles * percent) as f64)
            });
        with_the_tick
            .chain(with_the_handling)
            .map(|rate| rate.round() as u64)
            .collect()
    }
}
