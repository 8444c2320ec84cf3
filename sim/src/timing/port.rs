//! The core's buses and the memories behind them.

/// What timing needs to know of the memory behind an address.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Port {
    pub bus: Bus,
    pub wait_states: u8,
    /// Whether sequential fetches are read ahead, which hides their wait states.
    pub prefetch: bool,
    /// A flash whose wait states an [`Accelerator`](super::Accelerator) counts.
    pub accelerated: bool,
    /// A peripheral rather than a memory.
    pub device: bool,
}

/// The core's bus interfaces, which the address selects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Bus {
    /// ICode for fetches and DCode for data, below 0x2000_0000.
    Code,
    #[default]
    System,
    /// The private peripheral bus: NVIC, SysTick and DWT.
    Private,
    /// DCode where it leads to core-coupled RAM, which no fetch competes for.
    Coupled,
    /// The Cortex-M0+'s single-cycle I/O port.
    Io,
}

impl Port {
    /// This port behind a bridge to an APB bus, whose clock is the core's over `divider`.
    ///
    /// An APB transfer takes two of that bus's cycles, and the bridge one of the core's (ST's
    /// AN4031, "DMA transfer time"). It must first wait for the slower clock's edge, and the longest
    /// such wait is taken. No recording covers this.
    pub fn behind_bridge(self, divider: u32) -> Self {
        let wait_states = 3 * divider.clamp(1, 16) as u8 - 1;
        Self {
            wait_states,
            ..self
        }
    }

    /// Whether a read waits a cycle if it directly follows a write. RAM has one port, and
    /// commits a write during the cycle in which it would begin the read. Shown by
    /// `ldr_str_timing`, `it_pipeline` and, for fetches, `str_imm`.
    pub(super) fn turns_around(self) -> bool {
        matches!(self.bus, Bus::System | Bus::Code) && !self.device
    }
}
