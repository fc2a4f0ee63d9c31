//! The boundary: every exported function runs its body through one of these, so no panic reaches the host.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;

use super::error::{MVREM_OK, mvrem_error, status};
use super::types::{c_char, c_void};
use super::{float_env, pointer};
use crate::error::{Error, ErrorKind, Result};
use crate::progress;

/// Runs `body`, leaves its message in `error`, which may be null, and returns its status. Here and below the body is
/// `dyn`, so that the exported functions share one copy of each guard.
pub unsafe fn guard(error: *mut mvrem_error, body: &dyn Fn() -> Result<()>) -> i32 {
    // SAFETY: the caller gives null or a live handle that no other thread is using.
    let callback = unsafe { error.as_ref() }.and_then(|error| error.progress.clone());
    let body = AssertUnwindSafe(|| progress::heard_by(callback, body));
    let outcome = float_env::in_default(|| catch_unwind(body).unwrap_or_else(internal));
    // It is borrowed anew, because a callback may have used it meanwhile.
    // SAFETY: as above.
    if let Some(error) = unsafe { error.as_mut() } {
        error.record(outcome.as_ref().err());
    }
    outcome.map_or_else(|failure| status(failure.kind()), |()| MVREM_OK)
}

/// Guards a `body` whose value goes to `*out`.
pub unsafe fn get<T: Copy>(out: *mut T, error: *mut mvrem_error, body: &dyn Fn() -> Result<T>) -> i32 {
    unsafe { guard(error, &|| pointer::check(out, "out").and_then(|()| Ok(out.write(body()?)))) }
}

/// Guards a `body` whose pair of values goes to `*lower` and `*upper`.
pub unsafe fn get_interval(
    lower: *mut f64,
    upper: *mut f64,
    error: *mut mvrem_error,
    body: &dyn Fn() -> Result<(f64, f64)>,
) -> i32 {
    let both = || {
        pointer::check(lower, "lower").and(pointer::check(upper, "upper"))?;
        let ends = body()?;
        unsafe { (*lower, *upper) = ends };
        Ok(())
    };
    unsafe { guard(error, &both) }
}

/// Guards a `body` whose elements go to the caller's buffer.
pub unsafe fn fill<T: Copy, S: AsRef<[T]>>(
    out: *mut T,
    out_len: usize,
    error: *mut mvrem_error,
    body: &dyn Fn() -> Result<S>,
) -> i32 {
    unsafe { guard(error, &|| pointer::copy_out(body()?.as_ref(), out, out_len)) }
}

/// Guards a `body` whose text goes to the caller's buffer, and its length to `*needed`.
pub unsafe fn write<S: AsRef<[u8]>>(
    out: *mut c_char,
    out_len: usize,
    needed: *mut usize,
    error: *mut mvrem_error,
    body: &dyn Fn() -> Result<S>,
) -> i32 {
    unsafe { guard(error, &|| pointer::text_out(body()?.as_ref(), out, out_len, needed)) }
}

/// Guards a `body` whose value becomes a new handle in `*out`, which is null after a failure.
pub unsafe fn create<T>(out: *mut *mut T, error: *mut mvrem_error, body: &dyn Fn() -> Result<T>) -> i32 {
    let make = || {
        unsafe { out.write(ptr::null_mut()) };
        let value = body()?;
        progress::check().and_then(|()| pointer::into_handle(value))
    };
    unsafe { get(out, error, &make) }
}

fn internal(panic: Box<dyn Any + Send>) -> Result<()> {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    let message = format!("a bug in mvrem: {}. Please report it with the input.", text.unwrap_or("a panic"));
    Err(Error::new(ErrorKind::Internal, message))
}

/// The `void *` that is handed back to a host's callback.
#[derive(Clone, Copy)]
pub struct CallbackData(pub *mut c_void);

// SAFETY: the library never reads through the pointer, and calls back only on the thread that called it.
unsafe impl Send for CallbackData {}
unsafe impl Sync for CallbackData {}

impl CallbackData {
    /// Runs a callback, and undoes whatever it does to the floating-point environment.
    pub fn call<T>(self, callback: impl FnOnce(*mut c_void) -> T) -> T {
        progress::unheard(|| float_env::in_default(|| callback(self.0)))
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::super::error::*;
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_null_handle() {
        let (error, mut out) = (mvrem_error_new(), ptr::dangling_mut::<u8>());
        unsafe {
            assert_eq!(create(&mut out, error, &|| panic!("index {}", 3)), MVREM_ERROR_INTERNAL);
            assert!(CStr::from_ptr(mvrem_error_message(error)).to_str().unwrap().contains("index 3"));
            assert!(out.is_null());
            mvrem_error_free(error);
        }
    }
}
