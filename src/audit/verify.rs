//! Repeats an analysis from its record alone.

use serde_json::Value;

use super::compare::Comparison;
use super::report::{Audit, Check, circumstances};
use super::tolerance::{ERRORS, FACTOR_OF_ERRORS, NEGLIGIBLE};
use crate::analysis::source::checksum;
use crate::error::{ErrorKind, Result};
use crate::numeric::memory;
use crate::record::node::{Node, Object};
use crate::record::{self, FORMAT, object};
use crate::render::json;
use crate::{Analysis, Settings};

/// Keys that say where a record comes from. No repetition can tell them, so those of the whole hold for its parts.
const ORIGIN: [&str; 3] = ["version", "platform", "settings"];

impl Audit {
    /// Repeats the analysis of a JSON record, of this release or an earlier one, and checks each of its results.
    ///
    /// A record of this release and platform must agree exactly, and any other within the errors of the repetition. Of
    /// `settings` only the threads, the instruction set and the progress callback are used.
    pub fn verify(record: &[u8], settings: &Settings) -> Result<Self> {
        let bytes = record;
        let (text, earlier) = record::open(bytes)?;
        let record = object(&text)?;
        let version = record::text(&record, "version")?;
        let platform = record.get("platform").text().unwrap_or("an unknown platform".to_owned());
        let is_exact = version == env!("CARGO_PKG_VERSION") && platform == json::platform();

        let repeat = |text: &str| repetition(&object(text)?, settings.for_work(0, 1)?);
        let (mut checks, notes) = match &earlier {
            None => compare(
                &text,
                &repeat(&text).map_err(|error| error.at("the analysis cannot be repeated"))?,
                is_exact,
            )?,
            Some(earlier) => match earlier.repeat(&repeat) {
                Ok((recorded, repeated, more)) => compare(&recorded, &repeated, false)
                    .map(|(checks, notes)| (checks, [notes, more].concat()))?,
                Err(error) if error.is_fatal() || error.kind() == ErrorKind::Unsupported => {
                    return Err(error);
                }
                Err(error) => {
                    let check = Check::new("analysis", "", "results".into(), "refused".into(), 0.0);
                    (vec![check], vec![format!("The analysis cannot be repeated: {error}")])
                }
            },
        };
        for check in checks.iter_mut().filter(|check| !check.passed()) {
            check.corrections = earlier
                .as_ref()
                .map(|earlier| earlier.corrections(&check.subject, &check.figure))
                .unwrap_or_default();
        }

        let rule = match is_exact {
            true => {
                "the same release and platform, so every figure must be the same to the last bit".to_owned()
            }
            false => format!(
                "another release or platform, so a figure may differ by {ERRORS} combined standard errors of the repetition \
                 and {NEGLIGIBLE} of its uncertainty, and a stated error by a factor of {FACTOR_OF_ERRORS}"
            ),
        };
        let format = earlier.map_or(FORMAT, |earlier| earlier.format);
        let about = [
            ("Record", format!("format {format}, by mvrem {version:.40} on {platform:.40}")),
            ("SHA-256", checksum(bytes)),
            ("Rule", rule),
        ];
        Ok(Self {
            title: "Verification of a record",
            facts: [&about[..], &circumstances()].concat(),
            checks,
            notes,
        })
    }
}

/// The record that its studies and settings give.
fn repetition(record: &Object, settings: Settings) -> Result<String> {
    let text = json::record(&Analysis::repeat(record, &settings)?)?;
    let repeated = object(&text)?;
    // The reader's warnings, which only the record has, come before those of the analysis.
    let warnings = [record.inner("input").items("warnings"), repeated.items("warnings")].concat();
    let warnings =
        format!("[{}]", Vec::from_iter(warnings.iter().map(|warning| warning.literal())).join(","));
    let input = input(record)?;
    joined(repeated.0.iter().map(|(key, value)| match &key[..] {
        "warnings" => (key, &warnings[..]),
        "input" => (key, &input[..]),
        _ => (key, value.literal()),
    }))
}

/// The file is not read again. But its account must have the keys of any other, and agree with the settings.
fn input(record: &Object) -> Result<String> {
    let (Some(input), given) = (record.get("input").object(), record.inner("settings")) else {
        return Ok("null".to_owned());
    };
    let mut settings = Settings::new();
    settings.set("estimator", "common-effect")?;
    settings.set("no-equivalence", "true")?;
    let other = json::record(&Analysis::from_table(b"lab,x,u\nA,1,1\nB,2,1\n", &settings)?)?;
    let entry = |(key, _): (String, _)| {
        let setting = given.get(&if key == "file" { "input-name".to_owned() } else { key.replace('_', "-") });
        let value = match (&key[..], setting.text()) {
            ("correlation" | "coverage_factor", text) => {
                Value::from(text.and_then(|text| text.trim().parse::<f64>().ok())).to_string()
            }
            ("file" | "correlation_table", Some(_)) => setting.literal().to_owned(),
            _ => input.get(&key).literal().to_owned(),
        };
        (key, value)
    };
    let entries = Vec::from_iter(object(&other)?.inner("input").0.into_iter().map(entry));
    joined(entries.iter().map(|(key, value)| (key, &value[..])))
}

/// The text of an object.
fn joined<'a>(entries: impl Iterator<Item = (&'a String, &'a str)> + Clone) -> Result<String> {
    let mut text = String::new();
    let len: usize = entries.clone().map(|(key, value)| key.len() + value.len() + 4).sum();
    memory::probe(len)?;
    text.reserve_exact(len + 1);
    for (key, value) in entries {
        text.extend([if text.is_empty() { "{\"" } else { ",\"" }, key, "\":", value]);
    }
    Ok(text + "}")
}

/// The checks, and the notes on them.
fn compare(recorded: &str, repeated: &str, is_exact: bool) -> Result<(Vec<Check>, Vec<String>)> {
    let (recorded, repeated) = (object(recorded)?, object(repeated)?);
    let has_origin =
        |outcome: &Node| outcome.object().is_some_and(|outcome| !outcome.get("origin").is_null());
    let given =
        ORIGIN.iter().filter_map(|&key| Some((key, recorded.find(key).filter(|value| !value.is_null())?)));
    let mut comparison =
        Comparison::new(is_exact, repeated.items("outcomes").iter().any(has_origin), given.collect());
    comparison.run(&recorded, &repeated)?;
    let note = format!(
        "{} figures were compared. Each row has that of its result which agrees least, as recorded (expected) and as \
         repeated (found). The studies and the account of their file are taken as the record gives them.",
        comparison.figures
    );
    Ok((comparison.checks, vec![note]))
}
