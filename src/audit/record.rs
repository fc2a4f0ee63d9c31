//! A JSON record, read back into the studies and the settings that made it.

use super::node::{Node, Object};
use crate::analysis::Recorded;
use crate::analysis::source::place_outcomes;
use crate::error::{Error, ErrorKind, Result, refuse};
use crate::model::{Replicates, Term};
use crate::numeric::exact::Exact;
use crate::settings::{Setting, Settings};
use crate::{Analysis, Repeats, Spec};

pub fn invalid(why: &str) -> Error {
    Error::new(
        ErrorKind::InvalidData,
        format!("this is not a record: {why}. Give what `mvrem fit --json` wrote."),
    )
}

pub fn missing(key: &str) -> Error {
    invalid(&format!("\"{key}\" is missing or of the wrong type"))
}

pub fn text(object: &Object, key: &str) -> Result<String> {
    object.get(key).text().ok_or_else(|| missing(key))
}

fn number(object: &Object, key: &str) -> Result<f64> {
    object.get(key).number().ok_or_else(|| missing(key))
}

/// An index that the record counts from 1.
fn index(object: &Object, key: &str) -> Result<usize> {
    let number = object.get(key).literal().parse::<usize>().ok();
    number.and_then(|number| number.checked_sub(1)).ok_or_else(|| missing(key))
}

/// A vector, or a matrix row by row, with NaN for `null`. Each entry loses its origin, if it has one.
fn numbers(object: &Object, key: &str, origins: &[Option<Exact>]) -> Result<Vec<f64>> {
    let read = |(j, entry): (usize, Node)| match origins.get(j).copied().flatten() {
        _ if entry.is_null() => Some(f64::NAN),
        Some(origin) => Some(entry.exact()?.less(origin)),
        None => entry.number(),
    };
    object
        .get(key)
        .entries()
        .into_iter()
        .enumerate()
        .map(|entry| read(entry).ok_or_else(|| missing(key)))
        .collect()
}

/// The objects in a list.
fn objects<'a>(object: &Object<'a>, key: &str) -> impl Iterator<Item = Object<'a>> + use<'a> {
    object.items(key).into_iter().map(|item| item.object().unwrap_or_default())
}

/// Repeats a record's analysis. `settings` have the threads and the callback, and nothing else.
pub fn repeat(record: &Object, mut settings: Settings) -> Result<Analysis> {
    let (rows, given) =
        (Settings::list(), record.get("settings").object().ok_or_else(|| missing("settings"))?);
    // Those for input have done their work: the record holds the studies as they were read.
    let mut for_input = Settings::new();
    for (name, values) in &given.0 {
        let Some(row) = rows.iter().find(|row| row.name() == name) else {
            refuse!(
                Unsupported,
                "the record has the setting \"{name:.80}\", which this release lacks. Use a later one."
            );
        };
        let settings = if row.topic() == "Input" && name != "by" { &mut for_input } else { &mut settings };
        for value in values.entries() {
            settings.set(name, &value.text().ok_or_else(|| missing(name))?)?;
        }
    }
    let is_of_spec = record.get("input").is_null();
    // `first` is the place of its first outcome among all.
    let read = |fit: &Object, first: usize| -> Result<Spec> {
        let (mut spec, model) = (studies(fit, &for_input.input.options.exclude)?, fit.inner("model"));
        let outcomes = Vec::from_iter(first..first + spec.outcomes());
        settings.model.apply_to_outcomes(&mut spec, &outcomes)?;
        match is_of_spec {
            true => adopt_model(&mut spec, &model, &settings)?,
            false => place_outcomes(&mut spec)?,
        }
        // A group may lack outcomes, so only its model says which entries of a list are its own.
        let is_stated = |name: &str| is_of_spec || settings.is_given("by") && settings.is_given(name);
        adopt_lists(&mut spec, &model, &is_stated).map(|()| spec)
    };
    let fits = record.items("separate");
    if fits.is_empty() {
        return Analysis::from_spec(&read(record, 0)?, &settings);
    }
    let part = |(position, fit): (usize, &Node)| -> Result<Recorded> {
        let fit = fit.object().ok_or_else(|| missing("separate"))?;
        let (group, spec) =
            (fit.get("group").text().filter(|_| settings.is_given("by")), read(&fit, position)?);
        // The reader's refusal of an outcome leaves no studies to repeat.
        let refusal = fit.get("refusal").text().filter(|_| spec.studies().is_empty());
        Ok(Recorded {
            group,
            spec,
            refusal: refusal.map(|message| Error::new(ErrorKind::InvalidData, message)),
        })
    };
    let parts = fits.iter().enumerate().map(part).collect::<Result<Vec<_>>>()?;
    let default = Spec::new(1)?;
    Analysis::of_recorded(&parts, if is_of_spec { &parts[0].spec } else { &default }, &settings)
}

