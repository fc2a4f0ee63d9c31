//! The tables that go with the results. Each is a header and rows of keys and numbers, read by one set of rules.

pub mod between;
pub mod correlations;
mod keyed;
pub mod sources;

pub use self::keyed::{Reader, read};

/// For the correlations of outcomes, for what links studies, and for the terms of a certificate.
pub const READERS: [Reader; 3] = [correlations::read, between::read, sources::read_terms];
