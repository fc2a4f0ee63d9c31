//! The runs: kernel estimates of the posterior densities, rank plots, and the table of their convergence.

use super::plotted::less_origin;
use crate::Variable;
use crate::analysis::Analysis;
use crate::analysis::runs::{Plotted, RANK_BINS, Run, Runs};
use crate::lists::{Listed, sorted};
use crate::render::plot::*;
use crate::render::printed::Printed;
use crate::tables::name_variable;
use crate::tabular::rounding::{NONE, Rounding, percent};

const TOP: f64 = 40.0;

/// A peak narrower than this share of the axis may be cut, at so many times the height beside it.
const SPIKE_WIDTH: f64 = 0.05;
const SPIKE_HEIGHT: f64 = 3.0;

const MAX_CHAINS: usize = 16;
const CHAINS_PER_ROW: usize = 4;
const EVEN: Pen = Pen::new(INK, 0.6).dashed();

fn pen(run: usize) -> Pen {
    Pen::of_series(run, run)
}

/// A variable as in `τ[1]`, a heading that also names its outcomes, and its unit.
fn names(analysis: &Analysis, variable: Variable) -> [String; 3] {
    let (symbol, [outcomes, unit]) = (symbol(variable), name_variable(analysis, variable));
    let heading = if outcomes.is_empty() { symbol.clone() } else { format!("{symbol}: {outcomes}") };
    [less_origin(symbol, analysis.origin(variable)), heading, unit]
}

impl Runs {
    /// With a remark on the variables that are left out, and a key for each of several runs.
    fn explained(&self, chart: Chart) -> Chart {
        let lacks = |is: fn(Variable) -> bool| !self.variables.iter().any(|plotted| is(plotted.variable));
        let entries = if lacks(|v| matches!(v, Variable::Rho(..))) { "ρ and Ψ" } else { "Ψ" };
        let remark = format!("The entries of {entries} are left out; the verbose report has them.");
        let chart = chart.remark(lacks(|v| matches!(v, Variable::Psi(..))).then_some(remark));
        let several = self.runs.iter().enumerate().filter(|_| self.runs.len() > 1);
        several.fold(chart, |chart, (number, run)| chart.key(Key::line(pen(number), &run.name)))
    }

    pub(super) fn table(&self) -> Printed {
        let header =
            ["run", "largest R-hat", "least bulk ESS", "least tail ESS", "accepted"].map(String::from).into();
        let note = "The worst over all variables, plotted or not. R-hat (rank-normalised, split and folded) should be \
                    below 1.01, and each effective sample size (ESS) above 400.";
        let (rows, notes) = (self.runs.iter().map(row).listed(), vec![note.to_owned()]);
        Printed { title: "Convergence".to_owned(), header, text_columns: 1, rows, notes }
    }
}

fn row(run: &Run) -> Vec<String> {
    let size = |least: f64| Rounding::new(least, least.max(10.0), 2).show(least);
    let worst = [run.rhat.map(|rhat| format!("{rhat:.3}")), run.ess_bulk.map(size), run.ess_tail.map(size)];
    let [rhat, bulk, tail] = worst.map(|cell| cell.unwrap_or_else(|| NONE.to_owned()));
    let accepted = run.acceptance_rate.map(|rate| format!("{:.0} %", 100.0 * rate));
    vec![run.name.clone(), rhat, bulk, tail, accepted.unwrap_or_default()]
}

pub fn densities(analysis: &Analysis, runs: &Runs) -> Chart {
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
    let panels = (0..runs.variables.len()).map(|index| density(analysis, runs, index)).listed();
    runs.explained(Chart::new(caption, panels).remark((runs.runs.len() > 1).then_some(first)))
        .key(Key::area(PALE_BLUE, &format!("{} interval", percent(analysis.settings.results.level))))
}

fn density(analysis: &Analysis, runs: &Runs, index: usize) -> Picture {
    let Plotted { variable, range: (low, high), beyond } = runs.variables[index];
    let (width, bottom) = if runs.runs.len() > 1 { (HALF, 190.0) } else { (THIRD, 135.0) };
    let plots = || runs.runs.iter().map(|run| &run.marginals[index]);
    let window = Window::holding([low, high]);
    let points =
        |density: &crate::Density| density.x().iter().copied().zip(density.y().iter().copied()).listed();
    let curves = plots().map(|plots| plots.density.as_ref().map(points).unwrap_or_default()).listed();
    let ceiling = curves.iter().map(|curve| ceiling(curve, window)).fold(0.0, f64::max);
    let x = Axis::new(window, 14.0, width - 14.0);
    let y = Axis::new(Window { low: 0.0, high: 1.02 * ceiling }, bottom, TOP);

    let [symbol, heading, unit] = names(analysis, variable);
    let mut frame = Frame::new(width, x, y, &heading);
    if let Some(summary) = analysis.fit().and_then(|fit| fit.variable(variable)) {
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
        canvas.text((width / 2.0, TOP + 8.0), MIDDLE, GREY, "constant draws have no density");
    }
    if beyond.0 >= 0.005 {
        canvas.text((x.from, TOP - 11.0), START, GREY, &format!("← {:.0} %", 100.0 * beyond.0));
    }
    if beyond.1 >= 0.005 {
        canvas.text((x.to, TOP - 11.0), END, GREY, &format!("{:.0} % →", 100.0 * beyond.1));
    }
    frame.base((&symbol, &unit));
    Picture { variable: Some(variable), ..frame.finish(&format!("Density of {heading}"), &[]) }
}

