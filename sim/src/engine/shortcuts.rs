//! The tables from which most hooks find the next leg, without walking the graph.
//!
//! A *lane* is found by the leg that has ended and the address alone. It is the way that execution
//! went last, with the guards under which it goes that way again. Most hooks need no more.
//!
//! Otherwise a *gate* says, by address, what to read from the registers, and a *link* is found by
//! the leg, the address and those readings. All three are caches of the graph, and forget freely.

use std::rc::Rc;

use super::decoded::{Address, Guard, Operand, Probe};
use super::graph::{LegId, Node};
use crate::memory::Memory;
use crate::unicorn::Cpu;

const LANES: usize = 2048;
const GATES: usize = 2048;
const LINKS: usize = 4096;
/// The most addresses that a plain gate reads.
const GUARDS: usize = 3;

/// The usual way on from one leg to one address.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Lane {
    from: LegId,
    /// Odd in an empty slot.
    pc: u32,
    pub way: Way,
    count: u8,
    guards: [Guard; GUARDS],
}

#[derive(Clone, Copy)]
pub(super) struct Way {
    pub to: LegId,
    /// What the leg before takes if it ends here.
    pub cycles: u32,
    /// That, and the horizon of `to`.
    pub horizon: u32,
}

const NOWHERE: Way = Way {
    to: LegId::NONE,
    cycles: 0,
    horizon: 0,
};

/// The start of a segment.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Gate {
    /// Odd in an empty slot.
    pub pc: u32,
    /// Set if the probes are just that many unconditional addresses, which are then the `guards`.
    plain: Option<u8>,
    pub uses_fpu: bool,
    guards: [Address; GUARDS],
    pub probes: Rc<[Probe]>,
}

/// A way from one leg to the next.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Link {
    from: LegId,
    pc: u32,
    key: u64,
    way: Way,
}

pub(super) struct Shortcuts {
    lanes: Box<[Lane; LANES]>,
    gates: Box<[Gate; GATES]>,
    /// An even slot and the next make a pair, and a link can be in either.
    links: Box<[Link; LINKS]>,
}

fn filled<T: Clone, const N: usize>(with: T) -> Box<[T; N]> {
    let all = vec![with; N].into_boxed_slice().try_into();
    all.unwrap_or_else(|_| unreachable!("the length is the array's"))
}

impl Default for Shortcuts {
    fn default() -> Self {
        Self {
            lanes: filled(Lane {
                from: LegId::NONE,
                pc: 1,
                way: NOWHERE,
                count: 0,
                guards: Default::default(),
            }),
            gates: filled(Gate {
                pc: 1,
                plain: None,
                uses_fpu: false,
                guards: Default::default(),
                probes: Rc::new([]),
            }),
            links: filled(Link {
                from: LegId::NONE,
                pc: 1,
                key: 0,
                way: NOWHERE,
            }),
        }
    }
}

impl Gate {
    fn new(pc: u32, node: &Node) -> Self {
        let mut guards = [Address::default(); GUARDS];
        let mut probes = node.probes.iter().enumerate();
        let is_plain = probes.all(
            |(index, probe)| match (probe.operand, guards.get_mut(index)) {
                (Operand::Address(address), Some(guard)) if probe.condition.is_always() => {
                    *guard = address;
                    true
                }
                _ => false,
            },
        );
        Self {
            pc,
            plain: (is_plain && !node.uses_fpu).then_some(node.probes.len() as u8),
            uses_fpu: node.uses_fpu,
            guards,
            probes: Rc::clone(&node.probes),
        }
    }

    /// The key of a plain gate. It decides the probes' readings, and is quicker to find.
    #[inline(always)]
    pub fn plain_key(&self, cpu: &Cpu, memory: &Memory) -> Option<u64> {
        let guards = self.guards.get(..self.plain?.into())?;
        Some(guards.iter().fold(0, |key, guard| {
            key << 8 | u64::from(guard.sketch(|register| cpu.get(register), memory))
        }))
    }
}

