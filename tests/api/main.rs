//! Tests of the Rust API, in one program so that they are linked once.

mod analysis;
mod calibration;
mod certificate;
mod chains;
mod common;
mod comparison;
mod comparison_invariance;
mod density;
mod frequentist;
mod frequentist_general;
mod general;
mod general_cases;
mod generators;
mod hard_cases;
mod honest_errors;
mod paper_samplers;
mod posteriors;
mod problems;
mod quadrature;
mod refusals;
mod simulation;
mod summary;
