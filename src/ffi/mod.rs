//! The C interface. It translates and nothing else.
//!
//! The doc comments here become those of `include/mvrem.h`, so they are plain ASCII and speak of C. The rules
//! that hold for every function, which are also the safety contract of this module, open that header and are
//! kept in `cbindgen.toml`.

#![allow(unsafe_code, non_camel_case_types, rustdoc::broken_intra_doc_links)]

mod float_env;
mod guard;
mod pointer;

// The header follows this order, which the blank lines keep from being sorted.
mod version;

mod error;

mod spec;

mod model;

mod options;

mod chain;

mod draws;

mod summary;

mod joint_summary;

mod equivalence;

mod estimate;

mod warnings;

use crate::error::{Result, refuse};

/// The refusal of a constant that is not one of the header's `MVREM_{group}_` values.
fn unknown<T>(value: i32, group: &str) -> Result<T> {
    refuse!(InvalidArgument, "{value} is not a known constant here. Give one of the MVREM_{group}_ values.")
}

/// A truth value, which C gives as 0 or 1.
fn flag(value: i32, name: &str) -> Result<bool> {
    match value {
        0 | 1 => Ok(value == 1),
        _ => refuse!(InvalidArgument, "`{name}` is {value}. Give 0 for no or 1 for yes."),
    }
}

/// A quantity, or a refusal with the reason why it does not exist.
fn defined(value: Option<f64>, reason: &str) -> Result<f64> {
    match value {
        Some(value) => Ok(value),
        None => refuse!(Undefined, "{reason}"),
    }
}

/// The same, as a statistic of one number.
fn single(value: Option<f64>, reason: &str) -> Result<Vec<f64>> {
    Ok(vec![defined(value, reason)?])
}

/// A statistic that may exist for some outcomes only.
fn or_nan(values: &[Option<f64>]) -> Vec<f64> {
    values.iter().map(|value| value.unwrap_or(f64::NAN)).collect()
}
