//! Degrees of equivalence.

use std::ptr;

use super::cells::{outcome_cells, study_label};
use crate::analysis::Analysis;
use crate::analysis::difference::Difference;
use crate::analysis::equivalence::Degree;
use crate::analysis::figures::Noisy;
use crate::analysis::fit::Fit;
use crate::render::rounding::{NONE, Rounding, decimals, percent, probability};
use crate::render::table::Table;

/// What stands for the outcome in the row of a study's outcomes together.
const JOINTLY: &str = "(jointly)";

/// A short table has about this many rows at most.
const SHORT: usize = 40;

/// A row for each study and outcome. Unless `all` is set, a long table keeps the least consistent studies.
pub fn degrees(analysis: &Analysis, title: &str, of: fn(&Fit) -> &[Degree], all: bool) -> Table {
    let p = analysis.spec.outcomes();
    let numbers = ["D", "u(D)", "U(D)", "p", "u0(D)", "U0(D)", "p0", "En", " "];
    let mut table = Table::new(title, &["study", "less", "outcome", "unit"], &numbers);
    let degrees = analysis.fits().flat_map(|(part, fit)| of(fit).iter().map(move |degree| (part, degree)));
    let mut shown: Vec<Shown> =
        degrees.filter_map(|(part, degree)| Some((part, degree, degree.results.as_ref()?))).collect();
    let (count, is_bilateral) = (shown.len(), shown.iter().any(|(_, degree, _)| degree.other.is_some()));
    if !all {
        shown = shortened(shown, p);
    }
    for of_part in shown.chunk_by(|a, b| ptr::eq(a.0, b.0)) {
        let typical = |j: usize| {
            let expanded = of_part.iter().map(|(_, _, [with_dark, _])| with_dark.expanded[j].value);
            let least = expanded.fold(f64::NAN, f64::min);
            Rounding::new(least, least, analysis.digits())
        };
        let typical: Vec<Rounding> = (0..p).map(typical).collect();
        table.rows.extend(of_part.iter().flat_map(|&shown| rows(shown, &typical)));
    }
    table.notes.push(legend(analysis, is_bilateral));
    if shown.len() < count {
        let kept = shown.len();
        table.notes.push(format!("These are the {kept} least consistent of {count}; --verbose shows all."));
    }
    table.without_empty_columns()
}

/// A degree that was not refused, with its part of the analysis and its results.
type Shown<'a> = (&'a Analysis, &'a Degree, &'a [Difference; 2]);

fn shortened(shown: Vec<Shown>, p: usize) -> Vec<Shown> {
    if shown.iter().map(|(_, _, [with_dark, _])| with_dark.reported().count()).sum::<usize>() <= SHORT {
        return shown;
    }
    let p_value = |&position: &usize| shown[position].2[0].p_value.map_or(0.0, |p| p.value);
    let mut kept: Vec<usize> = (0..shown.len()).collect();
    kept.sort_by(|a, b| p_value(a).total_cmp(&p_value(b)));
    kept.truncate((SHORT / 2 / p).max(3));
    kept.sort_unstable();
    kept.into_iter().map(|position| shown[position]).collect()
}

/// A row for each outcome. With several, the probabilities have a row of their own, as they belong to none of them.
/// `typical` sets the power of ten for each outcome.
fn rows((analysis, degree, results): Shown, typical: &[Rounding]) -> Vec<Vec<String>> {
    let ([with_dark, _], is_joint) = (results, typical.len() > 1);
    let kinds = 1 + usize::from(analysis.has_dark_uncertainty());
    let label = |study: usize| study_label(analysis, study);
    let labels = [label(degree.study), degree.other.map(label).unwrap_or_default()];
    let row = |j: usize| {
        let mut row = [labels.clone(), outcome_cells(analysis, j)].concat();
        row.push(rounding(analysis, with_dark, j).in_units_of(typical[j]).show(with_dark.estimate[j]));
        for result in &results[..kinds] {
            let rounding = rounding(analysis, result, j).in_units_of(typical[j]);
            row.push(result.standard[j].map(|u| rounding.show(u)).unwrap_or_default());
            row.push(rounding.show(result.expanded[j]));
            row.push(if is_joint { String::new() } else { p_value_cell(result) });
        }
        row.extend(vec![String::new(); 3 * (2 - kinds)]);
        row.push(en_cell(with_dark.en(j)));
        row.push(if with_dark.is_out(j) { "*" } else { "" }.to_owned());
        row
    };
    let joint_row = || {
        let is_out = with_dark.p_value.is_some_and(|p| p.value < 1.0 - analysis.settings.results.level);
        let [p, p0] = results.each_ref().map(p_value_cell);
        let cells = [
            JOINTLY,
            "",
            "",
            "",
            "",
            &p,
            "",
            "",
            if kinds > 1 { &p0 } else { "" },
            "",
            if is_out { "joint" } else { "" },
        ];
        labels.iter().cloned().chain(cells.map(String::from)).collect()
    };
    with_dark.reported().map(row).chain(is_joint.then(joint_row)).collect()
}

/// That of D and its uncertainties, which follows U(D).
pub fn rounding(analysis: &Analysis, result: &Difference, outcome: usize) -> Rounding {
    let expanded = result.expanded[outcome];
    Rounding::new(result.estimate[outcome].value, expanded.value, analysis.digits())
        .above_noise(expanded.error.max(0.0))
}

fn legend(analysis: &Analysis, is_bilateral: bool) -> String {
    let against = if is_bilateral { "the other study's" } else { "the consensus" };
    let joint = format!(
        " in all its outcomes together; joint: p < {}",
        percent(1.0 - analysis.settings.results.level)
    );
    format!(
        "D: the study's value less {against}. u, U: standard and expanded ({}) uncertainty{}. En = D / U; *: |D| > U. \
         p: the probability of a larger difference{}.",
        analysis.coverage(),
        if analysis.has_dark_uncertainty() { "; u0, U0, p0: without dark uncertainty" } else { "" },
        if analysis.spec.outcomes() > 1 { &joint } else { "" }
    )
}

/// A large one needs no decimals.
pub fn en_cell(en: Noisy) -> String {
    match en.value.abs() {
        ..10.0 => decimals(en, 2),
        size if size.is_finite() => Rounding::new(size, size, 2).show(en),
        _ => NONE.to_owned(),
    }
}

fn p_value_cell(result: &Difference) -> String {
    result.p_value.map_or(NONE.to_owned(), probability)
}
