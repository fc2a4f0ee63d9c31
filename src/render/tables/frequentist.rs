//! The frequentist estimates.

use crate::{Estimate, Variable};

use super::variables::describe;
use crate::analysis::Analysis;
use crate::render::rounding::{NONE, Rounding, decimals, percent, probability};
use crate::render::table::Table;
use crate::settings::Choice;

/// A row for each variable and estimator; Ψ and ρ as in the table of the posterior.
pub fn estimates(analysis: &Analysis, estimates: &[Estimate], all: bool) -> Table {
    let (p, level) = (analysis.spec.outcomes(), analysis.settings.results.level);
    let interval = format!("{} Wald interval", percent(level));
    let mut table = Table::new(
        "Frequentist estimates",
        &["", "outcome", "unit", "method"],
        &["estimate", "se", &interval],
    );
    let lower = || (0..p).flat_map(move |j| (j..p).map(move |i| (i, j))).filter(|_| all || p <= 2);
    let rho = lower().filter(|(i, j)| i != j).map(|(i, j)| Variable::Rho(i, j));
    let variables = (0..p).map(Variable::Mu).chain((0..p).map(Variable::Tau)).chain(rho);
    for variable in variables.chain(lower().map(|(i, j)| Variable::Psi(i, j))) {
        for estimate in estimates {
            let mut row = describe(analysis, variable).to_vec();
            row.push(estimate.estimator().name().to_owned());
            let value = estimate.value(variable).unwrap_or(f64::NAN);
            row.extend(match variable {
                Variable::Mu(j) => {
                    let error = estimate.standard_errors()[j];
                    let rounding = Rounding::new(value, error, analysis.digits());
                    let interval =
                        estimate.interval(j, level).map(|(lower, upper)| rounding.interval(lower, upper));
                    [rounding.show(value), rounding.show(error), interval.unwrap_or_else(|_| NONE.to_owned())]
                }
                Variable::Rho(..) => [decimals(value, 2), String::new(), String::new()],
                _ if value == 0.0 => ["0".to_owned(), String::new(), String::new()],
                _ => [
                    Rounding::new(value, value, analysis.digits() + 1).show(value),
                    String::new(),
                    String::new(),
                ],
            });
            table.rows.push(row);
        }
    }
    let moments = if p == 1 { "DerSimonian and Laird" } else { "Jackson, White and Riley" };
    table.notes.push(format!("ml, reml: maximum likelihood, plain and restricted; moments: {moments}."));
    if let Some(estimate) = estimates.first()
        && let (Some(q), Some(p_value), Some(share)) =
            (estimate.cochran_q(), estimate.q_p_value(), estimate.i_squared())
    {
        let (q, dof) = (Rounding::new(q, (q / 1e4).max(0.1), 2).show(q), estimate.q_dof());
        table.notes.push(format!(
            "Cochran's Q: {q} on {dof} degrees of freedom (p: {}). I^2: {:.1} %.",
            probability(p_value.into()),
            100.0 * share
        ));
    }
    table.without_empty_columns()
}
