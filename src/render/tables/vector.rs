//! The consensus as for a certificate, and the results that are reported like it.

use super::cells::outcome_cells;
use super::variables::{cells, interval_heading, summaries};
use crate::analysis::Analysis;
use crate::analysis::figures::Figures;
use crate::analysis::vector::Vector;
use crate::render::rounding::{NONE, decimals, percent};
use crate::render::table::Table;

/// The estimates, and their correlation matrix if it has more than one entry to show.
pub fn certificate(analysis: &Analysis, title: &str, vector: &Vector) -> Vec<Table> {
    let (p, level) = (vector.outcomes.len(), percent(analysis.settings.results.level));
    let expanded = format!("U ({})", analysis.coverage());
    let mut table =
        Table::new(title, &["outcome", "unit"], &["estimate", "u", &expanded, &interval_heading(analysis)]);
    for (j, (figures, expanded)) in vector.outcomes.iter().zip(&vector.expanded).enumerate() {
        let [estimate, u, interval] = result_cells(analysis, figures);
        let expanded =
            expanded.map_or(NONE.to_owned(), |expanded| figures.rounding(analysis.digits()).show(expanded));
        table
            .rows
            .push(outcome_cells(analysis, j).into_iter().chain([estimate, u, expanded, interval]).collect());
    }
    table.notes.push(meaning(vector.outcomes.iter()));
    if let (2, Some(correlation)) = (p, &vector.correlation) {
        table.notes.push(format!("The correlation of the two is {}.", decimals(correlation[1], 3)));
    }
    if let (Some(regions), Some(_)) = (&vector.regions, &vector.covariance) {
        let (ellipsoid, rectangle) = (decimals(regions.ellipsoid, 2), decimals(regions.rectangle, 2));
        if p > 1 {
            table.notes.push(format!(
                "U is for each outcome alone. Coverage factors of the joint {level} regions: ellipsoid {ellipsoid}, \
                 rectangle {rectangle}."
            ));
        } else if analysis.settings.results.expand.is_none() {
            table.notes.push(format!("The coverage factor is k = {rectangle}."));
        }
    }
    let mut tables = vec![table.without_empty_columns()];
    if let Some(correlation) = vector.correlation.as_ref().filter(|_| p > 2) {
        let names: Vec<&str> = analysis.outcomes().into_iter().map(|(name, _)| name).collect();
        let mut matrix = Table::new(format!("{title}: correlations"), &[""], &names[..p - 1]);
        for i in 1..p {
            let entry = |j: usize| if j < i { decimals(correlation[i * p + j], 3) } else { String::new() };
            matrix.rows.push([names[i].to_owned()].into_iter().chain((0..p - 1).map(entry)).collect());
        }
        tables.push(matrix);
    }
    tables
}

pub fn true_values(analysis: &Analysis, vectors: &[Option<Vector>]) -> Table {
    let mut table = Table::new(
        "True values of the studies",
        &["study", "outcome", "unit"],
        &["estimate", "u", &interval_heading(analysis)],
    );
    for (study, vector) in analysis.spec.studies().iter().zip(vectors) {
        for (j, figures) in vector.iter().flat_map(|vector| vector.outcomes.iter().enumerate()) {
            let text = [study.label().to_owned()].into_iter().chain(outcome_cells(analysis, j));
            table.rows.push(text.chain(result_cells(analysis, figures)).collect());
        }
    }
    table.notes.push(meaning(vectors.iter().flatten().flat_map(|vector| &vector.outcomes)));
    table.without_empty_columns()
}

pub fn combinations(analysis: &Analysis, combinations: &[(Vec<f64>, Figures)]) -> Table {
    let mut table = summaries(analysis, "Linear combinations of the consensus", &[""]);
    for (coefficients, figures) in combinations {
        let mut formula = String::new();
        for (&coefficient, (name, _)) in
            coefficients.iter().zip(analysis.outcomes()).filter(|(c, _)| **c != 0.0)
        {
            formula += match (formula.is_empty(), coefficient < 0.0) {
                (true, true) => "-",
                (true, false) => "",
                (false, true) => " - ",
                (false, false) => " + ",
            };
            if coefficient.abs() != 1.0 {
                formula += &format!("{:?} ", coefficient.abs()).replace(".0 ", " ");
            }
            formula += name;
        }
        table.rows.push([formula].into_iter().chain(cells(analysis, figures)).collect());
    }
    table
}

/// The estimate, its standard uncertainty, to the same decimal place, and its interval.
pub fn result_cells(analysis: &Analysis, figures: &Figures) -> [String; 3] {
    let (rounding, estimate) = (figures.rounding(analysis.digits()), figures.estimate());
    let both = rounding.above_noise(estimate.error.max(figures.sd.map_or(0.0, |sd| sd.error)));
    [
        both.show(estimate),
        figures.sd.map_or(NONE.to_owned(), |sd| both.show(sd)),
        rounding.interval(figures.lower, figures.upper),
    ]
}

fn meaning<'a>(mut figures: impl Iterator<Item = &'a Figures>) -> String {
    String::from(if figures.all(|figures| figures.sd.is_some()) {
        "The estimate is the posterior mean, and u its standard uncertainty."
    } else {
        "Where there are too few studies for a standard uncertainty u, the estimate is the posterior median."
    })
}