#[inline(always)]
fn slot(from: LegId, pc: u32, key: u64) -> usize {
    let mixed = (key.rotate_left(32) ^ u64::from(pc)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed >> 52) as usize ^ from.index()) % LINKS
}

/// Only the last operation waits for the previous hook's result.
#[inline(always)]
fn lane_slot(from: LegId, pc: u32) -> usize {
    ((pc.wrapping_mul(0x9E37_79B9) >> 21) as usize ^ from.index()) % LANES
}

impl Lane {
    #[inline(always)]
    pub fn is_open(&self, cpu: &Cpu) -> bool {
        let [first, second, third] = &self.guards;
        self.count == 0
            || first.holds(cpu)
                && (self.count == 1 || second.holds(cpu) && (self.count == 2 || third.holds(cpu)))
    }
}

impl Shortcuts {
    #[inline(always)]
    pub fn lane(&self, from: LegId, pc: u32) -> Option<&Lane> {
        Some(&self.lanes[lane_slot(from, pc)]).filter(|lane| lane.from == from && lane.pc == pc)
    }

    #[inline(always)]
    pub fn gate(&self, pc: u32) -> Option<&Gate> {
        Some(&self.gates[pc as usize / 2 % GATES]).filter(|gate| gate.pc == pc)
    }

    #[inline(always)]
    pub fn link(&self, from: LegId, pc: u32, key: u64) -> Option<Way> {
        let slot = slot(from, pc, key);
        let mut pair = [slot, slot ^ 1].map(|slot| &self.links[slot]).into_iter();
        let link = pair.find(|link| link.from == from && link.pc == pc && link.key == key)?;
        Some(link.way)
    }

    /// The gate for `node`, which starts at `pc`. Segments at one address differ only where
    /// Unicorn has cut a block short, and then there is none.
    pub fn open(&mut self, pc: u32, node: &Node) -> Option<&Gate> {
        let gate = &mut self.gates[pc as usize / 2 % GATES];
        if gate.pc != pc && node.is_whole {
            *gate = Gate::new(pc, node);
        }
        node.is_whole.then_some(gate)
    }

    /// Makes every arrival at `pc` go through the graph, until it is opened again.
    pub fn close(&mut self, pc: u32) {
        self.gates[pc as usize / 2 % GATES].pc = 1;
        let lanes = self.lanes.iter_mut().filter(|lane| lane.pc == pc);
        lanes.for_each(|lane| lane.pc = 1);
    }

    /// For when a page has changed its class. A guard that is out of date costs only time, as
    /// Unicorn is refused the page.
    pub fn forget_guards(&mut self) {
        let lanes = self.lanes.iter_mut().filter(|lane| lane.count != 0);
        lanes.for_each(|lane| lane.pc = 1);
        self.links.iter_mut().for_each(|link| link.pc = 1);
    }

    pub fn add_link(&mut self, from: LegId, pc: u32, key: u64, way: Way) {
        let slot = slot(from, pc, key);
        if self.links[slot].from != LegId::NONE {
            self.links[slot ^ 1] = self.links[slot];
        }
        self.links[slot] = Link { from, pc, key, way };
    }

    /// Makes `way` the usual one while the registers are like the present ones, if its gate is plain.
    pub fn add_lane(&mut self, from: LegId, pc: u32, way: Way, cpu: &Cpu, memory: &Memory) {
        let Some((gate, count)) = self.gate(pc).and_then(|gate| Some((gate, gate.plain?))) else {
            return;
        };
        let mut guards = [Guard::default(); GUARDS];
        for (guard, address) in guards.iter_mut().zip(&gate.guards[..count.into()]) {
            *guard = address.guard(|register| cpu.get(register), memory);
        }
        self.lanes[lane_slot(from, pc)] = Lane {
            from,
            pc,
            way,
            count,
            guards,
        };
    }
}
