//! The hooks, and the fast path through them.

use super::code::SegmentId;
use super::decoded::{Decoded, Probe, Reading};
use super::graph::{Choice, Exit, FPU_NOT_READY, LegId, NodeId};
use super::shortcuts::Way;
use super::states::State;
use super::{Mode, Next, Runner, Site};
use crate::decode::ItState;
use crate::unicorn::{Hooks, PAGE, Permission};

/// The page that holds every EXC_RETURN value. It is mapped, so that a return reaches a hook.
pub(crate) const RETURN_PAGE: u32 = PAGE.wrapping_neg();

impl Hooks for Runner<'_, '_> {
    #[inline(always)]
    fn follow(&mut self, pc: u32) -> bool {
        match self.code.graph.shortcuts.lane(self.leg, pc) {
            Some(lane) if lane.is_open(self.cpu) => self.take_shortcut(lane.way),
            _ => false,
        }
    }

    #[inline(always)]
    fn arrive(&mut self, pc: u32, block_size: Option<u32>) -> Next {
        match self.mode {
            Mode::Fast => {
                if !self.follow_general(pc) {
                    return self.walk_graph(pc, block_size);
                }
            }
            Mode::BoundForLeg(leg) => (self.mode, self.leg) = (Mode::Fast, leg),
            Mode::BoundForStep(released) => self.mode = Mode::Stepping(released),
            Mode::Stepping(_) | Mode::BoundForNewBlock => {
                let segment = block_size.and_then(|size| self.thumb_block(pc, size));
                return self.go_slow(pc, segment);
            }
        }
        Next::Stay
    }

    fn translating(&mut self, address: u32) {
        self.bus.memory.mark_code(address);
    }

    fn wants_hook(&mut self, block: u32, address: u32) -> bool {
        self.code
            .starts_segment(block, address, &mut self.bus.memory)
    }

    fn permit(&mut self, page: u32, wanted: Permission) -> Option<Permission> {
        if page == RETURN_PAGE {
            return (wanted == Permission::Execute).then_some(wanted);
        }
        self.bus.memory.permit(page, wanted)
    }
}

impl Runner<'_, '_> {
    #[inline(always)]
    fn take_shortcut(&mut self, way: Way) -> bool {
        let now = self.core.now;
        let is_in_time = now.wrapping_add(way.horizon.into()) < self.deadline;
        if is_in_time {
            (self.core.now, self.leg) = (now.wrapping_add(way.cycles.into()), way.to);
        }
        is_in_time
    }

    /// Takes a shortcut through any kind of gate.
    #[inline(always)]
    fn follow_general(&mut self, pc: u32) -> bool {
        let Some(gate) = self.code.graph.shortcuts.gate(pc) else {
            return false;
        };
        let key = gate.plain_key(self.cpu, &self.bus.memory);
        let key = key.unwrap_or_else(|| self.key(&gate.probes, gate.uses_fpu));
        let way = self.code.graph.shortcuts.link(self.leg, pc, key);
        let is_taken = way.is_some_and(|way| self.take_shortcut(way));
        if is_taken {
            self.pay_for_leg(self.leg);
        }
        is_taken
    }

    fn take_exit(&mut self, Exit { cycles, node }: Exit, pc: u32) -> Next {
        self.core.now += u64::from(cycles);
        let is_head = self.code.pacing.is_head(pc);
        if is_head && self.is_time_for_attempt() {
            return self.leave_at(node, pc);
        }
        let choice = self.choose(node);
        if self.core.now + choice.horizon >= self.deadline {
            return self.leave_at(node, pc);
        }
        let (graph, memory) = (&mut self.code.graph, &self.bus.memory);
        if !is_head && let Some(gate) = graph.open_gate(pc, node) {
            let key = gate.plain_key(self.cpu, memory).unwrap_or(choice.key);
            let way = Way {
                to: choice.leg,
                cycles,
                horizon: cycles + choice.horizon as u32,
            };
            graph.shortcuts.add_link(self.leg, pc, key, way);
            // A lane pays for no misses.
            if !memory.is_accelerated() {
                (graph.shortcuts).add_lane(self.leg, pc, way, self.cpu, memory);
            }
        }
        self.leg = choice.leg;
        self.pay_for_leg(choice.leg);
        Next::Stay
    }

    /// The readings of `probes`, the first in the lowest byte.
    #[inline(always)]
    fn key(&self, probes: &[Probe], uses_fpu: bool) -> u64 {
        let cpu = self.cpu;
        let mut key = 0;
        for probe in probes.iter().rev() {
            let reading = match probe.condition.is_always() || probe.condition.passes(cpu.flags()) {
                true => (probe.operand).read(|register| cpu.get(register), &self.bus.memory),
                false => Reading::SKIPPED,
            };
            key = key << 8 | u64::from(reading.0);
        }
        match uses_fpu && !self.core.is_fpu_ready() {
            true => key | FPU_NOT_READY,
            false => key,
        }
    }

