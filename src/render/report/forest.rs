//! Forest plots of the studies' values and of their degrees of equivalence.

use crate::Study;

use super::plotted::{Plotted, carried, quantity};
use crate::analysis::Analysis;
use crate::analysis::equivalence::Degrees;
use crate::analysis::fit::Fit;
use crate::render::plot::rows::{Bar, CENTRE_LINE, INNER_BAR, OUTER_BAR, Plot, Row, is_shortened};
use crate::render::plot::style::{MID_BLUE, Marker, PALE_BLUE};
use crate::render::plot::{Canvas, Chart, Key, Window};
use crate::tabular::rounding::percent;

pub fn studies(analysis: &Analysis, fit: &Fit, plotted: &Plotted) -> Chart {
    let (p, has_dark) = (analysis.spec.outcomes(), fit.kind.has_tau);
    let (mut panels, mut has_u) = (Vec::new(), false);
    for j in 0..p {
        let (Some(mu), tau) = (fit.mu(j), fit.tau(j).map_or(0.0, |tau| tau.median())) else { continue };
        let bar = |index, study: &Study| {
            let (value, u) = (fit.carried(&analysis.spec, index, j, None), study.variance(j).sqrt());
            Ok(Bar { value, inner: u, outer: libm::hypot(u, tau), is_flagged: false })
        };
        let mut bands = vec![(Window { low: mu.ends[0].value, high: mu.ends[1].value }, PALE_BLUE)];
        bands.extend(mu.sd().map(|u| (Window::about(fit.centre(j), u), MID_BLUE)));
        has_u |= mu.sd.is_some();
        let ((name, unit), rows) = (quantity(analysis, j), rows(analysis, plotted, j, bar));
        let (heading, quantity) = (analysis.labels().spoken(j), (&name[..], unit));
        panels.extend(Plot { heading, quantity, rows, centre: fit.centre(j), bands }.panels(p > 1));
    }
    let is_stated = analysis.spec.studies().iter().any(|study| study.has_uncertainty);
    let mut legend =
        legend(plotted, if is_stated { "value ± u" } else { "value" }, has_dark.then_some("± √(u² + τ²)"));
    let interval = format!("its {} interval", percent(analysis.settings.results.level));
    legend.push(Canvas::key(
        has_u.then_some(MID_BLUE),
        Some(CENTRE_LINE),
        None,
        if has_u { "reference value ± u" } else { "reference value" },
    ));
    legend.push(Canvas::key(Some(PALE_BLUE), None, None, &interval));
    let dark = has_dark.then_some(" (thick) and with the dark uncertainty τ added (thin)");
    let caption = format!(
        "Each laboratory's value{}{}.{} {}",
        if is_stated { " with its standard uncertainty u, as stated" } else { "" },
        dark.unwrap_or_default(),
        carried(analysis),
        remarks(plotted)
    );
    Chart { caption, legend, panels }
}

/// `degrees` has an entry for every study.
pub fn degrees(analysis: &Analysis, fit: &Fit, title: &str, degrees: &Degrees, plotted: &Plotted) -> Chart {
    let mut panels = Vec::new();
    for (j, (_, unit)) in analysis.outcomes().into_iter().enumerate() {
        let bar = |study: usize, report: &Study| {
            let [with_dark, without] = degrees.get(study, j);
            let (value, outer, inner) = (with_dark.d.value, with_dark.expanded.value, without.expanded.value);
            if !report.has_uncertainty && !value.is_nan() {
                return Ok(Bar { value, inner: 0.0, outer: 0.0, is_flagged: false });
            }
            if outer.is_nan() || inner.is_nan() {
                return Err(if value.is_nan() { "none" } else { "no standard uncertainty" });
            }
            Ok(Bar { value, inner, outer, is_flagged: fit.is_marked(&analysis.spec, study, j) })
        };
        let rows = rows(analysis, plotted, j, bar);
        let plot = Plot {
            heading: analysis.labels().spoken(j),
            quantity: ("D", unit),
            rows,
            centre: 0.0,
            bands: Vec::new(),
        };
        panels.extend(plot.panels(analysis.spec.outcomes() > 1));
    }
    if !analysis.spec.studies().iter().any(|study| study.has_uncertainty) {
        let caption = format!("{title}: each laboratory's difference D. {}", remarks(plotted));
        return Chart { caption, legend: legend(plotted, "D", None), panels };
    }
    let (bars, legend) = match fit.kind.has_tau {
        true => (
            ", without dark uncertainty (thick) and with it (thin). A thick bar that misses zero fails on its own uncertainty, and an asterisk \
             marks a laboratory that fails among the others",
            legend(plotted, "D ± U0(D)", Some("± U(D)")),
        ),
        false => (". An asterisk marks a bar that misses zero", legend(plotted, "D ± U(D)", None)),
    };
    let caption = format!(
        "{title}: each laboratory's difference D with its expanded uncertainty for {}{bars}. {}",
        analysis.coverage(),
        remarks(plotted)
    );
    Chart { caption, legend, panels }
}

/// The end of a caption.
fn remarks(plotted: &Plotted) -> String {
    let has_long_labels = plotted.studies.iter().any(|(_, study)| is_shortened(study.label()));
    let labels = if has_long_labels {
        " A shortened label ends in the laboratory's position in the input."
    } else {
        ""
    };
    format!("An arrow marks a bar that runs past the axis.{labels}{}", plotted.note)
}

fn rows(
    analysis: &Analysis,
    plotted: &Plotted,
    outcome: usize,
    bar: impl Fn(usize, &Study) -> Result<Bar, &'static str>,
) -> Vec<Row> {
    // A link is made for the laboratories that it excludes.
    let is_linked =
        (1..analysis.spec.outcomes()).contains(&analysis.settings.reference.given(&analysis.spec).len());
    let row = |&(index, study): &(usize, &Study)| Row {
        number: index + 1,
        label: analysis.labels().studies[index].clone(),
        is_included: study.is_included(),
        sets_scale: study.is_included() || is_linked,
        bar: if study.values()[outcome].is_nan() { Err("not reported") } else { bar(index, study) },
    };
    plotted.studies.iter().map(row).collect()
}

fn legend(plotted: &Plotted, inner: &str, outer: Option<&str>) -> Vec<Key> {
    let mut legend = vec![Canvas::key(None, Some(INNER_BAR), Some(Marker::of_study(true)), inner)];
    legend.extend(outer.map(|outer| Canvas::key(None, Some(OUTER_BAR), None, outer)));
    legend.extend(
        plotted.has_excluded().then(|| Canvas::key(None, None, Some(Marker::of_study(false)), "excluded")),
    );
    legend
}
