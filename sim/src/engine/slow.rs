//! The slow path: what happens at one instruction boundary.

use super::calm::Calm;
use super::decoded::{Reading, Rules};
use super::skip::INSTRUCTION_COST;
use super::transfer::continue_multiple;
use super::upcoming::Upcoming;
use super::{Mode, Next, Pause, Released, Runner, Site};
use crate::decode::{ItState, Op, SP};
use crate::devices::{CROSS_CORE_LATENCY, bits};
use crate::event::Event;
use crate::exception::Fault;
use crate::timing::{self, Interruption};
use crate::unicorn::Entry;

impl Runner<'_, '_> {
    /// Goes on from the PC until Unicorn is needed or the turn ends.
    pub(super) fn decide(&mut self, mut site: Site) -> Next {
        if std::mem::take(&mut self.aligns_stack) {
            self.cpu.set(SP, self.cpu.get(SP) & !3);
        }
        loop {
            if self.core.halt.is_some() {
                self.pause = Some(Pause::Halted);
            } else if !self.code.is_current(&self.bus.memory) {
                self.pause.get_or_insert(Pause::Flush);
            }
            if self.pause.is_some() {
                return Next::Stop;
            }
            self.code.tally.boundaries += 1;
            if let Some(next) = self.boundary(site) {
                return next;
            }
            site = Site::Elsewhere;
        }
    }

    pub(super) fn should_yield(&self) -> bool {
        self.sink.stop_requested || (self.bounds.single_step && self.progressed)
    }

    /// Ends the turn if an action at `cycle` is past the limit, or another core's comes first.
    pub(super) fn must_wait(&mut self, cycle: u64) -> bool {
        let waits = cycle >= self.bounds.limit.min(self.bus.turn_end(self.core.index));
        if waits {
            self.pause = Some(Pause::Until(cycle));
        }
        waits
    }

    /// `None` if the host did something and another boundary follows.
    fn boundary(&mut self, mut site: Site) -> Option<Next> {
        self.code.set_rules(self.rules());
        if self.core.is_asleep() {
            self.calm_until = 0;
            self.doze();
            return None;
        }
        if self.core.pc >> 28 == 0xF && self.core.ipsr != 0 && self.core.may_return {
            if !self.must_wait(self.core.retired()) {
                (self.refused, self.calm_until) = (false, 0);
                self.exception_return();
            }
            return None;
        }
        if !self.must_go_slow() {
            match self.run_calmly(site) {
                Calm::Leave(next) => return Some(next),
                Calm::Boundary => return None,
                Calm::Slow(now_at) => site = now_at,
            }
        }
        let core = &*self.core;
        let spot = self.code.spot(core.pc, core.it, &mut self.bus.memory);
        if !self.code.is_current(&self.bus.memory) {
            return None;
        }
        let continued;
        let upcoming = match &spot {
            Err(fault) => Err(*fault),
            Ok(_) if !core.thumb => Err(Fault::InvalidState),
            Ok(spot) if core.it == ItState::NONE || core.it.is_active() => {
                Ok(self.upcoming(&spot.decoded))
            }
            Ok(spot) => {
                continued = continue_multiple(spot.decoded, core.it.0 >> 4);
                Ok(self.upcoming(&continued))
            }
        };
        (self.calm_until, self.undisturbed_since) = (0, self.core.now);
        let start = upcoming
            .as_ref()
            .map_or_else(|_| self.core.retired(), |next| next.start);
        if self.is_flash_busy() && !self.should_yield() {
            let data = upcoming
                .as_ref()
                .ok()
                .and_then(|next| self.loads_from(next));
            if self.stalls_for_flash([Some(self.core.pc), data]) {
                return None;
            }
        }
        let runs_ahead = upcoming.as_ref().is_ok_and(|next| self.can_run_ahead(next));
        if !runs_ahead && !self.should_yield() && self.must_wait(start) {
            return None;
        }
        self.announce_entry(start);
        if self.should_yield() {
            self.pause = Some(Pause::Requested);
            return None;
        }
        if !runs_ahead {
            self.catch_up(start);
        }
        if self.core.stall != 0 {
            self.core.now += std::mem::take(&mut self.core.stall);
            return None;
        }
        let refused = std::mem::take(&mut self.refused);
        let due = (self.core.system.nvic).first_due(self.core.execution_priority());
        if due <= start {
            if self.is_flash_busy() && self.stalls_for_flash([Some(self.core.system.vtor), None]) {
                return None;
            }
            self.take_exception(self.core.retired().max(due));
            return None;
        }
        let result = match &upcoming {
            Ok(upcoming) => self.begin(upcoming, site, refused),
            Err(fault) => Err(*fault),
        };
        result.unwrap_or_else(|fault| {
            self.raise(fault);
            None
        })
    }

    fn loads_from(&self, next: &Upcoming) -> Option<u32> {
        match next.decoded.instruction.op {
            Op::Transfer(transfer) if transfer.load && next.passed => {
                Some(transfer.address(self.core.pc, |register| self.cpu.get(register)))
            }
            _ => None,
        }
    }

