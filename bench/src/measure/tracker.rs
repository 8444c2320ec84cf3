//! Follows every item of a run, and the background's work.

use std::ops::ControlFlow;

use headroom_sim::{Event, Latency, MaskedWindows, Observer, OnCore, ReceiverId, Window};

use super::latency::Input;
use super::rig::Rig;
use super::survey::Survey;
use super::{Limit, Progress, Subject};

/// One source's items. The counts start at 0 in every run, as no snapshot has seen a whole frame.
/// Without frames, each item is a frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ItemCounts {
    /// Those of whole frames only.
    pub arrived: u64,
    pub read: u64,
    pub consumed: u64,
    pub first_read_at: u64,
    pub last_consumed_at: u64,
    pub fifo_high_water: u64,
    pub buffer_high_water: u64,
}

/// The first thing to go wrong.
#[derive(Clone, Copy, Debug)]
pub(super) struct Breach {
    pub limit: Limit,
    pub source: Option<usize>,
    pub cycle: u64,
}

/// Which limits end a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Judged {
    Everything,
    /// The background may starve.
    Loss,
    /// Items may be lost.
    Starvation,
}

/// What a run is waiting for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Goal {
    /// Only for time to pass.
    Time,
    /// For the background to have completed this many operations.
    Operations(u64),
    /// For items to have arrived, and all to have been consumed.
    CaughtUp,
}

/// Stops the run at a breach, or when its goal is met.
pub(super) struct Tracker<'a> {
    subject: &'a Subject,
    receivers: Vec<ReceiverId>,
    /// The background is judged from this cycle on.
    since: u64,
    pub goal: Goal,
    pub judged: Judged,
    pub counts: Vec<ItemCounts>,
    pub breach: Option<Breach>,
    pub operations: u64,
    pub last_operation_at: u64,
    /// For each core.
    pub last_sleep_at: Vec<Option<u64>>,
}

impl<'a> Tracker<'a> {
    pub fn new(rig: &Rig<'a>, since: u64) -> Self {
        Self {
            subject: rig.subject,
            receivers: rig.receivers.clone(),
            since,
            goal: Goal::Time,
            judged: Judged::Everything,
            counts: vec![ItemCounts::default(); rig.receivers.len()],
            breach: None,
            operations: 0,
            last_operation_at: since,
            last_sleep_at: vec![None; rig.subject.cores],
        }
    }

    pub fn goal_is_met(&self) -> bool {
        match self.goal {
            Goal::Time => false,
            Goal::Operations(count) => self.operations >= count,
            Goal::CaughtUp => {
                self.counts.iter().all(|it| it.consumed == it.arrived)
                    && self.counts.iter().any(|it| it.arrived > 0)
            }
        }
    }

    pub fn fail(&mut self, limit: Limit, source: Option<usize>, cycle: u64) {
        if self.judged == Judged::Starvation && limit != Limit::Starvation {
            return;
        }
        self.breach.get_or_insert(Breach {
            limit,
            source,
            cycle,
        });
    }

    fn source_of(&self, receiver: ReceiverId) -> usize {
        let source = self.receivers.iter().position(|&id| id == receiver);
        source.expect("the rig added every receiver")
    }

    fn read(&mut self, source: usize, sequence: u64, cycle: u64) {
        let counts = &mut self.counts[source];
        if counts.read == 0 {
            counts.first_read_at = cycle;
        }
        counts.read = sequence + 1;
        match self.subject.sources[source].consume {
            Some(_) => {
                let buffered = counts.read.saturating_sub(counts.consumed);
                counts.buffer_high_water = counts.buffer_high_water.max(buffered);
                let ring_size = self.subject.sources[source].ring_size;
                if ring_size.is_some_and(|size| buffered > size) {
                    self.fail(Limit::BufferOverflow, Some(source), cycle);
                }
            }
            None => {
                let config = &self.subject.sources[source].receiver;
                counts.consumed = config.frame_of(counts.read).start;
                counts.last_consumed_at = cycle;
            }
        }
    }

