//! Exception entry and return, after the pseudocode of the ARMv7-M ARM, B1.5.6 to B1.5.15.

use super::float::FLOAT_WORDS;
use super::state::{Entering, Sleep};
use super::states::{Sequence, State};
use super::{Halt, Runner};
use crate::decode::{ItState, LR, SP};
use crate::devices::bits;
use crate::event::Event;
use crate::exception::{Exception, Fault, Masks};
use crate::timing::{ExceptionPorts, Pipeline};

/// The core registers in a frame. The return address and xPSR follow them.
const STACKED: [u8; 6] = [0, 1, 2, 3, 12, LR];
const BASIC_FRAME: u32 = 0x20;
const EXTENDED_FRAME: u32 = 0x68;

const XPSR_REALIGNED: u32 = 1 << 9;
const XPSR_THUMB: u32 = 1 << 24;

/// An EXC_RETURN value.
#[derive(Clone, Copy)]
struct Return(u32);

impl Return {
    fn new(to_thread: bool, process_stack: bool, extended: bool) -> Self {
        let fields = u32::from(!extended) << 4 | u32::from(to_thread) << 3;
        Self(0xFFFF_FFE1 | fields | u32::from(process_stack) << 2)
    }

    fn is_to_thread(self) -> bool {
        self.0 & 8 != 0
    }

    fn is_on_process_stack(self) -> bool {
        self.0 & 4 != 0
    }

    fn is_extended(self) -> bool {
        self.0 & 0x10 == 0
    }

    fn is_well_formed(self, has_fpu: bool) -> bool {
        matches!(self.0 | 0x10, 0xFFFF_FFF1 | 0xFFFF_FFF9 | 0xFFFF_FFFD)
            && (has_fpu || !self.is_extended())
    }

    fn frame_size(self) -> u32 {
        if self.is_extended() {
            EXTENDED_FRAME
        } else {
            BASIC_FRAME
        }
    }
}

impl Runner<'_, '_> {
    /// The memories for a frame at `frame`, and for going on at `code`.
    pub(super) fn ports(&self, frame: u32, with_float: bool, code: u32) -> ExceptionPorts {
        ExceptionPorts {
            code: self.bus.port(code),
            stack: self.bus.port(frame),
            vectors: self.bus.port(self.core.system.vtor),
            frame_words: 8 + if with_float { FLOAT_WORDS } else { 0 },
            backlog: 0,
        }
    }

    #[inline(always)]
    fn time_sequence(&mut self, sequence: Sequence, ports: ExceptionPorts) -> (State, u32) {
        (self.code.graph.states).after(sequence, &self.core.timing(), ports)
    }

    /// The cycles for which earlier fetches still hold their bus at `cycle`.
    fn backlog(&self, cycle: u64) -> u32 {
        let (core, timing) = (&*self.core, self.core.timing());
        let cycles = cycle.saturating_sub(core.now).min(u32::MAX.into());
        core.pipeline.backlog(&timing, core.pc, cycles as u32)
    }

    fn vector_address(&self, exception: Exception) -> u32 {
        self.core
            .system
            .vtor
            .wrapping_add(4 * u32::from(exception.number()))
    }

    /// The handler of the exception that is due at `cycle`, for timing's sake.
    fn handler_due(&self, cycle: u64) -> u32 {
        let next = self
            .core
            .system
            .nvic
            .next(self.core.execution_priority(), cycle);
        let vector =
            next.and_then(|next| self.bus.memory.read_word(self.vector_address(next)).ok());
        vector.unwrap_or(self.core.pc)
    }

    /// Takes a fault of the instruction at the PC.
    pub(super) fn raise(&mut self, fault: Fault) {
        let cycle = self.core.retired();
        self.pend_fault(fault, cycle);
        if self.core.halt.is_none() {
            self.take_exception(cycle);
        }
    }

    /// Pends the fault's handler, or HardFault if that cannot run. If neither can, locks up.
    pub(super) fn pend_fault(&mut self, fault: Fault, cycle: u64) {
        let (running, core) = (self.core.execution_priority(), &mut *self.core);
        let mut exception = core.system.faults.record(fault);
        if running < 0 {
            core.halt.get_or_insert(Halt::Lockup(fault, core.pc));
            return;
        }
        if !core.system.nvic.would_preempt(exception, running) {
            exception = core.system.faults.escalate();
        }
        core.system.nvic.pend_at_once(exception, cycle);
        // A frame that cannot be pushed for a fault is a consequence; keep the cause.
        if !matches!(fault, Fault::Stacking(_))
            || core.last_fault.is_none_or(|(_, pc)| pc != core.pc)
        {
            core.last_fault = Some((fault, core.pc));
        }
    }

    /// `ExceptionEntry()`, starting at `began`, for the most urgent pending exception.
    pub(super) fn take_exception(&mut self, began: u64) {
        let sp = self.cpu.get(SP);
        let (link, mut ports) = self.push_stack(began);
        ports.backlog = self.backlog(began);
        let timing = self.core.timing();
        let entry = self.time_sequence(Sequence::Entry, ports);
        self.exception_taken(
            link,
            began,
            entry,
            ports,
            Pipeline::late_arrival_window(&timing, ports),
        );
        if let Some(entering) = &mut self.core.entering {
            entering.interrupted_sp = Some(sp);
        }
    }

