//! The studies of a record.

use std::collections::HashMap;

use super::node::{Object, missing};
use crate::error::{Error, ErrorKind, Result};
use crate::lists::{Listed, sorted};
use crate::model::{Replicates, Term};
use crate::numeric::exact::Exact;
use crate::read::{Covariate, Scale};
use crate::settings::Settings;
use crate::{Repeats, Spec};

/// As `model.repeats` spells them. It is `null` where they are refused.
pub const REPEATS: [(Repeats, &str); 2] =
    [(Repeats::Independent, "independent"), (Repeats::SameLaboratory, "same-laboratory")];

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

pub fn for_each_fit(record: &Object, each: &mut dyn FnMut(&Object) -> Result<()>) -> Result<()> {
    match &record.items("separate")[..] {
        [] => each(record),
        fits => fits.iter().try_for_each(|fit| each(&fit.object().ok_or_else(|| missing("separate"))?)),
    }
}

/// Its fits, with the model of the settings. `choose` may change which studies of a fit are included.
pub fn parts(
    record: &Object,
    settings: &Settings,
    choose: &mut dyn FnMut(&mut Spec) -> Result<()>,
) -> Result<Vec<Recorded>> {
    let places = places(record)?;
    settings.model.check_lengths(places.len())?;
    let (recorded, mut parts) = (record.inner("settings"), Vec::new());
    let columns = record.inner("input").objects("covariates").listed();
    // A given reference value is taken only at a stated point.
    let states_points = recorded.find("reference-value").is_some();
    for_each_fit(record, &mut |fit| {
        let (mut spec, model) = (studies(fit, states_points, choose)?, fit.inner("model"));
        let own = fit.objects("outcomes").map(|outcome| outcome.text("name").map(|name| places[&name]));
        settings.model.apply_to_outcomes(&mut spec, &own.try_listed()?)?;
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
        let own = columns.iter().filter(|column| column.index("fit") == Ok(parts.len()));
        let refusal = fit.get("refusal").text().filter(|_| spec.studies().is_empty());
        let refusal = refusal.map(|message| Error::new(ErrorKind::InvalidData, message));
        let covariates = own.map(covariate).try_listed()?;
        parts.push(Recorded { group: spec.group.clone(), spec, covariates, refusal });
        Ok(())
    })?;
    Ok(parts)
}

/// The place of each outcome among all. The fullest group shows their order best.
fn places(record: &Object) -> Result<HashMap<String, usize>> {
    let (mut fits, mut places) = (Vec::new(), HashMap::new());
    let names = |fit: &Object| fit.objects("outcomes").map(|outcome| outcome.text("name")).try_listed();
    for_each_fit(record, &mut |fit| names(fit).map(|names| fits.push(names)))?;
    for name in sorted(&fits, &|names| -(names.len() as f64)).concat() {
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
    let list = (!model.get(&key).is_null()).then(|| model.numbers(&key, &[])).transpose()?;
    Ok(list.filter(|list| match name {
        // An instability that was estimated has degrees of freedom.
        "instability" => model.items("instability_dof").iter().all(|dof| dof.is_null()),
        "positions" => list.len() > 1,
        _ => spec.tau_scale().ok().as_ref() != Some(list),
    }))
}

fn covariate(entry: &Object) -> Result<Covariate> {
    let scale = match entry.get("level").text() {
        Some(level) => Scale::Level { level, base: entry.text("base")? },
        None if entry.get("dates").flag() == Some(true) => Scale::Date,
        None => Scale::Number,
    };
    Ok(Covariate { column: entry.text("column")?, scale })
}

/// The studies of one fit, with their covariates and what links them. `states_points` says that the reference points
/// were set, even where they equal the mean.
pub fn studies(
    fit: &Object,
    states_points: bool,
    choose: &mut dyn FnMut(&mut Spec) -> Result<()>,
) -> Result<Spec> {
    let model = fit.inner("model");
    let outcomes =
        fit.get("outcomes").list().filter(|all| !all.is_empty()).ok_or_else(|| missing("outcomes"))?;
    fit.get("studies").list().ok_or_else(|| missing("studies"))?;
    let mut spec = Spec::new(outcomes.len())?;
    for (j, outcome) in fit.objects("outcomes").enumerate() {
        spec.set_outcome(j, &outcome.text("name")?, &outcome.text("unit")?)?;
        spec.origins[j] = outcome.get("origin").text().and_then(|origin| Exact::parse(&origin));
    }
    let repeats = REPEATS.iter().find(|(_, name)| model.text("repeats").as_deref() == Ok(name));
    spec.set_repeats(repeats.map_or(Repeats::Refused, |(repeats, _)| *repeats))?;
    for (i, study) in fit.objects("studies").enumerate() {
        let (label, values) = (study.text("study")?, study.numbers("values", &spec.origins)?);
        if study.get("covariance").is_null() {
            spec.add_study(Some(&label), &values, &vec![0.0; spec.outcomes().pow(2)])?;
            spec.set_without_uncertainty(i);
        } else {
            spec.add_study(Some(&label), &values, &study.numbers("covariance", &[])?)?;
        }
        if !study.get("coverage_factors").is_null() {
            spec.set_coverage_factors(i, study.numbers("coverage_factors", &[])?.into_iter())?;
        }
        spec.set_included(i, study.get("included").flag().ok_or_else(|| missing("included"))?)?;
        let dof = if study.get("dof").is_null() { f64::INFINITY } else { study.number("dof")? };
        spec.set_study_dof(i, dof)?;
        if !study.get("n").is_null() {
            let (counts, spreads) = (study.numbers("n", &[])?, study.numbers("s", &[])?);
            let count = |j: usize| counts.get(j).filter(|&&n| n >= 1.0).map(|&n| n as usize);
            spec.set_replicates(i, |j| Some(Replicates { count: count(j)?, sd: *spreads.get(j)? }))?;
        }
    }
    for (k, covariate) in model.objects("covariates").enumerate() {
        spec.add_covariate(&covariate.text("name")?, &covariate.numbers("values", &[])?)?;
        // One that is left to be the mean must stay so.
        let point = covariate.number("reference_point")?;
        if states_points || spec.reference_point(k).ok() != Some(point) {
            spec.set_reference_point(k, point)?;
        }
    }
    spec.group = fit.get("group").text();
    choose(&mut spec)?;
    for level in model.objects("empty_levels") {
        spec.add_covariate(&level.text("name")?, &level.numbers("values", &[])?)?;
    }
    spec.drop_empty_levels();
    for link in model.objects("between") {
        let [study, outcome, other, its] =
            ["study", "outcome", "other", "other_outcome"].map(|key| link.index(key));
        spec.set_correlation_between(study?, outcome?, other?, its?, link.number("r")?)?;
    }
    for share in model.objects("shared_sources") {
        let (study, outcome) = (share.index("study")?, share.index("outcome")?);
        spec.add_shared_source(study, outcome, &share.text("source")?, share.number("u")?)?;
    }
    for term in model.objects("uncertainty_terms") {
        let is_percent = term.get("percent").flag().ok_or_else(|| missing("percent"))?;
        let terms = spec.terms.get_mut(term.index("outcome")?).ok_or_else(|| missing("outcome"))?;
        terms.push(Term { source: term.text("source")?, u: term.number("u")?, is_percent });
    }
    Ok(spec)
}
