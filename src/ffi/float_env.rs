//! Shields the library from the host's floating-point environment, and the host from the library's flags.
//!
//! Rust assumes rounding to nearest, subnormal numbers and no traps, and the kernels mark a rejected proposal
//! with NaN. A host may have chosen otherwise: Delphi and Fortran programs often trap, and code built with
//! `-ffast-math` flushes to zero. C's `fenv_t` has no portable layout, so the registers are set directly.

use std::hint::black_box;

/// Runs `body` in the default environment and then puts back the one that was found.
pub fn in_default<T>(body: impl FnOnce() -> T) -> T {
    /// The compiler moves arithmetic freely, but not out of a call that it cannot see through.
    #[inline(never)]
    fn apart<T>(body: impl FnOnce() -> T) -> T {
        black_box(black_box(body)())
    }
    let found = registers::read();
    registers::write(registers::DEFAULT);
    let result = apart(body);
    registers::write(found);
    result
}

#[cfg(target_arch = "x86_64")]
mod registers {
    use std::arch::asm;

    /// MXCSR with every exception masked. Rust does not use the x87 unit on x86-64.
    pub(super) const DEFAULT: u32 = 0x1f80;

    pub fn read() -> u32 {
        let mut mxcsr = 0;
        // SAFETY: it stores four bytes to a local variable.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mxcsr, options(nostack)) };
        mxcsr
    }

    pub fn write(mxcsr: u32) {
        // SAFETY: the value is the default or was read from the register, so no reserved bit is set.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mxcsr, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod registers {
    use std::arch::asm;

    /// FPCR and FPSR.
    pub(super) const DEFAULT: (u64, u64) = (0, 0);

    pub fn read() -> (u64, u64) {
        let (control, status);
        // SAFETY: both registers can be read in user mode.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack)) };
        (control, status)
    }

    pub fn write((control, status): (u64, u64)) {
        // SAFETY: the values are the defaults or were read from the registers.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack)) };
    }
}

/// Elsewhere the host must keep the default environment itself.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod registers {
    pub(super) const DEFAULT: u8 = 0;

    pub fn read() -> u8 {
        DEFAULT
    }

    pub fn write(_: u8) {}
}
