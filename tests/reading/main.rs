//! The reader. Each form is compared with the clean file, and what is ambiguous must be refused.

mod account;
mod cases;
mod corrections;
mod faults;
mod forms;
mod fuzz;
mod general;
mod headings;
mod named;
mod parts;
mod properties;
mod refusals;
mod replicates;
mod workbooks;

use mvrem::{Analysis, Result, SettingKind, Settings, Spec, Warning};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

const FAULTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/faults");

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn fault(name: &str) -> Vec<u8> {
    std::fs::read(format!("{FAULTS}/{name}")).unwrap()
}

/// The settings for flags as the command spells them. A second table is a file among the faults.
fn settings(flags: &str) -> Settings {
    let (mut settings, all) = (Settings::new(), Settings::list());
    let pieces = flags.split('"').zip([false, true].into_iter().cycle());
    let mut words = pieces
        .flat_map(|(text, is_quoted)| text.split(move |c| c == ' ' && !is_quoted))
        .filter(|word| !word.is_empty());
    while let Some(name) = words.next().map(|flag| flag.trim_start_matches('-')) {
        match all.iter().find(|setting| setting.name() == name).expect(name).kind() {
            SettingKind::Flag => settings.set(name, "true"),
            SettingKind::Table => settings.set_table(name, &fault(words.next().unwrap())),
            _ => settings.set(name, words.next().unwrap()),
        }
        .unwrap();
    }
    settings
}

/// How a table was understood.
#[derive(Debug)]
struct Reading {
    warnings: Vec<Warning>,
    bytes: Vec<u8>,
    flags: String,
}

impl Reading {
    /// A column of the table `cells`, for the rows of one kind.
    fn cells(&self, kind: &str, column: &str) -> Vec<String> {
        let analysis =
            Analysis::from_table(&self.bytes, &settings(&format!("{} --read-only", self.flags))).unwrap();
        let [kinds, texts] = ["kind", column].map(|column| analysis.texts("cells", column).unwrap());
        kinds.iter().zip(texts).filter(|(own, _)| *own == kind).map(|(_, text)| text).collect()
    }

    fn unused_columns(&self) -> Vec<String> {
        let columns = self.cells("column", "text").into_iter().zip(self.cells("column", "role"));
        let is_blank = |heading: &str, reason: &str| heading.is_empty() && reason == "empty";
        let unused = columns.zip(self.cells("column", "reason")).filter(|((_, role), _)| role.is_empty());
        unused
            .filter(|((heading, _), reason)| !is_blank(heading, reason))
            .map(|((heading, _), _)| heading)
            .collect()
    }

    fn header_line(&self) -> String {
        self.cells("column", "line").swap_remove(0)
    }
}

fn try_read(bytes: impl AsRef<[u8]>, flags: &str) -> Result<(Spec, Reading)> {
    let (spec, warnings) = Spec::read(bytes.as_ref(), &settings(flags))?;
    Ok((spec, Reading { warnings, bytes: bytes.as_ref().to_vec(), flags: flags.to_owned() }))
}

/// The JSON record of the cheapest fit.
fn try_record(bytes: impl AsRef<[u8]>, flags: &str) -> Result<Value> {
    let analysis =
        Analysis::from_table(bytes.as_ref(), &settings(&format!("--estimator common-effect {flags}")))?;
    Ok(serde_json::from_slice(&analysis.render("json")?).unwrap())
}

#[track_caller]
fn record(bytes: impl AsRef<[u8]>, flags: &str) -> Value {
    try_record(bytes, flags).unwrap()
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
    reading.warnings.iter().map(ToString::to_string).collect()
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
