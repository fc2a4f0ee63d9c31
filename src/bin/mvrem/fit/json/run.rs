//! All that is needed to repeat the run.

use mvrem::IntervalKind;
use serde_json::{Value, json};

use super::matrix;
use crate::choices::{Choice, name_of};
use crate::fit::Analysis;
use crate::input::Column;

pub fn model(analysis: &Analysis) -> Value {
    let model = &analysis.flags.model;
    json!({
        "prior": model.prior.name(),
        "family": name_of(&model.family.family),
        "dof": model.family.dof,
        "shape": model.family.shape,
        "scale_convention": model.scale_convention.name(),
    })
}

/// Under the names of their flags. The threads and the instruction set change nothing, and are left out.
pub fn options(analysis: &Analysis) -> Value {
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
        "digits": sampling.digits,
        "max_draws": sampling.digits.map(|_| sampling.max_draws),
        "cross_check": !sampling.no_cross_check,
        "level": results.level,
        "interval": name_of(&results.interval),
        "beta": beta,
    })
}

pub fn input(analysis: &Analysis) -> Value {
    let (reading, flags) = (&analysis.reading, &analysis.flags.input);
    let column = |c: &Column| json!({"number": c.number, "heading": c.heading, "meaning": c.meaning});
    json!({
        "file": reading.file,
        "form": reading.form.name(),
        "encoding": reading.encoding,
        "separator": reading.separator.name(),
        "decimal": reading.decimal.name(),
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

pub fn studies(analysis: &Analysis) -> Value {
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
