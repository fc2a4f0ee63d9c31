//! Statuses, and the object that receives messages.

use super::pointer::{free, into_handle};
use super::types::c_char;
use crate::error::{Error, ErrorKind, Warning};
use crate::progress::Progress;
use crate::settings::Spelling;

/// The call succeeded.
pub const MVREM_OK: i32 = 0;
/// An argument or option is NULL, out of range, unknown or of the wrong length.
pub const MVREM_ERROR_INVALID_ARGUMENT: i32 = 1;
/// A study's values, covariance or label cannot be used.
pub const MVREM_ERROR_INVALID_DATA: i32 = 2;
/// The data are well formed, but the posterior is improper.
pub const MVREM_ERROR_NO_POSTERIOR: i32 = 3;
/// The method is not defined for this family, prior, pattern of missing outcomes or processor.
pub const MVREM_ERROR_UNSUPPORTED: i32 = 4;
/// The quantity does not exist, such as a posterior mean with few studies.
pub const MVREM_ERROR_UNDEFINED: i32 = 5;
/// The request is past one of the library's limits, which the message states.
pub const MVREM_ERROR_LIMIT_EXCEEDED: i32 = 6;
/// Memory could not be reserved.
pub const MVREM_ERROR_OUT_OF_MEMORY: i32 = 7;
/// The progress callback asked to stop.
pub const MVREM_ERROR_CANCELLED: i32 = 8;
/// The problem cannot be computed in double precision.
pub const MVREM_ERROR_NUMERICAL: i32 = 9;
/// A bug in this library. Later versions may add statuses: treat any but MVREM_OK as a failure.
pub const MVREM_ERROR_INTERNAL: i32 = 10;

pub fn status(kind: ErrorKind) -> i32 {
    match kind {
        ErrorKind::InvalidArgument => MVREM_ERROR_INVALID_ARGUMENT,
        ErrorKind::InvalidData => MVREM_ERROR_INVALID_DATA,
        ErrorKind::NoPosterior => MVREM_ERROR_NO_POSTERIOR,
        ErrorKind::Unsupported => MVREM_ERROR_UNSUPPORTED,
        ErrorKind::Undefined => MVREM_ERROR_UNDEFINED,
        ErrorKind::LimitExceeded => MVREM_ERROR_LIMIT_EXCEEDED,
        ErrorKind::OutOfMemory => MVREM_ERROR_OUT_OF_MEMORY,
        ErrorKind::Cancelled => MVREM_ERROR_CANCELLED,
        ErrorKind::Numerical => MVREM_ERROR_NUMERICAL,
        ErrorKind::Internal => MVREM_ERROR_INTERNAL,
    }
}

/// Receives the message of the last call that it was passed to.
pub struct mvrem_error {
    /// Empty, or text that ends in NUL.
    message: Vec<u8>,
    pub(super) warnings: Vec<Warning>,
    pub(super) progress: Option<Progress>,
}

impl mvrem_error {
    pub(super) fn record(&mut self, failure: Option<&Error>) {
        self.message.clear();
        self.warnings = failure.map(|failure| failure.warnings().to_vec()).unwrap_or_default();
        if let Some(text) = failure.map(|failure| Spelling::Names.of(failure.message()))
            && self.message.try_reserve(text.len() + 1).is_ok()
        {
            self.message.extend(text.bytes().chain([0]));
        }
    }
}

/// Makes an error object. It returns NULL if there is no memory, which the other functions accept.
#[unsafe(no_mangle)]
pub extern "C" fn mvrem_error_new() -> *mut mvrem_error {
    into_handle(mvrem_error { message: Vec::new(), warnings: Vec::new(), progress: None }).unwrap_or_default()
}

/// What went wrong and what to do about it; empty after a success, and for NULL. The text belongs to
/// `error` and is valid until that is next passed to a call. Its wording may change between versions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_error_message(error: *const mvrem_error) -> *const c_char {
    match unsafe { error.as_ref() } {
        Some(error) if !error.message.is_empty() => error.message.as_ptr().cast(),
        _ => c"".as_ptr(),
    }
}

/// Frees an error object. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_error_free(error: *mut mvrem_error) {
    unsafe { free(error) }
}
