//! Every variable of the model: its posterior with the diagnostics, and its frequentist estimates.

use super::estimates::slope_unit;
use super::part::always_if;
use crate::analysis::Analysis;
use crate::analysis::runs::rank;
use crate::lists::{Listed, sorted};
use crate::numeric::figure::Figure;
use crate::reference::of_estimate;
use crate::tabular::rounding::{Rounding, percent};
use crate::tabular::{Number, Rows, Seen, Table};
use crate::{Estimate, Estimator, Summary, Variable};

const LEGEND: &str = "mu: the consensus. beta: a slope. tau: the dark uncertainty. rho, psi: the correlation and the covariance \
                      between laboratories.";

/// A variable's outcomes in words, and its unit.
pub fn name_variable(part: &Analysis, variable: Variable) -> [String; 2] {
    let outcomes = &part.labels().outcomes;
    let both = |i: usize, j: usize| format!("{}, {}", outcomes[i].0, outcomes[j].0);
    let (names, unit) = match variable {
        Variable::Mu(j) | Variable::Tau(j) => outcomes[j].clone(),
        Variable::Beta(k, j) => (
            format!("{} on {}", part.labels().spoken(j), part.covariate(k).name()),
            slope_unit(&outcomes[j].1, &part.covariate(k)),
        ),
        Variable::Psi(i, j) => (
            if i == j { outcomes[j].0.clone() } else { both(i, j) },
            match (&*outcomes[i].1, &*outcomes[j].1) {
                ("", unit) | (unit, "") => unit.to_owned(),
                (one, other) if one == other => format!("({one})²"),
                (one, other) => format!("({one})({other})"),
            },
        ),
        Variable::Rho(i, j) => (both(i, j), String::new()),
        _ => Default::default(),
    };
    let are_named =
        part.is_split() || (1..).zip(outcomes).any(|(number, (name, _))| *name != format!("x{number}"));
    [if are_named || matches!(variable, Variable::Beta(..)) { names } else { String::new() }, unit]
}

impl<'a, R: Send + Sync + 'a> Rows<'a, R> {
    fn variable(&mut self, part: &'a Analysis, of: fn(&R) -> Variable) -> &mut Self {
        self.text("variable", "", move |row: &R| of(row).to_string())
            .text("outcome", "", move |row: &R| name_variable(part, of(row))[0].clone())
            .text("unit", "", move |row: &R| name_variable(part, of(row))[1].clone())
            .note(LEGEND.to_owned())
    }
}

pub fn posterior(part: &Analysis) -> Option<Table<'_>> {
    let all = part.fit().filter(|fit| fit.method.is_some())?.variables.iter().listed();
    let rows = sorted(&all, &|(variable, _)| rank(*variable) as f64);
    let rounding = move |(variable, summary): &(Variable, Summary)| {
        // The median of τ or of its square can be far smaller than its spread, and should still show.
        let is_scale =
            matches!(variable, Variable::Tau(_)) || matches!(variable, Variable::Psi(i, j) if i == j);
        let spread = if is_scale { summary.spread.min(summary.median()) } else { summary.spread };
        Rounding::new(summary.median(), spread, part.settings.digits())
    };
    let value = move |row: &(Variable, Summary), figure: Figure| {
        Number::rounded(figure, rounding(row)).from(part.origin(row.0))
    };
    let size =
        |ess: f64| Number::rounded(ess.is_finite().then_some(ess), Rounding::new(ess, ess.max(10.0), 2));
    let seen = always_if(part.doubts_the_run() && !part.is_split(), Seen::Verbose);
    Rows::new("Posterior", seen, rows)
        .variable(part, |row| row.0)
        .number("mean", "", move |row| value(row, row.1.mean.into()))
        .number("sd", "empty where too few laboratories leave none", move |row| {
            Number::rounded(row.1.sd, rounding(row))
        })
        .number("median", "", move |row| value(row, row.1.median))
        .interval(part.settings.results.interval_words(), move |row| {
            let rounding = rounding(row).for_ends(row.1.ends);
            row.1.ends.map(|end| Number::rounded(end, rounding).from(part.origin(row.0)))
        })
        .number("rhat", "should be below 1.01", |row| Number::decimals(row.1.rhat(), 3))
        .headed("R-hat")
        .number("ess", "the lesser effective sample size of bulk and tail", move |row| {
            size(row.1.ess_bulk().min(row.1.ess_tail()))
        })
        .headed("ESS")
        .keeping("first", |_| 0.0)
        .table()
}

/// The common effect has no Ψ to show, so it has rows only beside other estimates.
pub fn frequentist(part: &Analysis) -> Option<Table<'_>> {
    let (estimates, asked, digits) = (&part.estimates, &part.settings.results, part.settings.digits());
    let first = estimates.iter().find(|estimate| estimate.estimator() != Estimator::CommonEffect)?;
    let variables = sorted(&first.model().variables(), &|&variable| rank(variable) as f64);
    let rows =
        variables.iter().flat_map(|&variable| estimates.iter().map(move |estimate| (variable, estimate)));
    let rounding = move |&(variable, estimate): &(Variable, &Estimate)| {
        Some(Rounding::new(estimate.value(variable).ok()?, estimate.standard_error(variable).ok()?, digits))
    };
    let like = move |row: &(Variable, &Estimate), number: Option<f64>| match (rounding(row), row.0) {
        (Some(rounding), _) => Number::rounded(number, rounding),
        (None, Variable::Rho(..)) => Number::decimals(number, 2),
        (None, _) => Number::significant(number, digits + 1),
    };
    let moments =
        if part.spec.outcomes() == 1 { "DerSimonian and Laird" } else { "Jackson, White and Riley" };
    let share = first.i_squared().filter(|_| !part.is_split());
    let seen = always_if(asked.frequentist || asked.frequentist_only, Seen::Verbose);
    Rows::new("Frequentist estimates", seen, rows.listed())
        .variable(part, |row| row.0)
        .text("estimator", "", |row| of_estimate(row.1.estimator()).name.to_owned())
        .number("estimate", "", move |row| like(row, row.1.value(row.0).ok()).from(part.origin(row.0)))
        .number("se", "its standard error", move |row| like(row, row.1.standard_error(row.0).ok()))
        .interval(format!("{} Wald interval", percent(asked.level)), move |row| {
            let ends = row.1.wald_interval(row.0, asked.level).ok().unzip();
            <[_; 2]>::from(ends).map(|end| like(row, end).from(part.origin(row.0)))
        })
        .note(format!("ml, reml: maximum likelihood, plain and restricted. moments: {moments}."))
        .note(share.map(|share| format!("I² is {:.1} %.", 100.0 * share)))
        .keeping("first", |_| 0.0)
        .table()
}
