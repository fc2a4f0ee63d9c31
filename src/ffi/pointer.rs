//! Every pointer and length that the host gives is checked here before it is used.
//!
//! What cannot be checked is the safety contract of each function: a pointer that is not null points to a
//! live object, or to as many elements as its length says, for the duration of the call.

use std::alloc::{Layout, alloc};
use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice;

use super::types::c_char;
use crate::error::{Result, refuse};
use crate::limits::MAX_STORED_VALUES;
use crate::model::Variable;

/// Refuses a pointer that cannot point to a `T`.
pub fn check<T>(pointer: *const T, name: &str) -> Result<()> {
    check_address(pointer.addr(), align_of::<T>(), name)
}

fn check_address(address: usize, alignment: usize, name: &str) -> Result<()> {
    if address == 0 {
        let advice = "Give a valid pointer; the call that was to make it may have failed.";
        refuse!(InvalidArgument, "`{name}` is NULL. {advice}");
    }
    if !address.is_multiple_of(alignment) {
        refuse!(InvalidArgument, "`{name}` is not aligned to {alignment} bytes. Give an aligned pointer.");
    }
    Ok(())
}

/// A handle to read.
pub unsafe fn borrow<'a, T>(handle: *const T, name: &str) -> Result<&'a T> {
    check(handle, name).map(|()| unsafe { &*handle })
}

/// A handle to change.
pub unsafe fn borrow_mut<'a, T>(handle: *mut T, name: &str) -> Result<&'a mut T> {
    check(handle, name).map(|()| unsafe { &mut *handle })
}

/// Moves `value` to the heap as `Box::new` would, but fails where that would abort.
pub fn into_handle<T>(value: T) -> Result<*mut T> {
    const { assert!(size_of::<T>() > 0) };
    // SAFETY: the layout has a size.
    let handle = unsafe { alloc(Layout::new::<T>()) }.cast::<T>();
    if handle.is_null() {
        refuse!(OutOfMemory, "there is no memory for a handle. Free some.");
    }
    // SAFETY: it was just allocated for a `T`.
    unsafe { handle.write(value) };
    Ok(handle)
}

/// Frees a handle, which may be null.
pub unsafe fn free<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: it came from `into_handle`, and the caller gives it up.
        _ = catch_unwind(AssertUnwindSafe(|| drop(unsafe { Box::from_raw(handle) })));
    }
}

/// Refuses a length that no array has, such as a negative number cast to `size_t`, and one of which too many are `used`.
fn check_len(len: usize, used: usize, size: usize, name: &str) -> Result<()> {
    if len > isize::MAX as usize / size {
        refuse!(InvalidArgument, "`{name}_len` is {len}, which no array has. Give the number of elements.");
    }
    if used > MAX_STORED_VALUES {
        refuse!(
            LimitExceeded,
            "`{name}` would hold more than {MAX_STORED_VALUES} numbers. Use fewer in one call."
        );
    }
    Ok(())
}

/// An array to read.
pub unsafe fn input<'a, T>(array: *const T, len: usize, name: &str) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check(array, name)?;
    check_len(len, len, size_of::<T>(), name)?;
    Ok(unsafe { slice::from_raw_parts(array, len) })
}

/// The first `needed` elements of the buffer `out`.
unsafe fn output<'a, T>(out: *mut T, out_len: usize, needed: usize) -> Result<&'a mut [MaybeUninit<T>]> {
    check_len(out_len, needed, size_of::<T>(), "out")?;
    if out_len < needed {
        refuse!(InvalidArgument, "`out_len` is {out_len}. Give a buffer of at least {needed} elements.");
    }
    if needed == 0 {
        return Ok(&mut []);
    }
    check(out, "out")?;
    Ok(unsafe { slice::from_raw_parts_mut(out.cast(), needed) })
}

/// The first `needed` numbers of the buffer `out`, set to NaN.
pub unsafe fn blank_output<'a>(out: *mut f64, out_len: usize, needed: usize) -> Result<&'a mut [f64]> {
    let room = unsafe { output(out, out_len, needed) }?;
    room.fill(MaybeUninit::new(f64::NAN));
    // SAFETY: every element has just been written.
    Ok(unsafe { room.assume_init_mut() })
}

/// Copies `values` to the start of the buffer `out`.
pub unsafe fn copy_out<T: Copy>(values: &[T], out: *mut T, out_len: usize) -> Result<()> {
    unsafe { output(out, out_len, values.len()) }?.write_copy_of_slice(values);
    Ok(())
}

/// Writes `bytes`, which may hold NULs of their own, and a NUL to `out`, and their length to `needed` unless that is null.
/// A null buffer of length 0 asks for the length alone.
pub unsafe fn text_out(bytes: &[u8], out: *mut c_char, out_len: usize, needed: *mut usize) -> Result<()> {
    if !needed.is_null() {
        check(needed, "needed")?;
        unsafe { needed.write(bytes.len() + 1) };
        if out.is_null() && out_len == 0 {
            return Ok(());
        }
    }
    let (room, end) =
        unsafe { output(out.cast::<u8>(), out_len, bytes.len() + 1) }?.split_at_mut(bytes.len());
    room.write_copy_of_slice(bytes);
    end[0].write(0);
    Ok(())
}

/// A C string to read.
pub unsafe fn text<'a>(string: *const c_char, name: &str) -> Result<&'a str> {
    check(string, name)?;
    let string = unsafe { CStr::from_ptr(string) };
    let lossy = || string.to_string_lossy();
    string
        .to_str()
        .or_else(|_| refuse!(InvalidArgument, "`{name}` is not UTF-8: {:.80}. Convert it.", lossy()))
}

/// A C string that may be null.
pub unsafe fn optional_text<'a>(string: *const c_char, name: &str) -> Result<Option<&'a str>> {
    (!string.is_null()).then(|| unsafe { text(string, name) }).transpose()
}

/// The variable that a C string names.
pub unsafe fn named(variable: *const c_char) -> Result<Variable> {
    unsafe { text(variable, "variable") }?.parse()
}
