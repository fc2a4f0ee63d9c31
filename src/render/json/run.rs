//! All that is needed to repeat the run.

use serde_json::Value;

use super::value::{Json, each, matrix, object};
use crate::analysis::Analysis;
use crate::lists::Listed;
use crate::model::Replicates;
use crate::read::{ColumnUse, Covariate, Scale};
use crate::settings::{Choice, Setting, Settings};
use crate::{IntervalKind, Spec, Study};

/// The values in force, given or not.
pub fn options(analysis: &Analysis) -> Json<'_> {
    let (sampling, asked) = (&analysis.settings.sampling, &analysis.settings.results);
    let beta =
        if let Ok(IntervalKind::LowerTail { beta }) = asked.interval_kind() { Some(beta) } else { None };
    object! {
        "method": sampling.method.map(Choice::name),
        "sampler": sampling.options.sampler().name(),
        "chains": sampling.options.chains(),
        "draws": sampling.options.draws(),
        "digits": sampling.digits,
        "max_draws": sampling.digits.map(|_| sampling.max_draws),
        "seed": sampling.options.seed(),
        "warmup": sampling.options.warmup(),
        "thin": sampling.options.thin(),
        "start": sampling.options.start(),
        "level": asked.level,
        "interval": asked.interval.name(),
        "beta": beta,
        "cross_check": sampling.options.cross_check(),
    }
}

/// The settings that were given, as they were written; an array for one that is repeatable.
pub fn settings(settings: &Settings) -> Json<'_> {
    let entry = |(setting, values): (Setting, &[String])| {
        let value = if setting.is_repeatable() { values.into() } else { values[0].as_str().into() };
        (setting.name().into(), value)
    };
    Json::Object(settings.recorded().map(entry).listed())
}

/// `null` if the studies came as a spec.
pub fn input(analysis: &Analysis) -> Json<'_> {
    let Some(source) = &analysis.source else { return Value::Null.into() };
    let (reading, options) = (&source.reading, &analysis.settings.input.options);
    let column =
        |c: &ColumnUse| object! {"number": c.number, "heading": &c.heading[..], "meaning": c.meaning};
    let mut covariates = Vec::new();
    for (fit, part) in (1_usize..).zip(analysis.parts()) {
        for Covariate { column, scale } in &part.covariates {
            let levels =
                if let Scale::Level { level, base } = scale { Some((&level[..], &base[..])) } else { None };
            let ((level, base), dates) = (levels.unzip(), *scale == Scale::Date);
            covariates.push(
                object! {"fit": fit, "column": &column[..], "dates": dates, "level": level, "base": base},
            );
        }
    }
    object! {
        "file": &reading.file[..],
        "sha256": &source.checksum[..],
        "form": reading.form.name(),
        "encoding": reading.encoding,
        "separator": reading.separator.map(|separator| separator.name()),
        "sheet": reading.sheet.as_deref(),
        "decimal": reading.decimal.name(),
        "header_line": reading.header_line,
        "columns": Json::list(reading.columns.iter().map(column)),
        "covariates": Json::list(covariates.into_iter()),
        "unused_columns": reading.columns_read_as(None),
        "skipped_lines": reading.skipped_lines(),
        "correlation": options.correlation,
        "correlation_table": analysis.settings.given("correlation-table").first().cloned(),
        "coverage_factor": options.coverage_factor,
        "notes": &reading.notes[..],
        "warnings": reading.warnings.iter().map(ToString::to_string).listed(),
        "warning_kinds": reading.warnings.iter().map(|warning| warning.kind().name()).listed(),
    }
}

pub fn studies(spec: &Spec) -> Json<'_> {
    let each = |study: &Study, read: fn(Replicates) -> Value| {
        let has_any = (0..spec.outcomes()).any(|j| study.replicates(j).is_some());
        has_any.then(|| each(spec.outcomes(), &|j| study.replicates(j).map(read).into()))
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

/// The table of settings, for hosts that make their keywords from it.
pub fn table_of_settings() -> Json<'static> {
    Json::list(Settings::list().into_iter().map(|setting| {
        object! {
            "name": setting.name(),
            "topic": setting.topic(),
            "kind": setting.kind().name(),
            "list": setting.is_list(),
            "repeatable": setting.is_repeatable(),
            "default": setting.default_value(),
            "choices": setting.choices(),
            "value_name": setting.value_name(),
            "help": setting.help(),
        }
    }))
}
