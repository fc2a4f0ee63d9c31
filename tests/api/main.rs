//! Tests of the Rust API, in one program so that they are linked once.

mod common;
mod density;
mod frequentist;
mod generators;
mod paper_samplers;
mod posteriors;
mod simulation;
mod summary;
