//! Each form is compared with the clean file, and what is ambiguous must be refused.

mod forms;
mod properties;
mod refusals;

use clap::Parser;
use mvrem::Spec;
use proptest::test_runner::{Config, RngSeed};

use super::{InputFlags, Reading, parse};
use crate::failure::Result;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    flags: InputFlags,
}

fn try_read(bytes: impl AsRef<[u8]>, flags: &str) -> Result<(Spec, Reading)> {
    let flags = Arguments::parse_from(["mvrem"].into_iter().chain(flags.split_whitespace())).flags;
    let mut reading = Reading::new(String::new());
    let spec = parse(bytes.as_ref(), &flags, &mut reading)?.into_spec(&flags, &mut reading)?;
    Ok((spec, reading))
}

#[track_caller]
fn read(text: &str, flags: &str) -> (Spec, Reading) {
    match try_read(text, flags) {
        Ok(read) => read,
        Err(failure) => panic!("{}\n{text}", failure.message()),
    }
}

/// Every value and covariance, with `None` for one that was not reported.
fn numbers(spec: &Spec) -> Vec<Option<f64>> {
    let numbers = spec.studies().iter().flat_map(|study| study.values().iter().chain(study.covariance()));
    numbers.map(|&number| (!number.is_nan()).then_some(number)).collect()
}

fn labels(spec: &Spec) -> Vec<&str> {
    spec.studies().iter().map(|study| study.label()).collect()
}

fn outcomes(spec: &Spec) -> Vec<(&str, &str)> {
    (0..spec.outcomes()).map(|j| (spec.outcome_name(j).unwrap(), spec.outcome_unit(j).unwrap())).collect()
}
