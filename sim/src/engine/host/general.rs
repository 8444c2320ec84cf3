//! One instruction of any kind that the host can execute, with none of the slow path's checks for
//! exceptions.

use std::rc::Rc;

use super::Reached;
use super::steps::{StepId, Timed};
use crate::decode::Op;
use crate::engine::Runner;
use crate::engine::decoded::{Decoded, Reading};
use crate::engine::skip::INSTRUCTION_COST;
use crate::engine::spot::Spot;
use crate::memory::AccessClass;
use crate::timing;

impl Runner<'_, '_> {
    /// Executes the step `id`, which the core is at, and returns the next.
    #[inline(never)]
    pub(super) fn step_generally(&mut self, id: StepId) -> Result<StepId, Reached> {
        let spot = self.spot_of(id).filter(|spot| spot.host_can_run);
        let spot = spot.ok_or(Reached::Obstacle)?;
        let (decoded, cpu) = (&spot.decoded, self.cpu);
        let passed = decoded.passes(cpu);
        let reading = decoded.read(passed, |register| cpu.get(register), &self.bus.memory);
        let key = (reading, self.circumstance(decoded, reading));
        let timed = match self.code.steps.detail(id).latest {
            Some(timed) if (timed.reading, timed.circumstance) == key => timed,
            _ => {
                let timed = self.time_step(decoded, passed);
                let detail = self.code.steps.detail(id);
                (detail.latest, detail.successor) = (Some(timed), None);
                timed
            }
        };
        let is_plain = timed.is_plain;
        let needs_slow_path = !is_plain
            && (reading == Reading::UNALIGNS_STACK
                || timing::is_interruptible(&decoded.instruction));
        if needs_slow_path || self.core.now + u64::from(timed.exposed) >= self.calm_until {
            return Err(Reached::Obstacle);
        }
        let start = self.core.now + u64::from(timed.cycles);
        self.announce_entry(start);
        if self.sink.stop_requested {
            return Err(Reached::Boundary);
        }
        if !is_plain {
            self.catch_up(start);
            if self.core.stall != 0 {
                return Err(Reached::Boundary);
            }
            self.next_search = self.next_search.saturating_sub(INSTRUCTION_COST);
            self.undisturbed_since = start;
        }
        self.code.tally.general += 1;
        let stall = self.pay_for_step(decoded, reading);
        let core = &mut *self.core;
        (core.now, core.pipeline) = (start + stall, timed.pipeline);
        core.may_return = decoded.may_return();
        if decoded.is_tapped && passed {
            self.announce_tap(start);
        }
        match &decoded.alu {
            Some(alu) if passed => self.compute(&decoded.instruction, alu),
            _ => self.execute(decoded, passed).map_err(|fault| {
                self.calm_until = 0;
                self.raise(fault);
                Reached::Boundary
            })?,
        }
        if !self.is_still_calm() {
            return Err(Reached::Boundary);
        }
        if decoded.instruction.is_branch() && self.core.pc <= decoded.instruction.address {
            return Err(Reached::Loop);
        }
        Ok(self.code.steps.find_after(id, self.place()))
    }

    /// Whether the host may go on, after an instruction that could have changed anything.
    #[inline(always)]
    fn is_still_calm(&mut self) -> bool {
        if !self.is_at_plain_code() || !self.code.is_current(&self.bus.memory) {
            return false;
        }
        if self.calm_until != 0 {
            return !self.is_tracing();
        }
        let is_disturbed = self.pause.is_some()
            || self.core.halt.is_some()
            || self.core.is_asleep()
            || self.code.graph.rules != Some(self.rules())
            || self.must_go_slow()
            || self.is_tracing();
        if !is_disturbed {
            self.calm_until = self.end_of_calm();
        }
        !is_disturbed
    }

    /// The instruction of step `id`, if it can be fetched.
    #[inline(always)]
    pub(super) fn spot_of(&mut self, id: StepId) -> Option<Rc<Spot>> {
        let detail = self.code.steps.detail(id);
        if let Some(spot) = &detail.spot {
            return Some(Rc::clone(spot));
        }
        let place = detail.place;
        let spot = self.code.spot(place.pc, place.it, &mut self.bus.memory);
        self.code.steps.detail(id).spot = spot.ok();
        self.code.steps.detail(id).spot.clone()
    }

    /// All that decides the next instruction's outcome, besides its probe's `reading`.
    #[inline(always)]
    fn circumstance(&self, decoded: &Decoded, reading: Reading) -> u32 {
        match &decoded.instruction.op {
            Op::Transfer(transfer)
                if self.bus.memory.region_of(AccessClass(reading.0)).is_none() =>
            {
                transfer.address(decoded.instruction.address, |register| {
                    self.cpu.get(register)
                })
            }
            &Op::System(system) => self.mask_class(system).into(),
            _ => 0,
        }
    }

    /// Times the instruction that is next.
    #[inline(never)]
    pub(super) fn time_step(&mut self, decoded: &Decoded, passed: bool) -> Timed {
        let cpu = self.cpu;
        let (reading, outcome) = self.outcome(decoded, passed, |register| cpu.get(register));
        let (from, it) = (self.core.pipeline, self.core.it);
        let (pipeline, cycles) = self.time(from, decoded, it, reading, outcome);
        let interruptible = match timing::is_interruptible(&decoded.instruction) {
            true => pipeline.drain(&self.core.timing()),
            false => 0,
        };
        Timed {
            reading,
            circumstance: self.circumstance(decoded, reading),
            pipeline,
            cycles,
            exposed: cycles + interruptible,
            is_plain: !decoded.is_tapped
                && !decoded.is_for_host()
                && !decoded.needs_host(reading, &self.rules(), &self.bus.memory),
        }
    }
}
