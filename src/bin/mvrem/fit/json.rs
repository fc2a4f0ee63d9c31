//! The analysis as JSON, with all digits. What is not finite or does not exist is `null`.

use std::io::{self, Write};

use mvrem::IntervalKind;
use serde_json::{Map, Value, json};

use super::analysis::{Analysis, Posterior};
use super::variables::Figures;
use crate::choices::{Choice, name_of};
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

fn document(analysis: &Analysis) -> Value {
    let posterior = analysis.posterior.as_ref();
    let outcomes = analysis.outcomes().into_iter().map(|(name, unit)| json!({"name": name, "unit": unit}));
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "outcomes": outcomes.collect::<Value>(),
        "variables": posterior.map(variables).unwrap_or_default(),
        "acceptance_rate": posterior.and_then(|posterior| posterior.draws.acceptance_rate()),
        "warnings": analysis.warnings,
        "model": model(analysis),
        "options": options(analysis),
        "input": input(analysis),
        "studies": studies(analysis),
    })
}

fn variables(posterior: &Posterior) -> Map<String, Value> {
    posterior.variables.iter().map(|(variable, figures)| (variable.to_string(), summary(figures))).collect()
}

fn summary(figures: &Figures) -> Value {
    json!({
        "mean": figures.mean.map(|mean| mean.value),
        "sd": figures.sd.map(|sd| sd.value),
        "median": figures.median.value,
        "lower": figures.lower.value,
        "upper": figures.upper.value,
        "rhat": figures.rhat,
        "ess_bulk": figures.ess_bulk,
        "ess_tail": figures.ess_tail,
        "mcse_mean": figures.mcse_mean,
        "mcse_sd": figures.sd.map(|sd| sd.error),
        "mcse_median": figures.median.error,
        "mcse_lower": figures.lower.error,
        "mcse_upper": figures.upper.error,
    })
}

fn model(analysis: &Analysis) -> Value {
    let model = &analysis.flags.model;
    json!({
        "prior": model.prior.name(),
        "family": name_of(&model.family.family),
        "dof": model.family.dof,
        "scale_convention": model.scale_convention.name(),
    })
}

/// Under the names of their flags. The threads and the instruction set change nothing, and are left out.
fn options(analysis: &Analysis) -> Value {
    let (sampling, results) = (&analysis.flags.sampling, &analysis.flags.results);
    let beta = match results.interval_kind() {
        Ok(IntervalKind::LowerTail { beta }) => Some(beta),
        _ => None,
    };
    json!({
        "sampler": sampling.sampler.name(),
        "chains": sampling.chains,
        "draws": sampling.draws,
        "seed": sampling.seed,
        "warmup": sampling.warmup,
        "thin": sampling.thin,
        "start": sampling.start,
        "cross_check": !sampling.no_cross_check,
        "level": results.level,
        "interval": name_of(&results.interval),
        "beta": beta,
    })
}

fn input(analysis: &Analysis) -> Value {
    let (reading, flags) = (&analysis.reading, &analysis.flags.input);
    let column = |column: &crate::input::Column| json!({"number": column.number, "heading": column.heading, "meaning": column.meaning});
    json!({
        "file": reading.file,
        "form": reading.form.name(),
        "encoding": reading.encoding,
        "separator": name_of(&reading.separator),
        "decimal": name_of(&reading.decimal),
        "header_line": reading.header_line,
        "columns": reading.columns.iter().map(column).collect::<Value>(),
        "unused_columns": reading.unused_columns(),
        "skipped_lines": reading.skipped_lines,
        "correlation": flags.correlation,
        "correlation_table": flags.correlation_table.as_ref().map(|path| path.display().to_string()),
        "coverage_factor": flags.coverage_factor,
        "notes": reading.notes,
    })
}

fn studies(analysis: &Analysis) -> Value {
    let study = |study: &mvrem::Study| {
        json!({
            "study": study.label(),
            "included": study.is_included(),
            "values": study.values(),
            "covariance": matrix(study.covariance()),
            "dof": study.dof(),
        })
    };
    analysis.spec.studies().iter().map(study).collect()
}

/// A flat square matrix as an array of rows.
fn matrix(entries: &[f64]) -> Value {
    entries.chunks(entries.len().isqrt().max(1)).collect()
}
