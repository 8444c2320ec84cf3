//! FreeRTOS's two masked O(n) paths, found as they would be in anyone's firmware.

use headroom_bench::profile::{MaskedSite, Options, profile};
use headroom_bench::scenario::Scenario;
use headroom_bench::subjects::Subjects;
use headroom_sim::Machine;

fn longest_window(workload: &str, tasks: u32) -> MaskedSite {
    let file = format!("kernels = 'freertos'\nworkloads = '{workload}'\ntasks = {tasks}");
    let scenario = Scenario::parse(file.as_bytes(), "test".as_ref()).unwrap();
    let subject = Subjects::new(&scenario)
        .unwrap()
        .subject(&scenario.cases()[0])
        .unwrap();
    let mut machine = Machine::new(&subject.board, &subject.image).unwrap();
    for (address, bytes) in &subject.writes {
        machine.write_memory(*address, bytes).unwrap();
    }
    let mut options = Options::default();
    (options.irq, options.max_cycles) = (Some(8), Some(2_000_000));
    let report = profile(&subject.board, &mut machine, &options).unwrap();
    assert!(report.doubts.is_empty(), "{:?}", report.doubts);
    report.windows[0].clone()
}

fn assert_grows_in(workload: &str, file: &str, function: &str) {
    let (few, many) = (longest_window(workload, 16), longest_window(workload, 64));
    assert!(many.cycles > 3 * few.cycles, "{few:?}, then {many:?}");
    assert!(
        many.start.file.as_ref().unwrap().ends_with(file),
        "{many:?}"
    );
    assert_eq!(many.busiest_function.as_deref(), Some(function));
}

#[test]
fn the_tick_wakes_every_task_that_is_due_under_one_mask() {
    assert_grows_in("timeouts", "port.c", "xTaskIncrementTick");
}

#[test]
fn tasks_woken_while_the_scheduler_is_suspended_are_readied_under_one_mask() {
    assert_grows_in("wake-in-call", "tasks.c", "xTaskResumeAll");
}
