//! What `flat` and `defer-clz` are for, and what a timeout costs the others.

use std::ops::ControlFlow;

use headroom_bench::scenario::Scenario;
use headroom_bench::subjects::Subjects;
use headroom_sim::{Arrivals, Event, Machine, observer};

use super::run;

#[test]
fn flat_masks_nothing_and_its_lock_and_response_do_not_grow() {
    let workloads = "workloads = ['blocked-list', 'timeouts', 'timed-take']";
    for (case, found) in run(&format!("kernel = 'flat'\ntasks = [2, 100]\n{workloads}")) {
        assert_eq!(found.max_masked_cycles, 0, "{case}");
        assert!(found.max_scheduler_lock_cycles <= 120, "{case}: {found:#?}");
        assert!(found.max_response_cycles <= 500, "{case}: {found:#?}");
        assert!(found.max_items_per_second >= 115_000, "{case}: {found:#?}");
    }
}

#[test]
fn flat_keeps_its_bandwidth_behind_a_handler_that_wakes_every_task() {
    for (case, found) in run("kernel = 'flat'\ntasks = 256\nworkload = 'wake-in-call'") {
        assert!(found.max_items_per_second >= 115_000, "{case}: {found:#?}");
    }
}

#[test]
fn flat_keeps_its_bandwidth_while_three_handlers_nest_and_leave_notes() {
    let points = run("kernel = 'flat'\nsources = 3\nother_rate = 11520\ntasks = [64, 256]");
    assert_eq!(points.len(), 6);
    for (case, found) in points {
        assert_eq!(found.max_masked_cycles, 0, "{case}");
        assert!(found.max_items_per_second >= 115_000, "{case}: {found:#?}");
    }
}

#[test]
fn a_bitmap_for_a_ready_list_keeps_the_bandwidth_when_all_tasks_time_out() {
    let points =
        run("kernels = ['defer-list', 'defer-clz']\nworkload = 'timeouts'\ntasks = [2, 64]");
    let rates = Vec::from_iter(points.iter().map(|(_, found)| found.max_items_per_second));
    assert!(2 * rates[1] < rates[0], "{rates:?}");
    assert!(10 * rates[3] > 9 * rates[2], "{rates:?}");
}

#[test]
fn the_conventional_kernel_masks_the_two_walks_of_a_timed_take_one_at_a_time() {
    let workloads = "workloads = ['blocked-list', 'delay-list', 'timeouts']";
    let points = run(&format!("kernel = 'conventional'\ntasks = 64\n{workloads}"));
    let [blocked, delay, both] = [0, 1, 2].map(|index| points[index].1.max_masked_cycles);
    assert!(
        both < blocked.max(delay) + blocked.min(delay) / 4,
        "{blocked}, {delay} and {both}"
    );
}

#[test]
fn a_waiter_with_a_timeout_lengthens_the_conventional_handler_and_each_item_costs_a_walk() {
    let points =
        run("kernel = 'conventional'\ntasks = 16\nworkloads = ['delay-list', 'timed-take']");
    let (plain, timed) = (&points[0].1, &points[1].1);
    assert!(timed.max_handler_cycles > plain.max_handler_cycles);
    let period = |rate| 72_000_000 / rate;
    assert!(period(timed.max_items_per_second) > period(plain.max_items_per_second) + 4 * 15);
}

/// The longest response to one item, over every arrival in the `cycles` after start-up at which the
/// core is awake. The search tries only the arrivals that it suspects.
fn worst_response_of_flat(workload: &str, tasks: u32, cycles: u64) -> u64 {
    let text = format!("kernel = 'flat'\nworkload = '{workload}'\ntasks = {tasks}");
    let scenario = Scenario::parse(text.as_bytes(), "test".as_ref()).unwrap();
    let subjects = Subjects::new(&scenario).unwrap();
    let subject = subjects.subject(&scenario.cases()[0]).unwrap();
    let mut machine = Machine::new(&subject.board, &subject.image).unwrap();
    for (address, bytes) in &subject.writes {
        machine.write_memory(*address, bytes).unwrap();
    }
    let receiver = machine.add_receiver(subject.sources[0].receiver).unwrap();
    let run_until = |machine: &mut Machine, wanted: fn(&Event) -> bool| {
        let mut seen_at = None;
        let mut watch = observer(|cycle, event| match wanted(event) {
            true => {
                seen_at.get_or_insert(cycle);
                ControlFlow::Break(())
            }
            false => ControlFlow::Continue(()),
        });
        machine
            .run(machine.cycles() + 10_000_000, &mut watch)
            .unwrap();
        drop(watch);
        seen_at.unwrap()
    };
    machine.tap(subject.sources[0].consume.unwrap());
    machine.run(20_000_000, &mut ()).unwrap();

    let (end, mut worst) = (machine.cycles() + cycles, 0);
    while machine.cycles() < end {
        let (here, now) = (machine.snapshot(), machine.cycles());
        machine.set_arrivals(receiver, Arrivals::periodic(now, 1.0).limit(1));
        let consumed_at = run_until(&mut machine, |event| matches!(event, Event::Tap { .. }));
        worst = worst.max(consumed_at - now);
        machine.restore(&here);
        match machine.is_asleep() {
            true => _ = run_until(&mut machine, |event| matches!(event, Event::Wake)),
            false => _ = machine.step(&mut ()).unwrap(),
        }
    }
    worst
}

#[test]
fn flat_responds_in_time_to_an_item_at_any_instruction_of_the_background() {
    for (workload, tasks, cycles) in [("timed-take", 40, 150_000), ("timeouts", 12, 150_000)] {
        let worst = worst_response_of_flat(workload, tasks, cycles);
        assert!((200..=500).contains(&worst), "{workload}: {worst}");
    }
}
