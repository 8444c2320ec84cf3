//! Three to five interrupts in and around one case's operation, at random boundaries.
//!
//! Some races need a handler to come while the kernel is still clearing up after earlier ones. There
//! are far too many such schedules to try all, and the stress seldom has interrupts so close.

use fastrand::Rng;

use super::cases::{A, B, Case};
use super::explore::{audit, inject, reach_operation};
use super::guest::{Guest, Violation};
use super::schedule::{Injection, Schedule};
use super::script::Action;

/// More boundaries than a handler has, and than two have with the task switch after them.
const GAPS: [u16; 2] = [150, 300];

/// Flurries have many different histories, which the judge remembers until the guest boots again.
const PER_BOOT: u64 = 250;

/// Runs the first `count` flurries of a case. Returns the first that fails.
pub(super) fn check(guest: &mut Guest, case: &Case, count: u64) -> Result<(), Schedule> {
    let mut path = Vec::new();
    run(guest, case, count, &mut path).map_err(|_| Schedule::Case(case.name.clone(), path))
}

fn run(
    guest: &mut Guest,
    case: &Case,
    count: u64,
    path: &mut Vec<Injection>,
) -> Result<(), Violation> {
    reach_operation(guest, case)?;
    let (mut start, calls) = (guest.save(), guest.progress.task_calls);
    let mut length = 0;
    while !guest.progress.asleep && guest.progress.task_calls == calls {
        guest.step()?;
        length += 1;
    }
    let seed = case.name.bytes().map(u64::from).sum();
    let rng = &mut Rng::with_seed(seed);
    for index in 1..=count {
        if index.is_multiple_of(PER_BOOT) {
            reach_operation(guest, case)?;
            start = guest.save();
        }
        *path = random(rng, length);
        guest.restore(&start);
        inject(guest, path)?;
        audit(guest, case)?;
    }
    Ok(())
}

/// A flurry that begins in an operation of `length` boundaries, and ends with a nested interrupt.
fn random(rng: &mut Rng, length: u16) -> Vec<Injection> {
    let [short, long] = GAPS;
    let gaps = match rng.u8(0..3) {
        0 => &[length, long, short][..],
        1 => &[length, short, long, short],
        _ => &[length, short, long, short, short],
    };
    let injection = |&gap: &u16| Injection {
        boundary: rng.u16(0..=gap),
        action: match rng.u8(0..7) {
            0 => Action::Tick,
            1..4 => Action::Give(A),
            _ => Action::Give(B),
        },
    };
    gaps.iter().map(injection).collect()
}
