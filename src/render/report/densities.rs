//! Kernel estimates of the posterior densities.

use super::runs::{names, pen};
use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::analysis::runs::{Plotted, Runs};
use crate::render::plot::*;
use crate::tabular::rounding::percent;
use crate::tabular::sorted;

const TOP: f64 = 40.0;

/// A peak narrower than this share of the axis may be cut, at so many times the height beside it.
const SPIKE_WIDTH: f64 = 0.05;
const SPIKE_HEIGHT: f64 = 3.0;

pub fn chart(analysis: &Analysis, fit: &Fit, runs: &Runs) -> Chart {
    let psi = match analysis.spec.outcomes() {
        1 => "Ψ its square",
        _ => "ρ and Ψ are the between-study correlation and covariance",
    };
    let caption = format!(
        "Kernel estimates of the posterior densities. μ is the consensus, τ the dark uncertainty, and {psi}. Each panel \
         has its own vertical scale. Where the axis cuts a long tail, the share of the draws beyond it is given; an \
         arrow marks a peak that is cut."
    );
    let first = "Shares and shading belong to the first run, which gives all other results.";
    let panels = (0..runs.variables.len()).map(|index| panel(analysis, fit, runs, index)).collect();
    runs.explained(Chart::new(caption, panels).remark((runs.runs.len() > 1).then_some(first)))
        .key(Key::area(PALE_BLUE, &format!("{} interval", percent(analysis.settings.results.level))))
}

fn panel(analysis: &Analysis, fit: &Fit, runs: &Runs, index: usize) -> Picture {
    let Plotted { variable, range: (low, high), beyond } = runs.variables[index];
    let (width, bottom) = if runs.runs.len() > 1 { (Width::Half, 190.0) } else { (Width::Third, 135.0) };
    let plots = || runs.runs.iter().map(|run| &run.marginals[index]);
    let window = Window::holding([low, high]);
    let points =
        |density: &crate::Density| density.x().iter().copied().zip(density.y().iter().copied()).collect();
    let curves: Vec<Vec<Point>> =
        plots().map(|plots| plots.density.as_ref().map(points).unwrap_or_default()).collect();
    let ceiling = curves.iter().map(|curve| ceiling(curve, window)).fold(0.0, f64::max);
    let x = Axis::new(window, 14.0, width.pixels() - 14.0);
    let y = Axis::new(Window { low: 0.0, high: 1.02 * ceiling }, bottom, TOP);

    let [symbol, heading, unit] = names(analysis, variable);
    let mut frame = Frame::new(width, x, y, &heading);
    if let Some((_, summary)) = fit.variables.iter().find(|(known, _)| *known == variable) {
        shade(&mut frame, &curves[0], Window::of_interval(summary));
    }
    for (run, curve) in curves.iter().enumerate().rev() {
        frame.curve(curve, pen(run));
        let cut = curve.iter().filter(|(x, y)| window.contains(*x) && *y > frame.y.window.high);
        if let Some(&peak) = cut.max_by(|a, b| a.1.total_cmp(&b.1)) {
            frame.canvas.arrow((frame.x.pixel(peak.0), TOP - 4.0), (0.0, -1.0), pen(run).colour);
        }
    }
    let Frame { x, canvas, .. } = &mut frame;
    if curves.iter().any(Vec::is_empty) {
        canvas.text(
            (width.pixels() / 2.0, TOP + 8.0),
            Anchor::Middle,
            GREY,
            "constant draws have no density",
        );
    }
    if beyond.0 >= 0.005 {
        canvas.text((x.from, TOP - 11.0), Anchor::Start, GREY, &format!("← {:.0} %", 100.0 * beyond.0));
    }
    if beyond.1 >= 0.005 {
        canvas.text((x.to, TOP - 11.0), Anchor::End, GREY, &format!("{:.0} % →", 100.0 * beyond.1));
    }
    frame.base((&symbol, &unit));
    frame.finish(&format!("Density of {heading}"), &[]).of(variable)
}

/// The height to which a curve is drawn. A density can be infinite at a bound, and must not flatten its own bulk.
fn ceiling(curve: &[Point], window: Window) -> f64 {
    let visible = curve.windows(2).filter(|pair| window.contains(pair[0].0.midpoint(pair[1].0)));
    let steps = Vec::from_iter(visible.map(|pair| (pair[0].1.max(pair[1].1), pair[1].0 - pair[0].0)));
    let steps = sorted(&steps, |(height, _)| -height);
    let mut left = SPIKE_WIDTH * steps.iter().map(|(_, width)| width).sum::<f64>();
    let beside = steps.iter().find(|(_, width)| {
        left -= width;
        left < 0.0
    });
    steps.first().zip(beside).map_or(0.0, |(peak, beside)| peak.0.min(SPIKE_HEIGHT * beside.0))
}

/// Fills the area under a curve above an interval.
fn shade(frame: &mut Frame, curve: &[Point], interval: Window) {
    let (low, high) = (interval.low.max(frame.x.window.low), interval.high.min(frame.x.window.high));
    let height = |x: f64| match curve.partition_point(|point| point.0 < x) {
        after if after == 0 || after == curve.len() => 0.0,
        after => {
            let [(x0, y0), (x1, y1)] = [curve[after - 1], curve[after]];
            y0 + (x - x0) / (x1 - x0) * (y1 - y0)
        }
    };
    let mut corners = vec![(low, 0.0), (low, height(low))];
    corners.extend(curve.iter().filter(|(x, _)| (low..high).contains(x)));
    corners.extend([(high, height(high)), (high, 0.0)]);
    frame.area(&corners, PALE_BLUE);
}
