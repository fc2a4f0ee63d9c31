//! How the reader refuses a table.

use crate::error::{Error, ErrorKind, Warning};

/// A table that could not be read.
#[derive(Debug)]
pub struct Refusal {
    /// Its kind is `InvalidArgument` if, and only if, the options are wrong whatever the table.
    pub error: Error,
    /// What was found before. A row that was left out may be why the rest is refused.
    pub warnings: Vec<Warning>,
}

pub(super) fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidData, message)
}

/// Returns from the function with a refusal of the table and a formatted message.
macro_rules! refuse {
    ($($message:tt)+) => { return Err($crate::read::refusal::invalid(format!($($message)+))) };
}

/// The same for a table that is past one of the limits.
macro_rules! exceed {
    ($($message:tt)+) => { $crate::error::refuse!(LimitExceeded, $($message)+) };
}

pub(super) use {exceed, refuse};
