//! Exception entry and return, and instructions that an interrupt cuts short.
//!
//! The manual's 12-cycle latency (TRM 3.9.1) is two things: [`RECOGNITION_CYCLES`], during which
//! the interrupted code still runs, and nine cycles of stacking. The recordings named here are
//! from a CC2650, with its vectors in SRAM or behind its flash's line buffer. Vectors behind plain
//! wait states follow from the bus cycles.

use super::execute::Execute;
use super::fetch::{Fetch, Stream, Want};
use super::{Bus, Pipeline, Port, TimingConfig};
use crate::decode::{Data, Instruction, Op};

/// From the cycle in which an exception becomes pending to the first in which entry can begin.
/// Two more instructions run after a store that pends one (`interrupt_handler_latencies`).
pub(crate) const RECOGNITION_CYCLES: u32 = 3;

/// The words that the prefetch unit queues while the core stacks or unstacks.
const QUEUE_WORDS: u8 = 3;

/// From requesting the first word of code until that executes: address, data and decode.
const REFILL_CYCLES: u32 = 3;

/// Stacking holds the bus for the return address and xPSR, and the RAM turns around, before a
/// vector on the same bus is read (`it_curse_svc`, from flash).
const VECTOR_BEHIND_STACK: u32 = 3;

/// The memories that exception entry and return use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ExceptionPorts {
    pub stack: Port,
    pub vectors: Port,
    /// Where the handler is, or the code returned to.
    pub code: Port,
    /// Words in the frame that are really transferred: 8, or 25 with the FPU's registers.
    pub frame_words: u32,
    /// The [`Pipeline::backlog`], which the prefetch unit clears before it reads anything else.
    pub backlog: u32,
}

impl ExceptionPorts {
    /// The frame moves as an STM or LDM would move it.
    fn frame(&self) -> u32 {
        1 + self.frame_words * beat(self.stack)
    }

    /// What a read of `port` takes from the frame's transfer, if it shares the stack's bus: its
    /// slot, and a turnaround if the frame is being written (`interrupt_handler_different_mem`).
    fn contention(&self, port: Port, stacking: bool) -> u32 {
        let turnaround = u32::from(stacking && self.stack.turns_around());
        u32::from(port.bus == self.stack.bus) * (beat(port) + turnaround)
    }

    /// The same, for filling the prefetch queue.
    fn fetch_contention(&self, stacking: bool) -> u32 {
        u32::from(QUEUE_WORDS) * self.contention(self.code, stacking)
    }

    /// Until a handler could start, were it not for the frame: a cycle to choose the exception,
    /// then the read of its vector, then the refill.
    pub fn vector_to_handler(&self, stacking: bool) -> u32 {
        let is_behind = stacking && self.vectors.bus == self.stack.bus;
        let asked = self.backlog.max(1) + u32::from(is_behind) * VECTOR_BEHIND_STACK;
        asked + 1 + beat(self.vectors) + self.refill()
    }

    /// The same for the code returned to, whose address comes first off the stack.
    pub fn stack_to_code(&self) -> u32 {
        self.backlog.max(1 + beat(self.stack)) + self.refill()
    }

    fn refill(&self) -> u32 {
        REFILL_CYCLES + u32::from(self.code.wait_states)
    }

    /// The pipeline when code starts after `cycles`, of which its first word needed `needed`.
    fn resume(&self, cycles: u32, needed: u32) -> (Pipeline, u32) {
        let (spare, beat) = (cycles - needed, beat(self.code));
        let words = (1 + spare / beat).min(QUEUE_WORDS.into());
        let fetch = Fetch::primed(words as u8, self.code, (spare % beat) as u8);
        (Pipeline::resuming(fetch), cycles)
    }
}

fn beat(port: Port) -> u32 {
    1 + u32::from(port.wait_states)
}

/// How an interrupt cuts an instruction short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interruption {
    /// From the instruction's start to the start of exception entry.
    pub cycles: u32,
    /// The registers that an LDM or STM has transferred. With none, the instruction restarts.
    pub transfers: u32,
}

/// Whether [`Pipeline::interrupt`] can ever cut `instruction` short.
pub(crate) fn is_interruptible(instruction: &Instruction) -> bool {
    match instruction.op {
        Op::Divide { .. } | Op::LongMultiply { .. } | Op::MultiplyAccumulate { .. } => true,
        Op::Transfer(transfer) => matches!(
            transfer.data,
            Data::Multiple(_) | Data::Float { count: 3.., .. }
        ),
        _ => false,
    }
}

impl Pipeline {
    /// About to start an instruction, which `fetch` holds.
    fn resuming(fetch: Fetch) -> Self {
        Self {
            fetch,
            execute: Execute::bubble(),
            decoded: true,
            ..Self::default()
        }
    }

