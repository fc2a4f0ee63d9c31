//! What nearly every file of exported functions uses.

pub(super) use super::convert::{Constants, defined, flag, or_nan, single, unknown};
pub(super) use super::error::mvrem_error;
pub(super) use super::guard::{CallbackData, create, fill, get, get_interval, guard, write};
pub(super) use super::pointer::{borrow, borrow_mut, free, input, named, optional_text, text};
pub(super) use super::types::{c_char, c_double, c_void, size_t};
pub(super) use crate::error::{Result, refuse};
