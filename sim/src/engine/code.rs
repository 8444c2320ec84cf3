//! What a core knows of the guest's code: decoded instructions, planned blocks and their timing.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::alu::Alu;
use super::decoded::{Decoded, Rules};
use super::graph::Graph;
use super::host::Steps;
use super::plan::{self, Segment};
use super::skip::Pacing;
use super::spot::{Spot, Spots};
use super::tally::Tally;
use crate::decode::{self, Instruction, ItState};
use crate::exception::Fault;
use crate::memory::{Access, AccessClass, Memory, is_executable};
use crate::processor::Core;
use crate::timing;

/// The index of a segment. Those of one block are consecutive.
pub(super) type SegmentId = u32;

/// Far above what real firmware needs. A full table is rebuilt, which bounds its memory.
const MAX_STEPS: usize = 1 << 18;

pub(crate) struct Code {
    pub(super) graph: Graph,
    pub(super) segments: Vec<Segment>,
    pub(super) steps: Steps,
    /// The cycles for which the host runs a stretch before it leaves the rest to Unicorn.
    pub(super) patience: u64,
    pub(super) pacing: Pacing,
    pub tally: Tally,
    /// The first segment of each block that Unicorn has run.
    blocks: FxHashMap<u32, SegmentId>,
    spots: Spots,
    /// The block being translated, and where its segments start.
    translating: Option<(u32, Vec<u32>)>,
    taps: FxHashSet<u32>,
    /// Where every stack is taken to be, which spares a probe on most transfers.
    stack: Option<AccessClass>,
    core: Core,
    /// The memory's `version` and `code_version` that all this reflects.
    versions: (u64, u64),
}

impl Code {
    /// `stack_top` is the initial stack pointer.
    pub fn new(memory: &Memory, stack_top: u32, core: Core) -> Self {
        Self {
            core,
            graph: Graph::default(),
            segments: Vec::new(),
            steps: Steps::default(),
            patience: 0,
            pacing: Pacing::default(),
            tally: Tally::default(),
            blocks: FxHashMap::default(),
            spots: Spots::default(),
            translating: None,
            taps: FxHashSet::default(),
            stack: (!memory.has_ram_behind_wait_states())
                .then(|| memory.classify(stack_top.wrapping_sub(4) & !3, Access::new(4, false))),
            versions: (memory.version, memory.code_version),
        }
    }

    /// Returns whether the tap is new. If so, the memory must forget its code.
    pub fn tap(&mut self, address: u32) -> bool {
        self.taps.insert(address)
    }

    /// Returns whether there was such a tap. If so, the memory must forget its code.
    pub fn untap(&mut self, address: u32) -> bool {
        self.taps.remove(&address)
    }

    pub(super) fn is_current(&self, memory: &Memory) -> bool {
        self.versions.0 == memory.version
    }

    /// Drops what is out of date. `Some` if Unicorn must flush its TLB: `true` for its code too.
    pub(super) fn synchronise(&mut self, memory: &Memory) -> Option<bool> {
        if self.is_current(memory) {
            return None;
        }
        let code_changed = self.versions.1 != memory.code_version;
        self.versions = (memory.version, memory.code_version);
        if code_changed {
            self.graph = Graph::default();
            self.segments.clear();
            self.blocks.clear();
            (self.spots, self.steps, self.patience) = Default::default();
            self.translating = None;
        } else {
            self.graph.shortcuts.forget_guards();
        }
        Some(code_changed)
    }

    #[inline]
    pub(super) fn set_rules(&mut self, rules: Rules) {
        if self.graph.rules.is_none() {
            self.graph.rules = Some(rules);
        } else if self.graph.rules != Some(rules) || self.is_full() {
            self.graph = Graph::new(rules);
            (self.spots, self.steps) = Default::default();
        }
    }

    /// Whether [`Self::set_rules`] is about to drop what is cached.
    pub(super) fn is_full(&self) -> bool {
        self.graph.is_full() || self.steps.len() >= MAX_STEPS
    }

    #[inline(always)]
    pub(super) fn spot(
        &mut self,
        pc: u32,
        it: ItState,
        memory: &mut Memory,
    ) -> Result<Rc<Spot>, Fault> {
        let it = if it.is_active() { it } else { ItState::NONE };
        match self.spots.get(pc, it) {
            Some(spot) => Ok(spot),
            None => self.decode_anew(pc, it, memory),
        }
    }

    fn decode(&mut self, pc: u32, it: ItState, memory: &mut Memory) -> Result<Decoded, Fault> {
        self.spot(pc, it, memory).map(|spot| spot.decoded)
    }

