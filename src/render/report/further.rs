//! Plots of the further tables: the estimators side by side, the scores, and Mandel's h and k.

use super::plotted::{MOST_PANELS, heading, only_first, quantity};
use crate::analysis::Analysis;
use crate::analysis::further::scores::{SCORES, SIGNALS};
use crate::lists::{Listed, sorted};
use crate::render::plot::*;
use crate::tabular;

/// Of more participants, those with the lowest and the highest scores are drawn.
const MOST_SCORES: usize = 200;

/// The outcomes whose h and k are drawn.
const MOST_OF_MANDEL: usize = 30;

/// A fit, one of its outcomes, and the rows of that in a table.
type OfOutcome<'a> = (&'a Analysis, usize, Vec<tabular::Row<'a>>);

/// Those of the first so many outcomes that have this table, and how many have it.
fn outcomes<'a>(analysis: &'a Analysis, name: &str, most: usize) -> (Vec<OfOutcome<'a>>, usize) {
    let with_table = |&(part, j): &(&'a Analysis, usize)| Some((part, j, part.further_table(name)?));
    let all = analysis.outcomes().iter().filter_map(with_table).listed();
    let first = all.iter().take(most).map(|&(part, j, table)| {
        let is_own = |row: &tabular::Row| row.under("outcome").text() == part.labels().outcomes[j].0;
        (part, j, table.rows().filter(is_own).listed())
    });
    (first.listed(), all.len())
}

pub fn estimators(analysis: &Analysis) -> Chart {
    let ((all, count), mut panels) = (outcomes(analysis, "estimators", MOST_PANELS), Vec::new());
    let row = |(number, row): (usize, &tabular::Row)| {
        let [value, inner, outer] = ["value", "u", "U"].map(|column| row.under(column).number());
        let bar = Bar { value, inner: inner.max(0.0), outer: outer.max(0.0), is_flagged: false };
        Row::new(number, row.under("estimator").text(), Ok(bar))
    };
    for &(part, j, ref rows) in &all {
        let Some(mu) = part.mu(j) else { continue };
        let ((name, unit), rows) = (quantity(part, j), (1..).zip(rows).map(row).listed());
        let (centre, bands) = (mu.estimate().value, vec![(Window::of_interval(mu), PALE_BLUE)]);
        let plot = Plot { heading: heading(part, j), quantity: (&name, unit), rows, centre, bands };
        panels.extend(plot.panels(count > 1));
    }
    Chart::new("The reference value that each estimator gives for the same results.", panels)
        .remark(only_first(count))
        .key(Key::marker(STUDY, "value ± u").with(INNER_BAR))
        .key(Key::line(OUTER_BAR, &format!("± U ({})", analysis.coverage())))
        .key(Key::line(CENTRE_LINE, "the chosen reference value and its interval").on(PALE_BLUE))
}

/// A laboratory with its number in one column.
fn point(number: usize, row: &tabular::Row, column: &str, is_flagged: bool) -> Row {
    Row::new(number, row.under("laboratory").text(), Bar::point(row.under(column).number(), is_flagged))
}

pub fn scores(analysis: &Analysis) -> Chart {
    let ((all, count), mut panels) = (outcomes(analysis, "scores", MOST_PANELS), Vec::new());
    for (part, j, rows) in &all {
        let mut order = sorted(&(1..).zip(rows).listed(), &|(_, row)| row.under("d").number());
        if order.len() > MOST_SCORES {
            order.drain(MOST_SCORES / 2..order.len() - MOST_SCORES / 2);
        }
        // Several outcomes have room for z alone.
        for (key, symbol, _, [inner, outer]) in SCORES.into_iter().take(if count > 1 { 1 } else { 4 }) {
            let rows = order.iter().map(|&(number, row)| {
                let is_flagged = row.under(&format!("{key}_signal")).text() == SIGNALS[2];
                point(number, row, key, is_flagged)
            });
            let heading = if count > 1 { heading(part, *j) } else { symbol.to_owned() };
            let bands = vec![(Window::about(0.0, outer), PALE_BLUE), (Window::about(0.0, inner), MID_BLUE)];
            let plot = Plot { heading, quantity: (symbol, ""), rows: rows.listed(), centre: 0.0, bands };
            if plot.rows.iter().any(|row| row.bar.is_ok()) {
                panels.extend(plot.panels(true));
            }
        }
    }
    let cut = format!("Of more than {MOST_SCORES} results, those in the middle are left out.");
    Chart::new("The scores, by rising result. An asterisk marks one that is unsatisfactory.", panels)
        .remark(all.iter().any(|(.., rows)| rows.len() > MOST_SCORES).then_some(cut))
        .remark(only_first(count))
        .key(Key::marker(STUDY, "score"))
        .key(Key::area(MID_BLUE, SIGNALS[0]))
        .key(Key::area(PALE_BLUE, SIGNALS[1]))
}

pub fn mandel(analysis: &Analysis) -> Chart {
    let ((all, count), mut panels) = (outcomes(analysis, "mandel", MOST_OF_MANDEL), Vec::new());
    for (part, j, rows) in all.iter().filter(|(.., rows)| !rows.is_empty()) {
        let outcome = (!part.labels().is_nameless).then(|| part.labels().spoken(*j));
        let lead: String = part.group.iter().chain(&outcome).map(|name| format!("{name} ")).collect();
        for (name, lowest) in [("h", -1.0), ("k", 0.0)] {
            let [inner, outer] =
                [5, 1].map(|percent| rows[0].under(&format!("{name}_limit_{percent}")).number());
            let row = |(number, row): (_, &tabular::Row)| {
                point(number, row, name, row.under(name).number().abs() > outer)
            };
            let rows = (1..).zip(rows).map(row).listed();
            let limits =
                [(outer, PALE_BLUE), (inner, MID_BLUE)].into_iter().filter(|limit| !limit.0.is_nan());
            let bands = limits.map(|(high, colour)| (Window { low: lowest * high, high }, colour)).listed();
            let heading = format!("{lead}Mandel's {name}");
            panels.extend(Plot { heading, quantity: (name, ""), rows, centre: 0.0, bands }.panels(true));
        }
    }
    let caption = "Mandel's h sets each laboratory's mean against those of all, and k the spread of its readings. An \
                   asterisk marks an outlier, beyond the limit at 1 %.";
    Chart::new(caption, panels)
        .remark((count > MOST_OF_MANDEL).then(|| format!("The first {MOST_OF_MANDEL} outcomes are drawn.")))
        .key(Key::marker(STUDY, "laboratory"))
        .key(Key::area(MID_BLUE, "within the limit at 5 %"))
        .key(Key::area(PALE_BLUE, "straggler"))
}