/// The studies of one fit, with their covariates and what links them.
fn studies(fit: &Object, excluded: &[String]) -> Result<Spec> {
    let model = fit.inner("model");
    if fit.items("outcomes").is_empty() || fit.get("studies").list().is_none() {
        return Err(missing(if fit.items("outcomes").is_empty() { "outcomes" } else { "studies" }));
    }
    let mut spec = Spec::new(fit.items("outcomes").len())?;
    for (j, outcome) in objects(fit, "outcomes").enumerate() {
        spec.set_outcome(j, &text(&outcome, "name")?, &text(&outcome, "unit")?)?;
        spec.origins[j] = outcome.get("origin").text().and_then(|origin| Exact::parse(&origin));
    }
    spec.set_repeats(match model.get("repeats").text().as_deref() {
        Some("independent") => Repeats::Independent,
        Some("same-laboratory") => Repeats::SameLaboratory,
        _ => Repeats::Refused,
    })?;
    for (i, study) in objects(fit, "studies").enumerate() {
        let (label, values) = (text(&study, "study")?, numbers(&study, "values", &spec.origins)?);
        if study.get("covariance").is_null() {
            spec.add_study(Some(&label), &values, &vec![0.0; spec.outcomes().pow(2)])?;
            spec.set_without_uncertainty(i);
        } else {
            spec.add_study(Some(&label), &values, &numbers(&study, "covariance", &[])?)?;
        }
        if !study.get("coverage_factors").is_null() {
            spec.set_coverage_factors(i, numbers(&study, "coverage_factors", &[])?.into_iter())?;
        }
        let is_included = study.get("included").flag().ok_or_else(|| missing("included"))?;
        spec.set_included(i, is_included && !excluded.contains(&label))?;
        spec.set_study_dof(
            i,
            if study.get("dof").is_null() { f64::INFINITY } else { number(&study, "dof")? },
        )?;
        if !study.get("n").is_null() {
            let (counts, spreads) = (numbers(&study, "n", &[])?, numbers(&study, "s", &[])?);
            spec.set_replicates(i, |j| {
                Some(Replicates {
                    count: *counts.get(j).filter(|&&n| n >= 1.0)? as usize,
                    sd: *spreads.get(j)?,
                })
            })?;
        }
    }
    for (k, covariate) in objects(&model, "covariates").enumerate() {
        spec.add_covariate(&text(&covariate, "name")?, &numbers(&covariate, "values", &[])?)?;
        // One that is left to be the mean must stay so.
        let point = number(&covariate, "reference_point")?;
        if spec.reference_point(k).ok() != Some(point) {
            spec.set_reference_point(k, point)?;
        }
    }
    for level in objects(&model, "empty_levels") {
        spec.add_covariate(&text(&level, "name")?, &numbers(&level, "values", &[])?)?;
    }
    spec.drop_empty_levels();
    for link in objects(&model, "between") {
        let [study, outcome, other, its] =
            ["study", "outcome", "other", "other_outcome"].map(|key| index(&link, key));
        spec.set_correlation_between(study?, outcome?, other?, its?, number(&link, "r")?)?;
    }
    for share in objects(&model, "shared_sources") {
        let (study, outcome) = (index(&share, "study")?, index(&share, "outcome")?);
        spec.add_shared_source(study, outcome, &text(&share, "source")?, number(&share, "u")?)?;
    }
    for term in objects(&model, "uncertainty_terms") {
        let is_percent = term.get("percent").flag().ok_or_else(|| missing("percent"))?;
        let terms = spec.terms.get_mut(index(&term, "outcome")?).ok_or_else(|| missing("outcome"))?;
        terms.push(Term { source: text(&term, "source")?, u: number(&term, "u")?, is_percent });
    }
    Ok(spec)
}

/// A caller's spec made choices that no setting shows. Each is under the name of its setting.
fn adopt_model(spec: &mut Spec, model: &Object, given: &Settings) -> Result<()> {
    if model.get("family").text().as_deref() == Some("custom") {
        refuse!(Unsupported, "the record's family is a program's own generator, which a record cannot hold.");
    }
    let mut chosen = given.clone();
    let is_open = |row: &Setting| row.topic() == "Model" && !row.is_list() && !given.is_given(row.name());
    for row in Settings::list().into_iter().filter(|row| is_open(row) && row.name() != "use-dof") {
        let value = model.get(&row.name().replace('-', "_"));
        let (text, default) = (value.text().unwrap_or(value.literal().to_owned()), row.default_value());
        let is_default = default.is_some_and(|default| {
            text == default || value.number().is_some_and(|number| default.parse() == Ok(number))
        });
        if !value.is_null() && !is_default {
            chosen.set(row.name(), &text)?;
        }
    }
    chosen.model.apply_to_any(spec)?;
    if model.get("use_dof").flag() == Some(true) && !spec.use_dof() && !spec.ignores_dof() {
        spec.set_use_dof(true);
    }
    Ok(())
}

/// The same for the lists that have an entry for each outcome. A default must stay one, as a fit without a laboratory
/// works it out anew.
fn adopt_lists(spec: &mut Spec, model: &Object, is_stated: &dyn Fn(&str) -> bool) -> Result<()> {
    let stated = |name: &str| {
        let key = name.replace('-', "_");
        (is_stated(name) && !model.get(&key).is_null()).then(|| numbers(model, &key, &[])).transpose()
    };
    // An instability that was estimated has degrees of freedom.
    let is_estimated = model.items("instability_dof").iter().any(|dof| !dof.is_null());
    if let Some(omegas) = stated("instability")?.filter(|_| !is_estimated) {
        spec.set_instability(&omegas)?;
    }
    if let Some(positions) = stated("positions")?.filter(|positions| *positions != spec.positions()) {
        spec.set_positions(&positions)?;
    }
    match stated("tau-scale")? {
        Some(scales) if spec.tau_scale().ok().as_ref() != Some(&scales) => spec.set_tau_scale(&scales),
        _ => Ok(()),
    }
}
