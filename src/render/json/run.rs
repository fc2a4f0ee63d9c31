//! All that is needed to repeat the run.

use serde_json::{Map, Value, json};

use super::value::{Json, matrix, object};
use crate::analysis::Analysis;
use crate::model::Replicates;
use crate::read::{ColumnUse, Scale};
use crate::settings::{Setting, SettingKind, Settings};
use crate::{IntervalKind, Spec, Study};

/// The settings whose value in force a record spells out, given or not.
const OPTIONS: [&str; 13] = [
    "method",
    "sampler",
    "chains",
    "draws",
    "seed",
    "warmup",
    "thin",
    "start",
    "digits",
    "max-draws",
    "level",
    "interval",
    "beta",
];

pub fn options(analysis: &Analysis) -> Value {
    let settings = &analysis.settings;
    let rows = Settings::list().into_iter().filter(|setting| OPTIONS.contains(&setting.name()));
    let mut options: Value =
        rows.map(|setting| (setting.name().replace('-', "_"), in_force(&setting, settings))).collect();
    options["start"] = settings.sampling.options.start().into();
    options["max_draws"] = settings.sampling.digits.map(|_| settings.sampling.max_draws).into();
    options["cross_check"] = settings.sampling.options.cross_check().into();
    if let Ok(IntervalKind::LowerTail { beta }) = settings.results.interval_kind() {
        options["beta"] = beta.into();
    }
    options
}

fn in_force(setting: &Setting, settings: &Settings) -> Value {
    let text = settings.given(setting.name()).first().map(String::as_str).or(setting.default_value());
    match setting.kind() {
        SettingKind::Integer => text.and_then(|text| text.trim().parse::<u64>().ok()).into(),
        SettingKind::Number => text.and_then(|text| text.trim().parse::<f64>().ok()).into(),
        _ => text.into(),
    }
}

/// The settings that were given, as they were written; an array for one that is repeatable.
pub fn settings(settings: &Settings) -> Value {
    let entry = |(setting, values): (Setting, &[String])| {
        let value = if setting.is_repeatable() { values.into() } else { values[0].as_str().into() };
        (setting.name().to_owned(), value)
    };
    settings.recorded().map(entry).collect::<Map<_, _>>().into()
}

/// `null` if the studies came as a spec.
pub fn input(analysis: &Analysis) -> Value {
    let Some(source) = &analysis.source else { return Value::Null };
    let (reading, options) = (&source.reading, &analysis.settings.input.options);
    let column = |c: &ColumnUse| json!({"number": c.number, "heading": c.heading, "meaning": c.meaning});
    let covariates = (1..).zip(analysis.parts()).flat_map(|(fit, part): (usize, _)| {
        part.covariates.iter().map(move |covariate| {
            let levels =
                if let Scale::Level { level, base } = &covariate.scale { Some((level, base)) } else { None };
            let ((level, base), dates) = (levels.unzip(), covariate.scale == Scale::Date);
            json!({"fit": fit, "column": covariate.column, "dates": dates, "level": level, "base": base})
        })
    });
    json!({
        "file": reading.file,
        "sha256": source.checksum,
        "form": reading.form.name(),
        "encoding": reading.encoding,
        "separator": reading.separator.map(|separator| separator.name()),
        "sheet": reading.sheet,
        "decimal": reading.decimal.name(),
        "header_line": reading.header_line,
        "columns": reading.columns.iter().map(column).collect::<Value>(),
        "covariates": covariates.collect::<Value>(),
        "unused_columns": reading.unused_columns(),
        "skipped_lines": reading.skipped_lines(),
        "correlation": options.correlation,
        "correlation_table": analysis.settings.given("correlation-table").first(),
        "coverage_factor": options.coverage_factor,
        "notes": reading.notes,
        "warnings": reading.warnings().iter().map(crate::Warning::message).collect::<Value>(),
    })
}

pub fn studies(spec: &Spec) -> Json<'_> {
    let each = |study: &Study, read: fn(Replicates) -> Value| {
        let all = (0..spec.outcomes()).map(|j| study.replicates(j));
        all.clone().any(|own| own.is_some()).then(|| Value::from_iter(all.map(|own| own.map(read))))
    };
    Json::list(spec.studies().iter().map(move |study| {
        object! {
            "study": study.label(),
            "included": study.is_included(),
            "values": Json::list(study.values().iter().zip(&spec.origins).map(|(&x, &origin)| Json::whole(x, origin))),
            "covariance": study.has_uncertainty.then(|| matrix(study.covariance())),
            "coverage_factors": Some(&study.coverage_factors[..]).filter(|all| !all.is_empty()),
            "dof": study.dof(),
            "n": each(study, |replicates| replicates.count.into()),
            "s": each(study, |replicates| replicates.sd.into()),
        }
    }))
}
