//! Repeats an analysis from its record alone.

use std::collections::HashSet;

use serde_json::Value;

use super::compare::{Comparison, ERRORS, NEGLIGIBLE};
use super::record::{self, items};
use super::report::{Audit, Check, circumstances};
use crate::analysis::source::checksum;
use crate::error::{ErrorKind, Result, Warning};
use crate::render::json::{self, FORMAT};
use crate::{Analysis, Settings};

impl Audit {
    /// Repeats the analysis of a JSON record, of this release or an earlier one, and checks each of its results.
    ///
    /// A record of this release and platform must agree exactly, and any other within the stated errors. Of `settings`
    /// only the threads, the instruction set and the progress callback are used.
    pub fn verify(record: &[u8], settings: &Settings) -> Result<Self> {
        let (bytes, (record, format)) = (record, record::parse(record)?);
        let [version, platform] =
            ["version", "platform"].map(|key| record[key].as_str().unwrap_or("an unknown platform"));
        let is_this_release = version == env!("CARGO_PKG_VERSION");
        let is_exact = is_this_release && format == FORMAT && platform == json::platform();
        let mut repetition = Repetition {
            record: &record,
            format,
            comparison: Comparison::new(is_exact),
            new_warnings: Vec::new(),
        };
        match items(&record["separate"]) {
            [] => repetition.fit(&record, None, settings.for_work(0, 1)?)?,
            fits => (0..fits.len())
                .try_for_each(|j| repetition.fit(&fits[j], Some(j), settings.for_work(j, fits.len())?))?,
        }

        let Repetition { comparison: Comparison { mut checks, figures, unjudged, .. }, new_warnings, .. } =
            repetition;
        let mut notes = vec![format!(
            "{figures} figures were compared. Each row has that of its result which agrees least, as recorded (expected) \
             and as repeated (found)."
        )];
        if !unjudged.is_empty() {
            notes.push(format!(
                "Not judged where they have no stated error: {}.",
                Vec::from_iter(unjudged).join(", ")
            ));
        }
        if is_exact {
            let (subject, figure) = ("warnings".to_owned(), "those that the record lacks".to_owned());
            checks.push(Check {
                subject,
                figure,
                expected: 0.into(),
                found: new_warnings.len().into(),
                allowed: 0.0,
            });
        }
        notes.extend(
            new_warnings.iter().take(20).map(|warning| format!("The repetition also warns: {warning}")),
        );
        let rule = match is_exact {
            true => {
                "the same release and platform, so every figure must be the same to the last bit".to_owned()
            }
            false => format!(
                "another release or platform, so a figure may differ by {ERRORS} combined standard errors and {NEGLIGIBLE} of \
                 its uncertainty"
            ),
        };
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

struct Repetition<'a> {
    record: &'a Value,
    format: u64,
    comparison: Comparison,
    new_warnings: Vec<String>,
}

impl Repetition<'_> {
    /// Repeats the record's fit, or that of one of its separate outcomes.
    fn fit(&mut self, fit: &Value, outcome: Option<usize>, settings: Settings) -> Result<()> {
        let name = outcome.map(|_| fit["outcomes"][0]["name"].as_str().unwrap_or_default());
        let repeat = || {
            let (spec, settings) =
                (record::spec(fit)?, record::settings(self.record, fit, self.format, settings)?);
            match outcome {
                Some(outcome) => Analysis::of_one_outcome(spec, outcome, &settings),
                None => Analysis::from_spec(&spec, &settings),
            }
        };
        let analysis = match repeat() {
            Ok(analysis) => analysis,
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::Cancelled | ErrorKind::OutOfMemory | ErrorKind::Internal
                ) =>
            {
                return Err(error);
            }
            Err(error) => {
                let Some(name) = name else { return Err(error.at("the analysis cannot be repeated")) };
                // An outcome that was refused has no results to agree with.
                let had_results = !fit["consensus"].is_null()
                    || fit["frequentist"].as_object().is_some_and(|all| !all.is_empty());
                let expected = if had_results { "results" } else { "refused" }.into();
                let (subject, figure) = (format!("outcome {name}"), String::new());
                self.comparison.checks.push(Check {
                    subject,
                    figure,
                    expected,
                    found: "refused".into(),
                    allowed: 0.0,
                });
                return Ok(());
            }
        };
        self.comparison.add_fit(fit, &json::document(&analysis)?, name);
        let known: HashSet<&str> = items(&fit["warnings"]).iter().filter_map(Value::as_str).collect();
        let new = analysis.warnings().iter().map(Warning::message).filter(|message| !known.contains(message));
        self.new_warnings.extend(new.map(str::to_owned));
        Ok(())
    }
}
