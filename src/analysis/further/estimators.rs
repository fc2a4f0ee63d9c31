//! The reference value of every estimator that applies, side by side.

use super::finished::Finished;
use crate::analysis::warnings::Warnings;
use crate::error::Result;
use crate::lists::Listed;
use crate::model::study::enumerate;
use crate::numeric::exact::Exact;
use crate::numeric::figure::Figure;
use crate::reference::{GIVEN, KINDS, Kind, Request};
use crate::tabular::rounding::{Rounding, percent};
use crate::tabular::{Number, Rows, Seen, Table};
use crate::{Effects, EquivalenceLaw, Family, JointSummary, Summary};

struct Row {
    outcome: usize,
    name: String,
    summary: Summary,
    expanded: Figure,
    origin: Option<Exact>,
    is_chosen: bool,
}

fn name(kind: &Kind, knapp_hartung: bool) -> String {
    format!("{}{}", kind.name, if knapp_hartung && kind.takes_knapp_hartung { ", Knapp-Hartung" } else { "" })
}

pub fn table(finished: &Finished, _: &mut Warnings) -> Result<Option<Table<'static>>> {
    let Finished { spec, settings, fit, .. } = *finished;
    if !settings.reference.compare_estimators {
        return Ok(None);
    }
    // The others have no use for what the posterior's model adds.
    let mut plain = spec.try_clone()?;
    plain.set_family(Family::Normal)?;
    plain.set_effects(Effects::Normal)?;
    plain.set_preset(None);
    plain.set_use_dof(false);
    plain.set_equivalence_law(EquivalenceLaw::Residual);
    let mut options = finished.options.clone();
    options.clear_progress();
    let request = Request { is_one_of_many: true, ..settings.request(spec, &[], &options)? };
    let chosen = match settings.reference.given(spec).len() {
        0 => name(fit.kind, request.knapp_hartung),
        _ if fit.kind == &GIVEN => GIVEN.name.to_owned(),
        _ => format!("{}, linked", fit.kind.name),
    };

    let mut results: Vec<(String, JointSummary)> = Vec::new();
    let mut undefined = Vec::new();
    for &kind in KINDS {
        for knapp_hartung in
            [false, true].into_iter().filter(|&corrected| !corrected || kind.name == "moments")
        {
            let (name, spec) = (name(kind, knapp_hartung), if kind.is_posterior() { spec } else { &plain });
            let request = Request { kind, knapp_hartung, ..request };
            let result = match fit.consensus.as_ref().filter(|_| name == chosen) {
                Some(known) => Ok(known.clone()),
                None => {
                    crate::reference::new(spec, &request).and_then(|other| other.consensus(request.coverage))
                }
            };
            match Warnings::default().unless_refused("", result)? {
                Some(consensus) => results.push((name, consensus)),
                None => undefined.extend((!knapp_hartung).then_some(name)),
            }
        }
    }
    if results.iter().all(|(name, _)| *name != chosen) {
        results.splice(0..0, fit.consensus.clone().map(|consensus| (chosen.clone(), consensus)));
    }

    let rows = (0..spec.outcomes()).flat_map(|outcome| results.iter().map(move |result| (outcome, result)));
    let rows = rows.map(|(outcome, (name, consensus))| Row {
        outcome,
        name: name.clone(),
        summary: consensus.summaries[outcome].clone(),
        expanded: consensus.expanded[outcome],
        origin: spec.origins[outcome],
        is_chosen: *name == chosen,
    });
    let note =
        (!undefined.is_empty()).then(|| format!("Not defined for these data: {}.", enumerate(&undefined)));
    let digits = settings.digits();
    let number = move |row: &Row, figure: Figure| Number::rounded(figure, Rounding::of(&row.summary, digits));
    Ok(Rows::new("The reference value by each estimator", Seen::Always, rows.listed())
        .outcome(finished.labels, |row| row.outcome)
        .text("estimator", "", |row| row.name.clone())
        .number("value", "", move |row| number(row, row.summary.estimate()).from(row.origin))
        .number("u", "standard uncertainty", move |row| number(row, row.summary.sd.into()))
        .number("U", "expanded uncertainty", move |row| number(row, row.expanded))
        .seen(Seen::Verbose)
        .interval(format!("{} interval", percent(settings.results.level)), move |row| {
            row.summary.ends.map(|end| number(row, end).from(row.origin))
        })
        .verdict("chosen", "", ["chosen", ""], |row| Some(row.is_chosen))
        .headed("")
        .note(note)
        .table())
}
