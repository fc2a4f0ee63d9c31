//! The types of C. WebAssembly without a system has no C library, so the crate `libc` lacks them there.

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub use core::{
    ffi::{c_char, c_double, c_void},
    primitive::usize as size_t,
};

#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub use libc::{c_char, c_double, c_void, size_t};
