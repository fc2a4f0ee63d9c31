//! The input as it was understood, and what is needed to repeat the run.

use crate::Study;
use maud::{Markup, html};

use crate::SettingKind;
use crate::analysis::Analysis;
use crate::render::describe::without_folders;
use crate::render::page;
use crate::render::rounding::{ALL_DIGITS, plain};
use crate::render::table::Table;
use crate::render::tables;

/// The significant digits of uncertainties and correlations, which come back from a covariance matrix.
const DIGITS: usize = 6;

/// Longer tables are abridged, unless `--verbose` is given.
pub const MAX_TABLE_ROWS: usize = 1_000;

/// The most cells in the table of the input, unless `--verbose` is given.
const MAX_CELLS: usize = 8 * MAX_TABLE_ROWS;

pub fn input(analysis: &Analysis) -> Markup {
    html! { (page::facts(&[analysis.describe_input(analysis.file_name()), analysis.describe_checksums()].concat())) (page::table(&studies(analysis))) }
}

pub fn repeat(analysis: &Analysis) -> Markup {
    html! {
        (page::facts(&analysis.describe_run()))
        @if analysis.source.is_none() {
            p { "A program gave the studies and the model. These settings were added:" }
        }
        (page::command(arguments(analysis)))
    }
}

/// Those of a command with the same settings, run in the folder of its files.
fn arguments(analysis: &Analysis) -> Vec<String> {
    let file = match analysis.file_name() {
        "" => "FILE",
        "standard input" => "-",
        name => name,
    };
    let mut arguments = vec!["fit".to_owned(), file.to_owned()];
    for (setting, values) in
        analysis.settings.recorded().filter(|(setting, _)| setting.name() != "input-name")
    {
        for value in values {
            arguments.push(format!("--{}", setting.name()));
            match setting.kind() {
                SettingKind::Flag => {}
                SettingKind::Table => arguments.push(without_folders(value).to_owned()),
                _ => arguments.push(value.clone()),
            }
        }
    }
    arguments.extend(["--report", "report.html"].map(String::from));
    arguments
}

/// Those of every part, each with its part and its position there.
fn each_study(analysis: &Analysis) -> Vec<(&Analysis, usize, &Study)> {
    let parts = analysis.parts().iter();
    parts
        .flat_map(|part| part.spec.studies().iter().enumerate().map(move |(i, study)| (part, i, study)))
        .collect()
}

/// A row for each study and outcome that it reported.
fn studies(analysis: &Analysis) -> Table {
    let (p, all) = (analysis.spec.outcomes(), each_study(analysis));
    let correlations: Vec<String> =
        analysis.outcomes()[..p - 1].iter().map(|(name, _)| format!("r with {name}")).collect();
    let numbers: Vec<&str> = ["value", "u"]
        .into_iter()
        .chain(correlations.iter().map(String::as_str))
        .chain(["dof", "at"])
        .collect();
    let mut table = Table::new("The studies", &["study", "outcome", "unit"], &numbers);
    let most = if analysis.settings.output.verbose {
        all.len()
    } else {
        MAX_TABLE_ROWS.min(MAX_CELLS / (p + 1)) / p
    };
    for &(part, index, study) in all.iter().take(most) {
        let label = tables::study_label(part, index);
        for j in (0..p).filter(|&j| !study.values()[j].is_nan()) {
            let text = [label.clone()].into_iter().chain(tables::outcome_cells(part, j));
            let dof = study.dof().map(|dof| plain(dof, DIGITS)).unwrap_or_default();
            let at = (0..part.spec.covariates())
                .filter_map(|k| Some((k, part.spec.covariate_values(k).ok()?[index])));
            table
                .rows
                .push(text.chain(cells(study, j)).chain([dof, analysis.point(&part.spec, at)]).collect());
        }
    }
    let correlations = if p > 1 { " and r the correlation within the study, both" } else { "," };
    table
        .notes
        .push(format!("u is the standard uncertainty{correlations} to at most {DIGITS} significant digits."));
    if most < all.len() {
        table
            .notes
            .push(format!("These are the first {most} of {} studies; --verbose shows all.", all.len()));
    }
    table.without_empty_columns()
}

/// A value, its uncertainty, and its correlations with the outcomes before it.
fn cells(study: &Study, outcome: usize) -> Vec<String> {
    let (p, covariance) = (study.values().len(), study.covariance());
    let u = |j: usize| covariance[j * p + j].sqrt();
    let rounded = |number: f64| plain(number, DIGITS);
    let correlation = |j: usize| {
        let r = covariance[outcome * p + j] / u(outcome) / u(j);
        if j < outcome && r.is_finite() { rounded(r) } else { String::new() }
    };
    [plain(study.values()[outcome], ALL_DIGITS), rounded(u(outcome))]
        .into_iter()
        .chain((0..p - 1).map(correlation))
        .collect()
}
