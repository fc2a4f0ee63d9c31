//! The rows that stand apart from the others, in whatever words: a summary of them, or a result that is marked.

use super::rows::refuse_open;
use crate::error::Result;
use crate::progress;
use crate::read::columns::{Layout, Outcome};
use crate::read::headings::remarks::approves;
use crate::read::headings::tokens;
use crate::read::notation::{is_missing, split_mark};
use crate::read::studies::{Cells, Entry, Report, Series};
use crate::read::table::Column;

/// A marked result is in doubt if it lies so many standard deviations from the unmarked ones.
const FAR: f64 = 4.0;

/// More remarks than this in a column describe the results, and set none apart.
const MAX_MARKED: usize = 30;

/// The results of some rows, as differences from the value of another.
struct Others {
    n: f64,
    mean: f64,
    sd: f64,
    weighted: f64,
    /// The standard uncertainty of the weighted mean.
    pooled: f64,
    /// Each kind of summary that they could have, and the uncertainties that may go with it, the usual one first.
    summaries: [(f64, Vec<f64>); 3],
}

impl Others {
    fn new(others: &[&Report], own: &Report) -> Self {
        let terms =
            || others.iter().map(|other| (other.measurement.x.less(own.measurement.x), other.measurement.u));
        let sum = |term: &dyn Fn(f64, f64) -> f64| terms().map(|(x, u)| term(x, u)).sum::<f64>();
        let (n, weight) = (others.len() as f64, sum(&|_, u| 1.0 / (u * u)));
        let (mean, weighted) = (sum(&|x, _| x) / n, sum(&|x, u| x / (u * u)) / weight);
        let sd = (sum(&|x, _| (x - mean).powi(2)) / (n - 1.0)).sqrt();
        let birge = (sum(&|x, u| ((x - weighted) / u).powi(2)) / (n - 1.0)).sqrt();
        let (quadrature, linear, pooled) = (sum(&|_, u| u * u).sqrt(), sum(&|_, u| u), weight.recip().sqrt());
        let (x, u) = (own.measurement.x.value, own.measurement.u);
        let summaries = [
            (mean, vec![sd / n.sqrt(), sd, quadrature / n, linear / n]),
            (weighted, vec![pooled, pooled * birge]),
            (n * mean + (n - 1.0) * x, if x.abs() > u { vec![quadrature, linear] } else { Vec::new() }),
        ];
        Self { n, mean, sd, weighted, pooled, summaries }
    }
}

pub fn check(
    cells: &Cells,
    layout: &Layout,
    unused: &[&Column],
    entries: &[Entry],
    series: &Series,
) -> Result<()> {
    let (reports, outcome) = (Vec::from_iter(series.counted()), layout.columns_of(series.outcome));
    let Some(last) = reports.len().checked_sub(1).filter(|&others| others > 2) else { return Ok(()) };
    // A table may end with several summaries, or begin with one.
    let ends = (last.saturating_sub(2).max(3)..=last).map(|at| (at, &reports[..at]));
    for (at, others) in ends.chain([(0, &reports[1..])]) {
        if is_summary(cells, outcome, entries, reports[at], others) {
            let why = "stands at one end, and looks like the others' mean or sum";
            refuse_open(&entries[reports[at].entry..][..1], |entry| Some((entry.place, why.to_owned())))?;
        }
    }
    for column in layout.label.iter().chain(unused).filter(|column| !column.is_numeric) {
        progress::work(100 * reports.len())?;
        let cell = |report: &Report| column.cell(&entries[report.entry].row);
        let remark = |report: &Report| match cell(report).text {
            label if layout.label == Some(column) => split_mark(label).1,
            remark if is_missing(remark) || approves(remark) => "",
            remark => remark,
        };
        let (plain, marked): (Vec<&Report>, Vec<_>) =
            reports.iter().partition(|report| remark(report).is_empty());
        if marked.len() > MAX_MARKED || marked.len() >= plain.len() {
            continue;
        }
        let is_far = |own: &&Report| {
            let others = Others::new(&plain, own);
            others.mean.abs() > FAR * libm::hypot(own.measurement.u, others.sd.max(others.pooled))
        };
        // Each remark is judged alone, for a harmless one says nothing about the others.
        let mut apart = Vec::new();
        for own in &marked {
            progress::work(20 * reports.len())?;
            let alike = Vec::from_iter(marked.iter().filter(|other| remark(other) == remark(own)));
            if alike.len() <= 10 && plain.len() > 2 * alike.len() && alike.into_iter().all(is_far) {
                apart.push(own.entry);
            }
        }
        refuse_open(entries, |entry| {
            let cell = apart.contains(&entry.index).then(|| column.cell(&entry.row))?;
            Some((cell.place, format!("lies far from the others, and is set apart by {cell} in {column}")))
        })?;
    }
    Ok(())
}

