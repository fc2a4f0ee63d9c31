//! Degrees of equivalence.

use crate::Equivalence;

use super::cells::outcome_cells;
use crate::analysis::Analysis;
use crate::analysis::equivalence::Degree;
use crate::analysis::figures::Noisy;
use crate::render::rounding::{NONE, Rounding, percent, probability};
use crate::render::table::Table;

/// A short table has about this many rows at most.
const SHORT: usize = 40;

/// A row for each study and outcome. Unless `all` is set, a long table keeps the least consistent studies.
pub fn degrees(analysis: &Analysis, title: &str, degrees: &[Degree], all: bool) -> Table {
    let p = analysis.spec.outcomes();
    let numbers = ["D", "u(D)", "U(D)", "p", "u0(D)", "U0(D)", "p0", " "];
    let mut table = Table::new(title, &["study", "less", "outcome", "unit"], &numbers);
    let mut shown: Vec<Shown> =
        degrees.iter().filter_map(|degree| Some((degree, degree.results.as_ref()?))).collect();
    let count = shown.len();
    if !all {
        shorten(&mut shown, p);
    }
    let typical = |j: usize| {
        let expanded = shown.iter().map(|(_, [with_dark, _])| with_dark.expanded_uncertainty()[j]);
        let least = expanded.fold(f64::NAN, f64::min);
        Rounding::new(least, least, analysis.digits())
    };
    let typical: Vec<Rounding> = (0..p).map(typical).collect();
    table.rows = shown.iter().flat_map(|&shown| rows(analysis, shown, &typical)).collect();
    table.notes.push(legend(analysis, degrees.iter().any(|degree| degree.other.is_some())));
    if shown.len() < count {
        let kept = shown.len();
        table.notes.push(format!("These are the {kept} least consistent of {count}; --verbose shows all."));
    }
    table.without_empty_columns()
}

/// A degree that was not refused, and its results.
type Shown<'a> = (&'a Degree, &'a [Equivalence; 2]);

fn shorten(shown: &mut Vec<Shown>, p: usize) {
    if shown.iter().map(|(_, [with_dark, _])| reported(with_dark).count()).sum::<usize>() > SHORT {
        let p_value = |(_, [with_dark, _]): &Shown| with_dark.p_value().unwrap_or(0.0);
        shown.sort_by(|a, b| p_value(a).total_cmp(&p_value(b)));
        shown.truncate((SHORT / 2 / p).max(3));
        shown.sort_by_key(|(degree, _)| (degree.study, degree.other));
    }
}

/// `typical` sets the power of ten for each outcome.
fn rows(analysis: &Analysis, (degree, results): Shown, typical: &[Rounding]) -> Vec<Vec<String>> {
    let [with_dark, _] = results;
    let label = |study: usize| {
        let study = &analysis.spec.studies()[study];
        format!("{}{}", study.label(), if study.is_included() { "" } else { " (excluded)" })
    };
    let is_jointly_out =
        typical.len() > 1 && with_dark.p_value().is_some_and(|p| p < 1.0 - analysis.settings.results.level);
    let row = |(index, j): (usize, usize)| {
        let d = Noisy { value: with_dark.estimate()[j], error: with_dark.mcse_estimate()[j] };
        let expanded = with_dark.expanded_uncertainty()[j];
        let mut row = vec![label(degree.study), degree.other.map(label).unwrap_or_default()];
        row.extend(outcome_cells(analysis, j));
        row.push(Rounding::new(d.value, expanded, analysis.digits()).in_units_of(typical[j]).show(d));
        for result in results {
            row.extend(uncertainty_cells(analysis, result, j, typical[j]));
            row.push(if index == 0 { p_value_cell(result) } else { String::new() });
        }
        let marks =
            [(d.value.abs() > expanded).then_some("*"), (index == 0 && is_jointly_out).then_some("joint")];
        row.push(marks.into_iter().flatten().collect::<Vec<_>>().join(" "));
        row
    };
    reported(with_dark).enumerate().map(row).collect()
}

fn legend(analysis: &Analysis, is_bilateral: bool) -> String {
    let level = analysis.settings.results.level;
    let against = if is_bilateral { "the other study's" } else { "the consensus" };
    let joint = format!(" in all its outcomes together; joint: p < {}", percent(1.0 - level));
    format!(
        "D: the study's value less {against}. u, U: standard and expanded ({}) uncertainty; u0, U0, p0: \
         without dark uncertainty. *: |D| > U. p: the probability of a larger difference{}.",
        percent(level),
        if analysis.spec.outcomes() > 1 { &joint } else { "" }
    )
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