    /// What happens to the latest instruction if an exception could be entered `after` cycles
    /// into it. `None` if it runs to its end.
    ///
    /// A multiply or divide is abandoned on the spot (`interrupt_multicycle`). An LDM or STM,
    /// of either kind of register, completes the access that it has begun, and later continues from there (TRM 3.9.1).
    pub fn interrupt(
        self,
        config: &TimingConfig,
        instruction: &Instruction,
        after: u32,
    ) -> Option<Interruption> {
        if config.baseline().is_some() {
            return self.baseline.interrupt(instruction, after);
        }
        let is_over = after >= self.execute.cycles.into();
        if is_over || !is_interruptible(instruction) || !config.interrupts_multicycle() {
            return None;
        }
        let Op::Transfer(transfer) = instruction.op else {
            return Some(Interruption {
                cycles: after,
                transfers: 0,
            });
        };
        let list = transfer.data.registers();
        let begun = self.execute.access.begun_before(after);
        // The IT state occupies the bits that would say where to continue. A load continues from
        // before its base, so as to keep the address.
        let kept =
            |&register: &u8| !instruction.in_it && (!transfer.load || register != transfer.base);
        let transfers = match transfer.data {
            Data::Float { .. } if instruction.in_it => 0,
            // EPSR can only name a pair of the FPU's registers (ARMv7-M ARM B1.5.10).
            Data::Float { first, .. } => begun.saturating_sub((u32::from(first) + begun) % 2),
            _ => begun.min(list.iter().take_while(kept).count() as u32),
        };
        (begun < transfer.data.count()).then(|| Interruption {
            cycles: match begun {
                0 => after,
                _ => self.execute.access.data_phase(begun - 1) + 1,
            },
            transfers,
        })
    }

    /// How long fetches from a slow memory still hold their bus, if an exception sequence begins
    /// `cycles` after the latest instruction did. The prefetch unit goes on filling its queue from
    /// `next` until then (`it_curse_svc`).
    pub fn backlog(&self, config: &TimingConfig, next: u32, cycles: u32) -> u32 {
        /// The queue is full and the bus idle long before this.
        const SETTLED: u32 = 250;
        let Some(port) = self.fetch.slow_port() else {
            return 0;
        };
        let (mut fetch, execute) = (self.fetch, &self.execute);
        let stream = Stream { head: next, port };
        let is_branch = execute.redirect.is_some() || execute.redirected_early;
        for cycle in 0..cycles.min(SETTLED) as u16 {
            if !is_branch {
                let draining = cycle == 0 && execute.never_stalls();
                fetch.request(config, Want::Next { draining }, stream);
            }
            fetch.tick(stream, &execute.access, cycle);
        }
        fetch.backlog()
    }

    /// Stacking, with the vector read and the handler's fetch alongside. Returns the cycles until
    /// the handler's first instruction starts: the next `step` adds none if that has arrived.
    ///
    /// Nine cycles with the vectors in code memory (`nmi`), and 11 with them in SRAM.
    pub fn enter_exception(config: &TimingConfig, ports: ExceptionPorts) -> (Self, u32) {
        if let Some(core) = config.baseline() {
            return (Self::default(), core.entry(ports));
        }
        let reads = ports.contention(ports.vectors, true) + ports.fetch_contention(true);
        let stacking = ports.frame() + reads;
        let needed = ports.vector_to_handler(true);
        ports.resume(stacking.max(needed), needed)
    }

    /// Cycles into exception entry within which a higher-priority exception, once recognised,
    /// takes it over. The manual gives no figure. This is the cycle in which the exception stops
    /// being pending (`systick_exc`): the last of stacking, however slow the handler's fetch.
    pub fn late_arrival_window(config: &TimingConfig, ports: ExceptionPorts) -> u32 {
        if let Some(core) = config.baseline() {
            return core.late_arrival_window(ports);
        }
        ports.frame() + ports.contention(ports.vectors, true) - 1
    }

    /// From the end of one handler, or from a late arrival, to the next handler: six cycles
    /// (`tail_chain`). A handler on the system bus waits for a full queue (`systick_exc`).
    pub fn tail_chain(config: &TimingConfig, ports: ExceptionPorts) -> (Self, u32) {
        if let Some(core) = config.baseline() {
            return (Self::default(), core.tail_chain(ports));
        }
        let needed = ports.vector_to_handler(false);
        let filling = match ports.code.bus {
            Bus::System => u32::from(QUEUE_WORDS) * (1 + beat(ports.code)),
            _ => 0,
        };
        ports.resume(needed + filling, needed)
    }

    /// Unstacking, in nine cycles (`interrupt_handler_latencies`). The return address comes
    /// first, so the refill runs alongside. An exception that arrives within these cycles
    /// abandons it and tail-chains.
    pub fn return_from_exception(config: &TimingConfig, ports: ExceptionPorts) -> (Self, u32) {
        if let Some(core) = config.baseline() {
            return (Self::default(), core.exit(ports));
        }
        let unstacking = ports.frame() + ports.fetch_contention(false);
        let needed = ports.stack_to_code();
        ports.resume(unstacking.max(needed), needed)
    }

    /// From a wake-up event to the instruction after WFI, or to exception entry. The core's clock
    /// is taken to restart at once.
    pub fn wake(_config: &TimingConfig) -> (Self, u32) {
        (
            Self::resuming(Fetch::primed(QUEUE_WORDS, Port::default(), 0)),
            0,
        )
    }

    /// The stall while lazy stacking saves the FPU's registers.
    pub fn lazy_stacking(_config: &TimingConfig, ports: ExceptionPorts) -> u32 {
        ports.frame_words * beat(ports.stack)
    }
}