/// The height to which a curve is drawn. A density can be infinite at a bound, and must not flatten its own bulk.
fn ceiling(curve: &[Point], window: Window) -> f64 {
    let visible = curve.windows(2).filter(|pair| window.contains(pair[0].0.midpoint(pair[1].0)));
    let steps = visible.map(|pair| (pair[0].1.max(pair[1].1), pair[1].0 - pair[0].0)).listed();
    let steps = sorted(&steps, &|(height, _)| -height);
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

/// A histogram of each chain's ranks among the draws of all chains (Vehtari et al. 2021).
pub fn ranks(analysis: &Analysis, runs: &Runs) -> Chart {
    let chains = analysis.settings.sampling.options.chains();
    let caption = format!(
        "Rank plots. The draws of a run's chains are ranked together, and each chain's ranks are counted in {RANK_BINS} \
         bins, from low on the left to high on the right. Chains that agree give flat histograms."
    );
    let panels =
        (0..runs.variables.len()).map(|index| histograms(analysis, runs, index, chains.min(MAX_CHAINS)));
    let first = format!("Only the first {MAX_CHAINS} of the {chains} chains are drawn.");
    runs.explained(Chart::new(caption, panels.listed()))
        .remark((chains > MAX_CHAINS).then_some(first))
        .remark((chains == 1).then_some("A single chain is always flat, so these show nothing: run several."))
        .key(Key::line(EVEN, "equal counts"))
}

fn histograms(analysis: &Analysis, runs: &Runs, index: usize, chains: usize) -> Picture {
    let variable = runs.variables[index].variable;
    let heading = &names(analysis, variable)[1];
    let (width, height) = if runs.runs.len() > 1 { (FULL, 70.0) } else { (HALF, 36.0) };
    let counts =
        |run: usize, chain: usize| &runs.runs[run].marginals[index].ranks[chain * RANK_BINS..][..RANK_BINS];
    let even = counts(0, 0).iter().sum::<usize>() as f64 / RANK_BINS as f64;
    let most = runs.runs.iter().flat_map(|run| &run.marginals[index].ranks[..chains * RANK_BINS]).max();
    let ceiling = (most.copied().unwrap_or(0) as f64).max(1.5 * even);
    let (pitch, row_height) = ((width - 20.0) / CHAINS_PER_ROW as f64, height + 22.0);

    let mut canvas = Canvas::default();
    canvas.heading(14.0, width - 14.0, heading);
    for chain in 0..chains {
        let left = 14.0 + pitch * (chain % CHAINS_PER_ROW) as f64;
        let bottom = 22.0 + height + row_height * (chain / CHAINS_PER_ROW) as f64;
        let at = |bin: usize, count: f64| {
            (left + (pitch - 8.0) * bin as f64 / RANK_BINS as f64, bottom - height * count / ceiling)
        };
        let steps = |run: usize| -> Vec<Point> {
            let step = |(bin, &count): (usize, &usize)| [at(bin, count as f64), at(bin + 1, count as f64)];
            counts(run, chain).iter().enumerate().flat_map(step).listed()
        };
        canvas.area(&[&[at(0, 0.0)], &steps(0)[..], &[at(RANK_BINS, 0.0)]].concat(), PALE_BLUE);
        canvas.line(at(0, even), at(RANK_BINS, even), EVEN);
        for run in (0..runs.runs.len()).rev() {
            canvas.strokes(&[steps(run)], Pen { width: 1.1, ..pen(run) });
        }
        canvas.line(at(0, 0.0), at(RANK_BINS, 0.0), Pen::new(GREY, 0.8));
        let middle = (left + pitch / 2.0 - 4.0, bottom + 9.0);
        canvas.text(middle, MIDDLE, GREY, &format!("chain {}", chain + 1));
    }
    let height = 22.0 + row_height * chains.div_ceil(CHAINS_PER_ROW) as f64;
    Picture { variable: Some(variable), ..canvas.finish(width, height, &format!("Ranks of {heading}")) }
}
