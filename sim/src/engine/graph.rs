//! Timing results, cached as a graph that execution walks.
//!
//! A *node* is a segment entered with a certain pipeline state. The readings of its probes select
//! one of its *legs*, and the PC at the next hook selects the leg's *exit*, which gives the cycles
//! and the next node. `shortcuts` spares most hooks these lookups.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::accelerated::Touch;
use super::code::SegmentId;
use super::decoded::{Decoded, Probe, Reading, Rules};
use super::plan::Segment;
use super::shortcuts::{Gate, Shortcuts};
use super::states::{State, States};
use crate::memory::Memory;
use crate::timing::{Accelerator, Pipeline};

/// Far above what real firmware needs. A full graph is rebuilt, which bounds its memory.
const CAPACITY: usize = 1 << 19;
/// The bit of a key that says that the segment needs the FPU and cannot have it yet.
pub(super) const FPU_NOT_READY: u64 = 1 << 56;
/// A horizon that no deadline admits.
const NEVER: u64 = u64::MAX / 2;

pub(super) type NodeId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct LegId(u32);

impl LegId {
    pub const NONE: Self = Self(u32::MAX);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub(super) struct Node {
    recent: [Choice; 2],
    pub probes: Rc<[Probe]>,
    pub uses_fpu: bool,
    /// See [`Segment::is_whole`].
    pub is_whole: bool,
    pub segment: SegmentId,
    pub pipeline: State,
}

/// The leg for one key: the probes' readings, the first in the lowest byte.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub key: u64,
    /// The cycles until the leg's last instruction has retired.
    pub horizon: u64,
    pub leg: LegId,
    /// The cycles until its first instruction begins.
    pub lead: u32,
}

struct Leg {
    node: NodeId,
    key: u64,
    /// Its reads of an accelerated flash, each with the cycles until the instruction before ends.
    touches: Box<[(u32, Touch)]>,
}

#[derive(Clone, Copy)]
pub(super) struct Exit {
    pub cycles: u32,
    pub node: NodeId,
}

/// The result of timing part of a leg.
pub(super) struct Replay<'a> {
    pub pipeline: Pipeline,
    pub cycles: u32,
    /// The instructions that ran.
    pub done: &'a [Decoded],
}

#[derive(Default)]
pub(super) struct Graph {
    nodes: Vec<Node>,
    legs: Vec<Leg>,
    node_ids: FxHashMap<(SegmentId, State), NodeId>,
    choices: FxHashMap<(NodeId, u64), Choice>,
    exits: FxHashMap<(LegId, u32), Exit>,
    pub shortcuts: Shortcuts,
    pub states: States,
    pub rules: Option<Rules>,
}

impl Graph {
    pub fn new(rules: Rules) -> Self {
        Self {
            rules: Some(rules),
            ..Self::default()
        }
    }

    pub fn is_full(&self) -> bool {
        self.nodes.len() + self.legs.len() + self.exits.len() + self.states.len() >= CAPACITY
    }

    #[inline(always)]
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    pub fn segment_of(&self, leg: LegId) -> SegmentId {
        self.node(self.legs[leg.0 as usize].node).segment
    }

    pub fn node_for(&mut self, id: SegmentId, segment: &Segment, pipeline: State) -> NodeId {
        *self.node_ids.entry((id, pipeline)).or_insert_with(|| {
            let unused = Choice {
                key: u64::MAX,
                horizon: NEVER,
                leg: LegId::NONE,
                lead: 0,
            };
            self.nodes.push(Node {
                recent: [unused; 2],
                probes: Rc::clone(&segment.probes),
                uses_fpu: segment.uses_fpu,
                is_whole: segment.is_whole,
                segment: id,
                pipeline,
            });
            self.nodes.len() as NodeId - 1
        })
    }

    #[inline]
    pub fn exit(&self, leg: LegId, pc: u32) -> Option<Exit> {
        self.exits.get(&(leg, pc)).copied()
    }

    /// The gate at `pc` for shortcuts to `node`, if it can have one.
    pub fn open_gate(&mut self, pc: u32, node: NodeId) -> Option<&Gate> {
        self.shortcuts.open(pc, &self.nodes[node as usize])
    }

    pub fn add_exit(&mut self, leg: LegId, pc: u32, exit: Exit) {
        self.exits.insert((leg, pc), exit);
    }

    #[inline(always)]
    pub fn choose(
        &mut self,
        node: NodeId,
        key: u64,
        segments: &[Segment],
        memory: &Memory,
    ) -> Choice {
        let recent = &self.node(node).recent;
        match recent.iter().find(|choice| choice.key == key) {
            Some(choice) => *choice,
            None => self.choose_older(node, key, segments, memory),
        }
    }

