//! The scores of a proficiency test, with their limits.

use super::plotted::of_further_table;
use crate::analysis::Analysis;
use crate::analysis::further::scores::{SCORES, SIGNALS};
use crate::render::plot::rows::{Bar, Plot, Row};
use crate::render::plot::style::{MID_BLUE, Marker, PALE_BLUE};
use crate::render::plot::{Canvas, Chart, Window};

/// Of more participants, those with the lowest and the highest scores are drawn.
const MOST_ROWS: usize = 200;

pub fn chart(analysis: &Analysis) -> Option<Chart> {
    let (all, note) = of_further_table(analysis, "scores");
    let mut panels = Vec::new();
    for each in &all {
        let mut order = Vec::from_iter(0..each.rows.len());
        order.sort_by(|&a, &b| each.cell(a, "d").number().total_cmp(&each.cell(b, "d").number()));
        if order.len() > MOST_ROWS {
            order.drain(MOST_ROWS / 2..order.len() - MOST_ROWS / 2);
        }
        // Several outcomes have room for z alone.
        for (key, symbol, _, [satisfactory, unsatisfactory]) in
            SCORES.into_iter().take(if all.len() > 1 { 1 } else { 4 })
        {
            let row = |&index: &usize| {
                let value = each.cell(index, key).number();
                let is_flagged = each.cell(index, &format!("{key}_signal")).text() == SIGNALS[2];
                let bar = (!value.is_nan()).then_some(Bar { value, inner: 0.0, outer: 0.0, is_flagged });
                let label = each.cell(index, "laboratory").text();
                Row { number: index + 1, label, is_included: true, sets_scale: true, bar: bar.ok_or("none") }
            };
            let rows: Vec<Row> = order.iter().map(row).collect();
            if rows.iter().any(|row| row.bar.is_ok()) {
                let bands = vec![
                    (Window::about(0.0, unsatisfactory), PALE_BLUE),
                    (Window::about(0.0, satisfactory), MID_BLUE),
                ];
                let heading = if all.len() > 1 { each.heading() } else { symbol.to_owned() };
                panels
                    .extend(Plot { heading, quantity: (symbol, ""), rows, centre: 0.0, bands }.panels(true));
            }
        }
    }
    let legend = vec![
        Canvas::key(None, None, Some(Marker::of_study(true)), "score"),
        Canvas::key(Some(MID_BLUE), None, None, SIGNALS[0]),
        Canvas::key(Some(PALE_BLUE), None, None, SIGNALS[1]),
    ];
    let is_cut = all.iter().any(|each| each.rows.len() > MOST_ROWS);
    let cut = if is_cut {
        format!(" Of more than {MOST_ROWS} results, those in the middle are left out.")
    } else {
        String::new()
    };
    let caption =
        format!("The scores, by rising result. An asterisk marks one that is unsatisfactory.{cut}{note}");
    (!panels.is_empty()).then_some(Chart { caption, legend, panels })
}
