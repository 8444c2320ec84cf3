//! The start states, and the one operation in each that is interrupted everywhere.
//!
//! In every case the tasks first run until all are waiting. One handler then acts from idle: either
//! it is the operation itself, or it lets the actor through a gate to perform it.

use super::script::{Action, Script, Semaphore, SemaphoreId, Step, Task};

/// The two semaphores that injected interrupts give.
pub(super) const A: SemaphoreId = SemaphoreId(0);
pub(super) const B: SemaphoreId = SemaphoreId(1);
/// Holds back the actor, and then the auditor.
const GATE: SemaphoreId = SemaphoreId(2);
/// Holds back the tasks that the actor makes ready before its operation.
const START: SemaphoreId = SemaphoreId(3);
/// Never given: where tasks end.
const END: SemaphoreId = SemaphoreId(4);

const LIMIT: u16 = 2;
/// No timeout in any case is longer.
const LONGEST: u8 = 3;
/// Below the two priorities that have their own tails in `barriers-ktails`.
const ACTOR: u8 = 2;

pub(super) struct Case {
    pub name: String,
    pub script: Script,
    /// What a handler does each time that the core goes to sleep. The run ends after the last.
    pub prompts: Vec<Action>,
    /// The operation starts with this many calls reported, by tasks and handlers, after the first
    /// prompt.
    pub calls_to_focus: usize,
}

/// A start state.
#[derive(Clone, Default)]
struct Scene {
    tasks: Vec<Task>,
    count_of_a: u16,
    to_start: usize,
    spacers: u16,
}

impl Scene {
    fn with(mut self, priority: u8, steps: &[Step]) -> Self {
        let steps = [steps, &[Step::Take(END)]].concat();
        self.tasks.push(Task { priority, steps });
        self
    }

    fn waiting(self, semaphore: SemaphoreId, priorities: &[u8]) -> Self {
        let add = |scene: Self, &priority| scene.with(priority, &[Step::Take(semaphore)]);
        priorities.iter().fold(self, add)
    }

    /// Waiters on A, each with a priority and a timeout.
    fn timed(self, waiters: &[(u8, u8)]) -> Self {
        let add = |scene: Self, &(priority, n)| scene.with(priority, &[Step::TakeWithin(A, n)]);
        waiters.iter().fold(self, add)
    }

    /// A task, no more urgent than the actor, that is ready when the operation starts.
    fn ready(mut self, priority: u8, steps: &[Step]) -> Self {
        self.to_start += 1;
        self.with(priority, &[&[Step::Take(START)], steps].concat())
    }

    fn count(mut self, count_of_a: u16) -> Self {
        self.count_of_a = count_of_a;
        self
    }

    /// Puts A and B in different words of a bitmap.
    fn far_apart(mut self) -> Self {
        self.spacers = 40;
        self
    }

    /// The operation is the last of `steps`, which a task performs.
    fn task_does(self, name: &str, steps: &[Step]) -> Case {
        let mut script = vec![Step::Take(GATE)];
        script.extend(vec![Step::Give(START); self.to_start]);
        script.extend(steps);
        let handlers = steps[..steps.len() - 1].iter();
        let handlers = handlers.filter(|step| matches!(step, Step::Interrupt(_)));
        // The prompt's call makes up for the take at the gate, which came before it.
        let calls = script.len() + handlers.count();
        self.with(ACTOR, &script)
            .case(name, Action::Give(GATE), calls)
    }

    /// The operation is a handler's, from idle.
    fn handler_does(self, name: &str, action: Action) -> Case {
        self.case(name, action, 1)
    }

