//! The frequentist estimates.

use super::consistency::chi_squared;
use super::variables::describe;
use crate::analysis::Analysis;
use crate::render::rounding::{NONE, Rounding, decimals, percent, probability};
use crate::render::table::Table;
use crate::settings::Choice;
use crate::{Estimate, Estimator, Variable};

/// A row for each variable and estimator; Ψ and ρ as in the table of the posterior. The common effect has no Ψ to show,
/// so it has rows only beside other estimates.
pub fn estimates(analysis: &Analysis, all: bool) -> Table {
    let (p, level) = (analysis.spec.outcomes(), analysis.settings.results.level);
    let interval = format!("{} Wald interval", percent(level));
    let mut table = Table::new(
        "Frequentist estimates",
        &["", "outcome", "unit", "method"],
        &["estimate", "se", &interval],
    );
    let lower = || (0..p).flat_map(move |j| (j..p).map(move |i| (i, j))).filter(|_| all || p <= 2);
    let has_psi = |estimate: &Estimate| estimate.estimator() != Estimator::CommonEffect;
    for part in analysis.parts().iter().filter(|part| part.estimates.iter().any(has_psi)) {
        let slopes = (0..part.spec.covariates()).flat_map(|k| (0..p).map(move |j| Variable::Beta(k, j)));
        let rho = lower().filter(|(i, j)| i != j).map(|(i, j)| Variable::Rho(i, j));
        let variables = (0..p).map(Variable::Mu).chain(slopes).chain((0..p).map(Variable::Tau)).chain(rho);
        let known = part.estimates[0].model().variables();
        for variable in
            variables.chain(lower().map(|(i, j)| Variable::Psi(i, j))).filter(|v| known.contains(v))
        {
            for estimate in &part.estimates {
                let name = estimate.estimator().name().to_owned();
                table.rows.push(
                    [&describe(part, variable)[..], &[name], &cells(part, estimate, variable)].concat(),
                );
            }
        }
    }
    let moments = if p == 1 { "DerSimonian and Laird" } else { "Jackson, White and Riley" };
    table.notes.push(format!("ml, reml: maximum likelihood, plain and restricted; moments: {moments}."));
    if let Some(estimate) = analysis.estimates.first()
        && let (Some(q), Some(p_value), Some(share)) =
            (estimate.cochran_q(), estimate.q_p_value(), estimate.i_squared())
    {
        let (q, dof) = (chi_squared(q), estimate.q_dof());
        table.notes.push(format!(
            "Cochran's Q: {q} on {dof} degrees of freedom (p: {}). I^2: {:.1} %.",
            probability(p_value.into()),
            100.0 * share
        ));
    }
    table.without_empty_columns()
}

/// The estimate, and for μ and the slopes its standard error and its interval.
fn cells(analysis: &Analysis, estimate: &Estimate, variable: Variable) -> [String; 3] {
    let value = estimate.value(variable).unwrap_or(f64::NAN);
    if let Ok(error) = estimate.standard_error(variable) {
        let rounding = Rounding::new(value, error, analysis.digits());
        let interval = estimate.wald_interval(variable, analysis.settings.results.level);
        let interval =
            interval.map_or_else(|_| NONE.to_owned(), |(lower, upper)| rounding.interval(lower, upper));
        return [rounding.show(value), rounding.show(error), interval];
    }
    let shown = match variable {
        Variable::Rho(..) => decimals(value, 2),
        _ if value == 0.0 => "0".to_owned(),
        _ => Rounding::new(value, value, analysis.digits() + 1).show(value),
    };
    [shown, String::new(), String::new()]
}
