//! The density of the results themselves, which shows skewness and groups.

use super::plotted::{MOST_PANELS, carried, heading, only_first, quantity};
use crate::analysis::Analysis;
use crate::analysis::scatter::Scatter;
use crate::error::Result;
use crate::render::plot::rows::CENTRE_LINE;
use crate::render::plot::style::{INK, PALE_BLUE, Pen};
use crate::render::plot::{Axis, Canvas, Chart, Frame, Width, Window};

const TOP: f64 = 28.0;
const BOTTOM: f64 = 150.0;
const CURVE: Pen = Pen::new(INK, 1.4);
const TICK: Pen = Pen::new(INK, 0.8);

pub fn chart(analysis: &Analysis) -> Result<Option<Chart>> {
    let all = analysis.fits().flat_map(|(part, fit)| (0..part.spec.outcomes()).map(move |j| (part, fit, j)));
    let (count, mut panels) = (all.clone().count(), Vec::new());
    let width = if count > 2 { Width::Third } else { Width::Half };
    for (part, fit, j) in all.take(MOST_PANELS) {
        let (Some(mu), Some(Scatter { values, curve })) = (fit.mu(j), Scatter::new(&part.spec, fit, j)?)
        else {
            continue;
        };
        let highest = curve.iter().map(|point| point.1).fold(0.0, f64::max);
        let frame = Frame {
            x: Axis::new(Window::holding(curve.iter().map(|point| point.0)), 14.0, width.pixels() - 14.0),
            y: Axis::new(Window { low: 0.0, high: 1.05 * highest }, BOTTOM, TOP),
        };
        let (mut canvas, (name, unit), x) = (Canvas::default(), quantity(part, j), &frame.x);
        canvas.heading(x.from, x.to, &heading(part, j));
        canvas.rectangle(
            (x.clamped(mu.ends[0].value), TOP),
            (x.clamped(mu.ends[1].value), BOTTOM),
            PALE_BLUE,
        );
        canvas.strokes(&frame.clip(&[0.0, 2.0 * highest].map(|y| (mu.estimate().value, y))), CENTRE_LINE);
        canvas.strokes(&frame.clip(&curve), CURVE);
        let mut ticks: Vec<f64> =
            values.iter().filter(|&&value| x.window.contains(value)).map(|&value| x.pixel(value)).collect();
        ticks.dedup_by(|a, b| (*a - *b).abs() < 0.5);
        canvas.strokes(&Vec::from_iter(ticks.iter().map(|&at| [(at, BOTTOM), (at, BOTTOM - 8.0)])), TICK);
        for (value, edge, side) in [(values[0], x.from, -1.0), (values[values.len() - 1], x.to, 1.0)] {
            if !x.window.contains(value) {
                canvas.arrow((edge, BOTTOM - 6.0), (side, 0.0), INK);
            }
        }
        x.draw_below(&mut canvas, BOTTOM, width.pixels(), &name, unit);
        panels.push(canvas.finish(width, BOTTOM + Axis::DEPTH, &format!("Density of the results of {name}")));
    }
    let legend = vec![
        Canvas::key(None, Some(CURVE), None, "density of the results"),
        Canvas::key(Some(PALE_BLUE), Some(CENTRE_LINE), None, "reference value and its interval"),
    ];
    let caption = format!(
        "A kernel estimate of the density of the included results, whatever their uncertainties. A tick marks each, and \
         an arrow any beyond the axis.{}{}",
        carried(analysis),
        only_first(count)
    );
    Ok((!panels.is_empty()).then_some(Chart { caption, legend, panels }))
}
