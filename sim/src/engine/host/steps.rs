//! The table of steps. A *step* is one instruction, reached with one state of the pipeline.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::action::Action;
use crate::decode::{ItState, Op};
use crate::engine::accelerated::Touch;
use crate::engine::decoded::{Decoded, Reading};
use crate::engine::spot::Spot;
use crate::engine::states::State;

pub(super) type StepId = u32;

/// An instruction boundary.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub pc: u32,
    pub it: ItState,
    pub pipeline: State,
}

/// All that a sprint needs of a step.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Step {
    pub action: Action,
    /// Until the instruction begins.
    pub cycles: u32,
    /// Until the last cycle at which an exception would come before it or cut it short.
    pub exposed: i32,
    pub next: StepId,
}

const _: () = assert!(size_of::<Step>() == 32);

impl Step {
    /// No deadline stops it. A landing must not be stopped at, as its place has no PC.
    pub fn untimed(action: Action, next: StepId) -> Self {
        Self {
            action,
            cycles: 0,
            exposed: i32::MIN,
            next,
        }
    }
}

/// The cycles until the instruction before a step ends, and what the step then reads of an
/// accelerated flash.
pub(super) type Touches = (u32, [Option<Touch>; 2]);

/// One execution of an instruction, with `cycles` and `exposed` as in [`Step`].
#[derive(Clone, Copy)]
pub(super) struct Timed {
    pub reading: Reading,
    /// The address of a device, or the class of a change of masks.
    pub circumstance: u32,
    pub pipeline: State,
    pub cycles: u32,
    pub exposed: u32,
    /// Whether it touches nothing but registers and plain memory.
    pub is_plain: bool,
}

/// The rest of what is known of a step.
pub(super) struct Detail {
    pub place: Place,
    pub spot: Option<Rc<Spot>>,
    /// How it last ran outside a sprint.
    pub latest: Option<Timed>,
    /// The PC that it then led to, and the step there.
    pub successor: Option<(u32, StepId)>,
    /// The test that leads here, having settled the instruction's condition.
    test: Option<StepId>,
}

#[derive(Default)]
pub(in crate::engine) struct Steps {
    steps: Vec<Step>,
    details: Vec<Detail>,
    touches: Vec<Touches>,
    ids: FxHashMap<Place, StepId>,
}

impl Steps {
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn all(&self) -> &[Step] {
        &self.steps
    }

    #[inline]
    pub(super) fn place(&self, id: StepId) -> Place {
        self.details[id as usize].place
    }

    #[inline]
    pub(super) fn detail(&mut self, id: StepId) -> &mut Detail {
        &mut self.details[id as usize]
    }

    #[inline]
    pub(super) fn touches(&self, id: StepId) -> &Touches {
        &self.touches[id as usize]
    }

    pub(super) fn set_touches(&mut self, id: StepId, touches: Touches) {
        self.touches[id as usize] = touches;
    }

    pub(super) fn set(&mut self, id: StepId, step: Step) {
        self.steps[id as usize] = step;
    }

    /// The step at `place`. A new one is yet to be learnt.
    #[inline]
    pub(super) fn find(&mut self, place: Place) -> StepId {
        self.ids.get(&place).copied().unwrap_or_else(|| {
            let id = self.add(place, Action::Unknown, None);
            self.ids.insert(place, id);
            id
        })
    }

    /// The step at `place`, which `id` has just led to in its latest way.
    #[inline(always)]
    pub(super) fn find_after(&mut self, id: StepId, place: Place) -> StepId {
        match self.detail(id).successor {
            Some((pc, next)) if pc == place.pc => next,
            _ => {
                let next = self.find(place);
                self.detail(id).successor = Some((place.pc, next));
                next
            }
        }
    }

    /// Gives a conditional instruction a step for each outcome. Returns whether it needed that.
    pub(super) fn fork(&mut self, id: StepId, decoded: &Decoded) -> bool {
        let instruction = &decoded.instruction;
        let compares = matches!(instruction.op, Op::CompareBranch { .. });
        if self.detail(id).test.is_some() || (instruction.condition.is_always() && !compares) {
            return false;
        }
        let [passed, skipped] =
            [(); 2].map(|()| self.add(self.place(id), Action::Unknown, Some(id)));
        self.set(
            id,
            Step::untimed(Action::test(instruction, skipped), passed),
        );
        true
    }

    /// Has a test go straight past its outcome `id`, if that only takes time.
    pub(super) fn bypass(&mut self, id: StepId) {
        let step = self.steps[id as usize];
        let (Action::Nothing | Action::Jump { .. }, Some(test)) =
            (step.action, self.detail(id).test)
        else {
            return;
        };
        let test = &mut self.steps[test as usize];
        test.exposed = test.exposed.max(step.exposed);
        let (cycles, next) = match test.action.otherwise() {
            Some(way) if way.next == id => (&mut way.cycles, &mut way.next),
            _ => (&mut test.cycles, &mut test.next),
        };
        (*cycles, *next) = (step.cycles, step.next);
    }

    /// A step for the end of an indirect branch. The PC of its place means nothing.
    pub(super) fn landing(&mut self, place: Place, branch: &Decoded) -> StepId {
        let action = Action::Land {
            expected: None,
            may_return: branch.may_return(),
        };
        self.add(place, action, None)
    }

    /// Has the landing `id` go on to `next` if its branch goes to `target` again.
    pub(super) fn expect(&mut self, id: StepId, target: u32, next: StepId) {
        let step = &mut self.steps[id as usize];
        if let Action::Land { expected, .. } = &mut step.action {
            (*expected, step.next) = (Some(target), next);
        }
    }

    #[cold]
    fn add(&mut self, place: Place, action: Action, test: Option<StepId>) -> StepId {
        let id = self.steps.len() as StepId;
        self.steps.push(Step::untimed(action, id));
        self.touches.push(Touches::default());
        self.details.push(Detail {
            place,
            spot: None,
            latest: None,
            successor: None,
            test,
        });
        id
    }
}
