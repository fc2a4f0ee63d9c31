//! The density of the results themselves, which shows skewness and groups.

use super::plotted::{MOST_PANELS, carried, heading, only_first, quantity};
use crate::analysis::Analysis;
use crate::analysis::plots::Scatter;
use crate::error::Result;
use crate::lists::Listed;
use crate::render::plot::*;

const TOP: f64 = 28.0;
const BOTTOM: f64 = 150.0;
const CURVE: Pen = Pen::new(INK, 1.4);
const TICK: Pen = Pen::new(INK, 0.8);

pub fn chart(analysis: &Analysis) -> Result<Chart> {
    let all = analysis.outcomes().into_iter().filter_map(|(part, j)| Some((part, part.fit()?, j))).listed();
    let (count, mut panels) = (all.len(), Vec::new());
    let width = if count > 2 { THIRD } else { HALF };
    for (part, fit, j) in all.into_iter().take(MOST_PANELS) {
        let Some((mu, Scatter { values, curve })) = fit.mu(j).zip(Scatter::new(&part.spec, fit, j)?) else {
            continue;
        };
        let highest = curve.iter().map(|point| point.1).fold(0.0, f64::max);
        let x = Axis::new(Window::holding(curve.iter().map(|point| point.0)), 14.0, width - 14.0);
        let y = Axis::new(Window { low: 0.0, high: 1.05 * highest }, BOTTOM, TOP);
        let (mut frame, (name, unit)) = (Frame::new(width, x, y, &heading(part, j)), quantity(part, j));
        let [low, high] = mu.ends.map(|end| frame.x.clamped(end.value));
        frame.canvas.rectangle((low, TOP), (high, BOTTOM), PALE_BLUE);
        frame.curve(&[0.0, 2.0 * highest].map(|y| (mu.estimate().value, y)), CENTRE_LINE);
        frame.curve(&curve, CURVE);
        let Frame { x, canvas, .. } = &mut frame;
        let mut ticks =
            values.iter().filter(|&&value| x.window.contains(value)).map(|&value| x.pixel(value)).listed();
        ticks.dedup_by(|a, b| (*a - *b).abs() < 0.5);
        canvas.strokes(&ticks.iter().map(|&at| [(at, BOTTOM), (at, BOTTOM - 8.0)]).listed(), TICK);
        for (value, edge, side) in [(values[0], x.from, -1.0), (values[values.len() - 1], x.to, 1.0)] {
            if !x.window.contains(value) {
                canvas.arrow((edge, BOTTOM - 6.0), (side, 0.0), INK);
            }
        }
        frame.base((&name, unit));
        panels.push(frame.finish(&format!("Density of the results of {name}"), &[]));
    }
    let caption = "A kernel estimate of the density of the included results, whatever their uncertainties. A tick marks \
                   each, and an arrow any beyond the axis.";
    Ok(Chart::new(caption, panels)
        .remark(carried(analysis))
        .remark(only_first(count))
        .key(Key::line(CURVE, "density of the results"))
        .key(Key::line(CENTRE_LINE, "reference value and its interval").on(PALE_BLUE)))
}
