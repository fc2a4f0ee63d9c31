//! The posterior of μ, Ψ, τ and ρ, with its diagnostics.

use crate::{Effects, Variable};

use super::cells::{outcome_cells, slope_unit};
use crate::analysis::Analysis;
use crate::analysis::figures::Figures;
use crate::analysis::fit::Fit;
use crate::analysis::runs::rank;
use crate::render::rounding::{NONE, Rounding, percent};
use crate::render::table::Table;
use crate::settings::Choice;
use crate::settings::IntervalName;

/// With more than two outcomes, Ψ and ρ are shown only if `all` is set.
pub fn variables(analysis: &Analysis, fit: &Fit, all: bool) -> Table {
    let all = all || analysis.spec.outcomes() <= 2;
    let mut table = summaries(analysis, "Posterior", &["", "outcome", "unit"]);
    let is_shown = |variable: Variable| all || rank(variable) <= rank(Variable::Tau(0));
    let mut shown: Vec<_> = fit.variables.iter().filter(|(variable, _)| is_shown(*variable)).collect();
    shown.sort_by_key(|(variable, _)| rank(*variable));
    for (variable, figures) in &shown {
        let is_scale =
            matches!(variable, Variable::Tau(_)) || matches!(variable, Variable::Psi(i, j) if i == j);
        let numbers = cells(analysis, &if is_scale { figures.as_scale() } else { figures.clone() });
        table.rows.push(describe(analysis, *variable).into_iter().chain(numbers).collect());
    }
    table.notes.push(String::from(match (all, analysis.spec.outcomes()) {
        (true, 1) => "mu: consensus; tau: dark uncertainty; psi: its square.",
        (true, _) => "mu: consensus; tau: dark uncertainty; rho, psi: between-study correlation, covariance.",
        (false, _) => "mu: consensus; tau: dark uncertainty. --verbose adds the between-study correlations and covariances.",
    }));
    if let Effects::Student { .. } = analysis.spec.effects() {
        table
            .notes
            .push("With student effects tau is the scale of their t, not a standard deviation.".to_owned());
    }
    if shown.iter().any(|(_, figures)| figures.sd.is_none()) {
        table.notes.push(format!("A mean or sd shown as {NONE} does not exist for so few studies."));
    }
    table.without_empty_columns()
}

/// A variable's name, its outcomes and its unit.
pub fn describe(analysis: &Analysis, variable: Variable) -> [String; 3] {
    let outcomes = analysis.outcomes();
    let both = |i: usize, j: usize| format!("{}, {}", outcomes[i].0, outcomes[j].0);
    let (names, unit) = match variable {
        Variable::EffectScale(_) | Variable::ErrorScale(_) => Default::default(),
        Variable::Mu(j) | Variable::Tau(j) => (outcomes[j].0.to_owned(), outcomes[j].1.to_owned()),
        Variable::Beta(k, j) => {
            let (covariate, [outcome, unit]) =
                (analysis.covariate(&analysis.spec, k), outcome_cells(analysis, j));
            let name = format!("{outcome} on {}", covariate.name()).trim_start().to_owned();
            return [variable.to_string(), name, slope_unit(&unit, &covariate)];
        }
        Variable::Psi(i, j) => (
            if i == j { outcomes[j].0.to_owned() } else { both(i, j) },
            match (outcomes[i].1, outcomes[j].1) {
                ("", unit) | (unit, "") => unit.to_owned(),
                (one, other) if one == other => format!("({one})^2"),
                (one, other) => format!("({one})({other})"),
            },
        ),
        Variable::Rho(i, j) => (both(i, j), String::new()),
    };
    let are_named = analysis.settings.model.separately
        || (1..).zip(&outcomes).any(|(number, (name, _)): (usize, _)| *name != format!("x{number}"));
    [variable.to_string(), if are_named { names } else { String::new() }, unit]
}

/// The heading of a column of intervals.
pub(super) fn interval_heading(analysis: &Analysis) -> String {
    let results = &analysis.settings.results;
    match results.interval {
        IntervalName::EqualTailed => format!("{} interval", percent(results.level)),
        kind => format!("{} {} interval", percent(results.level), kind.name()),
    }
}

/// An empty table for rows that end in `cells`.
pub(super) fn summaries(analysis: &Analysis, title: &str, text: &[&str]) -> Table {
    Table::new(title, text, &["mean", "sd", "median", &interval_heading(analysis), "R-hat", "ESS"])
}

pub(super) fn cells(analysis: &Analysis, figures: &Figures) -> [String; 6] {
    let rounding = figures.rounding(analysis.digits());
    let or_none = |text: Option<String>| text.unwrap_or_else(|| NONE.to_owned());
    let ess = figures.ess_bulk.min(figures.ess_tail);
    [
        or_none(figures.mean.map(|mean| rounding.show(mean))),
        or_none(figures.sd.map(|sd| rounding.show(sd))),
        rounding.show(figures.median),
        rounding.interval(figures.lower, figures.upper),
        or_none((!figures.rhat.is_nan()).then(|| format!("{:.3}", figures.rhat))),
        or_none(ess.is_finite().then(|| Rounding::new(ess, ess.max(10.0), 2).show(ess))),
    ]
}