/// By its digits, or else because it is more precise than any other, lies amid them, and is not written as they are.
fn is_summary(cells: &Cells, outcome: &Outcome, entries: &[Entry], own: &Report, others: &[&Report]) -> bool {
    let (entry, u, all) = (&entries[own.entry], own.measurement.u, Others::new(others, own));
    let Some(value) = cells.parsed(&entry.row, outcome.value()).filter(|_| all.sd > 0.0) else {
        return false;
    };
    let stated = outcome.sources.first().and_then(|source| cells.parsed(&entry.row, source.column));
    // Half a unit in the last place of the uncertainty, as a share of it.
    let rounding = 0.5 * stated.map_or(value.step / u / own.measurement.factor, |u| u.step / u.number.value);
    let is_its_u = |size: &f64| (size / u - 1.0).abs() <= 1.002 * rounding + 1e-9;
    let has_digits =
        all.summaries.iter().any(|(x, sizes)| x.abs() <= 0.501 * value.step && sizes.iter().any(is_its_u));

    let rows = || others.iter().take(100).map(|other| &entries[other.entry]);
    let is_last = others[0].entry < own.entry && others.last().is_some_and(|last| last.entry < own.entry);
    // Few digits often agree by chance, so they do not count against a label that is built like all the others.
    let shape = |label: &str| {
        Vec::from_iter(tokens(label).iter().map(|word| word.parse::<u64>().map_or(word.len(), |_| 0)))
    };
    let is_like_all = rows().all(|other| shape(&other.label) == shape(&entry.label));
    let is_coarse = rounding > 0.025 || others.iter().any(|other| other.measurement.u == u);
    let is_precise = others.iter().all(|other| other.measurement.u > u);
    if has_digits
        && !(is_like_all && is_coarse)
        && (is_last && own.entry + 1 == entries.len() || !is_like_all && is_precise)
    {
        return true;
    }
    let has_number = |entry: &Entry| entry.label.contains(char::is_numeric);
    let is_unnumbered = !has_number(entry) && rows().all(has_number);
    // Laboratories go by codes and numbers, and a summary by words.
    let is_code = |entry: &Entry| has_number(entry) || !entry.label.contains(char::is_lowercase);
    let is_words = entry.label.chars().all(|c| c.is_alphabetic() || c == ' ');
    let is_worded = is_words && !is_code(entry) && entry.label.chars().count() > 7 && rows().all(is_code);
    let has = |row: &Entry, column: &Column| !is_missing(column.cell(&row.row).text);
    let mut unused = cells.table.columns.iter().take(100).filter(|column| column.meaning.get().is_none());
    let is_bare = unused.any(|column| !has(entry, column) && rows().all(|other| has(other, column)));
    let is_parted = matches!(cells.body.breaks[..], [(before, _), ..] if before == own.entry.max(1));
    // The pilot often stands first, so there it takes two signs.
    let signs = [is_unnumbered || is_worded, is_bare, is_parted].into_iter().filter(|&sign| sign).count();
    let is_unlike = signs > 1 || is_last && is_parted && !is_like_all;
    // A laboratory may have a name among codes, so with no other sign the numbers must be near those of a mean.
    let is_near = |(x, sizes): &(f64, Vec<f64>)| {
        x.abs() <= value.step.max(0.2 * u) && (sizes[0] / u - 1.0).abs() <= 0.12
    };
    let is_pooled = is_last && (is_unnumbered || is_worded) && all.summaries[..2].iter().any(is_near);
    let is_amid = all.mean.abs().min(all.weighted.abs()) <= 2.0 * all.sd / all.n.sqrt();
    is_precise && (is_pooled || is_amid && is_unlike)
}
