//! Slips in `defer-clz` and `flat`, each of which is caught.

use super::mutant::Edit;
use super::{assert_caught, assert_caught_by_flurry, planted};
use crate::verify::Depth;

#[test]
fn forgetting_a_word_of_the_bitmap_that_still_has_a_priority_is_caught() {
    let edit = (
        "common/priority_set.h",
        "&= ~bit_from_top(priority)) == 0)",
        "&= ~bit_from_top(priority)) != 1)",
    );
    assert_caught("defer-clz", &[edit], "take-head");
}

#[test]
fn joining_the_front_of_a_ready_queue_is_caught() {
    let edit = (
        "guarded/ready_bitmap.c",
        "last->next = task;",
        "last->next = task; ready.last[priority] = last;",
    );
    assert_caught("defer-clz", &[edit], "give-equals");
}

#[test]
fn a_handler_that_ignores_the_lock_is_caught() {
    let edit = ("flat/give.c", "port_basepri() != 0 || ", "");
    assert_caught("flat", &[edit], "take-empty");
}

#[test]
fn a_handler_that_overtakes_a_note_is_caught() {
    let edit = ("flat/give.c", " || !ring_is_empty(&flat.notes)", "");
    assert_caught_by_flurry("flat", &[edit], "take-empty");
}

#[test]
fn leaving_a_note_outside_the_lock_is_caught() {
    let edit = (
        "flat/give.c",
        "} else {\n        ring_put(",
        "} else {\n        unlock(); ring_put(",
    );
    assert_caught_by_flurry("flat", &[edit], "timed-take-short");
}

#[test]
fn reading_the_last_note_without_asking_for_pendsv_is_caught() {
    let edits = [
        (
            "flat/give.c",
            "request_switch();\n    if (port_basepri() != 0) {",
            "if (port_basepri() != 0) { request_switch();",
        ),
        (
            "flat/give.c",
            "__attribute__((unused)) bool is_top = wake_first(semaphore);\n    } else {",
            "if (wake_first(semaphore)) request_switch(); } else { request_switch();",
        ),
    ];
    assert_caught_by_flurry("flat", &edits, "take-empty");
}

#[test]
fn going_in_behind_a_waiter_that_has_left_is_caught() {
    let edit = ("flat/wait.c", "before->blocked_on != semaphore", "false");
    assert_caught("flat", &[edit], "take-tail");
}

#[test]
fn going_in_ahead_of_a_waiter_that_came_during_the_walk_is_caught() {
    let edit = ("flat/wait.c", "*link == next && ", "");
    assert_caught("flat", &[edit], "take-overtaken");
}

#[test]
fn missing_a_deadline_that_comes_during_the_walk_is_caught() {
    let edit = (
        "flat/scheduler.c",
        "UNLIKELY(tick_reached(task->deadline, kernel.now))",
        "false",
    );
    assert_caught("flat", &[edit], "delay-short");
}

#[test]
fn a_timeout_that_overtakes_a_woken_equal_is_caught() {
    let edit = (
        "flat/scheduler.c",
        "tick_reached(delayed->deadline, queued->ready_since)",
        "true",
    );
    assert_caught("flat", &[edit], "tick-after-handler");
}

#[test]
fn waking_a_waiter_that_has_timed_out_is_caught() {
    let edit = (
        "flat/give.c",
        "tick_reached(task->deadline, kernel.now)",
        "false",
    );
    assert_caught("flat", &[edit], "give-after-timeout");
}

/// No script waits for as long as the real wheel takes to go round.
#[test]
fn a_wheel_shorter_than_the_timeouts_passes_unless_it_drops_what_is_not_yet_due() {
    let short: Edit = ("flat/scheduler.c", "WHEEL_TICKS 32u", "WHEEL_TICKS 2u");
    if let Err(run) = planted("flat", &[short]).check(Depth::Quick, || ()) {
        panic!("{run}");
    }
    let drops = ("flat/scheduler.c", "if (delayed != NULL)", "if (false)");
    assert_caught("flat", &[short, drops], "tick-only");
}