    /// `PushStack()`.
    fn push_stack(&mut self, cycle: u64) -> (Return, ExceptionPorts) {
        let (cpu, core) = (self.cpu, &*self.core);
        let link = Return::new(core.ipsr == 0, core.on_process_stack, core.float_context);
        let sp = cpu.get(SP) & !3;
        let realign = sp & 4 != 0 && (link.is_extended() || core.ccr(bits::CCR_STKALIGN));
        let frame = sp.wrapping_sub(link.frame_size() + if realign { 4 } else { 0 });
        let xpsr = cpu.flags()
            | core.it.to_xpsr()
            | u32::from(core.ipsr)
            | if core.thumb { XPSR_THUMB } else { 0 }
            | if realign { XPSR_REALIGNED } else { 0 };
        let [r0, r1, r2, r3, r12, lr] = STACKED.map(|register| cpu.get(register));
        let words = [r0, r1, r2, r3, r12, lr, core.pc, xpsr].map(u32::to_le_bytes);
        cpu.set(SP, frame);
        let pushed = self.bus.write_ram(core.index, frame, words.as_flattened());
        let with_float = pushed.and_then(|()| match link.is_extended() {
            true => self.push_float(frame.wrapping_add(BASIC_FRAME)),
            false => Some(false),
        });
        if with_float.is_none() {
            self.pend_fault(Fault::Stacking(frame), cycle);
        }
        (
            link,
            self.ports(frame, with_float == Some(true), self.handler_due(cycle)),
        )
    }

    /// `ExceptionTaken()`. An arrival within `window` cycles of `began` can take the entry over.
    fn exception_taken(
        &mut self,
        link: Return,
        began: u64,
        (mut pipeline, cycles): (State, u32),
        mut ports: ExceptionPorts,
        window: u32,
    ) {
        let decided = began + u64::from(window);
        self.catch_up(decided);
        let mut ready = began + u64::from(cycles);
        let (exception, vector) = loop {
            let next = self
                .core
                .system
                .nvic
                .next(self.core.execution_priority(), decided);
            let Some(exception) = next.filter(|_| self.core.halt.is_none()) else {
                return;
            };
            let address = self.vector_address(exception);
            match self.bus.memory.read_word(address) {
                Ok(vector) => break (exception, vector),
                Err(_) if exception.number() <= Exception::HARD_FAULT.number() => {
                    self.core.halt = Some(Halt::Lockup(Fault::VectorRead(address), self.core.pc));
                }
                Err(_) => self.pend_fault(Fault::VectorRead(address), began),
            }
        };
        if self.bus.memory.is_accelerated() {
            let start = began.max(self.core.system.nvic.due_at(exception));
            let unhindered = start + u64::from(ports.vector_to_handler(window > 0));
            let reads = [self.vector_address(exception), vector & !1];
            ready = ready.max(self.after_fetching(&reads, unhindered));
        }
        let due = self.core.system.nvic.due_at(exception);
        if due > began {
            ports.backlog = 0;
            let (chained, cycles) = self.time_sequence(Sequence::TailChain, ports);
            if due + u64::from(cycles) > ready {
                (pipeline, ready) = (chained, due + u64::from(cycles));
            }
        }
        let core = &mut *self.core;
        let pended_at = core.system.nvic.pended_at(exception);
        core.system.nvic.activate(exception);
        self.bus.peripherals.follower.enter();
        core.select_stack(self.cpu, false);
        self.cpu.set(LR, link.0);
        core.branch_exchange(vector);
        (core.ipsr, core.it) = (exception.number().into(), ItState::NONE);
        (core.float_context, core.may_return, core.event) = (false, false, true);
        (core.now, core.pipeline) = (ready, pipeline);
        core.entering = Some(Entering {
            exception,
            pended_at,
            began,
            interrupted_sp: None,
        });
        self.bus.reservations[core.index] = None;
        self.progressed = true;
    }

    /// Reports a handler's first instruction, which begins at `cycle`.
    #[inline(always)]
    pub(super) fn announce_entry(&mut self, cycle: u64) {
        if let Some(Entering {
            exception,
            pended_at,
            began,
            interrupted_sp,
        }) = self.core.entering.take()
        {
            self.emit(
                cycle,
                &Event::Entered {
                    exception,
                    pended_at,
                    entry_began: began,
                    interrupted_sp,
                    address: self.core.pc,
                    priority: self.core.system.nvic.priority(exception),
                },
            );
        }
    }

