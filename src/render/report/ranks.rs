//! Rank plots (Vehtari et al. 2021): a histogram of each chain's ranks among the draws of all chains.

use super::runs::{names, pen};
use crate::analysis::Analysis;
use crate::analysis::runs::{RANK_BINS, Runs};
use crate::render::plot::*;

const MAX_CHAINS: usize = 16;
const CHAINS_PER_ROW: usize = 4;
const EVEN: Pen = Pen::new(INK, 0.6).dashed();

pub fn chart(analysis: &Analysis, runs: &Runs) -> Chart {
    let chains = analysis.settings.sampling.options.chains();
    let caption = format!(
        "Rank plots. The draws of a run's chains are ranked together, and each chain's ranks are counted in {RANK_BINS} \
         bins, from low on the left to high on the right. Chains that agree give flat histograms."
    );
    let panels = (0..runs.variables.len()).map(|index| panel(analysis, runs, index, chains.min(MAX_CHAINS)));
    runs.explained(Chart::new(caption, panels.collect()))
        .remark(
            (chains > MAX_CHAINS)
                .then(|| format!("Only the first {MAX_CHAINS} of the {chains} chains are drawn.")),
        )
        .remark((chains == 1).then_some("A single chain is always flat, so these show nothing: run several."))
        .key(Key::line(EVEN, "equal counts"))
}

fn panel(analysis: &Analysis, runs: &Runs, index: usize, chains: usize) -> Picture {
    let variable = runs.variables[index].variable;
    let heading = &names(analysis, variable)[1];
    let (width, height) = if runs.runs.len() > 1 { (Width::Full, 70.0) } else { (Width::Half, 36.0) };
    let counts =
        |run: usize, chain: usize| &runs.runs[run].marginals[index].ranks[chain * RANK_BINS..][..RANK_BINS];
    let even = counts(0, 0).iter().sum::<usize>() as f64 / RANK_BINS as f64;
    let most = runs.runs.iter().flat_map(|run| &run.marginals[index].ranks[..chains * RANK_BINS]).max();
    let ceiling = (most.copied().unwrap_or(0) as f64).max(1.5 * even);
    let (pitch, row_height) = ((width.pixels() - 20.0) / CHAINS_PER_ROW as f64, height + 22.0);

    let mut canvas = Canvas::default();
    canvas.heading(14.0, width.pixels() - 14.0, heading);
    for chain in 0..chains {
        let left = 14.0 + pitch * (chain % CHAINS_PER_ROW) as f64;
        let bottom = 22.0 + height + row_height * (chain / CHAINS_PER_ROW) as f64;
        let at = |bin: usize, count: f64| {
            (left + (pitch - 8.0) * bin as f64 / RANK_BINS as f64, bottom - height * count / ceiling)
        };
        let steps = |run: usize| -> Vec<Point> {
            let step = |(bin, &count): (usize, &usize)| [at(bin, count as f64), at(bin + 1, count as f64)];
            counts(run, chain).iter().enumerate().flat_map(step).collect()
        };
        canvas.area(&[&[at(0, 0.0)], &steps(0)[..], &[at(RANK_BINS, 0.0)]].concat(), PALE_BLUE);
        canvas.line(at(0, even), at(RANK_BINS, even), EVEN);
        for run in (0..runs.runs.len()).rev() {
            canvas.strokes(&[steps(run)], Pen { width: 1.1, ..pen(run) });
        }
        canvas.line(at(0, 0.0), at(RANK_BINS, 0.0), Pen::new(GREY, 0.8));
        let middle = (left + pitch / 2.0 - 4.0, bottom + 9.0);
        canvas.text(middle, Anchor::Middle, GREY, &format!("chain {}", chain + 1));
    }
    let height = 22.0 + row_height * chains.div_ceil(CHAINS_PER_ROW) as f64;
    canvas.finish(width, height, &format!("Ranks of {heading}")).of(variable)
}