    /// Whether an instruction that no other core can notice or affect may go out of turn.
    fn can_run_ahead(&self, next: &Upcoming) -> bool {
        let is_private = matches!(
            next.decoded.instruction.op,
            Op::Alu | Op::Nop | Op::It(_) | Op::Branch { .. } | Op::CompareBranch { .. }
        );
        self.bus.is_multi_core()
            && is_private
            && !next.decoded.is_tapped
            && self.core.entering.is_none()
            && {
                let unaffected = self
                    .bus
                    .turn_end(self.core.index)
                    .saturating_add(CROSS_CORE_LATENCY - 1);
                let interrupted = self.next_preemption(self.core.execution_priority());
                next.start < unaffected.min(interrupted).min(self.bounds.limit)
            }
    }

    pub(super) fn rules(&self) -> Rules {
        Rules {
            timing: self.core.timing(),
            trap_unaligned: self.core.ccr(bits::CCR_UNALIGN_TRP),
            trap_zero_divisor: self.core.ccr(bits::CCR_DIV_0_TRP),
        }
    }

    /// Starts the instruction, on the host or in Unicorn.
    fn begin(&mut self, next: &Upcoming, site: Site, refused: bool) -> Result<Option<Next>, Fault> {
        let Upcoming {
            decoded,
            passed,
            reading,
            ..
        } = next;
        let instruction = &decoded.instruction;
        if *passed && decoded.uses_fpu() && !self.core.is_fpu_ready() {
            return self.prepare_fpu(next.start).map(|()| None);
        }
        let interruption = if *passed {
            self.interruption(next)
        } else {
            None
        };
        let stall = self.pay_for_step(decoded, *reading);
        let core = &mut *self.core;
        let before = Released {
            pc: core.pc,
            it: core.it,
            now: core.now + stall,
            pipeline: core.pipeline,
        };
        (core.now, core.pipeline, core.may_return) =
            (next.start + stall, next.pipeline, decoded.may_return());
        self.progressed = true;
        self.next_search = self.next_search.saturating_sub(INSTRUCTION_COST);
        let is_continued = before.it != ItState::NONE && !before.it.is_active();
        let restarts = interruption.is_some_and(|cut| cut.transfers == 0);
        if decoded.is_tapped && *passed && !(refused || is_continued || restarts) {
            self.announce_tap(next.start);
        }
        if let Some(cut) = interruption {
            self.transfer_partly(decoded, cut.transfers)?;
            self.take_exception(next.start + stall + u64::from(cut.cycles));
            return Ok(None);
        }
        if *passed && self.is_tracing() {
            self.follow_instruction(instruction);
        }
        let can_stay = site == Site::Step && !instruction.in_it;
        self.aligns_stack = *passed && *reading == Reading::UNALIGNS_STACK;
        let for_host = !passed
            || refused
            || is_continued
            || decoded.is_for_host()
            || (!self.aligns_stack
                && decoded.needs_host(*reading, &self.rules(), &self.bus.memory))
            || match instruction.op {
                Op::It(_) => true,
                Op::Transfer(_) => !can_stay || self.bus.is_multi_core() || self.is_tracing(),
                // Cheaper than sending Unicorn here.
                Op::Nop | Op::Barrier(_) | Op::Branch { .. } => !can_stay,
                Op::CompareBranch { .. } | Op::BranchExchange { .. } => !can_stay,
                _ => false,
            };
        if let Some(alu) = decoded.alu.as_ref()
            && !(for_host || can_stay || self.aligns_stack || self.bounds.careful)
        {
            self.compute(instruction, alu);
            return Ok(None);
        }
        if for_host {
            return self.execute(decoded, *passed).map(|()| None);
        }
        self.core.it = before.it.advance();
        if can_stay {
            self.mode = Mode::Stepping(before);
            return Ok(Some(Next::Stay));
        }
        self.mode = Mode::BoundForStep(before);
        Ok(Some(Next::Go(
            before.pc,
            if instruction.in_it {
                Entry::StepInIt
            } else {
                Entry::Step
            },
        )))
    }

    /// Reports the instruction at the PC, which begins at `cycle`.
    pub(super) fn announce_tap(&mut self, cycle: u64) {
        let (address, args) = (self.core.pc, [0, 1, 2, 3].map(|it| self.cpu.get(it)));
        self.emit(cycle, &Event::Tap { address, args });
    }

    /// How an exception that arrives during the instruction cuts it short, if one does.
    fn interruption(&mut self, next: &Upcoming) -> Option<Interruption> {
        let instruction = &next.decoded.instruction;
        if !timing::is_interruptible(instruction) {
            return None;
        }
        let timing = self.core.timing();
        let cycle = self.preemption_before(next.start + u64::from(next.pipeline.drain(&timing)))?;
        let after = cycle.saturating_sub(next.start) as u32;
        let cut = next.pipeline.interrupt(&timing, instruction, after)?;
        Some(Interruption {
            cycles: cut.cycles.max(after),
            ..cut
        })
    }
}
