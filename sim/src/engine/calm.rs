//! Running while no exception can arrive: on the host path at first, and then on the fast path.
//!
//! Nothing tells how long a stretch of plain code will last. The host therefore starts each, and
//! hands it to Unicorn at the head of a loop once it has lasted long enough to be worth the trip.

use super::host::Reached;
use super::spot::Spot;
use super::{Mode, Next, Runner, Site};
use crate::decode::ItState;
use crate::unicorn::Entry;

/// The host's patience rises from nothing to this many cycles, by one with each trip to Unicorn. A
/// long run hardly notices that, and a short one, such as a test, takes both paths.
const MAX_PATIENCE: u64 = 100;
/// A block is translated for the fast path only if the deadline is at least this far away.
const WORTH_TRANSLATING: u64 = 32;

/// How a calm stretch ended.
pub(super) enum Calm {
    Leave(Next),
    /// At a boundary like any other.
    Boundary,
    /// Before an instruction that needs the slow path, with Unicorn standing here.
    Slow(Site),
}

impl Runner<'_, '_> {
    /// Whether anything forbids all but the slow path.
    #[inline(always)]
    pub(super) fn must_go_slow(&self) -> bool {
        self.bounds.careful
            || self.bounds.single_step
            || self.refused
            || self.core.stall != 0
            || self.is_flash_busy()
            || self.sink.stop_requested
            || !self.core.thumb
            || (self.core.it != ItState::NONE && !self.core.it.is_active())
            || self.bus.is_reserved_against(self.core.index)
    }

    /// The first cycle at which anything but the code can happen.
    #[inline(always)]
    pub(super) fn end_of_calm(&self) -> u64 {
        self.next_preemption(self.core.execution_priority())
            .min(self.bounds.limit)
            .min(self.bus.turn_end(self.core.index))
    }

    /// The cycle from which Unicorn is to take over, or `u64::MAX` if the calm ends too soon.
    #[inline]
    pub(super) fn handover(&self) -> u64 {
        let patience = self.code.patience;
        let cycle = (self.undisturbed_since + patience).max(self.core.now);
        match cycle + patience < self.calm_until {
            true => cycle,
            false => u64::MAX,
        }
    }

    #[inline(never)]
    pub(super) fn run_calmly(&mut self, mut site: Site) -> Calm {
        if self.calm_until == 0 {
            self.calm_until = self.end_of_calm();
        }
        let mut is_stuck = false;
        loop {
            let (pc, it, now) = (self.core.pc, self.core.it, self.core.now);
            if it == ItState::NONE && !is_stuck && self.skip_loop() {
                return Calm::Boundary;
            }
            if self.is_tracing() {
                return Calm::Slow(site);
            }
            let is_due = matches!(site, Site::Segment(_)) || self.handover() == now;
            if it == ItState::NONE
                && (is_due || is_stuck)
                && let Ok(spot) = self.code.spot(pc, it, &mut self.bus.memory)
                && spot.may_go_fast
                && (!is_stuck || !spot.host_can_run)
            {
                if let Some(next) = self.try_fast(&spot, site) {
                    return Calm::Leave(next);
                }
                self.undisturbed_since = now;
            }
            if is_stuck || self.sink.stop_requested {
                return Calm::Slow(site);
            }
            let before = (pc, now, self.core.pipeline);
            match self.run_on_host() {
                Reached::Boundary => return Calm::Boundary,
                Reached::Obstacle => is_stuck = true,
                Reached::Loop => {}
            }
            if !is_stuck || before != (self.core.pc, self.core.now, self.core.pipeline) {
                site = Site::Elsewhere;
            }
        }
    }

    fn try_fast(&mut self, spot: &Spot, site: Site) -> Option<Next> {
        let (pc, now, pipeline) = (self.core.pc, self.core.now, self.core.pipeline);
        self.deadline = self.calm_until;
        self.code.patience = MAX_PATIENCE.min(self.code.patience + 1);
        let segment = match (site, spot.block.get()) {
            (Site::Segment(segment), _) | (_, Some(segment)) => Some(segment),
            _ => self
                .code
                .known_block(pc)
                .inspect(|&first| spot.block.set(Some(first))),
        };
        let Some(segment) = segment else {
            self.mode = Mode::BoundForNewBlock;
            let is_worthwhile = now + WORTH_TRANSLATING < self.deadline;
            return (is_worthwhile && self.code.is_current(&self.bus.memory))
                .then_some(Next::Go(pc, Entry::Run));
        };
        let node = match spot.node.get() {
            Some((known, from, node)) if (known, from) == (segment, pipeline) => node,
            _ => {
                let planned = &self.code.segments[segment as usize];
                let node = self.code.graph.node_for(segment, planned, pipeline);
                spot.node.set(Some((segment, pipeline, node)));
                node
            }
        };
        let choice = self.choose(node);
        if now + choice.horizon >= self.deadline {
            return None;
        }
        self.deadline = self.calm_until.min(self.next_search);
        self.announce_entry(now + u64::from(choice.lead));
        if self.sink.stop_requested || !self.code.is_current(&self.bus.memory) {
            return None;
        }
        self.pay_for_leg(choice.leg);
        if site == Site::Segment(segment) {
            (self.mode, self.leg) = (Mode::Fast, choice.leg);
            return Some(Next::Stay);
        }
        self.mode = Mode::BoundForLeg(choice.leg);
        Some(Next::Go(pc, Entry::Run))
    }
}
