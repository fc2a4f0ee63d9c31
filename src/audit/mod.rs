//! For an auditor: whether a record's results can be repeated, and whether this build computes rightly.

mod cases;
mod compare;
mod report;
mod tolerance;
mod validate;
mod verify;

pub use self::report::Audit;
