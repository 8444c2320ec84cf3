//! What the cores share, and the host's accesses to it on a core's behalf.

use super::{CoreState, Halt, Runner};
use crate::devices::semihosting::Semihosting;
use crate::devices::{Effect, Peripherals, Signal, Store, Surroundings, SystemControl, extract};
use crate::event::Sink;
use crate::exception::{Exception, Fault, Priority};
use crate::memory::Memory;
use crate::processor::Core;
use crate::timing::{self, Port};
use crate::unicorn::Cpu;
use crate::unwind::{Stack, Unwinder};

/// The aligned block of bytes that one core's LDREX reserves against the others' stores.
pub(super) const RESERVATION_GRANULE: u32 = 16;

pub(crate) struct Bus {
    pub core: Core,
    pub memory: Memory,
    pub peripherals: Peripherals,
    pub semihosting: Semihosting,
    /// For each core, the granule that its LDREX reserved.
    pub reservations: Vec<Option<u32>>,
    pub waiting: Vec<Waiting>,
    pub unwinder: Unwinder,
}

/// When a core will next act.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Waiting {
    Until(u64),
    /// A sleeping core wakes sooner for a signal, but not before it fell asleep.
    UntilSignalOr {
        cycle: u64,
        since: u64,
    },
}

impl Bus {
    pub fn is_multi_core(&self) -> bool {
        self.waiting.len() > 1
    }

    pub fn stack<'a>(&'a self, cpu: &'a Cpu) -> Stack<'a> {
        Stack {
            cpu,
            memory: &self.memory,
            unwinder: &self.unwinder,
        }
    }

    /// The first cycle at which `core` could act.
    pub fn next_action(&self, core: usize) -> u64 {
        match self.waiting[core] {
            Waiting::Until(cycle) => cycle,
            Waiting::UntilSignalOr { cycle, since } => {
                cycle.min(self.peripherals.signals.first(core).max(since))
            }
        }
    }

    /// Notes that `core` has nothing to do before `cycle`.
    pub fn wait(&mut self, core: &CoreState, cycle: u64) {
        self.waiting[core.index] = match core.is_asleep() {
            true => Waiting::UntilSignalOr {
                cycle,
                since: core.now,
            },
            false => Waiting::Until(cycle),
        };
    }

    /// The first cycle at which another core goes before `core`. A tie goes to the lower number.
    #[inline(always)]
    pub(super) fn turn_end(&self, core: usize) -> u64 {
        match self.is_multi_core() {
            true => self.shared_turn_end(core),
            false => u64::MAX,
        }
    }

    #[inline(never)]
    fn shared_turn_end(&self, core: usize) -> u64 {
        let others = (0..self.waiting.len()).filter(|&other| other != core);
        let ends = others.map(|other| {
            self.next_action(other)
                .saturating_add((other > core).into())
        });
        ends.min().unwrap_or(u64::MAX)
    }

    /// Lets everything happen to `core` that is due by `cycle`.
    #[inline(always)]
    pub fn catch_up(&mut self, core: &mut CoreState, cycle: u64, sink: &mut Sink) {
        if core.system.systick.next_interrupt <= cycle
            || self.peripherals.has_news(core.index, cycle)
        {
            self.deliver(core, cycle, sink);
        }
    }

    #[inline(never)]
    fn deliver(&mut self, core: &mut CoreState, cycle: u64, sink: &mut Sink) {
        let (is_awake, index, system) = (!core.is_asleep(), core.index, &mut core.system);
        if system.systick.next_interrupt <= cycle {
            system
                .nvic
                .pend(Exception::SYS_TICK, system.systick.next_interrupt);
            system.systick.advance(cycle);
        }
        let mut around = Surroundings {
            memory: &mut self.memory,
            sink,
            core: index,
            pc: core.pc,
        };
        self.peripherals.advance(index, cycle, &mut around);
        let held = std::mem::take(&mut self.peripherals.bus_held);
        if is_awake {
            core.stall += held;
        }
        while let Some((at, signal)) = self.peripherals.signals.receive(index, cycle) {
            match signal {
                Signal::Line(exception, level) => system.nvic.drive(exception, level, at),
                Signal::Pulse(exception) => system.nvic.pend(exception, at),
                Signal::Event => core.event = true,
                Signal::Watchdog => core.halt = core.halt.or(Some(Halt::Watchdog(core.pc))),
            }
        }
    }

