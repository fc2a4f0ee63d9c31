//! The studies along a covariate, with the line of the consensus and its band.

use super::plotted::{Plotted, interval, quantity};
use crate::analysis::plots::Trend;
use crate::lists::Listed;
use crate::read::Scale;
use crate::render::plot::*;

const TOP: f64 = 28.0;
const BOTTOM: f64 = 260.0;
const REFERENCE_POINT: Pen = Pen::new(GREY, 0.9).dashed();

pub fn chart(plotted @ Plotted { analysis, .. }: &Plotted, trends: &[Trend]) -> Chart {
    let width = if trends.len() * analysis.spec.outcomes() > 1 { HALF } else { FULL };
    let panels =
        trends.iter().flat_map(|trend| (0..trend.lines.len()).map(|j| panel(plotted, trend, j, width)));
    let caption = "Each laboratory's value against its covariate, and the reference value along it. The band holds it at \
                   each point alone; the laboratories scatter further, by u and the dark uncertainty.";
    let others = "The slopes carry each value to the reference point of the other covariates.";
    Chart::new(caption, panels.listed())
        .remark((analysis.spec.covariates() > 1).then_some(others))
        .remark(plotted.note())
        .key(Key::marker(STUDY, "value ± u").with(OUTER_BAR))
        .key(Key::line(CENTRE_LINE, "reference value"))
        .key(interval(analysis))
        .key(Key::line(REFERENCE_POINT, "reference point"))
        .key(plotted.excluded())
}

fn panel(plotted: &Plotted, trend: &Trend, j: usize, width: f64) -> Picture {
    let (Plotted { analysis, fit, .. }, spec, k) = (plotted, &plotted.analysis.spec, trend.covariate);
    let (covariate, (name, unit)) = (analysis.covariate(k), quantity(analysis, j));
    let positions = spec.covariate_values(k).unwrap_or_default();
    let studies = plotted.studies.iter().filter(|(_, study)| !study.values()[j].is_nan());
    let studies = studies
        .map(|&(i, study)| (i, (positions[i], fit.carried(spec, i, j, Some(k))), study.variance(j).sqrt()))
        .listed();
    let curve = |which: usize| -> Vec<Point> {
        trend.positions.iter().zip(&trend.lines[j]).map(|(&z, point)| (z, point[which])).listed()
    };
    let (line, mut band) = (curve(0), curve(1));
    band.extend(curve(2).into_iter().rev());

    let bars = studies.iter().map(|&(_, (_, x), u)| (x, u)).listed();
    let wanted = band.iter().chain(&line).map(|point| point.1).listed();
    let y = Axis::new(Window::for_bars(fit.centre(j), &bars, &wanted), BOTTOM, TOP);
    let x = Axis::new(Window::holding(trend.positions.iter().copied()), y.margin(), width - 14.0);

    let heading = format!("{} against {}", analysis.labels().spoken(j), covariate.column);
    let mut frame = Frame::new(width, x, y, &heading);
    frame.area(&band, PALE_BLUE);
    frame.axes((&covariate.column, if covariate.scale == Scale::Date { "year" } else { "" }), (&name, unit));
    let reference = frame.x.clamped(spec.reference_point(k).unwrap_or_default());
    frame.canvas.line((reference, TOP), (reference, BOTTOM), REFERENCE_POINT);
    frame.curve(&line, CENTRE_LINE);
    for (study, (z, x), u) in studies {
        frame.titled(&analysis.labels().studies[study], &|frame| {
            frame.curve(&[(z, x - u), (z, x + u)], OUTER_BAR);
            frame.point((z, x), if spec.studies()[study].is_included() { STUDY } else { EXCLUDED });
        });
    }
    frame.finish(&heading, &[])
}
