//! The registers that Unicorn holds.

use std::cell::Cell;
use std::ffi::c_int;
use std::ptr::NonNull;

use unicorn_engine::unicorn_const::{self as uc, RegisterARM, uc_engine};

use crate::decode::{ItState, PC};

/// How Unicorn is to run from a new PC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entry {
    /// With hooks on chosen instructions only.
    Run,
    /// With a hook on every instruction of the first block.
    Step,
    /// As `Step`, with the first instruction inside an IT block whose condition passes.
    StepInIt,
}

/// Access to an open instance's registers. Only ever lent out by its engine.
pub(crate) struct Cpu {
    handle: *mut uc_engine,
    /// R0 to R15 in Unicorn's own CPU structure, which is current in every hook. Reading them
    /// there instead of through the API nearly doubles the speed of code that is rich in loads.
    core: *mut u32,
    /// The whole of that structure.
    structure: *mut u32,
    /// The GE flags that this model has.
    ge_bits: u32,
}

/// The xPSR as that structure holds it.
#[repr(C)]
struct Status {
    carry: Cell<u32>,
    /// In its top bit.
    overflow: Cell<u32>,
    /// In its top bit.
    negative: Cell<u32>,
    not_zero: Cell<u32>,
    saturated: Cell<u32>,
    greater_or_equal: Cell<u32>,
    thumb: Cell<u32>,
    it: Cell<u32>,
}

/// How many words after R0 that is.
const STATUS_WORD: usize = 130;

/// Unicorn never assigns its one CPU an index.
const ONLY_CPU: c_int = -1;

/// The size of Unicorn's CPU structure in the checked version, on x86-64. The registers lie near
/// its end, and the search for them goes no further.
const STRUCTURE_BYTES: usize = 46_880;

unsafe extern "C" {
    /// Unicorn's internal accessor for its CPU structure, which holds the registers.
    fn qemu_get_cpu_arm(handle: *mut uc_engine, index: c_int) -> *mut u32;
    fn cpu_loop_exit_noexc_arm(structure: *mut u32) -> !;
}

/// The core registers below the PC, the flags and, with an FPU, S0 to S31 and FPSCR.
#[derive(Clone, Debug)]
pub(crate) struct SavedRegisters {
    core: [u32; 15],
    flags: u32,
    float: Option<([u32; 32], u32)>,
}

const THUMB: u32 = 1 << 24;

impl Cpu {
    /// Finds the registers by giving them known values, so no offset is assumed. The instance
    /// must be configured, since this creates its CPU.
    pub(super) fn locate(handle: *mut uc_engine) -> Option<Self> {
        let mut cpu = Self {
            handle,
            core: std::ptr::null_mut(),
            structure: std::ptr::null_mut(),
            ge_bits: 0,
        };
        let markers: [u32; 13] = std::array::from_fn(|index| 0x4852_0000 + index as u32);
        for (id, marker) in (RegisterARM::R0 as c_int..).zip(markers) {
            cpu.write(id, marker);
        }
        // SAFETY: the handle is open, and the writes above have made it create its CPU.
        let structure = NonNull::new(unsafe { qemu_get_cpu_arm(handle, ONLY_CPU) })?.as_ptr();
        // SAFETY: the structure is zero-filled, and the search ends at the markers or at its end.
        let offset = (0..=(STRUCTURE_BYTES - size_of_val(&markers)) / 4)
            .find(|&word| unsafe { structure.add(word).cast::<[u32; 13]>().read() } == markers)?;
        (cpu.structure, cpu.core) = (structure, structure.wrapping_add(offset));
        cpu.write(RegisterARM::APSR_NZCVQG as c_int, u32::MAX);
        cpu.ge_bits = cpu.status().greater_or_equal.get();
        for (flags, it) in [(0xA800_0000, 0x5A), (0x5000_0000, 0xA5), (0, 0)] {
            cpu.write(RegisterARM::APSR_NZCVQG as c_int, flags);
            cpu.write(RegisterARM::EPSR as c_int, THUMB | ItState(it).to_xpsr());
            let seen = (cpu.flags(), cpu.is_thumb(), cpu.status().it.get());
            (seen == (flags, true, it.into())).then_some(())?;
        }
        (0..13).for_each(|register| cpu.set(register, 0));
        Some(cpu)
    }

    pub(super) fn handle(&self) -> *mut uc_engine {
        self.handle
    }

    #[inline(always)]
    fn read(&self, id: c_int) -> u32 {
        let mut value = 0u32;
        // SAFETY: the handle is open, and every register named in this module is 32 bits wide.
        let _ = unsafe { uc::uc_reg_read(self.handle, id, (&raw mut value).cast()) };
        value
    }

    #[inline(always)]
    pub(super) fn write(&self, id: c_int, value: u32) {
        // SAFETY: as for `read`.
        let _ = unsafe { uc::uc_reg_write(self.handle, id, (&raw const value).cast()) };
    }

    /// R0 to R14.
    #[inline(always)]
    pub fn get(&self, register: u8) -> u32 {
        // SAFETY: `core` points to 16 words, which Unicorn does not touch while we run.
        unsafe { self.core.add(usize::from(register & 15)).read() }
    }

