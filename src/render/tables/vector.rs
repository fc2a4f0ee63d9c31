//! The consensus as for a certificate, and the results that are reported like it.

use super::cells::outcome_cells;
use super::variables::{cells, interval_heading, summaries};
use crate::analysis::Analysis;
use crate::analysis::figures::Figures;
use crate::analysis::fit::Fit;
use crate::analysis::vector::Vector;
use crate::render::rounding::{NONE, decimals, percent};
use crate::render::table::Table;
use crate::settings::Choice;

/// The estimates, and their correlation matrix if it has more than one entry to show.
pub fn certificate(analysis: &Analysis, title: &str, of: fn(&Fit) -> Option<&Vector>) -> Vec<Table> {
    let (p, level) = (analysis.spec.outcomes(), percent(analysis.settings.results.level));
    let expanded = format!("U ({})", analysis.coverage());
    let mut table =
        Table::new(title, &["outcome", "unit"], &["estimate", "u", &expanded, &interval_heading(analysis)]);
    let vectors = analysis.fits().filter_map(|(part, fit)| Some((part, of(fit)?)));
    for (part, vector) in vectors.clone() {
        table.rows.extend(
            (0..p).map(|j| [&outcome_cells(part, j)[..], &certificate_cells(part, vector, j)].concat()),
        );
    }
    table.notes.push(meaning(analysis, vectors.flat_map(|(_, vector)| &vector.outcomes)));
    let Some(vector) = analysis.fit.as_ref().and_then(of) else { return vec![table.without_empty_columns()] };
    table.notes.extend(analysis.reference_point().map(|point| format!("It holds at {point}.")));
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

/// The estimate of one outcome, u, U and the interval.
pub(super) fn certificate_cells(analysis: &Analysis, vector: &Vector, outcome: usize) -> [String; 4] {
    let figures = &vector.outcomes[outcome];
    let [estimate, u, interval] = result_cells(analysis, figures);
    let expanded =
        vector.expanded[outcome].map(|expanded| figures.rounding(analysis.digits()).show(expanded));
    [estimate, u, expanded.unwrap_or_else(|| NONE.to_owned()), interval]
}

pub fn true_values(analysis: &Analysis) -> Table {
    let mut table = Table::new(
        "True values of the studies",
        &["study", "outcome", "unit"],
        &["estimate", "u", &interval_heading(analysis)],
    );
    for (part, fit) in analysis.fits() {
        for (study, vector) in fit.true_values.iter().enumerate() {
            for (j, figures) in vector.iter().flat_map(|vector| vector.outcomes.iter().enumerate()) {
                let text = [part.study_name(study)].into_iter().chain(outcome_cells(part, j));
                table.rows.push(text.chain(result_cells(part, figures)).collect());
            }
        }
    }
    let vectors = analysis.fits().flat_map(|(_, fit)| fit.true_values.iter().flatten());
    table.notes.push(meaning(analysis, vectors.flat_map(|vector| &vector.outcomes)));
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

pub(super) fn meaning<'a>(analysis: &Analysis, mut figures: impl Iterator<Item = &'a Figures>) -> String {
    if let Some(estimator) = analysis.settings.results.estimator {
        return format!(
            "The estimator is {}. u is the standard uncertainty, with {}.",
            estimator.name(),
            if analysis.has_dark_uncertainty() { "Psi taken as known" } else { "no dark uncertainty" }
        );
    }
    String::from(if figures.all(|figures| figures.sd.is_some()) {
        "The estimate is the posterior mean, and u its standard uncertainty."
    } else {
        "Where there are too few studies for a standard uncertainty u, the estimate is the posterior median."
    })
}