    #[cold]
    fn decode_anew(
        &mut self,
        pc: u32,
        it: ItState,
        memory: &mut Memory,
    ) -> Result<Rc<Spot>, Fault> {
        let mut instruction = fetch(pc, it, memory)?;
        if !self.core.features().mainline {
            instruction = instruction.on_baseline();
        }
        let halfwords = halfwords(pc, memory)?;
        let next = match instruction.in_it {
            true => fetch(instruction.end(), it.advance(), memory).ok(),
            false => None,
        };
        let mut decoded = Decoded {
            is_tapped: self.taps.contains(&pc),
            alu: Alu::decode(&instruction, halfwords),
            ..Decoded::new(instruction, next.as_ref(), self.stack, memory)
        };
        if instruction.in_it {
            let before = predecessors(pc, it, memory);
            decoded.timed_by_condition |=
                before.is_empty() || before.iter().any(timing::hides_skipped);
        }
        Ok(self.spots.insert(it, decoded))
    }

    /// Whether the instruction at `pc` branches to itself.
    pub fn is_endless_loop(&mut self, pc: u32, it: ItState, memory: &mut Memory) -> bool {
        self.decode(pc, it, memory)
            .is_ok_and(|decoded| decoded.is_endless_loop())
    }

    fn plan(&mut self, start: u32, memory: &mut Memory) -> Vec<Segment> {
        plan::plan(start, |pc, it| self.decode(pc, it, memory).ok())
    }

    pub(super) fn starts_segment(&mut self, block: u32, address: u32, memory: &mut Memory) -> bool {
        let starts = match self.translating.take() {
            Some((planned, starts)) if planned == block => starts,
            _ => self
                .plan(block, memory)
                .iter()
                .map(|segment| segment.address)
                .collect(),
        };
        self.translating
            .insert((block, starts))
            .1
            .contains(&address)
    }

    #[inline]
    pub(super) fn known_block(&self, pc: u32) -> Option<SegmentId> {
        self.blocks.get(&pc).copied()
    }

    /// The first segment of the block of `size` bytes that Unicorn is about to run.
    pub(super) fn block(&mut self, pc: u32, size: u32, memory: &mut Memory) -> SegmentId {
        self.known_block(pc).unwrap_or_else(|| {
            let mut segments = self.plan(pc, memory);
            plan::truncate(&mut segments, size);
            let first = self.segments.len() as SegmentId;
            self.segments.append(&mut segments);
            self.blocks.insert(pc, first);
            first
        })
    }
}

/// What can come just before the instruction at `pc`, which is in an IT block. Thumb cannot be read
/// backwards, so this reads forwards from whatever looks like that block's IT.
fn predecessors(pc: u32, it: ItState, memory: &mut Memory) -> Vec<Instruction> {
    /// An IT and three 32-bit instructions.
    const MOST_HALFWORDS: u32 = 7;
    let from = |halfwords| {
        let mut last = fetch(pc.checked_sub(2 * halfwords)?, ItState::NONE, memory).ok()?;
        let mut state = last.it_after(ItState::NONE);
        while state.is_active() && last.end() < pc {
            last = fetch(last.end(), state, memory).ok()?;
            state = last.it_after(state);
        }
        (last.end() == pc && state == it).then_some(last)
    };
    (1..=MOST_HALFWORDS).filter_map(from).collect()
}

fn fetch(pc: u32, it: ItState, memory: &mut Memory) -> Result<Instruction, Fault> {
    let [first, second] = halfwords(pc, memory)?;
    Ok(decode::decode(pc, first, second, it))
}

/// The encoding at `pc`. The second halfword of a narrow instruction is zero.
fn halfwords(pc: u32, memory: &mut Memory) -> Result<[u16; 2], Fault> {
    let mut halfword = |address: u32| {
        let mut bytes = [0; 2];
        is_executable(address)
            .then_some(())
            .ok_or(Fault::ExecuteNever)?;
        memory
            .read(address, &mut bytes)
            .ok()
            .filter(|()| memory.can_fetch(address))
            .ok_or(Fault::InstructionBus)?;
        memory.mark_code(address);
        Ok(u16::from_le_bytes(bytes))
    };
    let first = halfword(pc)?;
    let second = if decode::is_wide(first) {
        halfword(pc + 2)?
    } else {
        0
    };
    Ok([first, second])
}

#[cfg(test)]
mod tests {
    use headroom_testkit::Guest;

    use super::*;
    use crate::{Board, Image};

    /// Whether the fast path can run all of the IT block in `source`.
    fn is_fast(source: &str) -> bool {
        let elf = Guest::assembly(&format!("{source}; bx lr")).build();
        let image = Image::parse(&elf.bytes()).unwrap();
        let mut memory = Memory::new(&Board::default(), &image).unwrap();
        let start = image.symbol("main").unwrap().address;
        let segments = Code::new(&memory, 0x2000_1000, Core::CortexM3).plan(start, &mut memory);
        segments.iter().all(|segment| !segment.is_opaque)
    }

    #[test]
    fn half_of_a_wide_instruction_is_not_taken_for_a_store() {
        // This ANDS, of a kind that libgcc's floating point has, ends in 0x53D1. Alone, that is STRH.
        assert!(is_fast("itt ne; andsne r3, ip, r1, lsr #23; teqne r2, ip"));
        assert!(!is_fast(
            "ittt ne; tstne r3, r1; strhne r1, [r2]; teqne r2, ip"
        ));
    }
}
