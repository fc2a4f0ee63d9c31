//! The report: one HTML page that needs no other file, no script and no network.

mod along;
mod charts;
mod ellipses;
mod forest;
mod further;
mod plotted;
mod runs;
mod scatter;
mod series;
mod trend;

use maud::{Markup, html};

use self::charts::{chart, make_room};
pub use self::charts::{plot, plot_names};
use self::series::{has_many_outcomes, is_spectrum};
use super::page::{self, quoted};
use super::printable::printable;
use super::printed::Printed;
use super::signed::Wording;
use crate::SettingKind;
use crate::analysis::Analysis;
use crate::error::Result;
use crate::read::without_folders;
use crate::tables::summary::opening;
use crate::tabular::{Number, Seen};

/// A longer table is abridged, unless `--verbose` is given.
const MOST_ROWS: usize = 1_000;

/// The most cells of a table that cannot be abridged, in the appendix.
const MOST_CELLS: usize = 12_000;

/// With more outcomes, sentences would only be a table that is hard to read.
const MAX_OUTCOMES_IN_WORDS: usize = 4;

/// The tables that follow the plot of the degrees of equivalence, and those of the appendix that the text never has.
const OF_LABORATORIES: [&str; 7] =
    ["equivalence", "joint", "weights", "leave-one-out", "bilateral", "true-values", "variables"];
const FOR_THE_RECORD: [&str; 2] = ["bilateral-matrix", "studies"];

const OF_EACH_OUTCOME: [&str; 5] = ["studies", "results", "trend", "pairs", "equivalence"];

pub fn page(analysis: &Analysis) -> Result<String> {
    make_room(analysis)?;
    let (verbose, wording) = (analysis.settings.output.verbose, Wording::new(analysis));
    let (columns, most) = if verbose { (Seen::Verbose, usize::MAX) } else { (Seen::Always, MOST_ROWS) };
    let [mut of_result, mut of_scores, mut of_laboratories, mut of_appendix] = <[Vec<Markup>; 4]>::default();
    for (name, table) in analysis.tables(Seen::Saved)? {
        let is_large = table.kept.is_none() && table.len() * table.columns.len() > MOST_CELLS && !verbose;
        let place = match table.seen {
            Seen::Always if name == "weights" && has_many_outcomes(analysis) => &mut of_appendix,
            Seen::Always if OF_LABORATORIES.contains(&name) => &mut of_laboratories,
            Seen::Always if name == "scores" => &mut of_scores,
            Seen::Always => &mut of_result,
            Seen::Saved if !FOR_THE_RECORD.contains(&name) => continue,
            _ if is_large => {
                let note = format!("{}: too large to show here; the saved tables have it.", table.title);
                of_appendix.push(page::note(&note));
                continue;
            }
            _ => &mut of_appendix,
        };
        analysis.complete(name)?;
        place.push(page::table(&wording.table(Printed::of(&table, columns, most)?)));
    }
    let all = |parts: &[Markup]| html! { @for part in parts { (part) } };
    // Of a joint fit of many outcomes the body has the curves, and the appendix the plots of each outcome.
    let of_each = &mut match (is_spectrum(analysis), analysis.fit.is_some()) {
        (true, true) => OF_EACH_OUTCOME.to_vec(),
        (true, false) => vec!["results"],
        _ => Vec::new(),
    };
    if has_many_outcomes(analysis) {
        of_each.push("mandel");
    }
    let charts = |names: &[&str], skipped: &[&str]| {
        let wanted = names.iter().filter(|name| !skipped.contains(name));
        Ok(html! { @for name in wanted { @if let Some(chart) = chart(analysis, name)? { (chart) } } })
    };

    let overlays = wording.warnings(&analysis.overlays.warnings);
    let appendix = html! {
        details {
            summary { "Further tables, distributions and diagnostics" }
            (charts(of_each, &[])?) (charts(&["leave-one-out"], &[])?) (all(&of_appendix)) (charts(&["density", "ranks"], &[])?)
            @if let Some(runs) = &analysis.plots()?.runs { (page::table(&runs.table())) }
            @if !overlays.is_empty() { (page::warnings(&overlays)) }
        }
    };
    let result = html! { (result(analysis, &wording)) (all(&of_result)) (charts(&["estimators"], &[])?) };
    let degrees = html! { (charts(&["along", "equivalence"], of_each)?) (all(&of_laboratories)) };
    let studies = charts(&["consensus", "studies", "results"], of_each)?;
    let mut sections = vec![
        ("result", "Result", result),
        ("studies", "Laboratories and reference value", studies),
        ("scores", "Scores", html! { (charts(&["scores"], &[])?) (all(&of_scores)) }),
        ("trend", "Along the covariates", charts(&["trend"], of_each)?),
        ("pairs", "Pairs of outcomes", charts(&["pairs"], of_each)?),
        ("equivalence", "Degrees of equivalence", degrees),
        ("replicates", "Replicates", charts(&["mandel"], of_each)?),
        ("input", "Input and method", input(analysis, &wording)),
        ("appendix", "Appendix", appendix),
    ];
    sections.retain(|(.., body)| !body.0.is_empty());
    let title = analysis.settings.output.title.as_deref().unwrap_or("Consensus report");
    Ok(page::document(title, &analysis.subject(analysis.file_name()), &sections).into_string())
}

