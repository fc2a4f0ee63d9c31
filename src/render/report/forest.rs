//! Forest plots of the studies' values and of their degrees of equivalence.

use super::plotted::{Plotted, carried, interval, quantity};
use crate::Study;
use crate::analysis::equivalence::Degrees;
use crate::render::plot::*;

pub fn studies(plotted @ &Plotted { analysis, fit, .. }: &Plotted) -> Chart {
    let (p, has_dark) = (analysis.spec.outcomes(), fit.kind.has_tau);
    let (mut panels, mut has_u) = (Vec::new(), false);
    for j in 0..p {
        let (Some(mu), tau) = (fit.mu(j), fit.tau(j).map_or(0.0, |tau| tau.median())) else { continue };
        let rows = rows(plotted, j, &|index, study| {
            let (value, u) = (fit.carried(&analysis.spec, index, j, None), study.variance(j).sqrt());
            Ok(Bar { value, inner: u, outer: libm::hypot(u, tau), is_flagged: false })
        });
        let mut bands = vec![(Window::of_interval(mu), PALE_BLUE)];
        bands.extend(mu.sd().map(|u| (Window::about(fit.centre(j), u), MID_BLUE)));
        has_u |= mu.sd.is_some();
        let (heading, (name, unit)) = (analysis.labels().spoken(j), quantity(analysis, j));
        let plot = Plot { heading, quantity: (&name, unit), rows, centre: fit.centre(j), bands };
        panels.extend(plot.panels(p > 1));
    }
    let (stated, inner) = match analysis.spec.studies().iter().any(|study| study.has_uncertainty) {
        true => (" with its standard uncertainty u, as stated", "value ± u"),
        false => ("", "value"),
    };
    let dark = if has_dark { " (thick) and with the dark uncertainty τ added (thin)" } else { "" };
    let chart =
        Chart::new(format!("Each laboratory's value{stated}{dark}."), panels).remark(carried(analysis));
    let centre = Key::line(CENTRE_LINE, if has_u { "reference value ± u" } else { "reference value" });
    explained(chart, plotted, inner, has_dark.then_some("± √(u² + τ²)"))
        .key(centre.on(has_u.then_some(MID_BLUE)))
        .key(interval(analysis))
}

/// `degrees` has an entry for every study.
pub fn degrees(plotted @ &Plotted { analysis, fit, .. }: &Plotted, title: &str, degrees: &Degrees) -> Chart {
    let mut panels = Vec::new();
    for (j, (_, unit)) in analysis.labels().outcomes.iter().enumerate() {
        let rows = rows(plotted, j, &|study, report| {
            let [with_dark, without] = degrees.get(study, j);
            match (with_dark.d.value, with_dark.expanded.value, without.expanded.value) {
                (value, ..) if !report.has_uncertainty || value.is_nan() => Bar::point(value, false),
                (_, outer, inner) if outer.is_nan() || inner.is_nan() => Err("no standard uncertainty"),
                (value, outer, inner) => {
                    Ok(Bar { value, inner, outer, is_flagged: fit.is_marked(&analysis.spec, study, j) })
                }
            }
        });
        let (heading, bands) = (analysis.labels().spoken(j), Vec::new());
        let plot = Plot { heading, quantity: ("D", unit), rows, centre: 0.0, bands };
        panels.extend(plot.panels(analysis.spec.outcomes() > 1));
    }
    let expanded = format!(" with its expanded uncertainty for {}", analysis.coverage());
    let (bars, inner, outer) = match fit.kind.has_tau {
        _ if !analysis.spec.studies().iter().any(|study| study.has_uncertainty) => (String::new(), "D", None),
        true => {
            let both = ", without dark uncertainty (thick) and with it (thin). A thick bar that misses zero fails on its \
                        own uncertainty, and an asterisk marks a laboratory that fails among the others";
            (expanded + both, "D ± U0(D)", Some("± U(D)"))
        }
        false => (expanded + ". An asterisk marks a bar that misses zero", "D ± U(D)", None),
    };
    let chart = Chart::new(format!("{title}: each laboratory's difference D{bars}."), panels);
    explained(chart, plotted, inner, outer)
}

fn rows(
    Plotted { analysis, studies, .. }: &Plotted,
    outcome: usize,
    bar: &dyn Fn(usize, &Study) -> Result<Bar, &'static str>,
) -> Vec<Row> {
    // A link is made for the laboratories that it excludes.
    let is_linked = analysis.settings.reference.is_link(&analysis.spec);
    let row = |&(index, study): &(usize, &Study)| Row {
        number: index + 1,
        label: analysis.labels().studies[index].clone(),
        is_included: study.is_included(),
        sets_scale: study.is_included() || is_linked,
        bar: if study.values()[outcome].is_nan() { Err("not reported") } else { bar(index, study) },
    };
    studies.iter().map(row).collect()
}

/// With the remarks and the legend that both kinds have. `inner` and `outer` say what the bars are.
fn explained(chart: Chart, plotted: &Plotted, inner: &str, outer: Option<&str>) -> Chart {
    let has_long_labels = plotted.studies.iter().any(|(_, study)| is_shortened(study.label()));
    let shortened = "A shortened label ends in the laboratory's position in the input.";
    chart
        .remark(Some("An arrow marks a bar that runs past the axis."))
        .remark(has_long_labels.then_some(shortened))
        .remark(plotted.note())
        .key(Key::marker(STUDY, inner).with(INNER_BAR))
        .key(outer.map(|outer| Key::line(OUTER_BAR, outer)))
        .key(plotted.excluded())
}
