mod faults;
mod mends;
mod mutant;
mod own_kernels;
mod progress;
mod smp;

use headroom_firmware::{Kernel, Leeway};

use super::guest::Guest;
use super::judge::Judge;
use super::script::Observation::{self, Call, HandlerCall, HandlerReturn, Return, Sleep};
use super::script::{Action, Script, Semaphore, Step, Task};
use super::{Depth, Schedule, Verifier, cases::A, explore, flurry, stress};
use mutant::Edit;

impl Verifier {
    fn first_failure(&self, case: &str, depth: Depth) -> Option<Schedule> {
        let case = self.cases.iter().find(|known| known.name == case).unwrap();
        explore::explore(&mut Guest::new(&self.kernel), case, depth).err()
    }
}

fn real(kernel: &str) -> Verifier {
    Verifier::new(Kernel::named(kernel).unwrap()).unwrap()
}

fn planted(kernel: &str, edits: &[Edit]) -> Verifier {
    Verifier::of_image(
        &mutant::build(kernel, edits),
        Kernel::named(kernel).unwrap(),
    )
    .unwrap()
}

/// The edited kernel fails the case, the failure replays, and the real kernel passes.
fn assert_caught(kernel: &str, edits: &[Edit], case: &str) {
    let mutant = planted(kernel, edits);
    let schedule = mutant.first_failure(case, Depth::Quick);
    let schedule = schedule.expect("the fault is caught").to_string();
    let run = mutant.replay(&schedule).unwrap();
    println!("{run}");
    assert!(run.violation.is_some());
    assert_eq!(real(kernel).replay(&schedule).unwrap().violation, None);
}

/// The edited kernel fails a flurry, the failure replays, and the real kernel passes. Which case
/// shows it depends on the compiler, so `likeliest` is only tried first.
fn assert_caught_by_flurry(kernel: &str, edits: &[Edit], likeliest: &str) {
    let mut mutant = planted(kernel, edits);
    mutant.cases.sort_by_key(|case| case.name != likeliest);
    let (guest, count) = (&mut Guest::new(&mutant.kernel), Depth::Full.flurries());
    let outcome = (mutant.cases.iter()).try_for_each(|case| flurry::check(guest, case, count));
    let schedule = outcome.expect_err("the fault is caught").to_string();
    println!("{schedule}");
    assert!(mutant.replay(&schedule).unwrap().violation.is_some());
    assert_eq!(real(kernel).replay(&schedule).unwrap().violation, None);
}

fn leeway_of(kernel: &str) -> Option<Leeway> {
    Kernel::named(kernel)?.properties().leeway
}

/// The edited kernel fails the stress, and the failure replays.
fn assert_caught_by_stress(kernel: &str, edits: &[Edit]) {
    let mutant = planted(kernel, edits);
    let guest = &mut Guest::new(&mutant.kernel);
    let outcome =
        (0..Depth::Full.seeds()).try_for_each(|seed| stress::check(guest, seed).map(drop));
    let schedule = outcome.expect_err("the fault is caught").to_string();
    println!("{schedule}");
    assert!(mutant.replay(&schedule).unwrap().violation.is_some());
}

#[test]
fn the_conventional_kernel_needs_no_leeway_and_the_others_need_all_of_theirs() {
    assert_eq!(leeway_of("conventional"), Some(Leeway::default()));
    let fails_with = |kernel, late_wake, split_wake, case| {
        let mut verifier = real(kernel);
        verifier.kernel.leeway = Leeway {
            late_wake,
            split_wake,
            late_withdrawal: false,
        };
        verifier.first_failure(case, Depth::Full).is_some()
    };
    assert!(fails_with("defer-bitmap", false, false, "take-empty"));
    assert!(fails_with("barriers-sorted", true, false, "give-equals"));
    assert!(fails_with("barriers-sorted", false, true, "take-empty"));
    assert!(fails_with("atomic", false, false, "give-equals"));
    assert!(fails_with("flat", false, false, "give-after-timeout"));
}

/// Two tasks of these priorities wait on A, which a handler gives once.
fn accepts(priorities: [u8; 2], then: &[Observation]) -> bool {
    let steps = vec![Step::Take(A)];
    let script = Script {
        semaphores: vec![semaphore(2, 0)],
        tasks: Vec::from(priorities.map(|priority| Task {
            priority,
            steps: steps.clone(),
        })),
    };
    let first = u8::from(priorities[1] < priorities[0]);
    let start = [
        Call(first, steps[0]),
        Call(1 - first, steps[0]),
        Sleep,
        HandlerCall(0, Action::Give(A)),
        HandlerReturn(0, true),
    ];
    let mut judge = Judge::new(leeway_of("barriers-sorted").unwrap());
    let belief = judge.start(&script);
    let mut observations = start.iter().chain(then);
    let verdict = observations.try_fold(belief, |belief, &seen| judge.after(belief, seen));
    verdict.is_some()
}

#[test]
fn even_with_all_leeway_one_give_wakes_exactly_the_first_waiter() {
    let again = Step::Take(A);
    assert!(accepts([1, 1], &[Return(0, true), Call(0, again), Sleep]));
    assert!(accepts([2, 1], &[Return(1, true), Call(1, again), Sleep]));
    assert!(!accepts([1, 1], &[Sleep]), "lost");
    assert!(!accepts([1, 1], &[Return(1, true)]), "out of turn");
    assert!(!accepts([2, 1], &[Return(0, true)]), "outranked");
    let doubled = [Return(0, true), Call(0, again), Return(1, true)];
    assert!(!accepts([1, 1], &doubled));
}

fn semaphore(limit: u16, spacers: u16) -> Semaphore {
    Semaphore {
        count: 0,
        limit,
        for_isr: true,
        spacers,
    }
}

/// Why a kernel will not start with so many semaphores for handlers, each of this limit.
fn refusal(kernel: &str, semaphores: u16, limit: u16) -> Option<String> {
    let script = Script {
        semaphores: vec![semaphore(limit, semaphores - 1)],
        tasks: vec![Task {
            priority: 0,
            steps: vec![Step::Take(A)],
        }],
    };
    let booted = Guest::new(&real(kernel).kernel).boot(&script);
    booted.err().map(|violation| violation.0)
}

#[test]
fn creating_semaphores_beyond_a_static_defer_structure_fails_and_names_the_setting() {
    for kernel in ["defer-fifo", "defer-bitmap"] {
        assert_eq!(refusal(kernel, 512, 100), None);
        let refusal = refusal(kernel, 513, 1).unwrap();
        assert!(refusal.contains("NUM_ISR_SEMAPHORES"), "{refusal}");
    }
    for kernel in ["defer-counts", "flat"] {
        assert_eq!(refusal(kernel, 2, 4096), None);
        let too_many = refusal(kernel, 3, 2731).unwrap();
        assert!(too_many.contains("NUM_ISR_SEMAPHORE_COUNTS"), "{too_many}");
    }
    assert_eq!(refusal("defer-list", 2000, 100), None);
}

#[test]
fn a_schedule_reads_back_as_it_is_written() {
    for text in [
        "take-head",
        "take-head/3:tick",
        "x/37:A/0:B",
        "x/37:A/0:B/5:tick/9:A",
        "stress/7",
        "cores/7",
    ] {
        assert_eq!(Schedule::parse(text).unwrap().to_string(), text);
    }
    for text in [
        "x/",
        "x/1",
        "x/1:C",
        "x/-1:A",
        "x/1:A/1:A/1:A/1:A/1:A/1:A",
        "stress/x",
    ] {
        assert_eq!(Schedule::parse(text), None, "{text}");
    }
}
