//! Counts what a core's runs have cost the host. None of it is part of the machine's state.

/// The totals of all runs so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    /// Cycles that passed, however they did.
    pub(super) cycles: u64,
    pub(super) slept: u64,
    /// Cycles of waiting in loops that were skipped instead of run.
    pub skipped: u64,
    /// Cycles that the host ran in sprints, and the instructions that it ran between them.
    pub(super) sprinted: u64,
    pub(super) general: u64,
    /// Every other boundary at which the host did something.
    pub(super) boundaries: u64,
    /// Instructions executed in search of a loop, or in a proof.
    pub(super) rehearsed: u64,
}

impl Tally {
    /// Roughly the nanoseconds that a typical host takes for all that.
    pub fn effort(&self) -> u64 {
        let run = self
            .cycles
            .saturating_sub(self.slept.saturating_add(self.skipped));
        let steps =
            4 * self.sprinted + 50 * self.general + 80 * self.boundaries + 40 * self.rehearsed;
        run.saturating_mul(2).saturating_add(steps)
    }
}
