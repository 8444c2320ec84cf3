//! Executing an instruction on the host, once it has been timed.

use super::Runner;
use super::alu::Alu;
use super::decoded::Decoded;
use crate::decode::{Instruction, LR, Op};
use crate::devices::bits;
use crate::exception::Fault;

impl Runner<'_, '_> {
    /// Executes data processing on the host.
    #[inline]
    pub(super) fn compute(&mut self, instruction: &Instruction, alu: &Alu) {
        alu.execute(self.cpu, instruction.sets_flags);
        (self.core.pc, self.core.it) = (instruction.end(), self.core.it.advance());
    }

    /// Executes an instruction on the host. After a fault, the PC is still at it.
    pub(super) fn execute(&mut self, decoded: &Decoded, passed: bool) -> Result<(), Fault> {
        let instruction @ Instruction { op, .. } = &decoded.instruction;
        let mut next = instruction.end() | 1;
        match *op {
            _ if !passed => {}
            Op::Nop | Op::It(_) | Op::Barrier(_) => {}
            Op::Branch { target } | Op::CompareBranch { target, .. } => next = target | 1,
            Op::BranchExchange { rm: 15 } => next = instruction.address.wrapping_add(4),
            Op::BranchExchange { rm } => next = self.cpu.get(rm),
            Op::Transfer(transfer) => next = self.transfer(decoded, &transfer)?.unwrap_or(next),
            Op::System(system) => self.system(system)?,
            Op::Divide { rm, .. }
                if self.cpu.get(rm) == 0 && self.core.ccr(bits::CCR_DIV_0_TRP) =>
            {
                return Err(Fault::DivideByZero);
            }
            Op::Coprocessor => return Err(Fault::NoCoprocessor),
            _ => return Err(Fault::UndefinedInstruction),
        }
        if passed && decoded.is_call() {
            self.cpu.set(LR, instruction.end() | 1);
        }
        self.core.branch_exchange(next);
        self.core.it = instruction.it_after(self.core.it);
        Ok(())
    }
}
