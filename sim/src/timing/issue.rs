//! When the instruction in Decode may move on to Execute.

use super::execute::Execute;
use super::{Outcome, TimingConfig};
use crate::decode::{Data, Instruction, LR, Op, Registers, Transfer};

/// How an instruction relates to the one before it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Issue {
    /// It may start in the previous transfer's data phase, if it has been decoded by then.
    pub may_overlap: bool,
    /// Decode can fetch from its target, before knowing whether it is taken.
    pub early_branch: bool,
    /// Cycles to wait after the previous instruction's end.
    delay: i16,
    /// The first cycle in which the FPU can take it.
    fpu_ready: u16,
}

impl Issue {
    pub fn new(
        config: &TimingConfig,
        previous: &Execute,
        instruction: &Instruction,
        outcome: Outcome,
    ) -> Self {
        // Decode computes addresses, and a result reaches it a cycle late (TRM 3.3.2,
        // `add_ldr_deps`). A skipped transfer waits as well, unless the instruction before it
        // lasts long enough for Decode to learn that it is skipped (`cond_reg_dep`).
        let interlocked = address_registers(instruction).overlaps(previous.late_for_address)
            && (outcome.passed || previous.cycles == 1);
        let chained = outcome.passed && chains_product(previous, instruction);
        Self {
            may_overlap: may_overlap(config, previous, instruction, outcome),
            early_branch: is_early_branch(instruction, previous.writes),
            delay: i16::from(interlocked) - i16::from(chained),
            fpu_ready: previous.fpu.ready_for(&instruction.op),
        }
    }

    /// The first of the `previous` instruction's cycles in which this one can start.
    pub fn earliest(&self, previous: &Execute, overlapped: bool) -> u16 {
        let free = match overlapped {
            true => previous.access.addressed,
            false => previous.cycles.saturating_add_signed(self.delay),
        };
        free.max(self.fpu_ready)
    }
}

/// Whether timing can tell if the data-processing `instruction`, in an IT block, was skipped.
/// `next` follows it. If not, the engine passes `passed: true` without looking at the flags.
pub(crate) fn condition_matters(instruction: &Instruction, next: Option<&Instruction>) -> bool {
    let Some(next) = next else {
        return !instruction.writes.is_empty();
    };
    address_registers(next).overlaps(instruction.writes)
        || is_early_branch(next, Registers::NONE) != is_early_branch(next, instruction.writes)
}

/// Whether the instruction after this one can take no cycle by being skipped, so that its
/// condition matters whatever [`condition_matters`] says.
pub(crate) fn hides_skipped(instruction: &Instruction) -> bool {
    matches!(&instruction.op, Op::Transfer(transfer) if is_single(transfer))
}

fn address_registers(instruction: &Instruction) -> Registers {
    match &instruction.op {
        Op::Transfer(transfer) => transfer.address_registers(),
        _ => Registers::NONE,
    }
}

/// Decode knows the target of B and BL, and that of a branch to LR unless LR has just been
/// written. Every other branch waits for Execute (`bl_blx_bx_mov_pc_lr`, `cbz`).
fn is_early_branch(instruction: &Instruction, just_written: Registers) -> bool {
    match instruction.op {
        Op::Branch { .. } => true,
        Op::BranchExchange { rm: LR } | Op::MoveToPc { rm: LR } => !just_written.contains(LR),
        _ => false,
    }
}

/// A single load or store pipelines behind a load that does not supply its address (TRM 3.3.2),
/// unless it writes its base back on a Cortex-M3 (`ldr_writeback_pipelining`, against the CC2652's
/// `ldr_ldm_ldmdb_ldrd_same_args_and_rings`). A NOP or an instruction that an IT block skips needs
/// nothing of Execute, so it hides behind a load and most stores (`cbz_after_ldr`, `it_pipeline`).
fn may_overlap(
    config: &TimingConfig,
    previous: &Execute,
    instruction: &Instruction,
    outcome: Outcome,
) -> bool {
    let shadow = previous.shadow;
    let pipelines = |transfer: &Transfer| {
        shadow.transfer
            && is_single(transfer)
            && (transfer.writeback.is_none() || config.core.timing().pipelines_writeback)
            && !transfer.address_registers().overlaps(previous.writes)
    };
    match &instruction.op {
        Op::Nop => shadow.nop,
        Op::Transfer(transfer) if pipelines(transfer) => true,
        _ if !outcome.passed => shadow.skipped && instruction.in_it,
        _ => false,
    }
}

/// Whether `transfer` moves one register.
pub(super) fn is_single(transfer: &Transfer) -> bool {
    matches!(
        transfer.data,
        Data::Single { .. } | Data::Exclusive { .. } | Data::Float { count: 1, .. }
    )
}

/// An MLA that adds to the high word of the long multiply before it starts in that multiply's
/// last cycle. Compilers multiply 64-bit numbers this way (`xmull_mla`, `mull_div_dependencies`).
fn chains_product(previous: &Execute, instruction: &Instruction) -> bool {
    match instruction.op {
        Op::MultiplyAccumulate {
            subtract: false,
            addend,
            factors,
        } => previous.high_product.contains(addend) && !previous.high_product.overlaps(factors),
        _ => false,
    }
}
