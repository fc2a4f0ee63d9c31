//! The studies along a covariate, with the line of the consensus and its band.

use super::plotted::{Plotted, quantity};
use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::analysis::trend::Trend;
use crate::read::Scale;
use crate::render::plot::rows::{CENTRE_LINE, OUTER_BAR};
use crate::render::plot::style::{GREY, Marker, PALE_BLUE, Pen};
use crate::render::plot::{Axis, Canvas, Chart, Frame, Picture, Point, Width, Window};
use crate::tables::Part;
use crate::tabular::rounding::percent;

const TOP: f64 = 28.0;
const BOTTOM: f64 = 260.0;
const REFERENCE_POINT: Pen = Pen::new(GREY, 0.9).dashed();

pub fn chart(analysis: &Analysis, fit: &Fit, trends: &[Trend], plotted: &Plotted) -> Chart {
    let width = if trends.len() * analysis.spec.outcomes() > 1 { Width::Half } else { Width::Full };
    let each = trends.iter().flat_map(|trend| (0..trend.lines.len()).map(move |outcome| (trend, outcome)));
    let panels =
        each.map(|(trend, outcome)| panel(analysis, fit, (trend, outcome), plotted, width)).collect();
    let band = format!("its {} interval", percent(analysis.settings.results.level));
    let mut legend = vec![
        Canvas::key(None, Some(OUTER_BAR), Some(Marker::of_study(true)), "value ± u"),
        Canvas::key(None, Some(CENTRE_LINE), None, "reference value"),
        Canvas::key(Some(PALE_BLUE), None, None, &band),
        Canvas::key(None, Some(REFERENCE_POINT), None, "reference point"),
    ];
    legend.extend(
        plotted.has_excluded().then(|| Canvas::key(None, None, Some(Marker::of_study(false)), "excluded")),
    );
    let others = match analysis.spec.covariates() {
        1 => "",
        _ => " The slopes carry each value to the reference point of the other covariates.",
    };
    let caption = format!(
        "Each laboratory's value against its covariate, and the reference value along it. The band holds it at each \
         point alone; the laboratories scatter further, by u and the dark uncertainty.{others}{}",
        plotted.note
    );
    Chart { caption, legend, panels }
}

fn panel(
    analysis: &Analysis,
    fit: &Fit,
    (trend, j): (&Trend, usize),
    plotted: &Plotted,
    width: Width,
) -> Picture {
    let (spec, k) = (&analysis.spec, trend.covariate);
    let (covariate, (name, unit)) = (Part::whole(analysis).covariate(k), quantity(analysis, j));
    let positions = spec.covariate_values(k).unwrap_or_default();
    let studies = plotted.studies.iter().filter(|(_, study)| !study.values()[j].is_nan());
    let studies: Vec<_> = studies
        .map(|&(i, study)| (i, (positions[i], fit.carried(spec, i, j, Some(k))), study.variance(j).sqrt()))
        .collect();
    let curve = |which: usize| -> Vec<Point> {
        trend.positions.iter().zip(&trend.lines[j]).map(|(&z, point)| (z, point[which])).collect()
    };
    let (line, mut band) = (curve(0), curve(1));
    band.extend(curve(2).into_iter().rev());

    let bars: Vec<_> = studies.iter().map(|&(_, (_, x), u)| (x, u)).collect();
    let wanted: Vec<f64> = band.iter().chain(&line).map(|point| point.1).collect();
    let y = Axis::new(Window::for_bars(fit.centre(j), &bars, &wanted), BOTTOM, TOP);
    let x =
        Axis::new(Window::holding(trend.positions.iter().copied()), Frame::margin(&y), width.pixels() - 14.0);
    let (frame, mut canvas) = (Frame { x, y }, Canvas::default());

    let heading = format!("{} against {}", analysis.labels().spoken(j), covariate.column);
    canvas.heading(frame.x.from, frame.x.to, &heading);
    canvas.area(&band.into_iter().map(|point| frame.clamped(point)).collect::<Vec<_>>(), PALE_BLUE);
    let across = if covariate.scale == Scale::Date { "year" } else { "" };
    frame.draw(&mut canvas, width.pixels(), (&covariate.column, across), (&name, unit));
    let reference = frame.x.clamped(spec.reference_point(k).unwrap_or_default());
    canvas.line((reference, TOP), (reference, BOTTOM), REFERENCE_POINT);
    canvas.strokes(&frame.clip(&line), CENTRE_LINE);
    for (study, (z, x), u) in studies {
        canvas.titled(&analysis.labels().studies[study], |canvas| {
            canvas.strokes(&frame.clip(&[(z, x - u), (z, x + u)]), OUTER_BAR);
            canvas.point(&frame, (z, x), Marker::of_study(spec.studies()[study].is_included()));
        });
    }
    canvas.finish(width, BOTTOM + Axis::DEPTH, &heading)
}
