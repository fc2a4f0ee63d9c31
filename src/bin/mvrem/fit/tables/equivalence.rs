//! Degrees of equivalence.

use mvrem::Equivalence;

use super::outcome_cells;
use crate::fit::Analysis;
use crate::fit::equivalence::Degree;
use crate::rounding::{NONE, Noisy, Rounding, percent, probability};
use crate::table::Table;

/// A short table has about this many rows at most.
const SHORT: usize = 40;

/// A row for each study and outcome. Unless `all` is set, a long table keeps the least consistent studies.
pub fn degrees(analysis: &Analysis, title: &str, degrees: &[Degree], all: bool) -> Table {
    let (p, level, studies) =
        (analysis.spec.outcomes(), analysis.flags.results.level, analysis.spec.studies());
    let numbers = ["D", "u(D)", "U(D)", "p", "u0(D)", "U0(D)", "p0", " "];
    let mut table = Table::new(title, &["study", "less", "outcome", "unit"], &numbers);
    let mut shown: Vec<_> =
        degrees.iter().filter_map(|degree| Some((degree, degree.results.as_ref()?))).collect();
    let (count, rows) =
        (shown.len(), shown.iter().map(|(_, [with_dark, _])| reported(with_dark).count()).sum::<usize>());
    if !all && rows > SHORT {
        let p_value = |results: &[Equivalence; 2]| results[0].p_value().unwrap_or(0.0);
        shown.sort_by(|a, b| p_value(a.1).total_cmp(&p_value(b.1)));
        shown.truncate((SHORT / 2 / p).max(3));
        shown.sort_by_key(|(degree, _)| (degree.study, degree.other));
    }
    let typical = |j: usize| {
        let least = shown
            .iter()
            .map(|(_, [with_dark, _])| with_dark.expanded_uncertainty()[j])
            .fold(f64::NAN, f64::min);
        Rounding::new(least, least, analysis.digits())
    };
    let typical: Vec<Rounding> = (0..p).map(typical).collect();
    for &(degree, results @ [with_dark, _]) in &shown {
        let label = |study: usize| {
            format!(
                "{}{}",
                studies[study].label(),
                if studies[study].is_included() { "" } else { " (excluded)" }
            )
        };
        for (index, j) in reported(with_dark).enumerate() {
            let d = Noisy { value: with_dark.estimate()[j], error: with_dark.mcse_estimate()[j] };
            let expanded = with_dark.expanded_uncertainty()[j];
            let mut row = vec![label(degree.study), degree.other.map(label).unwrap_or_default()];
            row.extend(outcome_cells(analysis, j));
            row.push(Rounding::new(d.value, expanded, analysis.digits()).in_units_of(typical[j]).show(d));
            for result in results {
                row.extend(uncertainty_cells(analysis, result, j, typical[j]));
                row.push(if index == 0 { p_value_cell(result) } else { String::new() });
            }
            let is_jointly_out = index == 0 && p > 1 && with_dark.p_value().is_some_and(|p| p < 1.0 - level);
            row.push(String::from(match (d.value.abs() > expanded, is_jointly_out) {
                (true, true) => "* joint",
                (true, false) => "*",
                (false, true) => "joint",
                (false, false) => "",
            }));
            table.rows.push(row);
        }
    }
    let (against, joint) = (
        if degrees.iter().any(|degree| degree.other.is_some()) {
            "the other study's"
        } else {
            "the consensus"
        },
        if p > 1 {
            format!(" for all its outcomes together; joint: p < {}", percent(1.0 - level))
        } else {
            String::new()
        },
    );
    table.notes.push(format!(
        "D: the study's value less {against}. u, U: standard and expanded ({}) uncertainty; u0, U0, p0: without dark \
         uncertainty. *: |D| > U. p: the probability of a larger difference{joint}.",
        percent(level)
    ));
    if shown.len() < count {
        table
            .notes
            .push(format!("These are the {} least consistent of {count}; --verbose shows all.", shown.len()));
    }
    table.without_empty_columns()
}

fn reported(result: &Equivalence) -> impl Iterator<Item = usize> {
    (0..result.estimate().len()).filter(|&j| !result.estimate()[j].is_nan())
}

fn uncertainty_cells(analysis: &Analysis, result: &Equivalence, j: usize, typical: Rounding) -> [String; 2] {
    let expanded =
        Noisy { value: result.expanded_uncertainty()[j], error: result.mcse_expanded_uncertainty()[j] };
    let rounding =
        Rounding::new(result.estimate()[j], expanded.value, analysis.digits()).in_units_of(typical);
    let standard = result.standard_uncertainty()[j]
        .map(|value| Noisy { value, error: result.mcse_standard_uncertainty()[j] });
    [standard.map(|u| rounding.show(u)).unwrap_or_default(), rounding.show(expanded)]
}

fn p_value_cell(result: &Equivalence) -> String {
    let Some((value, error)) = result.p_value().zip(result.mcse_p_value()) else { return NONE.to_owned() };
    probability(Noisy { value, error })
}