    /// `ExceptionReturn()`, with EXC_RETURN in the PC.
    #[inline(never)]
    pub(super) fn exception_return(&mut self) {
        let (link, cycle) = (
            Return(self.core.pc | u32::from(self.core.thumb)),
            self.core.retired(),
        );
        self.catch_up(cycle);
        let is_valid = self.deactivate(link, cycle);
        if !is_valid {
            self.pend_fault(Fault::InvalidReturn, cycle);
        }
        let frame = self
            .core
            .stack_pointer(self.cpu, link.is_on_process_stack());
        let return_address = self
            .bus
            .memory
            .read_word(frame.wrapping_add(24))
            .unwrap_or(0);
        let mut ports = self.ports(
            frame,
            link.is_extended() && self.is_float_saved(),
            return_address,
        );
        ports.backlog = self.backlog(cycle);
        let (pipeline, cycles) = self.time_sequence(Sequence::Return, ports);
        let mut resumed = cycle + u64::from(cycles);
        if let Some(due) = self.preemption_before(resumed.max(cycle + 1)) {
            return self.tail_chain(link, due.max(cycle), ports);
        }
        if self.core.halt.is_some() {
            return;
        }
        if let Err(fault) = self.pop_stack(link, frame) {
            self.pend_fault(fault, cycle);
            return self.tail_chain(link, cycle, ports);
        }
        if self.bus.memory.is_accelerated() {
            let unhindered = cycle + u64::from(ports.stack_to_code());
            resumed = resumed.max(self.after_fetching(&[self.core.pc], unhindered));
        }
        let core = &mut *self.core;
        (core.now, core.pipeline, core.may_return, core.event) = (resumed, pipeline, false, true);
        self.bus.reservations[core.index] = None;
        let (pc, sp) = (core.pc, self.cpu.get(SP));
        self.emit(resumed, &Event::Resumed { pc, sp });
        if link.is_to_thread() && self.core.system.scr & bits::SCR_SLEEPONEXIT != 0 {
            self.fall_asleep(Sleep::ForInterrupt);
        }
    }

    /// Catches up to the first cycle before `end` at which an exception is due, if there is one.
    pub(super) fn preemption_before(&mut self, end: u64) -> Option<u64> {
        let running = self.core.execution_priority();
        loop {
            let cycle = Some(self.next_preemption(running)).filter(|&cycle| cycle < end)?;
            self.catch_up(cycle);
            if self.core.system.nvic.first_due(running) <= cycle {
                return Some(cycle);
            }
        }
    }

    fn tail_chain(&mut self, link: Return, began: u64, mut ports: ExceptionPorts) {
        ports.code = self.bus.port(self.handler_due(began));
        ports.backlog = self.backlog(began);
        let entry = self.time_sequence(Sequence::TailChain, ports);
        self.exception_taken(link, began, entry, ports, 0);
    }

    /// Ends the running handler. Returns whether the return passes the integrity checks.
    fn deactivate(&mut self, link: Return, cycle: u64) -> bool {
        let nvic = &self.core.system.nvic;
        let Some(exception) = self
            .core
            .exception()
            .filter(|&own| nvic.active().contains(own))
        else {
            return false;
        };
        self.core.system.nvic.deactivate(exception, cycle);
        if exception != Exception::NMI {
            self.set_masks(
                Masks {
                    faultmask: false,
                    ..self.core.masks
                },
                self.core.pc,
            );
        }
        if self.is_tracing() {
            self.follow_return(cycle);
        }
        self.emit(cycle, &Event::Returned { exception });
        let may_reach_thread =
            self.core.system.nvic.active().is_empty() || self.core.ccr(bits::CCR_NONBASETHRDENA);
        link.is_well_formed(self.core.system.has_fpu())
            && (may_reach_thread || !link.is_to_thread())
    }

    /// `PopStack()`. After a fault the frame is still on its stack.
    fn pop_stack(&mut self, link: Return, frame: u32) -> Result<(), Fault> {
        let mut words = [[0; 4]; 8];
        let missing = Fault::Unstacking(frame);
        self.bus
            .memory
            .read(frame, words.as_flattened_mut())
            .map_err(|_| missing)?;
        let [registers @ .., pc, xpsr] = words.map(u32::from_le_bytes);
        let ipsr = (xpsr & 0x1FF) as u16;
        if link.is_to_thread() != (ipsr == 0) {
            return Err(Fault::InvalidReturn);
        }
        if link.is_extended() {
            self.pop_float(frame.wrapping_add(BASIC_FRAME))
                .ok_or(missing)?;
        }
        let (cpu, core) = (self.cpu, &mut *self.core);
        STACKED
            .into_iter()
            .zip(registers)
            .for_each(|(register, value)| cpu.set(register, value));
        cpu.set_flags(xpsr);
        let realigned =
            xpsr & XPSR_REALIGNED != 0 && (link.is_extended() || core.ccr(bits::CCR_STKALIGN));
        core.select_stack(cpu, link.is_on_process_stack());
        cpu.set(
            SP,
            frame.wrapping_add(link.frame_size()) | if realigned { 4 } else { 0 },
        );
        (core.pc, core.thumb) = (pc & !1, xpsr & XPSR_THUMB != 0);
        (core.ipsr, core.it, core.float_context) =
            (ipsr, ItState::from_xpsr(xpsr), link.is_extended());
        Ok(())
    }
}