    /// The first cycle at which an exception might be due at priority `running`, or `u64::MAX`.
    pub fn next_preemption(&self, core: &CoreState, running: Priority) -> u64 {
        let nvic = &core.system.nvic;
        let next = self.next_event(core, |exception| nvic.would_preempt(exception, running));
        next.min(nvic.first_due(running))
    }

    /// The first cycle at which a device might pend one of the exceptions that `matter`.
    pub(super) fn next_event(&self, core: &CoreState, matter: impl Fn(Exception) -> bool) -> u64 {
        let tick = core.system.systick.next_interrupt;
        let tick = if matter(Exception::SYS_TICK) {
            tick
        } else {
            u64::MAX
        };
        tick.min(self.peripherals.deadline(core.index, matter))
    }

    /// Whether stores by `core` must be watched for another core's sake.
    pub(super) fn is_reserved_against(&self, core: usize) -> bool {
        let mut reservations = self.reservations.iter().enumerate();
        self.is_multi_core()
            && reservations.any(|(other, reservation)| other != core && reservation.is_some())
    }

    /// Writes RAM for `core`, which ends the other cores' reservations there.
    #[inline]
    pub(super) fn write_ram(&mut self, core: usize, address: u32, bytes: &[u8]) -> Option<()> {
        self.memory.is_ram(address, bytes.len()).then_some(())?;
        let granules = address / RESERVATION_GRANULE
            ..=(address + bytes.len() as u32 - 1) / RESERVATION_GRANULE;
        for (other, reservation) in self.reservations.iter_mut().enumerate() {
            reservation.take_if(|granule| other != core && granules.contains(granule));
        }
        self.memory.write(address, bytes).ok()
    }

    /// The timing of an address, which may be a bit-band alias.
    #[inline(always)]
    pub(super) fn port(&self, address: u32) -> Port {
        match self.memory.region(address) {
            Some(region) => region.port,
            None => self.port_outside_memory(address),
        }
    }

    fn port_outside_memory(&self, address: u32) -> Port {
        let address = self.bit_band(address).map_or(address, |(byte, _)| byte);
        match self.memory.region(address) {
            Some(region) => region.port,
            None if self.is_on_io_port(address) => Port {
                bus: timing::Bus::Io,
                device: true,
                ..Port::default()
            },
            None if SystemControl::holds(address) => Port {
                bus: timing::Bus::Private,
                device: true,
                ..Port::default()
            },
            None => self.memory.bridged(address, self.peripherals.port(address)),
        }
    }

    /// ST puts the GPIO ports of its Cortex-M0+ parts there, at 0x5000_0000.
    fn is_on_io_port(&self, address: u32) -> bool {
        let baseline = self.core.timing().baseline;
        (0x5000_0000..0x5000_2000).contains(&address) && baseline.is_some_and(|it| it.has_io_port)
    }

    /// The byte and bit that a bit-band alias stands for (Cortex-M3 TRM, "Bit-banding").
    pub fn bit_band(&self, address: u32) -> Option<(u32, u32)> {
        let is_alias = matches!(address >> 25, 0x11 | 0x21)
            && self.core.features().mainline
            && self.memory.region(address).is_none();
        is_alias.then_some((
            address & 0xF000_0000 | address >> 5 & 0xF_FFFF,
            address >> 2 & 7,
        ))
    }
}