    /// Adds the audit, which brings what the operation left behind into view: a task reads the
    /// counts, and every waiter is woken, by a give or by time. Then that task waits at the end of
    /// each list, where an entry that should not be there would take its wake-up.
    fn case(self, name: &str, first: Action, calls_to_focus: usize) -> Case {
        let mut audit = vec![Step::Take(GATE)];
        let mut prompts = vec![first, Action::Give(GATE)];
        for semaphore in [A, B] {
            audit.extend([Step::TakeWithin(semaphore, 0); LIMIT as usize + 1]);
            let takers = self.count_tasks(|step| step == Step::Take(semaphore));
            audit.extend(vec![Step::Give(semaphore); takers]);
        }
        if self.count_tasks(|step| matches!(step, Step::TakeWithin(..) | Step::Delay(_))) > 0 {
            prompts.push(Action::Give(A));
            prompts.extend([Action::Tick; LONGEST as usize]);
            audit.push(Step::Delay(LONGEST));
        }
        for semaphore in [A, B] {
            audit.extend([Step::TakeWithin(semaphore, 0); LIMIT as usize]);
            audit.push(Step::Take(semaphore));
            prompts.push(Action::Give(semaphore));
        }

        let semaphore = |count, limit, for_isr, spacers| Semaphore {
            count,
            limit,
            for_isr,
            spacers,
        };
        let semaphores = vec![
            semaphore(self.count_of_a, LIMIT, true, 0),
            // Room for a flurry in which every give succeeds.
            semaphore(0, 2 * LIMIT, true, self.spacers),
            semaphore(0, 1, true, 0),
            semaphore(0, 8, false, 0),
            semaphore(0, 1, false, 0),
        ];
        let tasks = self.with(u8::MAX, &audit).tasks;
        Case {
            name: name.to_owned(),
            script: Script { semaphores, tasks },
            prompts,
            calls_to_focus,
        }
    }

    fn count_tasks(&self, wanted: impl Fn(Step) -> bool) -> usize {
        let does = |task: &&Task| task.steps.iter().any(|&step| wanted(step));
        self.tasks.iter().filter(does).count()
    }
}

fn scene() -> Scene {
    Scene::default()
}

/// Every case.
pub(super) fn all() -> Vec<Case> {
    let groups = [takes(), gives(), ticks(), handlers(), switches()];
    groups.into_iter().flatten().collect()
}

/// The actor joins the Blocked List, the Delay List or both, at each position.
fn takes() -> Vec<Case> {
    let positions: [(&str, &[(u8, u8)]); 5] = [
        ("empty", &[]),
        ("head", &[(3, 3), (4, 3)]),
        ("middle", &[(1, 1), (3, 3)]),
        ("tail", &[(0, 1), (1, 1)]),
        ("equals", &[(2, 2), (2, 2)]),
    ];
    let mut cases = Vec::new();
    for (position, waiters) in positions {
        let priorities: Vec<_> = waiters.iter().map(|waiter| waiter.0).collect();
        let plain = scene().waiting(A, &priorities).waiting(B, &[2]);
        let timed = scene().timed(waiters).waiting(B, &[1]);
        cases.extend([
            plain.task_does(&format!("take-{position}"), &[Step::Take(A)]),
            (timed.clone()).task_does(&format!("timed-take-{position}"), &[Step::TakeWithin(A, 2)]),
            timed.task_does(&format!("delay-{position}"), &[Step::Delay(2)]),
        ]);
    }
    let take = [Step::Take(A)];
    cases.extend([
        scene().count(1).task_does("take-available", &take),
        scene().count(LIMIT).task_does("take-full", &take),
        (scene().waiting(A, &[1]).ready(2, &take)).task_does("take-before-an-equal", &take),
        (scene().waiting(A, &[1])).task_does("try-take", &[Step::TakeWithin(A, 0)]),
        // A give of B sends a more urgent task into the list that the actor is walking.
        (scene().waiting(A, &[0]).with(1, &[Step::Take(B), take[0]]))
            .task_does("take-overtaken", &take),
        // One tick is enough to bring the deadline before the actor has begun to wait.
        (scene().waiting(B, &[2])).task_does("timed-take-short", &[Step::TakeWithin(A, 1)]),
        (scene().waiting(B, &[2])).task_does("delay-short", &[Step::Delay(1)]),
    ]);
    cases
}