/// The result in plain words, and the warnings.
fn result(analysis: &Analysis, wording: &Wording) -> Markup {
    let outcomes = analysis.outcomes();
    let overlays_warn = !analysis.overlays.warnings.is_empty();
    let warnings = wording.warnings(analysis.own_warnings());
    html! {
        ul { @for sentence in opening(analysis, false) { li { (printable(&sentence)) } } }
        @if outcomes.len() <= MAX_OUTCOMES_IN_WORDS {
            @for words in outcomes.into_iter().filter_map(|(part, outcome)| in_words(part, outcome)) { p { (words) } }
        }
        (page::note("Dark uncertainty is the scatter between laboratories that their stated uncertainties do not explain."))
        @if !(overlays_warn && analysis.own_warnings().is_empty()) { (page::warnings(&warnings)) }
        @if overlays_warn { p { "The overlaid runs in the appendix have warnings of their own, which do not bear on this result." } }
    }
}

fn in_words(part: &Analysis, outcome: usize) -> Option<Markup> {
    let (mu, labels) = (part.mu(outcome)?, part.labels());
    let [value, u, ..] = Number::stated(mu, part.spec.origins[outcome], part.settings.digits());
    let unit = &labels.outcomes[outcome].1;
    let amount = |number: String| html! { b { span.number { (number) } @if !unit.is_empty() { "\u{a0}" (quoted(unit)) } } };
    Some(html! {
        "The reference value"
        @if !labels.is_nameless { " for " (quoted(&labels.spoken(outcome))) }
        @if let Some(group) = &part.group { " at " (quoted(group)) }
        " is " (amount(value.shown()))
        @if mu.sd.is_some() {
            ", with a standard uncertainty of " (amount(u.shown())) "."
        } @else {
            ". There are too few laboratories for a standard uncertainty."
        }
    })
}

/// The input as it was understood, and what is needed to repeat the run.
fn input(analysis: &Analysis, wording: &Wording) -> Markup {
    let (input, run) = (analysis.describe_input(analysis.file_name()), analysis.describe_run(true));
    let mut facts = [input, analysis.describe_checksums(), analysis.describe_model(), run].concat();
    facts.iter_mut().for_each(|(topic, statement)| *statement = wording.fact(topic, statement));
    html! {
        (page::facts(&facts))
        @if analysis.source.is_none() {
            p { "A program gave the studies and the model. These settings were added:" }
        }
        (page::command(&arguments(analysis)))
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
    for (setting, values) in analysis.settings.recorded().filter(|given| given.0.name() != "input-name") {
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
