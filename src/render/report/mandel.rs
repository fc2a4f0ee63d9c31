//! Mandel's h and k of each laboratory, against their limits.

use crate::analysis::Analysis;
use crate::error::Result;
use crate::render::plot::rows::{Bar, Plot, Row};
use crate::render::plot::style::{MID_BLUE, Marker, PALE_BLUE};
use crate::render::plot::{Canvas, Chart, Window};
use crate::tabular::{self, Cell};

/// The outcomes that are drawn.
const MOST: usize = 30;

pub fn chart(analysis: &Analysis) -> Result<Option<Chart>> {
    let Some(table) = analysis.table("mandel")? else { return Ok(None) };
    let cell =
        |row: &tabular::Row, name: &str| table.position(name).map_or(Cell::Empty, |column| row.cell(column));
    let heading = |row: &tabular::Row| {
        let outcome =
            if analysis.parts()[0].labels().is_nameless { Cell::Empty } else { cell(row, "outcome") };
        [cell(row, "group").text(), outcome.text()].join(" ").trim().to_owned()
    };
    let (rows, mut panels) = (Vec::from_iter(table.rows()), Vec::new());
    let mut outcomes = rows.chunk_by(|a, b| heading(a) == heading(b));
    for rows in outcomes.by_ref().take(MOST) {
        for (name, lowest) in [("h", -1.0), ("k", 0.0)] {
            let [inner, outer] =
                [5, 1].map(|percent| cell(&rows[0], &format!("{name}_limit_{percent}")).number());
            let row = |(row, number): (&tabular::Row, usize)| {
                let value = cell(row, name).number();
                let bar = Bar { value, inner: 0.0, outer: 0.0, is_flagged: value.abs() > outer };
                let bar = if value.is_nan() { Err("none") } else { Ok(bar) };
                Row {
                    number,
                    label: cell(row, "laboratory").text(),
                    is_included: true,
                    sets_scale: true,
                    bar,
                }
            };
            let limits =
                [(outer, PALE_BLUE), (inner, MID_BLUE)].into_iter().filter(|(limit, _)| !limit.is_nan());
            let plot = Plot {
                heading: format!("{} Mandel's {name}", heading(&rows[0])).trim().to_owned(),
                quantity: (name, ""),
                rows: rows.iter().zip(1..).map(row).collect(),
                centre: 0.0,
                bands: limits
                    .map(|(limit, colour)| (Window { low: lowest * limit, high: limit }, colour))
                    .collect(),
            };
            panels.extend(plot.panels(true));
        }
    }
    let rest = outcomes.next().map(|_| format!(" The first {MOST} outcomes are drawn."));
    let caption = format!(
        "Mandel's h sets each laboratory's mean against those of all, and k the spread of its readings. An asterisk \
         marks an outlier, beyond the limit at 1 %.{}",
        rest.unwrap_or_default()
    );
    let legend = vec![
        Canvas::key(None, None, Some(Marker::of_study(true)), "laboratory"),
        Canvas::key(Some(MID_BLUE), None, None, "within the limit at 5 %"),
        Canvas::key(Some(PALE_BLUE), None, None, "straggler"),
    ];
    Ok(Some(Chart { caption, legend, panels }))
}
