//! The studies of a record.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::fields::{index, missing, number, numbers, objects, text};
use super::node::Object;
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Replicates, Term};
use crate::numeric::exact::Exact;
use crate::read::{Covariate, Scale};
use crate::settings::Settings;
use crate::{Repeats, Spec};

/// The one fit of a record, or one of its outcomes or groups, with its model.
pub struct Recorded {
    pub group: Option<String>,
    pub spec: Spec,
    pub covariates: Vec<Covariate>,
    /// That of the reader, which left no studies.
    pub refusal: Option<Error>,
}

/// Whether its outcomes or groups were fitted apart.
pub fn is_split(record: &Object) -> bool {
    !record.items("separate").is_empty()
}

/// `each` of its fits.
pub fn map_fits<T>(record: &Object, mut each: impl FnMut(&Object) -> Result<T>) -> Result<Vec<T>> {
    if !is_split(record) {
        return Ok(vec![each(record)?]);
    }
    let fits = record.items("separate").into_iter();
    fits.map(|fit| each(&fit.object().ok_or_else(|| missing("separate"))?)).collect()
}

/// Its fits, with the model of the settings. `choose` may change which studies of a fit are included.
pub fn parts(
    record: &Object,
    settings: &Settings,
    choose: &mut dyn FnMut(&mut Spec) -> Result<()>,
) -> Result<Vec<Recorded>> {
    let places = places(record)?;
    settings.model.check_lengths(places.len())?;
    let (recorded, mut positions) = (record.inner("settings"), 0..);
    let columns = Vec::from_iter(objects(&record.inner("input"), "covariates"));
    // A given reference value is taken only at a stated point.
    let states_points = recorded.find("reference-value").is_some();
    map_fits(record, |fit| {
        let position = positions.next();
        let (mut spec, model) = (studies(fit, states_points, choose)?, fit.inner("model"));
        let own = objects(fit, "outcomes").map(|outcome| text(&outcome, "name").map(|name| places[&name]));
        settings.model.apply_to_outcomes(&mut spec, &own.collect::<Result<Vec<_>>>()?)?;
        let is_required = record.get("input").is_null() && model.get("use_dof").flag() == Some(true);
        if is_required && !spec.use_dof() && !spec.ignores_dof() {
            spec.set_use_dof(true);
        }
        // A group may lack outcomes, so only its model says which entries of a list are its own.
        for (name, set) in LISTS {
            let is_unchanged = recorded.get(name).text().is_some_and(|text| settings.given(name) == [text]);
            if is_unchanged
                && spec.group.is_some()
                && let Some(list) = stated_list(&spec, &model, name)?
            {
                set(&mut spec, &list)?;
            }
        }
        let own = columns.iter().filter(|column| index(column, "fit").ok() == position);
        let refusal = fit.get("refusal").text().filter(|_| spec.studies().is_empty());
        Ok(Recorded {
            group: spec.group.clone(),
            covariates: own.map(covariate).collect::<Result<_>>()?,
            refusal: refusal.map(|message| Error::new(ErrorKind::InvalidData, message)),
            spec,
        })
    })
}

/// The place of each outcome among all. The fullest group shows their order best.
fn places(record: &Object) -> Result<HashMap<String, usize>> {
    let names = |fit: &Object| objects(fit, "outcomes").map(|outcome| text(&outcome, "name")).collect();
    let (mut fits, mut places): (Vec<Vec<String>>, _) = (map_fits(record, names)?, HashMap::new());
    fits.sort_by_key(|names| Reverse(names.len()));
    for name in fits.into_iter().flatten() {
        let next = places.len();
        places.entry(name).or_insert(next);
    }
    Ok(places)
}

type Setter = fn(&mut Spec, &[f64]) -> Result<()>;

/// The settings that have an entry for each outcome.
pub const LISTS: [(&str, Setter); 3] = [
    ("instability", Spec::set_instability),
    ("positions", Spec::set_positions),
    ("tau-scale", Spec::set_tau_scale),
];

/// One of those as a model has it, unless the spec would work it out. A default must stay one, as a fit without a
/// laboratory works it out anew.
pub fn stated_list(spec: &Spec, model: &Object, name: &str) -> Result<Option<Vec<f64>>> {
    let key = name.replace('-', "_");
    let list = (!model.get(&key).is_null()).then(|| numbers(model, &key, &[])).transpose()?;
    Ok(list.filter(|list| match name {
        // An instability that was estimated has degrees of freedom.
        "instability" => model.items("instability_dof").iter().all(|dof| dof.is_null()),
        "positions" => list.len() > 1,
        _ => spec.tau_scale().ok().as_ref() != Some(list),
    }))
}

fn covariate(entry: &Object) -> Result<Covariate> {
    let scale = match entry.get("level").text() {
        Some(level) => Scale::Level { level, base: text(entry, "base")? },
        None if entry.get("dates").flag() == Some(true) => Scale::Date,
        None => Scale::Number,
    };
    Ok(Covariate { column: text(entry, "column")?, scale })
}

/// The studies of one fit, with their covariates and what links them. `states_points` says that the reference points
/// were set, even where they equal the mean.
pub fn studies(
    fit: &Object,
    states_points: bool,
    choose: &mut dyn FnMut(&mut Spec) -> Result<()>,
) -> Result<Spec> {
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
        spec.set_included(i, study.get("included").flag().ok_or_else(|| missing("included"))?)?;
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
        if states_points || spec.reference_point(k).ok() != Some(point) {
            spec.set_reference_point(k, point)?;
        }
    }
    spec.group = fit.get("group").text();
    choose(&mut spec)?;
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
