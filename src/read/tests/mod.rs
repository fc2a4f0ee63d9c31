//! Each form is compared with the clean file, and what is ambiguous must be refused.

mod forms;
mod properties;
mod refusals;

use proptest::test_runner::{Config, RngSeed};

use super::{Decimal, File, Files, Options, Reading, Separator};
use crate::{Result, Spec};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The options for flags as the command spells them.
fn options(flags: &str) -> Options {
    let mut options = Options::default();
    let mut words = flags.split(['=', ' ']).filter(|word| !word.is_empty());
    while let (Some(flag), Some(value)) = (words.next(), words.next()) {
        let list = || value.split(',').map(str::to_owned).collect();
        match flag {
            "--correlation" => options.correlation = value.parse().ok(),
            "--coverage-factor" => options.coverage_factor = value.parse().ok(),
            "--exclude" => options.exclude.push(value.to_owned()),
            "--columns" => options.columns = list(),
            "--outcome-names" => options.outcome_names = list(),
            "--outcome-units" => options.outcome_units = list(),
            "--separator" => options.separator = Separator::ALL.into_iter().find(|s| s.name() == value),
            "--decimal" => options.decimal = Decimal::ALL.into_iter().find(|d| d.name() == value),
            "--encoding" => options.encoding = Some(value.to_owned()),
            _ => panic!("{flag} is not a flag"),
        }
    }
    options
}

fn try_read(bytes: impl AsRef<[u8]>, flags: &str) -> Result<(Spec, Reading)> {
    let files = Files { results: File { name: "", bytes: bytes.as_ref() }, ..Files::default() };
    super::read(files, &options(flags)).map_err(|refusal| refusal.error)
}

#[track_caller]
fn read(text: &str, flags: &str) -> (Spec, Reading) {
    match try_read(text, flags) {
        Ok(read) => read,
        Err(error) => panic!("{}\n{text}", error.message()),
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

fn warnings(reading: &Reading) -> Vec<String> {
    reading.warnings().iter().map(ToString::to_string).collect()
}
