//! The only module that imports Unicorn, and the only one with `unsafe` code.
//!
//! Unicorn stays in privileged Thread mode for ever and sees plain memory only. It holds R0 to
//! R15, the flags and the FPU's registers; the rest of the architecture is modelled outside it.
//! This module adds three things that its API lacks:
//!
//! - **Hooks on chosen instructions.** Memory is mapped without EXEC, so Unicorn reports each
//!   halfword that it fetches to translate. That callback aims the one code hook's range at, or
//!   away from, the instruction being translated. The sole hook of a kind is called inline.
//! - **Two translations of the same code.** ITSTATE is part of a translation's key. With ITSTATE
//!   zero, [`Hooks::wants_hook`] picks the instructions; with any other value, all are hooked.
//! - **Stopping inside an IT block,** which Unicorn cannot do. [`Entry::StepInIt`] runs one
//!   instruction as an IT block of its own, so the next one is outside and can be stopped at.
#![allow(unsafe_code)]

mod callbacks;
mod exit_checks;
mod ram;
mod registers;

use std::ffi::c_int;
use std::ptr;
use std::rc::Rc;

use unicorn_engine::unicorn_const::{
    self as uc, Arch, ArmCpuModel, ControlType, Mode, Prot, RegisterARM, TlbType, uc_engine,
    uc_error,
};

use callbacks::Shared;
pub(crate) use callbacks::{Client, Hooks, Next, Permission};
pub(crate) use ram::Ram;
pub(crate) use registers::{Cpu, Entry, SavedRegisters};

use crate::error::SetupError;
use crate::processor::Core;

/// The one version on which the reaches past its API, to the hook's range and to the registers,
/// were checked. It is the copy bundled with `unicorn-engine` 2.1.5, which calls itself 2.1.4.
const CHECKED_VERSION: [u8; 3] = [2, 1, 4];
/// Unicorn's page size for M-profile cores.
pub(crate) const PAGE: u32 = 1024;
/// Ample for any firmware, and small enough to flush quickly.
const TRANSLATION_BUFFER: u32 = 32 << 20;

/// An open handle.
struct Instance(*mut uc_engine);

/// One Unicorn instance.
pub(crate) struct Engine<C> {
    /// First, so that it closes before what it points to is freed.
    instance: Instance,
    shared: Rc<Shared<C>>,
    mapped: Vec<Rc<Ram>>,
    _exit_check: Option<Box<exit_checks::Helper>>,
}

fn check(action: &'static str, status: uc_error) -> Result<(), SetupError> {
    match status {
        uc_error::OK => Ok(()),
        error => Err(SetupError::Unicorn(format!("cannot {action}: {error:?}"))),
    }
}

impl<C: Client> Engine<C> {
    pub fn new(core: Core) -> Result<Self, SetupError> {
        // SAFETY: null asks for the packed version alone.
        let version = unsafe { uc::uc_version(ptr::null_mut(), ptr::null_mut()) };
        let [major, minor, patch, _] = version.to_be_bytes();
        if [major, minor, patch] != CHECKED_VERSION {
            let needed = CHECKED_VERSION.map(|it| it.to_string()).join(".");
            return Err(SetupError::Unicorn(format!(
                "version {major}.{minor}.{patch} is linked in, but {needed} is needed; \
                 rebuild with UNICORN_NO_PKG_CONFIG=1 to use the bundled one"
            )));
        }
        let mut handle = ptr::null_mut();
        // Mode::MCLASS would silently select a Cortex-M33.
        // SAFETY: `handle` is a valid place for the result.
        check("start", unsafe {
            uc::uc_open(Arch::ARM, Mode::THUMB, &raw mut handle)
        })?;
        let instance = Instance(handle);
        instance.configure(core)?;
        let cpu = Cpu::locate(handle)
            .ok_or_else(|| SetupError::Unicorn("its registers cannot be found".into()))?;
        // With CONTROL.FPCA set, Unicorn never resets FPSCR for a new context of its own accord.
        cpu.write(RegisterARM::CONTROL as c_int, 1 << 2);
        let shared = Shared::install(cpu)?;
        // SAFETY: the instance is open and has its CPU, but has never run.
        let exit_check = unsafe { exit_checks::remove(handle, [major, minor, patch]) };
        Ok(Self {
            instance,
            shared,
            mapped: Vec::new(),
            _exit_check: exit_check,
        })
    }