    #[inline(never)]
    fn choose_older(
        &mut self,
        node: NodeId,
        key: u64,
        segments: &[Segment],
        memory: &Memory,
    ) -> Choice {
        let choice = match self.choices.get(&(node, key)) {
            Some(choice) => *choice,
            None => self.add_leg(node, key, segments, memory),
        };
        promote(&mut self.nodes[node as usize].recent, choice);
        choice
    }

    fn add_leg(&mut self, node: NodeId, key: u64, segments: &[Segment], memory: &Memory) -> Choice {
        let leg = LegId(self.legs.len() as u32);
        self.legs.push(Leg {
            node,
            key,
            touches: Box::default(),
        });
        let mut choice = Choice {
            key,
            horizon: NEVER,
            leg,
            lead: 0,
        };
        let segment = &segments[self.node(node).segment as usize];
        if let Some(rules) = self.rules
            && !segment.is_opaque
            && key & FPU_NOT_READY == 0
            && !self.is_full()
            && !readings(segment, key).any(|(it, reading)| it.needs_host(reading, &rules, memory))
        {
            let count = segment.instructions.len();
            let horizon = |taken| {
                let replay = self.time(leg, count, taken, segments, memory);
                replay.cycles + replay.pipeline.drain(&rules.timing)
            };
            choice.horizon = horizon(false).max(horizon(true)).into();
            choice.lead = self.time(leg, 1, true, segments, memory).cycles;
            if memory.is_accelerated() {
                choice.horizon += self.add_touches(leg, segment, &rules, memory);
            }
        }
        self.choices.insert((node, key), choice);
        choice
    }

    /// Returns the most cycles that they can add.
    fn add_touches(
        &mut self,
        leg: LegId,
        segment: &Segment,
        rules: &Rules,
        memory: &Memory,
    ) -> u64 {
        let Leg { node, key, .. } = self.legs[leg.index()];
        let (mut pipeline, mut now) = (*self.node(node).pipeline, 0);
        let (mut touches, mut latest) = (Vec::new(), None);
        for (decoded, reading) in readings(segment, key) {
            for touch in Touch::of(decoded, reading, memory) {
                if let Touch::Code(lines) = touch
                    && latest.replace(lines).is_some_and(|it| !lines.leaves(it))
                {
                    continue;
                }
                touches.push((now + pipeline.drain(&rules.timing), touch));
            }
            let outcome = decoded.outcome(reading, memory);
            let (next, cycles) = pipeline.step(&rules.timing, &decoded.instruction, outcome);
            (pipeline, now) = (next, now + cycles);
        }
        let lines: u32 = touches.iter().map(|(_, touch)| touch.most_lines()).sum();
        self.legs[leg.index()].touches = touches.into();
        (lines * Accelerator::longest_stall(memory.flash_timing())).into()
    }

    #[inline(always)]
    pub fn touches(&self, leg: LegId) -> &[(u32, Touch)] {
        &self.legs[leg.index()].touches
    }

    /// Times the whole of a leg, after which execution reached `pc`.
    pub fn finish<'a>(
        &self,
        leg: LegId,
        pc: u32,
        segments: &'a [Segment],
        memory: &Memory,
    ) -> Replay<'a> {
        let instructions = &segments[self.segment_of(leg) as usize].instructions;
        let taken = instructions
            .last()
            .is_some_and(|last| last.instruction.end() != pc);
        self.time(leg, instructions.len(), taken, segments, memory)
    }

    /// Times the first `count` instructions of a leg. `taken` decides a final unprobed branch.
    pub fn time<'a>(
        &self,
        leg: LegId,
        count: usize,
        taken: bool,
        segments: &'a [Segment],
        memory: &Memory,
    ) -> Replay<'a> {
        let Leg { node, key, .. } = self.legs[leg.0 as usize];
        let (node, rules) = (
            self.node(node),
            self.rules.expect("a graph with legs has rules"),
        );
        let segment = &segments[node.segment as usize];
        let mut replay = Replay {
            pipeline: *node.pipeline,
            cycles: 0,
            done: &segment.instructions[..count],
        };
        for (decoded, mut reading) in readings(segment, key).take(count) {
            if !taken && decoded.is_decided_by_next_pc() {
                reading = Reading::SKIPPED;
            }
            let outcome = decoded.outcome(reading, memory);
            let (pipeline, cycles) =
                replay
                    .pipeline
                    .step(&rules.timing, &decoded.instruction, outcome);
            (replay.pipeline, replay.cycles) = (pipeline, replay.cycles + cycles);
        }
        replay
    }
}

fn promote<T: Copy>(recent: &mut [T; 2], entry: T) {
    *recent = [entry, recent[0]];
}

fn readings(segment: &Segment, key: u64) -> impl Iterator<Item = (&Decoded, Reading)> {
    let mut bytes = key.to_le_bytes().into_iter();
    segment.instructions.iter().map(move |decoded| {
        let probed = decoded.probe().and_then(|_| bytes.next());
        (decoded, probed.map_or_else(|| decoded.unprobed(), Reading))
    })
}
