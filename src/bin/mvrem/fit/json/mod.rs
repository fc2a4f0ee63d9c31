//! The analysis as JSON, with all digits. What is not finite or does not exist is `null`.

mod results;
mod run;

use std::io::{self, Write};

use serde_json::{Value, json};

use super::Analysis;
use super::posterior::Posterior;
use crate::terminal::is_command;

pub fn write(out: &mut dyn Write, analysis: &Analysis) -> io::Result<()> {
    let text = serde_json::to_string_pretty(&document(analysis))?;
    // JSON escapes the ASCII control characters only; a terminal acts on others too.
    let is_unescaped = |c: char| c != '\n' && is_command(c);
    for piece in text.split_inclusive(is_unescaped) {
        match piece.chars().next_back().filter(|&c| is_unescaped(c)) {
            Some(c) => write!(out, "{}\\u{:04x}", &piece[..piece.len() - c.len_utf8()], u32::from(c))?,
            None => out.write_all(piece.as_bytes())?,
        }
    }
    writeln!(out)
}

/// Every key is always there. A result that was not asked for is empty or `null`.
fn document(analysis: &Analysis) -> Value {
    let (spec, posterior) = (&analysis.spec, analysis.posterior.as_ref());
    let list = |read: &dyn Fn(&Posterior) -> Value| posterior.map_or(json!([]), read);
    let outcomes = analysis.outcomes().into_iter().map(|(name, unit)| json!({"name": name, "unit": unit}));
    let entries: [(&str, Value); 17] = [
        ("version", env!("CARGO_PKG_VERSION").into()),
        ("warnings", analysis.warnings.messages().into()),
        ("outcomes", outcomes.collect()),
        ("consensus", posterior.and_then(|p| p.consensus.as_ref()).map(results::vector_with_regions).into()),
        ("variables", posterior.map(results::variables).unwrap_or_default().into()),
        ("combinations", list(&|p| p.combinations.iter().map(results::combination).collect())),
        ("frequentist", results::frequentist(&analysis.estimates, analysis.flags.results.level).into()),
        (
            "prediction",
            posterior.and_then(|p| p.prediction.as_ref()).map(results::vector_with_regions).into(),
        ),
        ("equivalence", list(&|p| results::degrees(spec, &p.equivalence))),
        ("leave_one_out", list(&|p| results::degrees(spec, &p.leave_one_out))),
        ("bilateral", list(&|p| results::degrees(spec, &p.bilateral))),
        ("true_values", list(&|p| results::true_values(spec, &p.true_values))),
        ("sampling", posterior.map(results::sampling).into()),
        ("model", run::model(analysis)),
        ("options", run::options(analysis)),
        ("input", run::input(analysis)),
        ("studies", run::studies(analysis)),
    ];
    entries.into_iter().collect()
}

/// A flat square matrix as an array of rows.
fn matrix(entries: &[f64]) -> Value {
    entries.chunks(entries.len().isqrt().max(1)).collect()
}
