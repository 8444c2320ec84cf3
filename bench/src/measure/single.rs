//! Runs with a single item: response times, handler length, and the worst cycle to arrive at.

use std::ops::ControlFlow;

use headroom_sim::{Arrivals, Event, HandlerLength, Observer, observer};

use super::latency::Input;
use super::rig::Rig;
use super::survey::{Aim, Survey};
use super::tracker::{Goal, ItemCounts, Peaks, Tracker, gauges};
use super::{MeasureError, Subject};

/// Cycles from the start of a busy span. The early ones meet a handler's entry, or let the item's
/// own handler begin before a more urgent one does.
const OFFSETS: [i64; 14] = [-32, -28, -24, -20, -16, -12, -8, -4, -3, -2, -1, 0, 1, 2];

#[derive(Default)]
pub(super) struct Singles {
    pub aims: Vec<Aim>,
    pub peaks: Peaks,
    pub handler_cycles: u64,
    pub idle_response_cycles: u64,
    /// From an item's arrival at a sleeping core until the core sleeps again.
    pub round_trip_cycles: Option<u64>,
    pub max_response_cycles: u64,
    /// The longest that an item waited in the peripheral.
    max_unread_cycles: u64,
    pub preemption_cycles: Option<u64>,
}

pub(super) fn measure(rig: &mut Rig, survey: &Survey) -> Result<Singles, MeasureError> {
    let mut singles = Singles::default();
    let idle_at = survey.idle_at + 1;
    singles.idle_response_cycles = singles.send(rig, survey, idle_at)?.last_consumed_at - idle_at;
    let mut asleep = observer(|_, event| match event {
        Event::Sleep => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    if rig.run(idle_at.saturating_add(survey.patience), &mut asleep)? {
        singles.round_trip_cycles = Some(rig.machine.cycles() - idle_at);
    }
    for &busy_span in &survey.busy_spans {
        let mut worst = (0, 0, 0);
        for offset in OFFSETS {
            let cycle = survey.aim(busy_span, offset);
            let item = singles.send(rig, survey, cycle)?;
            let (unread, unconsumed) = (item.first_read_at - cycle, item.last_consumed_at - cycle);
            // A busy span threatens the FIFO if it delays the read, and otherwise only the buffer.
            let delays_read = 2 * unread > busy_span.cycles;
            worst = worst.max((if delays_read { unread } else { 0 }, unconsumed, offset));
        }
        singles.aims.push(Aim {
            busy_span,
            offset: worst.2,
        });
    }
    singles.preemption_cycles = preemption(rig, survey)?;
    Ok(singles)
}

impl Singles {
    /// The rate at which the FIFO fills while an item waits longest in it.
    pub fn overrun_rate(&self, subject: &Subject) -> u64 {
        let depth = u64::from(subject.sources[subject.searched].receiver.fifo_depth);
        depth * subject.board.clock_hz / self.max_unread_cycles.max(1)
    }

    /// The rate at which the items' round trips would take the whole core.
    pub fn saturation_rate(&self, subject: &Subject) -> u64 {
        let cycles = self.round_trip_cycles.unwrap_or(self.idle_response_cycles);
        subject.frame_items() * subject.board.clock_hz / cycles.max(1)
    }

    fn send(
        &mut self,
        rig: &mut Rig,
        survey: &Survey,
        cycle: u64,
    ) -> Result<ItemCounts, MeasureError> {
        let source = rig.subject.searched;
        let mut observers = (gauges(rig, survey), rig.on_core(HandlerLength::new()));
        let tracker = deliver(rig, survey, source, cycle, &mut observers)?;
        let item = tracker.counts[source];
        // An item that is consumed in its handler leaves that handler unfinished.
        let deadline = rig.machine.cycles().saturating_add(survey.patience);
        let interrupt = rig.interrupt();
        if observers.1.1.of(interrupt).count == 0 {
            let returned = observer(|_, event| match *event {
                Event::Returned { exception, .. } if exception == interrupt => {
                    ControlFlow::Break(())
                }
                _ => ControlFlow::Continue(()),
            });
            rig.run(deadline, &mut (returned, &mut observers))?;
        }
        self.peaks.add(Input::Single(cycle), &tracker, &observers.0);
        self.handler_cycles = self.handler_cycles.max(observers.1.1.of(interrupt).max);
        self.max_response_cycles = self.max_response_cycles.max(item.last_consumed_at - cycle);
        self.max_unread_cycles = self
            .max_unread_cycles
            .max(item.first_read_at.saturating_sub(cycle));
        Ok(item)
    }
}

/// Sends one item at `cycle`, and runs until it is consumed.
fn deliver<'a>(
    rig: &mut Rig<'a>,
    survey: &Survey,
    source: usize,
    cycle: u64,
    others: &mut impl Observer,
) -> Result<Tracker<'a>, MeasureError> {
    survey.rewind(rig, cycle);
    rig.machine
        .set_arrivals(rig.receivers[source], one_item_at(cycle));
    let mut tracker = Tracker::new(rig, cycle);
    tracker.goal = Goal::CaughtUp;
    rig.run(
        cycle.saturating_add(survey.patience),
        &mut (&mut tracker, others),
    )?;
    if tracker.breach.is_some() || !tracker.goal_is_met() {
        let irq = rig.subject.sources[source].receiver.irq;
        return Err(MeasureError::NotConsumed {
            irq,
            cycles: survey.patience,
            location: rig.location(),
        });
    }
    Ok(tracker)
}

pub(super) fn one_item_at(cycle: u64) -> Arrivals {
    Arrivals::periodic(cycle, 1.0).limit(1)
}

/// Catches the top source's consumer at work, and times the handlers that an item of the searched
/// source then sets off.
fn preemption(rig: &mut Rig, survey: &Survey) -> Result<Option<u64>, MeasureError> {
    let subject = rig.subject;
    if subject.searched == 0 || subject.sources[0].consume.is_none() {
        return Ok(None);
    }
    deliver(rig, survey, 0, survey.idle_at + 1, &mut ())?;
    let now = rig.machine.cycles();
    rig.machine
        .set_arrivals(rig.receivers[subject.searched], one_item_at(now));
    let (mut began, mut nested, mut cycles) = (None, 0, None);
    let mut stopwatch = observer(|cycle, event| {
        match *event {
            Event::Entered { entry_began, .. } => {
                began.get_or_insert(entry_began);
                nested += 1;
            }
            Event::Returned { .. } => nested -= 1,
            Event::Resumed { .. } if nested == 0 => {
                cycles = began.map(|began| cycle - began);
                return ControlFlow::Break(());
            }
            _ => {}
        }
        ControlFlow::Continue(())
    });
    rig.run(now.saturating_add(survey.patience), &mut stopwatch)?;
    drop(stopwatch);
    Ok(cycles)
}
