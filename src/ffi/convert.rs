//! Between C's constants and NaNs and Rust's enums and options.

use crate::error::{Result, refuse};

/// The refusal of a constant that is not one of the header's `MVREM_{group}_` values.
pub fn unknown<T>(value: i32, group: &str) -> Result<T> {
    refuse!(InvalidArgument, "{value} is not a known constant here. Give one of the MVREM_{group}_ values.")
}

/// A truth value, which C gives as 0 or 1.
pub fn flag(value: i32, name: &str) -> Result<bool> {
    match value {
        0 | 1 => Ok(value == 1),
        _ => refuse!(InvalidArgument, "`{name}` is {value}. Give 0 for no or 1 for yes."),
    }
}

/// A quantity, or a refusal with the reason why it does not exist.
pub fn defined(value: Option<f64>, reason: &str) -> Result<f64> {
    match value {
        Some(value) => Ok(value),
        None => refuse!(Undefined, "{reason}"),
    }
}

/// The same, as a statistic of one number.
pub fn single(value: Option<f64>, reason: &str) -> Result<Vec<f64>> {
    Ok(vec![defined(value, reason)?])
}

/// A statistic that may exist for some outcomes only.
pub fn or_nan(values: &[Option<f64>]) -> Vec<f64> {
    values.iter().map(|value| value.unwrap_or(f64::NAN)).collect()
}
