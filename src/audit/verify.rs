//! Repeats an analysis from its record alone.

use super::compare::Comparison;
use super::report::{Audit, Check};
use super::tolerance::{ERRORS, FACTOR_OF_ERRORS, NEGLIGIBLE};
use crate::analysis::source::checksum;
use crate::error::{ErrorKind, Result};
use crate::lists::Listed;
use crate::record::earlier::Earlier;
use crate::record::node::{Node, Object};
use crate::record::{self, FORMAT};
use crate::render::json::{self, Json};
use crate::{Analysis, Settings};

/// Keys that say where a record comes from. No repetition can tell them, so those of the whole hold for its parts.
const ORIGIN: [&str; 3] = ["version", "platform", "settings"];

/// The checks, and the notes on them.
type Findings = (Vec<Check>, Vec<String>);

impl Audit {
    /// Repeats the analysis of a JSON record, of this release or an earlier one, and checks each of its results.
    ///
    /// A record of this release and platform must agree exactly, and any other within the errors of the repetition. Of
    /// `settings` only the threads, the instruction set and the progress callback are used.
    pub fn verify(bytes: &[u8], settings: &Settings) -> Result<Self> {
        let (text, earlier) = record::open(bytes)?;
        let record = Object::parse(&text)?;
        let version = record.text("version")?;
        let platform = record.get("platform").text().unwrap_or("an unknown platform".to_owned());
        let is_exact = version == env!("CARGO_PKG_VERSION") && platform == json::platform();

        let repeat = |text: &str| repetition(&Object::parse(text)?, settings.for_work(0, 1)?);
        let (checks, notes) = match &earlier {
            Some(earlier) => compare_earlier(earlier, &repeat)?,
            None => {
                let repeated = repeat(&text).map_err(|error| error.at("the analysis cannot be repeated"))?;
                compare(&text, &repeated, is_exact)?
            }
        };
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
        let facts = vec![
            ("Record", format!("format {format}, by mvrem {version:.40} on {platform:.40}")),
            ("SHA-256", checksum(bytes)),
            ("Rule", rule),
        ];
        Ok(Self::new("Verification of a record", facts, checks, notes))
    }
}

/// A record of an earlier format fails if it cannot be repeated, and a correction may explain what differs.
fn compare_earlier(earlier: &Earlier, repeat: &dyn Fn(&str) -> Result<String>) -> Result<Findings> {
    let (mut checks, notes) = match earlier.repeat(repeat) {
        Ok((old, new, more)) => {
            compare(&old, &new, false).map(|(all, notes)| (all, [notes, more].concat()))?
        }
        Err(error) if error.is_fatal() || error.kind() == ErrorKind::Unsupported => return Err(error),
        Err(error) => {
            let check = Check::new("analysis", "", "results".into(), "refused".into(), 0.0);
            (vec![check], vec![format!("The analysis cannot be repeated: {error}")])
        }
    };
    for check in checks.iter_mut().filter(|check| !check.passed()) {
        check.corrections = earlier.corrections(&check.subject, &check.figure);
    }
    Ok((checks, notes))
}

/// The record that its studies and settings give.
fn repetition(record: &Object, settings: Settings) -> Result<String> {
    let text = json::record(&Analysis::repeat(record, &settings)?)?;
    let repeated = Object::parse(&text)?;
    // The reader's warnings, which only the record has, come before those of the analysis.
    let warnings = [record.inner("input").items("warnings"), repeated.items("warnings")].concat();
    let mut keys = Vec::new();
    for (key, value) in repeated.0 {
        let value = match &key[..] {
            "warnings" => Json::list(warnings.iter().map(|&warning| literal(warning))),
            "input" => input(record)?,
            _ => literal(value),
        };
        keys.push((key.into(), value));
    }
    Json::Object(keys).text()
}

fn literal(node: Node<'_>) -> Json<'_> {
    Json::Literal(node.literal().into())
}

/// The file is not read again. But its account must have the keys of any other, and agree with the settings.
fn input<'a>(record: &Object<'a>) -> Result<Json<'a>> {
    let (Some(input), given) = (record.get("input").object(), record.inner("settings")) else {
        return Ok(literal(Node::NULL));
    };
    let mut settings = Settings::new();
    settings.set("estimator", "common-effect")?;
    settings.set("no-equivalence", "true")?;
    let other = json::record(&Analysis::from_table(b"lab,x,u\nA,1,1\nB,2,1\n", &settings)?)?;
    let entry = |(key, _): (String, _)| {
        let setting = given.get(&if key == "file" { "input-name".to_owned() } else { key.replace('_', "-") });
        let value = match (&key[..], setting.text()) {
            ("correlation" | "coverage_factor", Some(text)) => text.trim().parse::<f64>().ok().into(),
            ("correlation" | "coverage_factor", None) => literal(Node::NULL),
            ("file" | "correlation_table", Some(_)) => literal(setting),
            _ => literal(input.get(&key)),
        };
        (key.into(), value)
    };
    Ok(Json::Object(Object::parse(&other)?.inner("input").0.into_iter().map(entry).listed()))
}

fn compare(recorded: &str, repeated: &str, is_exact: bool) -> Result<Findings> {
    let (recorded, repeated) = (Object::parse(recorded)?, Object::parse(repeated)?);
    let is_long = repeated.objects("outcomes").any(|outcome| !outcome.get("origin").is_null());
    let given =
        ORIGIN.iter().filter_map(|&key| Some((key, recorded.find(key).filter(|value| !value.is_null())?)));
    let mut comparison = Comparison::new(is_exact, is_long, given.listed());
    comparison.run(&recorded, &repeated)?;
    let note = format!(
        "{} figures were compared. Each row has that of its result which agrees least, as recorded (expected) and as \
         repeated (found). The studies and the account of their file are taken as the record gives them.",
        comparison.figures
    );
    Ok((comparison.checks, vec![note]))
}