fn gives() -> Vec<Case> {
    let give = [Step::Give(A)];
    let after_handler = [Step::Interrupt(Action::Give(B)), Step::Give(A)];
    let after_timeout = [Step::Interrupt(Action::Tick), Step::Give(A)];
    let separate = || scene().waiting(A, &[3]).waiting(B, &[3]);
    vec![
        scene().task_does("give-empty", &give),
        scene().count(LIMIT - 1).task_does("give-last", &give),
        scene().count(LIMIT).task_does("give-full", &give),
        scene().waiting(A, &[0, 1]).task_does("give-higher", &give),
        scene()
            .timed(&[(3, 2), (4, 1)])
            .task_does("give-lower", &give),
        scene()
            .waiting(A, &[2, 2, 2])
            .task_does("give-equals", &give),
        separate().task_does("give-separate", &give),
        separate().task_does("give-after-handler", &after_handler),
        // The first waiter has timed out, but has not yet run.
        (scene().timed(&[(3, 1), (3, 3), (3, 3)]).waiting(B, &[3]))
            .task_does("give-after-timeout", &after_timeout),
    ]
}

/// The tick takes the head, middle, tail or all of a Blocked List, or a task that is only delayed.
fn ticks() -> Vec<Case> {
    let expiring = |name, waiters| {
        let scene = scene().timed(waiters).waiting(B, &[2]);
        scene.handler_does(name, Action::Tick)
    };
    let delayed = || scene().with(3, &[Step::Delay(1)]).waiting(B, &[3]);
    let after_handler = [Action::Give(B), Action::Tick].map(Step::Interrupt);
    vec![
        expiring("tick-only", &[(2, 1)]),
        expiring("tick-head", &[(1, 1), (2, 2), (3, 2)]),
        expiring("tick-middle", &[(1, 2), (2, 1), (3, 2)]),
        expiring("tick-tail", &[(1, 2), (2, 2), (3, 1)]),
        expiring("tick-equals", &[(2, 1), (2, 1), (2, 1)]),
        expiring("tick-far-apart", &[(31, 1), (32, 2), (254, 1)]),
        delayed().handler_does("tick-delayed", Action::Tick),
        delayed().task_does("tick-after-handler", &after_handler),
    ]
}

/// A handler's give and the PendSV that follows it. With two more on top, handlers nest three deep.
fn handlers() -> Vec<Case> {
    let give = Action::Give(A);
    let separate = || scene().waiting(A, &[2]).waiting(B, &[2]);
    // A give to a waiter that cannot run yet, then more than any defer structure here can hold.
    let mut flood = vec![Step::Interrupt(Action::Give(B))];
    flood.extend([Step::Interrupt(give), Step::Take(A)].repeat(8));
    vec![
        scene().handler_does("handler-empty", give),
        scene().count(LIMIT - 1).handler_does("handler-last", give),
        scene().count(LIMIT).handler_does("handler-full", give),
        (scene().timed(&[(0, 2), (1, 1), (3, 3)])).handler_does("handler-timed", give),
        (scene().waiting(A, &[2, 2, 2])).handler_does("handler-equals", give),
        separate().handler_does("handler-separate", give),
        separate()
            .far_apart()
            .handler_does("handler-far-apart", give),
        scene().waiting(B, &[3]).task_does("handler-flood", &flood),
    ]
}

/// PendSV with a Ready List to choose from.
fn switches() -> Vec<Case> {
    let preempt = [Step::Interrupt(Action::Give(A))];
    let after_handler = [Step::Interrupt(Action::Give(B)), Step::Yield];
    // Tasks that resume from a delay, since one that resumes in a take would cover for PendSV.
    let crowd = || {
        scene()
            .with(4, &[Step::Delay(1)])
            .with(5, &[Step::Delay(1)])
    };
    let leave = [Step::Interrupt(Action::Tick), Step::Take(END)];
    vec![
        (crowd().waiting(A, &[0]).waiting(B, &[3])).task_does("switch-down", &leave),
        (crowd().waiting(A, &[2]).waiting(B, &[4])).task_does("switch-among", &leave),
        (scene().waiting(A, &[1, 2]).waiting(B, &[0]).ready(2, &[]))
            .task_does("switch-preempted", &preempt),
        (scene().waiting(A, &[2]).waiting(B, &[1]).ready(2, &[]))
            .task_does("yield-equals", &[Step::Yield]),
        (scene().waiting(B, &[2])).task_does("yield-after-handler", &after_handler),
    ]
}