    /// Maps `ram` at `address`. Both must be whole pages.
    pub fn map(&mut self, address: u32, ram: &Rc<Ram>) -> Result<(), SetupError> {
        self.mapped.push(Rc::clone(ram));
        let (size, permissions) = (ram.len() as u64, (Prot::READ | Prot::WRITE).0);
        // SAFETY: `mapped` keeps the allocation alive, and `Ram` lends only cells of it.
        check("map memory", unsafe {
            let host = ram.as_ptr().cast();
            uc::uc_mem_map_ptr(self.instance.0, address.into(), size, permissions, host)
        })
    }

    /// The registers.
    pub fn cpu(&self) -> &Cpu {
        &self.shared.cpu
    }

    /// Runs from `pc` until a hook answers [`Next::Stop`] or Unicorn refuses an instruction.
    pub fn run(&self, pc: u32, entry: Entry, hooks: &mut C::Hooks<'_, '_>) {
        self.cpu().set_entry(entry);
        self.shared.with(hooks, || {
            // The status adds nothing: the caller finds out why from the instruction at the PC.
            // SAFETY: the handle is open, and the callbacks' pointer is set.
            let _ = unsafe { uc::uc_emu_start(self.instance.0, u64::from(pc | 1), 0, 0, 0) };
        });
    }

    /// Forgets every page permission and, if `translations`, all translated code.
    pub fn flush(&self, translations: bool) {
        // Neither control can fail on an open instance.
        let _ = self.instance.control(ControlType::TLB_FLUSH, 0);
        if translations {
            let _ = self.instance.control(ControlType::TB_FLUSH, 0);
        }
    }
}

impl Instance {
    fn configure(&self, core: Core) -> Result<(), SetupError> {
        let model = match core.features().dsp {
            false => ArmCpuModel::CORTEX_M3,
            true => ArmCpuModel::CORTEX_M4,
        } as u32;
        self.control(ControlType::CPU_MODEL, model)?;
        self.control(ControlType::TCG_BUFFER_SIZE, TRANSLATION_BUFFER)?;
        self.control(ControlType::TLB_TYPE, TlbType::VIRTUAL as u32)?;
        // With an empty list of exits, no address ends a run.
        self.control(ControlType::UC_USE_EXITS, 1)?;
        let mut running = 0u32;
        let query = ControlType::CPU_MODEL | ControlType::IO_READ;
        // SAFETY: the handle is open, and this control writes one int.
        check("read the model", unsafe {
            uc::uc_ctl(self.0, query, &raw mut running)
        })?;
        if running != model {
            return Err(SetupError::Unicorn(format!(
                "asked for CPU model {model}, got {running}"
            )));
        }
        Ok(())
    }

    fn control(&self, control: ControlType, argument: u32) -> Result<(), SetupError> {
        let control = control | ControlType::IO_WRITE;
        // SAFETY: the handle is open, and every control used here takes one 32-bit value or none.
        check("configure", unsafe {
            uc::uc_ctl(self.0, control, argument)
        })
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and nothing borrows the engine any more.
        let _ = unsafe { uc::uc_close(self.0) };
    }
}

#[cfg(all(test, target_arch = "x86_64", unix))]
mod tests {
    use crate::engine::Engine;

    #[test]
    fn the_bundled_version_has_its_exit_checks_removed() {
        let engine = Engine::new(super::Core::CortexM3).unwrap();
        assert!(engine._exit_check.is_some());
    }
}
