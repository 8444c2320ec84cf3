//! The verifier can fail: each of these slips is caught.

use super::{assert_caught, assert_caught_by_flurry, assert_caught_by_stress, planted};
use crate::verify::{Depth, Schedule};

#[test]
fn a_plain_store_for_a_strex_is_caught() {
    let edit = (
        "common/count_atomic.c",
        "} while (!store_exclusive_16(&semaphore->count, count + 1));",
        "semaphore->count = (uint16_t)(count + 1); } while (false);",
    );
    assert_caught("defer-fifo", &[edit], "give-empty");
}

#[test]
fn filling_a_slot_before_claiming_it_is_caught() {
    let edit = (
        "defer/ring.h",
        "    struct semaphore **slot;\n",
        "*ring->head = semaphore; ring->head = ring_after(ring, ring->head); return;
         struct semaphore **slot;",
    );
    assert_caught("defer-fifo", &[edit], "handler-separate");
}

#[test]
fn clearing_the_bitmap_with_a_plain_store_is_caught() {
    let edit = (
        "defer/bitmap.c",
        "exchange(&flags[word], 0)",
        "({ uint32_t old = flags[word]; WRITE_ONCE(flags[word], 0); old; })",
    );
    assert_caught("defer-bitmap", &[edit], "handler-separate");
}

#[test]
fn a_missing_barrier_is_caught() {
    let edit = (
        "direct/barriers.c",
        "*barrier_of(semaphore) = 1;",
        "*barrier_of(semaphore) = 0;",
    );
    assert_caught("barriers-sorted", &[edit], "take-middle");
}

#[test]
fn not_restarting_on_a_nulled_pointer_is_caught() {
    let edit = (
        "direct/atomic.c",
        "place = at_head(semaphore); /* overtaken by a handler */",
        "return;",
    );
    assert_caught("atomic", &[edit], "tick-tail");
}

#[test]
fn inserting_behind_a_task_that_has_been_woken_is_caught() {
    let edit = (
        "direct/atomic.c",
        "if (semaphore->count != 0)",
        "if (place.before == NULL && semaphore->count != 0)",
    );
    assert_caught("atomic", &[edit], "take-tail");
}

#[test]
fn not_draining_before_unblocking_is_caught() {
    let edit = (
        "common/services.c",
        "catch_up(); /* before unblocking */",
        "",
    );
    assert_caught("defer-counts", &[edit], "give-after-handler");
}

#[test]
fn not_draining_before_a_timeout_is_caught() {
    let edit = (
        "common/services.c",
        "catch_up(); /* before timing out */",
        "",
    );
    assert_caught("defer-counts", &[edit], "tick-after-handler");
}

#[test]
fn leaving_a_woken_task_in_the_delay_list_is_caught() {
    let edit = ("direct/scheduler.c", "if (task->timed)", "if (false)");
    assert_caught_by_stress("barriers-ktails", &[edit]);
}

#[test]
fn blocking_after_a_give_that_came_between_the_two_walks_is_caught() {
    let edit = (
        "common/services.c",
        "semaphore->count == 0 && block_on",
        "block_on",
    );
    assert_caught("conventional", &[edit], "timed-take-empty");
}

#[test]
fn clearing_the_unblock_count_with_a_plain_store_is_caught() {
    let edit = (
        "defer/unblock_count.c",
        "while (!store_exclusive(both_counts(semaphore), both & ~UNBLOCKS));",
        "while (false); *both_counts(semaphore) = both & ~UNBLOCKS;",
    );
    assert_caught("defer-clz", &[edit], "handler-equals");
}

#[test]
fn a_handler_that_lets_the_scheduler_in_between_two_walks_is_caught() {
    let edit = (
        "common/lock_basepri.c",
        "port_set_basepri(before);",
        "(void)before; unlock();",
    );
    assert_caught_by_flurry("gpio-relay", &[edit], "timed-take-head");
}

#[test]
fn no_masking_in_the_conventional_kernel_is_caught_and_told_with_source_lines() {
    let edit = ("common/lock_primask.c", "cpsid i", "nop");
    let verifier = planted("conventional", &[edit]);
    let run = verifier.check(Depth::Quick, || ()).unwrap_err();

    let told = run.to_string();
    let (_, after) = told.split_once("interrupt 1 is raised").expect(&told);
    assert!(
        after.contains("(firmware/c/kernels/common/services.c:"),
        "{told}"
    );
    assert_eq!(verifier.replay(&run.schedule).unwrap().to_string(), told);
}

/// Only the two injected handlers ever meet here: the operation is a task's.
#[test]
fn a_race_between_two_handlers_is_caught_by_nesting() {
    let edit = (
        "defer/list.c",
        "exchange_pointer(&tail, semaphore);",
        "READ_ONCE(tail); WRITE_ONCE(tail, semaphore);",
    );
    let verifier = planted("defer-list", &[edit]);
    let schedule = verifier.first_failure("give-separate", Depth::Full);
    assert!(matches!(schedule, Some(Schedule::Case(_, path)) if path.len() == 2));
}