    fn tapped(&mut self, address: u32, argument: u32, cycle: u64) {
        if self.subject.progress == Progress::Calls(address) && cycle >= self.since {
            self.operations += 1;
            self.last_operation_at = cycle;
        }
        for (index, source) in self.subject.sources.iter().enumerate() {
            if source.overflow == Some(address) {
                self.fail(Limit::BufferOverflow, Some(index), cycle);
            } else if source.consume == Some(address) {
                let counts = &mut self.counts[index];
                let frame = source.receiver.frame_of(counts.consumed);
                counts.consumed = frame.end;
                let items = frame.map(|sequence| source.receiver.value_of(sequence));
                let checksum = items.fold(0, |sum: u32, it| sum.wrapping_mul(33).wrapping_add(it));
                let is_next = counts.consumed <= counts.read && argument == checksum;
                counts.last_consumed_at = cycle;
                if !is_next {
                    self.fail(Limit::WrongItem, Some(index), cycle);
                }
            }
        }
    }
}

impl Observer for Tracker<'_> {
    fn observe(&mut self, cycle: u64, event: &Event) -> ControlFlow<()> {
        self.observe_core(0, cycle, event)
    }

    fn observe_core(&mut self, core: usize, cycle: u64, event: &Event) -> ControlFlow<()> {
        match *event {
            Event::ItemArrived {
                receiver,
                sequence,
                level,
                ..
            } => {
                let source = self.source_of(receiver);
                let counts = &mut self.counts[source];
                let config = &self.subject.sources[source].receiver;
                counts.arrived = config.frame_of(sequence + 1).start;
                counts.fifo_high_water = counts.fifo_high_water.max(level.into());
            }
            Event::ItemLost { receiver, .. } => {
                self.fail(Limit::FifoOverrun, Some(self.source_of(receiver)), cycle);
            }
            Event::ItemRead {
                receiver, sequence, ..
            } => self.read(self.source_of(receiver), sequence, cycle),
            Event::Tap { address, args, .. } => self.tapped(address, args[0], cycle),
            Event::Sleep if cycle >= self.since => self.last_sleep_at[core] = Some(cycle),
            _ => return ControlFlow::Continue(()),
        }
        match self.breach.is_some() || self.goal_is_met() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    fn wants_masks(&mut self) -> bool {
        false
    }
}

/// The observers that only the runs that are reported need.
pub(super) type Gauges = OnCore<(MaskedWindows, Latency)>;

/// They pass over the windows that are shorter than the survey's.
pub(super) fn gauges(rig: &Rig, survey: &Survey) -> Gauges {
    let quiet = survey.longest_window.map_or(0, |window| window.cycles);
    rig.on_core((
        MaskedWindows::of(rig.interrupt()).at_least(quiet),
        Latency::of(rig.interrupt()),
    ))
}

/// The searched source's maxima over several runs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Peaks {
    pub window: Option<Window>,
    /// That of the run that had the window.
    pub input: Option<Input>,
    pub latency: u64,
    pub fifo: u64,
    pub buffer: u64,
    pub operations: u64,
}

impl Peaks {
    pub fn add(&mut self, input: Input, tracker: &Tracker, OnCore(_, (masks, latency)): &Gauges) {
        let counts = tracker.counts[tracker.subject.searched];
        self.add_window(masks.longest(), Some(input));
        self.latency = self.latency.max(latency.summary().max);
        self.fifo = self.fifo.max(counts.fifo_high_water);
        self.buffer = self.buffer.max(counts.buffer_high_water);
        self.operations = self.operations.max(tracker.operations);
    }

    pub fn add_window(&mut self, window: Option<Window>, input: Option<Input>) {
        if window.map(|it| it.cycles) > self.window.map(|it| it.cycles) {
            (self.window, self.input) = (window, input);
        }
    }
}
