//! What nearly every file of exported functions uses, to pass between C's constants and NaNs and Rust's enums and options.

pub(super) use super::error::mvrem_error;
pub(super) use super::guard::{CallbackData, create, fill, get, get_interval, guard, write};
pub(super) use super::pointer::{borrow, borrow_mut, free, input, named, optional_text, text};
pub(super) use super::types::{c_char, c_double, c_void, size_t};
use crate::error::{Error, ErrorKind};
pub(super) use crate::error::{Result, refuse};

/// The refusal of a constant that is not one of the header's `MVREM_{group}_` values.
pub fn unknown(value: i32, group: &str) -> Error {
    let advice = format!("Give one of the MVREM_{group}_ values.");
    Error::new(ErrorKind::InvalidArgument, format!("{value} is not a known constant here. {advice}"))
}

/// A truth value, which C gives as 0 or 1.
pub fn flag(value: i32, name: &str) -> Result<bool> {
    match value {
        0 | 1 => Ok(value == 1),
        _ => refuse!(InvalidArgument, "`{name}` is {value}. Give 0 for no or 1 for yes."),
    }
}

/// A quantity, or a refusal with the reason why it does not exist.
pub fn defined<T>(value: Option<T>, reason: &str) -> Result<T> {
    value.ok_or_else(|| Error::new(ErrorKind::Undefined, reason))
}

/// The same, as a statistic of one number.
pub fn single(value: Option<f64>, reason: &str) -> Result<Vec<f64>> {
    Ok(vec![defined(value, reason)?])
}

/// A statistic that may exist for some outcomes only.
pub fn or_nan(values: &[Option<f64>]) -> Vec<f64> {
    values.iter().map(|value| value.unwrap_or(f64::NAN)).collect()
}

/// Some constants of the header, and what each stands for.
pub type Constants<T> = &'static [(i32, T)];

/// What one of the `MVREM_{group}_` constants stands for.
pub fn meaning<T: Copy>(all: Constants<T>, constant: i32, group: &str) -> Result<T> {
    all.iter().find(|known| known.0 == constant).map(|known| known.1).ok_or_else(|| unknown(constant, group))
}

pub fn constant<T: PartialEq>(all: Constants<T>, value: T) -> i32 {
    all.iter().find(|known| known.1 == value).expect("every value has a constant").0
}
