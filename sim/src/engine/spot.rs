//! All that the host keeps about one instruction, found by one quick lookup.

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::decoded::Decoded;
use super::states::State;
use crate::decode::{ItState, Op};

/// An instruction in one state of its IT block.
pub(super) struct Spot {
    key: Key,
    pub decoded: Decoded,
    /// Whether the host can execute it.
    pub host_can_run: bool,
    /// Whether Unicorn may run it as part of a segment.
    pub may_go_fast: bool,
    /// The first segment of the block that starts here, once that is known.
    pub block: Cell<Option<u32>>,
    /// The segment and pipeline with which the fast path was last entered here, and their node.
    pub node: Cell<Option<(u32, State, u32)>>,
}

type Key = u64;

fn key(pc: u32, it: ItState) -> Key {
    u64::from(it.0) << 32 | u64::from(pc)
}

const SLOTS: usize = 2048;

pub(super) struct Spots {
    /// The latest to be found for each value of the address's low bits.
    recent: Box<[Option<Rc<Spot>>; SLOTS]>,
    all: FxHashMap<Key, Rc<Spot>>,
}

impl Default for Spots {
    fn default() -> Self {
        Self {
            recent: Box::new([const { None }; SLOTS]),
            all: FxHashMap::default(),
        }
    }
}

impl Spots {
    #[inline(always)]
    pub fn get(&mut self, pc: u32, it: ItState) -> Option<Rc<Spot>> {
        let slot = &mut self.recent[pc as usize / 2 % SLOTS];
        if slot.as_ref().is_none_or(|spot| spot.key != key(pc, it)) {
            *slot = self.all.get(&key(pc, it)).cloned();
        }
        slot.clone()
    }

    pub fn insert(&mut self, it: ItState, decoded: Decoded) -> Rc<Spot> {
        let host_can_run = decoded.alu.is_some()
            || matches!(
                decoded.instruction.op,
                Op::Nop
                    | Op::It(_)
                    | Op::Barrier(_)
                    | Op::Branch { .. }
                    | Op::CompareBranch { .. }
                    | Op::BranchExchange { .. }
                    | Op::Transfer(_)
                    | Op::System(_)
            );
        let spot = Rc::new(Spot {
            key: key(decoded.instruction.address, it),
            decoded,
            host_can_run: host_can_run && !decoded.uses_fpu(),
            may_go_fast: !decoded.is_tapped && !decoded.is_for_host(),
            block: Cell::new(None),
            node: Cell::new(None),
        });
        self.all.insert(spot.key, Rc::clone(&spot));
        spot
    }
}