    #[inline(always)]
    pub fn set(&self, register: u8, value: u32) {
        // SAFETY: as for `get`.
        unsafe { self.core.add(usize::from(register & 15)).write(value) }
    }

    pub fn pc(&self) -> u32 {
        self.get(PC)
    }

    #[inline(always)]
    fn status(&self) -> &Status {
        // SAFETY: `locate` confirmed the place. Unicorn writes there only between our accesses,
        // which the cells allow.
        unsafe { &*self.core.add(STATUS_WORD).cast() }
    }

    /// Whether the block being translated was entered with any ITSTATE.
    pub(super) fn is_stepping(&self) -> bool {
        self.status().it.get() != 0
    }

    /// Whether the last branch left EPSR.T set.
    #[inline]
    pub fn is_thumb(&self) -> bool {
        self.status().thumb.get() != 0
    }

    /// The APSR.
    #[inline]
    pub fn flags(&self) -> u32 {
        let status = self.status();
        self.nzcv() << 28 | status.saturated.get() << 27 | status.greater_or_equal.get() << 16
    }

    /// N, Z, C and V, as the bits of one number.
    #[inline(always)]
    pub fn nzcv(&self) -> u32 {
        let status = self.status();
        status.negative.get() >> 31 << 3
            | u32::from(status.not_zero.get() == 0) << 2
            | status.carry.get() << 1
            | status.overflow.get() >> 31
    }

    #[inline(always)]
    pub fn is_zero(&self) -> bool {
        self.status().not_zero.get() == 0
    }

    #[inline(always)]
    pub fn carry(&self) -> bool {
        self.status().carry.get() != 0
    }

    /// Sets N and Z by `result`, and whichever of C and V are given.
    #[inline(always)]
    pub fn set_result_flags(&self, result: u32, carry: Option<bool>, overflow: Option<bool>) {
        let status = self.status();
        status.negative.set(result);
        status.not_zero.set(result);
        carry.inspect(|&carry| status.carry.set(carry.into()));
        overflow.inspect(|&overflow| status.overflow.set(u32::from(overflow) << 31));
    }

    /// Takes the APSR's bits from `value` and ignores the rest.
    #[inline]
    pub fn set_flags(&self, value: u32) {
        let status = self.status();
        status.negative.set(value);
        status.not_zero.set(!value & 1 << 30);
        status.carry.set(value >> 29 & 1);
        status.overflow.set(value << 3);
        status.saturated.set(value >> 27 & 1);
        status.greater_or_equal.set(value >> 16 & self.ge_bits);
    }

    /// S0 to S31.
    pub fn float(&self, register: u8) -> u32 {
        self.read(RegisterARM::S0 as c_int + c_int::from(register & 31))
    }

    pub fn set_float(&self, register: u8, value: u32) {
        self.write(RegisterARM::S0 as c_int + c_int::from(register & 31), value);
    }

    pub fn fpscr(&self) -> u32 {
        self.read(RegisterARM::FPSCR as c_int)
    }

    pub fn set_fpscr(&self, value: u32) {
        self.write(RegisterARM::FPSCR as c_int, value);
    }

    pub(super) fn set_entry(&self, entry: Entry) {
        let it = match entry {
            Entry::Run => ItState::NONE,
            // A condition with an empty mask is no IT block. Unicorn clears it as the block starts.
            Entry::Step => ItState(0x10),
            // IT AL
            Entry::StepInIt => ItState(0xE8),
        };
        self.status().it.set(it.0.into());
        self.status().thumb.set(1);
    }

    /// Chooses where and how Unicorn goes on once it has left its block.
    pub(super) fn set_start(&self, pc: u32, entry: Entry) {
        self.set_entry(entry);
        self.set(PC, pc);
    }

    /// Jumps back into Unicorn's loop over blocks. Writing the PC through the API would instead end
    /// that loop and start it again, which takes several times as long.
    ///
    /// # Safety
    /// Only from a block or code hook, and with nothing to drop in any frame since Unicorn's.
    pub(super) unsafe fn leave_block(&self) -> ! {
        // SAFETY: the caller vouches for the frames that this `longjmp` abandons.
        unsafe { cpu_loop_exit_noexc_arm(self.structure) }
    }

    pub fn save(&self, with_float: bool) -> SavedRegisters {
        let float = || std::array::from_fn(|index| self.float(index as u8));
        SavedRegisters {
            core: std::array::from_fn(|index| self.get(index as u8)),
            flags: self.flags(),
            float: with_float.then(|| (float(), self.fpscr())),
        }
    }

    pub fn restore(&self, saved: &SavedRegisters) {
        for (index, value) in (0..).zip(saved.core) {
            self.set(index, value);
        }
        self.set_flags(saved.flags);
        if let Some((registers, fpscr)) = saved.float {
            for (index, value) in (0..).zip(registers) {
                self.set_float(index, value);
            }
            self.set_fpscr(fpscr);
        }
    }
}
