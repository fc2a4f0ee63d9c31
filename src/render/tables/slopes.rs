//! The slopes on the covariates.

use super::cells::{outcome_cells, slope_unit};
use super::variables::interval_heading;
use super::vector::result_cells;
use crate::Variable;
use crate::analysis::Analysis;
use crate::analysis::figures::Figures;
use crate::read::Scale;
use crate::render::table::Table;

/// A slope's covariate, outcome and unit in words, and its figures.
pub fn each_slope(analysis: &Analysis) -> Vec<([String; 3], &Figures)> {
    let mut slopes = Vec::new();
    for (part, fit) in analysis.fits() {
        for (variable, figures) in &fit.variables {
            let &Variable::Beta(k, j) = variable else { continue };
            let (covariate, [outcome, unit]) = (analysis.covariate(&part.spec, k), outcome_cells(part, j));
            let name = match &covariate.scale {
                Scale::Level { level, base } => format!("{}: {level} less {base}", covariate.column),
                Scale::Date | Scale::Number => covariate.name(),
            };
            slopes.push(([name, outcome, slope_unit(&unit, &covariate)], figures));
        }
    }
    slopes
}

pub fn slopes(analysis: &Analysis) -> Table {
    let mut table = Table::new(
        "Slopes",
        &["covariate", "outcome", "unit"],
        &["estimate", "u", &interval_heading(analysis)],
    );
    table.rows = each_slope(analysis)
        .into_iter()
        .map(|(words, figures)| [words, result_cells(analysis, figures)].concat())
        .collect();
    let note = "--at chooses where the consensus holds. A degree of equivalence is taken at its study's own covariates.";
    table.notes.push(note.to_owned());
    table.without_empty_columns()
}
