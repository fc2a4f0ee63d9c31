//! A formula that a user wrote: arithmetic on named quantities, and nothing else.

mod evaluate;
mod syntax;

pub use self::evaluate::{probability, require_digits};
pub use self::syntax::{Formula, is_plain_name};
