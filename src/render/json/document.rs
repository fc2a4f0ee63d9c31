//! The keys of the record.

use serde_json::{Value, json};

use super::value::text;
use super::{model, results, run};
use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::error::{Error, Warning};
use crate::progress;

/// The document as text. Those of separate outcomes are made one at a time, as the values of thousands would take
/// several times the memory of their text.
pub fn record(analysis: &Analysis) -> String {
    const END: &str = "]\n}\n";
    let mut out = text(&document(analysis));
    if analysis.separate.is_empty() || progress::check().is_err() {
        return out;
    }
    assert!(out.ends_with(END), "the last key is that of the separate outcomes");
    out.truncate(out.len() - END.len());
    for part in analysis.separate.iter().take_while(|_| progress::check().is_ok()) {
        out.extend(text(&document(part)).lines().flat_map(|line| ["\n    ", line]));
        out.push(',');
    }
    out.pop();
    out + "\n  " + END
}

/// The number of the record's layout. Keys may be added to it; any other change makes a new one, and `verify` must
/// still read the old. Format 1 had no number.
pub const FORMAT: u64 = 2;

/// Results are the same to the last bit within one release and one of these.
pub fn platform() -> String {
    format!("{} {}", std::env::consts::ARCH, std::env::consts::OS)
}

/// Every key is always there. A result that was not asked for is empty or `null`.
pub fn document(analysis: &Analysis) -> Value {
    let (spec, fit) = (&analysis.spec, analysis.fit.as_ref());
    let list = |read: &dyn Fn(&Fit) -> Value| fit.map_or(json!([]), read);
    let outcomes = analysis.outcomes().into_iter().map(|(name, unit)| json!({"name": name, "unit": unit}));
    let entries: Vec<(&str, Value)> = vec![
        ("version", env!("CARGO_PKG_VERSION").into()),
        ("format", FORMAT.into()),
        ("platform", platform().into()),
        ("warnings", analysis.warnings().iter().map(Warning::message).collect()),
        ("outcomes", outcomes.collect()),
        ("method", results::method(analysis)),
        ("consensus", fit.and_then(|p| p.consensus.as_ref()).map(results::vector_with_regions).into()),
        ("variables", fit.map(results::variables).unwrap_or_default().into()),
        ("consistency", analysis.consistency.map(results::consistency).into()),
        ("weights", list(&|p| results::weights(spec, &p.weights))),
        ("combinations", list(&|p| p.combinations.iter().map(results::combination).collect())),
        ("frequentist", results::frequentist(&analysis.estimates, analysis.settings.results.level).into()),
        ("prediction", fit.and_then(|p| p.prediction.as_ref()).map(results::vector_with_regions).into()),
        ("equivalence", list(&|p| results::degrees(spec, &p.equivalence))),
        ("leave_one_out", list(&|p| results::degrees(spec, &p.leave_one_out))),
        ("bilateral", list(&|p| results::degrees(spec, &p.bilateral))),
        ("true_values", list(&|p| results::true_values(spec, &p.true_values))),
        ("sampling", fit.map(results::sampling).into()),
        ("model", model::model(analysis)),
        ("options", run::options(analysis)),
        ("settings", run::settings(&analysis.settings)),
        ("input", run::input(analysis)),
        ("studies", run::studies(analysis)),
        ("refusal", analysis.refusal.as_ref().map(Error::message).into()),
        ("separate", json!([])),
    ];
    entries.into_iter().collect()
}
