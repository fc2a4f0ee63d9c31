//! Each form is compared with the clean file, and what is ambiguous must be refused.

mod advice;
mod faults;
mod forms;
mod fuzz;
mod general;
mod headings;
mod properties;
mod refusals;
mod replicates;
mod workbooks;

use proptest::test_runner::{Config, RngSeed};

use super::{DateOrder, Decimal, File, Files, Options, Reading, Repeats, Separator};
use crate::{Result, Spec};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The options for flags as the command spells them.
fn options(flags: &str) -> Options {
    let mut options = Options::default();
    let mut words = flags.split_whitespace();
    while let Some(flag) = words.next() {
        let is_switch = ["--paired", "--average-sides", "--log-ratios"].contains(&flag);
        let value = if is_switch { "" } else { words.next().unwrap().trim_matches('\'') };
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
            "--sheet" => options.sheet = Some(value.to_owned()),
            "--covariate" => options.covariates.push(value.to_owned()),
            "--at" => options.at.push(value.to_owned()),
            "--date-order" => options.date_order = DateOrder::ALL.into_iter().find(|o| o.name() == value),
            "--repeats" => options.repeats = Repeats::ALL.into_iter().find(|r| r.name() == value),
            "--resolution" => options.resolution = value.split(',').map(|d| d.parse().unwrap()).collect(),
            "--limits-level" => options.limits_level = value.parse().ok(),
            "--paired" => options.paired = true,
            "--average-sides" => options.average_sides = true,
            "--log-ratios" => options.log_ratios = true,
            _ => panic!("{flag} is not a flag"),
        }
    }
    options
}

fn files(bytes: &[u8]) -> Files<'_> {
    Files { results: File { name: "", bytes }, ..Files::default() }
}

fn try_read(bytes: impl AsRef<[u8]>, flags: &str) -> Result<(Spec, Reading)> {
    super::read(files(bytes.as_ref()), &options(flags)).map_err(|refusal| refusal.error)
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

/// The file gives the bits of the clean one.
#[track_caller]
fn same(clean: &str, text: &str, flags: &str) -> Spec {
    let (spec, _) = read(text, flags);
    assert_eq!(numbers(&spec), numbers(&read(clean, "").0), "{text}");
    spec
}

/// The file gives the numbers of the clean one, to rounding.
#[track_caller]
fn close(clean: &str, text: &str, flags: &str) -> Spec {
    let (spec, _) = read(text, flags);
    assert!(agree(&spec, &read(clean, "").0, 1e-14), "{text}\n{:?}", numbers(&spec));
    spec
}

fn included(spec: &Spec) -> Vec<bool> {
    spec.studies().iter().map(|study| study.is_included()).collect()
}

fn dofs(spec: &Spec) -> Vec<Option<f64>> {
    spec.studies().iter().map(|study| study.dof()).collect()
}

/// Each case is a file and the parts of its message.
#[track_caller]
fn refused(flags: &str, cases: &[(&str, &[&str])]) {
    let mut wrong = Vec::new();
    for (text, parts) in cases {
        match try_read(text, flags) {
            Ok((spec, _)) => wrong.push(format!("{text:?} was read as {:?}", numbers(&spec))),
            Err(error) if parts.iter().all(|part| error.message().contains(part)) => {}
            Err(error) => wrong.push(format!("{text:?} gave: {}", error.message())),
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Whether two specs have the same values and covariances, to a share of each.
fn agree(found: &Spec, expected: &Spec, share: f64) -> bool {
    let (found, expected) = (numbers(found), numbers(expected));
    let agree = |(a, b): (&Option<f64>, &Option<f64>)| {
        a.zip(*b).map_or(a == b, |(a, b)| (a - b).abs() <= share * b.abs())
    };
    found.len() == expected.len() && found.iter().zip(&expected).all(agree)
}
