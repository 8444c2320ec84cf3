//! The settings that firmware can change while it runs: how fast the flash and the bridges answer.

use std::ops::Range;

use super::Memory;
use crate::timing::{Accelerator, Bus, FlashTiming, Port};

/// The state of the flash interface and of the peripheral bridges.
#[derive(Clone, Default)]
pub(super) struct Speed {
    /// `None` while each flash is as its board describes it.
    flash: Option<FlashTiming>,
    /// The addresses behind each bridge, and the core cycles in one of its own.
    bridges: Vec<(Range<u32>, u32)>,
    is_accelerated: bool,
    /// One for each core that has used it.
    accelerators: Vec<Accelerator>,
}

impl Memory {
    /// Times every flash this way from the next instruction on. A change drops all cached timing.
    pub fn set_flash_timing(&mut self, timing: FlashTiming) {
        self.retime_flash(Some(timing));
    }

    fn retime_flash(&mut self, timing: Option<FlashTiming>) {
        if std::mem::replace(&mut self.speed.flash, timing) == timing {
            return;
        }
        for region in self.regions.iter_mut().filter(|region| !region.writable) {
            region.port = timing.map_or(region.board_port, |it| it.port(region.board_port));
        }
        self.speed.is_accelerated = self.regions.iter().any(|it| it.port.accelerated);
        self.speed.accelerators.clear();
        self.forget_code();
    }

    /// The settings of the slowest flash.
    pub fn flash_timing(&self) -> FlashTiming {
        let flashes = self.regions.iter().filter(|region| !region.writable);
        let described = flashes.map(|region| FlashTiming {
            wait_states: region.port.wait_states,
            prefetch: region.port.prefetch,
            caches: None,
        });
        let slowest = described.max_by_key(|timing| timing.wait_states);
        self.speed.flash.or(slowest).unwrap_or_default()
    }

    /// Whether some RAM has wait states on the code bus, or shares that bus with a memory that has.
    /// Data there is much slower than in other RAM.
    pub fn has_ram_behind_wait_states(&self) -> bool {
        let on_code_bus = || self.regions.iter().filter(|it| it.port.bus == Bus::Code);
        on_code_bus().any(|it| it.writable) && on_code_bus().any(|it| it.port.wait_states > 0)
    }

    /// Whether any flash is [accelerated](Port::accelerated).
    #[inline(always)]
    pub fn is_accelerated(&self) -> bool {
        self.speed.is_accelerated
    }

    /// The way from `core` to such a flash.
    #[inline(always)]
    pub fn accelerator(&mut self, core: usize) -> &mut Accelerator {
        if self.speed.accelerators.len() <= core {
            self.add_accelerators(core + 1);
        }
        &mut self.speed.accelerators[core]
    }

    #[cold]
    fn add_accelerators(&mut self, count: usize) {
        let cold = Accelerator::new(self.flash_timing());
        self.speed.accelerators.resize(count, cold);
    }

    pub fn empty_instruction_cache(&mut self) {
        let accelerators = self.speed.accelerators.iter_mut();
        accelerators.for_each(Accelerator::empty_instruction_cache);
    }

    pub fn empty_data_cache(&mut self) {
        let accelerators = self.speed.accelerators.iter_mut();
        accelerators.for_each(Accelerator::empty_data_cache);
    }

    /// Puts the peripherals at `addresses` behind a bridge to a bus whose clock is the core's over
    /// `divider`. It replaces the bridge that starts at the same address. A change drops all
    /// cached timing.
    pub fn set_bridge(&mut self, addresses: Range<u32>, divider: u32) {
        let bridge = (addresses, divider);
        if !self.speed.bridges.contains(&bridge) {
            (self.speed.bridges).retain(|(known, _)| known.start != bridge.0.start);
            self.speed.bridges.push(bridge);
            self.forget_code();
        }
    }

    /// The timing of a peripheral at `address`, which would be `port` without any bridge.
    pub fn bridged(&self, address: u32, port: Port) -> Port {
        let mut bridges = self.speed.bridges.iter();
        let bridge = bridges.find(|(addresses, _)| addresses.contains(&address));
        bridge.map_or(port, |&(_, divider)| port.behind_bridge(divider))
    }

    pub(super) fn restore_speed(&mut self, saved: &Speed) {
        self.retime_flash(saved.flash);
        if self.speed.bridges != saved.bridges {
            self.forget_code();
        }
        self.speed.clone_from(saved);
    }
}
