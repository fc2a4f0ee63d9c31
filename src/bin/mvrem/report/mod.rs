//! Results as one HTML page that needs no other file, no script and no network.

pub mod fit;
mod page;
mod plot;
pub mod study;
