//! Between C's constants and NaNs and Rust's enums and options.

use crate::error::{Error, ErrorKind, Result, refuse};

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

/// The header's `MVREM_{group}_` constants, and what each stands for.
pub struct Constants<T: 'static> {
    pub group: &'static str,
    pub values: &'static [(i32, T)],
}

impl<T: Copy + PartialEq> Constants<T> {
    pub fn meaning(&self, constant: i32) -> Result<T> {
        let known = self.values.iter().find(|(known, _)| *known == constant);
        known.map_or_else(|| unknown(constant, self.group), |&(_, value)| Ok(value))
    }

    pub fn of(&self, value: T) -> i32 {
        self.values.iter().find(|(_, known)| *known == value).expect("every value has a constant").0
    }
}
