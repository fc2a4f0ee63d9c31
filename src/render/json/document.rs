//! The keys of the record.

use serde_json::{Value, json};

use super::{results, run};
use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::error::Warning;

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
        ("consensus", fit.and_then(|p| p.consensus.as_ref()).map(results::vector_with_regions).into()),
        ("variables", fit.map(results::variables).unwrap_or_default().into()),
        ("combinations", list(&|p| p.combinations.iter().map(results::combination).collect())),
        ("frequentist", results::frequentist(&analysis.estimates, analysis.settings.results.level).into()),
        ("prediction", fit.and_then(|p| p.prediction.as_ref()).map(results::vector_with_regions).into()),
        ("equivalence", list(&|p| results::degrees(spec, &p.equivalence))),
        ("leave_one_out", list(&|p| results::degrees(spec, &p.leave_one_out))),
        ("bilateral", list(&|p| results::degrees(spec, &p.bilateral))),
        ("true_values", list(&|p| results::true_values(spec, &p.true_values))),
        ("sampling", fit.map(results::sampling).into()),
        ("model", run::model(analysis)),
        ("options", run::options(analysis)),
        ("settings", run::settings(&analysis.settings)),
        ("input", run::input(analysis)),
        ("studies", run::studies(analysis)),
    ];
    entries.into_iter().collect()
}
