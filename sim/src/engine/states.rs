//! Pipeline states that are quick to copy and compare, and a cache of single steps between them.

use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::{LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::decode::Instruction;
use crate::timing::{ExceptionPorts, Outcome, Pipeline, TimingConfig};

/// The one copy of each state that any machine has reached, so that a snapshot from one machine
/// serves another. A pipeline holds relative times only, and firmware reaches a few thousand.
static ALL: LazyLock<Mutex<FxHashMap<Pipeline, State>>> = LazyLock::new(Mutex::default);

/// A pipeline state, known by the address of its one copy.
#[derive(Clone, Copy, Debug, Eq)]
pub(crate) struct State(&'static Pipeline);

impl State {
    fn of(pipeline: Pipeline) -> Self {
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        let copy = || Self(Box::leak(Box::new(pipeline)));
        *all.entry(pipeline).or_insert_with(copy)
    }
}

impl Default for State {
    fn default() -> Self {
        Self::of(Pipeline::default())
    }
}

impl PartialEq for State {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Hash for State {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        std::ptr::hash(self.0, hasher);
    }
}

impl Deref for State {
    type Target = Pipeline;

    #[inline]
    fn deref(&self) -> &Pipeline {
        self.0
    }
}

/// What the core does between a handler and other code.
#[derive(Clone, Copy)]
pub(super) enum Sequence {
    Entry,
    TailChain,
    Return,
}

/// All that it keeps holds for one [`TimingConfig`].
#[derive(Default)]
pub(super) struct States {
    /// Spares the lock on all of them.
    names: FxHashMap<Pipeline, State>,
    /// The latest of each kind of [`Sequence`], and the state after a wake-up.
    sequences: [Option<(ExceptionPorts, State, u32)>; 3],
    woken: Option<(State, u32)>,
    steps: FxHashMap<(State, u64), (Outcome, State, u32)>,
}

impl States {
    pub fn len(&self) -> usize {
        self.names.len() + self.steps.len()
    }

    pub fn name(&mut self, pipeline: Pipeline) -> State {
        let entry = self.names.entry(pipeline);
        *entry.or_insert_with(|| State::of(pipeline))
    }

    /// The state after `sequence`, and the cycles that it takes.
    #[inline(always)]
    pub fn after(
        &mut self,
        sequence: Sequence,
        config: &TimingConfig,
        ports: ExceptionPorts,
    ) -> (State, u32) {
        match self.sequences[sequence as usize] {
            Some((known, state, cycles)) if known == ports => (state, cycles),
            _ => self.time_sequence(sequence, config, ports),
        }
    }

    #[cold]
    fn time_sequence(
        &mut self,
        sequence: Sequence,
        config: &TimingConfig,
        ports: ExceptionPorts,
    ) -> (State, u32) {
        let (pipeline, cycles) = match sequence {
            Sequence::Entry => Pipeline::enter_exception(config, ports),
            Sequence::TailChain => Pipeline::tail_chain(config, ports),
            Sequence::Return => Pipeline::return_from_exception(config, ports),
        };
        let state = self.name(pipeline);
        self.sequences[sequence as usize] = Some((ports, state, cycles));
        (state, cycles)
    }

    /// [`Pipeline::wake`].
    pub fn after_waking(&mut self, config: &TimingConfig) -> (State, u32) {
        self.woken.unwrap_or_else(|| {
            let (pipeline, cycles) = Pipeline::wake(config);
            let woken = (self.name(pipeline), cycles);
            *self.woken.insert(woken)
        })
    }

    /// [`Pipeline::step`]. Equal values of `site` must mean the same instruction.
    #[inline]
    pub fn step(
        &mut self,
        from: State,
        site: u64,
        config: &TimingConfig,
        instruction: &Instruction,
        outcome: Outcome,
    ) -> (State, u32) {
        if let Some((known, to, cycles)) = self.steps.get(&(from, site))
            && *known == outcome
        {
            return (*to, *cycles);
        }
        let (pipeline, cycles) = from.step(config, instruction, outcome);
        let to = self.name(pipeline);
        self.steps.insert((from, site), (outcome, to, cycles));
        (to, cycles)
    }
}