impl<'o> Runner<'_, 'o> {
    pub(super) fn peripherals(&mut self) -> (&mut Peripherals, Surroundings<'_, 'o>) {
        let around = Surroundings {
            memory: &mut self.bus.memory,
            sink: self.sink,
            core: self.core.index,
            pc: self.core.pc,
        };
        (&mut self.bus.peripherals, around)
    }

    /// Whether an erase or a write of the flash is still going on.
    pub(super) fn is_flash_busy(&self) -> bool {
        self.core.now < self.bus.peripherals.flash_busy_until
    }

    /// Stalls the core to the end of that, if one of the `addresses` is in flash. Returns whether
    /// one is.
    pub(super) fn stalls_for_flash(&mut self, addresses: [Option<u32>; 2]) -> bool {
        let is_flash = |address| {
            self.bus
                .memory
                .region(address)
                .is_some_and(|it| !it.writable)
        };
        let stalls = addresses.into_iter().flatten().any(is_flash);
        let until = self.bus.peripherals.flash_busy_until;
        if stalls && !self.must_wait(until) {
            self.core.now = until;
        }
        stalls
    }

    #[inline(always)]
    pub(super) fn catch_up(&mut self, cycle: u64) {
        self.calm_until = 0;
        self.bus.catch_up(self.core, cycle, self.sink);
    }

    pub(super) fn next_preemption(&self, running: Priority) -> u64 {
        self.bus.next_preemption(self.core, running)
    }

    pub(super) fn load(&mut self, address: u32, bytes: u8, cycle: u64) -> Result<u32, Fault> {
        let mut buffer = [0; 4];
        if self
            .bus
            .memory
            .read(address, &mut buffer[..bytes.into()])
            .is_ok()
        {
            return Ok(u32::from_le_bytes(buffer));
        }
        if let Some((byte, bit)) = self.bus.bit_band(address) {
            let value = self
                .load(byte, 1, cycle)
                .map_err(|_| Fault::DataBus(address))?;
            return Ok(value >> bit & 1);
        }
        if address % 4 + u32::from(bytes) > 4 {
            return (0..bytes.into()).try_fold(0, |value, byte: u32| {
                Ok(value | self.load(address.wrapping_add(byte), 1, cycle)? << (8 * byte))
            });
        }
        self.catch_up(cycle);
        let (word, core) = (address & !3, &mut *self.core);
        let value = if SystemControl::holds(word) {
            let allowed = core.is_privileged() || core.system.allows_unprivileged(word);
            allowed.then(|| core.system.read(word, cycle, core.ipsr, core.masks))
        } else {
            let (peripherals, mut around) = self.peripherals();
            peripherals.read(word, bytes, cycle, &mut around)
        };
        Ok(extract(
            value.ok_or(Fault::DataBus(address))?,
            address,
            bytes,
        ))
    }

    pub(super) fn store(
        &mut self,
        address: u32,
        bytes: u8,
        value: u32,
        cycle: u64,
    ) -> Result<(), Fault> {
        let data = &value.to_le_bytes()[..bytes.into()];
        if self.bus.write_ram(self.core.index, address, data).is_some() {
            return Ok(());
        }
        let refused = Fault::DataBus(address);
        if let Some((byte, bit)) = self.bus.bit_band(address) {
            let old = self.load(byte, 1, cycle).map_err(|_| refused)?;
            return self.store(byte, 1, old & !(1 << bit) | (value & 1) << bit, cycle);
        }
        if address % 4 + u32::from(bytes) > 4 {
            return (0..bytes.into()).try_for_each(|byte: u32| {
                self.store(address.wrapping_add(byte), 1, value >> (8 * byte), cycle)
            });
        }
        self.catch_up(cycle);
        let (word, store) = (address & !3, Store::new(address, bytes, value));
        if !SystemControl::holds(word) {
            let (peripherals, mut around) = self.peripherals();
            return peripherals
                .write(word, store, cycle, &mut around)
                .ok_or(refused);
        }
        if !self.core.is_privileged() && !self.core.system.allows_unprivileged(word) {
            return Err(refused);
        }
        match self.core.system.write(word, store, cycle) {
            Effect::None => {}
            Effect::Masking => self.announce_masks(self.core.pc),
            Effect::Reset => self.core.halt = Some(Halt::Reset(self.core.pc)),
        }
        Ok(())
    }
}