    /// The leg that the registers select at `node`.
    #[inline]
    pub(super) fn choose(&mut self, node: NodeId) -> Choice {
        let found = self.code.graph.node(node);
        let (key, code) = (self.key(&found.probes, found.uses_fpu), &mut *self.code);
        code.graph
            .choose(node, key, &code.segments, &self.bus.memory)
    }

    #[inline(never)]
    fn leave_at(&mut self, node: NodeId, pc: u32) -> Next {
        let graph = &self.code.graph;
        let (segment, pipeline) = (graph.node(node).segment, graph.node(node).pipeline);
        self.core.may_return = pc >> 28 == 0xF && {
            let previous = &self.code.segments[graph.segment_of(self.leg) as usize];
            previous
                .instructions
                .last()
                .is_some_and(Decoded::may_return)
        };
        self.core.pipeline = pipeline;
        self.go_slow(pc, Some(segment))
    }

    /// A block entered without the Thumb bit is translated as ARM code, which no plan describes.
    fn thumb_block(&mut self, pc: u32, size: u32) -> Option<SegmentId> {
        self.cpu
            .is_thumb()
            .then(|| self.code.block(pc, size, &mut self.bus.memory))
    }

    #[inline(never)]
    fn walk_graph(&mut self, pc: u32, block_size: Option<u32>) -> Next {
        if let Some(exit) = self.code.graph.exit(self.leg, pc) {
            return self.take_exit(exit, pc);
        }
        let segment = match block_size {
            Some(size) => self.thumb_block(pc, size),
            None => Some(self.code.graph.segment_of(self.leg) + 1),
        };
        let (pipeline, cycles) = self.finish_leg(pc);
        let code = &mut *self.code;
        if let Some(id) = segment.filter(|_| !code.graph.is_full()) {
            let node = code
                .graph
                .node_for(id, &code.segments[id as usize], pipeline);
            code.graph.add_exit(self.leg, pc, Exit { cycles, node });
            return self.take_exit(Exit { cycles, node }, pc);
        }
        (self.core.pipeline, self.core.now) = (pipeline, self.core.now + u64::from(cycles));
        self.go_slow(pc, segment)
    }

    fn finish_leg(&mut self, pc: u32) -> (State, u32) {
        let replay = self
            .code
            .graph
            .finish(self.leg, pc, &self.code.segments, &self.bus.memory);
        self.core.may_return = replay.done.last().is_some_and(Decoded::may_return);
        let (pipeline, cycles) = (replay.pipeline, replay.cycles);
        (self.code.graph.states.name(pipeline), cycles)
    }

    /// Runs the slow path from a hook at `pc`, which starts `segment` if the block is a fast one.
    fn go_slow(&mut self, pc: u32, segment: Option<SegmentId>) -> Next {
        self.leg = LegId::NONE;
        self.core.pc = pc;
        // A cached exit does not show that the branch kept the Thumb bit.
        self.core.thumb = self.cpu.is_thumb();
        self.decide(segment.map_or(Site::Step, Site::Segment))
    }

    /// Brings the state up to where Unicorn gave up: before an instruction that it could not fetch
    /// or decode, or whose access was refused. The host then executes that one, or faults.
    pub(super) fn recover(&mut self) {
        let pc = self.cpu.pc();
        match self.mode {
            Mode::Fast => {
                let (graph, segments) = (&self.code.graph, &self.code.segments);
                let instructions = &segments[graph.segment_of(self.leg) as usize].instructions;
                let position = instructions
                    .iter()
                    .position(|it| it.instruction.address == pc);
                let (pipeline, cycles) = match position {
                    Some(count) => {
                        let replay = graph.time(self.leg, count, true, segments, &self.bus.memory);
                        let advance = |it, done: &Decoded| done.instruction.it_after(it);
                        self.core.it = replay.done.iter().fold(ItState::NONE, advance);
                        let (pipeline, cycles) = (replay.pipeline, replay.cycles);
                        (self.code.graph.states.name(pipeline), cycles)
                    }
                    None => self.finish_leg(pc),
                };
                (self.core.pipeline, self.core.now) = (pipeline, self.core.now + u64::from(cycles));
            }
            Mode::BoundForStep(before) | Mode::Stepping(before) if before.pc == pc => {
                let core = &mut *self.core;
                (core.it, core.now, core.pipeline) = (before.it, before.now, before.pipeline);
            }
            _ => {}
        }
        self.leg = LegId::NONE;
        (self.core.pc, self.core.thumb) = (pc, self.cpu.is_thumb());
        self.refused = true;
    }
}
