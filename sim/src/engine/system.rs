//! The system instructions (ARMv7-M ARM B5.2).

use super::state::Sleep;
use super::{CoreState, Halt, Pause, Runner};
use crate::decode::System;
use crate::devices::semihosting::{self, Reply};
use crate::devices::{CROSS_CORE_LATENCY, Signal};
use crate::event::{Event, MaskState};
use crate::exception::{Exception, Fault, Masks};
use crate::timing;
use crate::unicorn::Cpu;

pub(super) const MSP: u8 = 8;
pub(super) const PSP: u8 = 9;
pub(super) const PRIMASK: u8 = 16;
pub(super) const BASEPRI: u8 = 17;
const BASEPRI_MAX: u8 = 18;
const FAULTMASK: u8 = 19;
const CONTROL: u8 = 20;

impl Runner<'_, '_> {
    pub(super) fn system(&mut self, instruction: System) -> Result<(), Fault> {
        match instruction {
            System::ReadSpecial { rd, sysm } => self.cpu.set(rd, self.read_special(sysm)),
            System::WriteSpecial { rn, sysm, mask } => {
                self.write_special(sysm, mask, self.cpu.get(rn))
            }
            System::ChangeState {
                disable,
                primask,
                faultmask,
            } => {
                if primask {
                    self.write_special(PRIMASK, 0, disable.into());
                }
                if faultmask {
                    self.write_special(FAULTMASK, 0, disable.into());
                }
            }
            System::SupervisorCall => {
                let (running, core) = (self.core.execution_priority(), &mut *self.core);
                match core.system.nvic.would_preempt(Exception::SV_CALL, running) {
                    true => core.system.nvic.pend_at_once(Exception::SV_CALL, core.now),
                    // The escalated call still returns to the following instruction.
                    false => self.pend_fault(Fault::MaskedSupervisorCall, self.core.now),
                }
            }
            System::Breakpoint(semihosting::BREAKPOINT) => self.semihost(),
            System::Breakpoint(_) => return Err(Fault::Breakpoint),
            System::WaitForInterrupt => self.fall_asleep(Sleep::ForInterrupt),
            System::WaitForEvent => self.fall_asleep(Sleep::ForEvent),
            System::SendEvent => {
                self.core.event = true;
                let signals = &mut self.bus.peripherals.signals;
                for other in (0..signals.cores()).filter(|&other| other != self.core.index) {
                    signals.send(other, self.core.now + CROSS_CORE_LATENCY, Signal::Event);
                }
            }
            System::Yield => {}
            System::ClearExclusive => self.bus.reservations[self.core.index] = None,
        }
        Ok(())
    }

    /// What timing needs to know of a CPS or MSR that is about to run.
    pub(super) fn mask_class(&self, instruction: System) -> u8 {
        let class = |sysm, new| timing::mask_class(self.read_special(sysm), new);
        match instruction {
            System::ChangeState {
                disable: true,
                primask,
                faultmask,
            } => class(PRIMASK, primask.into()) | class(FAULTMASK, faultmask.into()),
            System::WriteSpecial {
                rn,
                sysm: sysm @ (PRIMASK | FAULTMASK),
                ..
            } => class(sysm, self.cpu.get(rn) & 1),
            System::WriteSpecial {
                rn,
                sysm: sysm @ (BASEPRI | BASEPRI_MAX),
                ..
            } => class(sysm, self.cpu.get(rn) & 0xFF),
            _ => 0,
        }
    }

    pub(super) fn read_special(&self, sysm: u8) -> u32 {
        self.core.read_special(self.cpu, sysm)
    }

    fn write_special(&mut self, sysm: u8, fields: u8, value: u32) {
        let core = &mut *self.core;
        let (mut masks, set) = (core.masks, value & 1 != 0);
        let level = value as u8 & core.system.nvic.priority_mask;
        let features = core.system.core.features();
        match sysm {
            0..4 => {
                let flags = 0xF000_0000 | u32::from(features.mainline) << 27;
                let nzcvq = if fields & 2 != 0 { flags } else { 0 };
                let has_ge = fields & 1 != 0 && features.dsp;
                let written = nzcvq | if has_ge { 0x000F_0000 } else { 0 };
                self.cpu
                    .set_flags(self.cpu.flags() & !written | value & written);
            }
            MSP | PSP => core.write_stack(self.cpu, sysm == PSP, value),
            _ if !core.is_privileged() => {}
            PRIMASK => masks.primask = set,
            BASEPRI | BASEPRI_MAX | FAULTMASK if !features.mainline => {}
            BASEPRI => masks.basepri = level,
            // The comparison sees all eight bits, even those that the register lacks.
            BASEPRI_MAX if timing::mask_class(masks.basepri.into(), value & 0xFF) != 0 => {
                masks.basepri = level;
            }
            FAULTMASK if !set || core.execution_priority() > -1 => masks.faultmask = set,
            CONTROL => {
                if core.ipsr == 0 {
                    core.select_stack(self.cpu, value & 2 != 0);
                }
                core.unprivileged = set && features.protection;
                core.float_context = value & 4 != 0 && core.system.has_fpu();
            }
            _ => {}
        }
        self.set_masks(masks, self.core.pc);
    }

    /// `pc` is the instruction responsible.
    pub(super) fn set_masks(&mut self, masks: Masks, pc: u32) {
        if masks != self.core.masks {
            self.core.masks = masks;
            self.announce_masks(pc);
        }
    }

    pub(super) fn announce_masks(&mut self, pc: u32) {
        let core = &*self.core;
        let state = MaskState {
            pc,
            stack: self.bus.stack(self.cpu),
            masks: core.masks,
            nvic: &core.system.nvic,
        };
        self.sink
            .emit(core.index, core.retired(), &Event::Masks(state));
    }

    fn semihost(&mut self) {
        let (operation, argument, bus) = (self.cpu.get(0), self.cpu.get(1), &mut *self.bus);
        match bus
            .semihosting
            .call(operation, argument, self.core.now, &mut bus.memory)
        {
            Reply::Value(value) => self.cpu.set(0, value),
            Reply::Exit(status) => self.core.halt = Some(Halt::Exited(status)),
        }
        if bus.semihosting.console.len() >= semihosting::CONSOLE_LIMIT {
            self.pause = Some(Pause::ConsoleFull);
        }
    }
}

impl CoreState {
    #[inline]
    pub(super) fn read_special(&self, cpu: &Cpu, sysm: u8) -> u32 {
        match sysm {
            // EPSR reads as zero.
            0..8 => {
                let flags = if sysm & 4 == 0 { cpu.flags() } else { 0 };
                flags | if sysm & 1 != 0 { self.ipsr.into() } else { 0 }
            }
            CONTROL => {
                u32::from(self.unprivileged)
                    | u32::from(self.on_process_stack) << 1
                    | u32::from(self.float_context) << 2
            }
            _ if !self.is_privileged() => 0,
            MSP | PSP => self.stack_pointer(cpu, sysm == PSP),
            PRIMASK => self.masks.primask.into(),
            BASEPRI | BASEPRI_MAX => self.masks.basepri.into(),
            FAULTMASK => self.masks.faultmask.into(),
            _ => 0,
        }
    }

    /// MSR to MSP or PSP.
    #[inline]
    pub(super) fn write_stack(&mut self, cpu: &Cpu, process: bool, value: u32) {
        if self.is_privileged() {
            self.set_stack_pointer(cpu, process, value & !3);
        }
    }
}
