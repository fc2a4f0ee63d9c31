//! The reference value of each estimator, side by side.

use super::plotted::{of_further_table, quantity};
use crate::analysis::Analysis;
use crate::render::plot::rows::{Bar, CENTRE_LINE, INNER_BAR, OUTER_BAR, Plot, Row};
use crate::render::plot::style::{Marker, PALE_BLUE};
use crate::render::plot::{Canvas, Chart, Window};

pub fn chart(analysis: &Analysis) -> Option<Chart> {
    let (all, note) = of_further_table(analysis, "estimators");
    let mut panels = Vec::new();
    for each in &all {
        let row = |index: usize| {
            let [value, inner, outer] = ["value", "u", "U"].map(|column| each.cell(index, column).number());
            let bar = Bar { value, inner: inner.max(0.0), outer: outer.max(0.0), is_flagged: false };
            Row {
                number: index + 1,
                label: each.cell(index, "estimator").text(),
                is_included: true,
                sets_scale: true,
                bar: Ok(bar),
            }
        };
        let Some(mu) = each.part.fit.as_ref().and_then(|fit| fit.mu(each.outcome)) else { continue };
        let (name, unit) = quantity(each.part, each.outcome);
        let plot = Plot {
            heading: each.heading(),
            quantity: (&name, unit),
            rows: (0..each.rows.len()).map(row).collect(),
            centre: mu.estimate().value,
            bands: vec![(Window { low: mu.ends[0].value, high: mu.ends[1].value }, PALE_BLUE)],
        };
        panels.extend(plot.panels(all.len() > 1));
    }
    let legend = vec![
        Canvas::key(None, Some(INNER_BAR), Some(Marker::of_study(true)), "value ± u"),
        Canvas::key(None, Some(OUTER_BAR), None, &format!("± U ({})", analysis.coverage())),
        Canvas::key(Some(PALE_BLUE), Some(CENTRE_LINE), None, "the chosen reference value and its interval"),
    ];
    let caption = format!("The reference value that each estimator gives for the same results.{note}");
    (!panels.is_empty()).then_some(Chart { caption, legend, panels })
}
