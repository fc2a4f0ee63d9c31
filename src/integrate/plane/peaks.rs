//! The modes in μ at every scale of τ, by climbing from the laboratories' values.

use std::collections::BTreeMap;

use super::factor::Likelihood;
use crate::error::{Result, refuse};
use crate::model::target::{Points, Target};
use crate::model::{Model, Variable};
use crate::numeric::kernel::{Engine, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::real::Real;

/// The step of the scan in log τ. See [`line`](crate::integrate::line).
const SCAN_STEP: f64 = 0.5;

/// Climbs start from so many of the most precise values, and as many that are evenly spread through the ranks.
const STARTS: usize = 16;
const MOST_STEPS: usize = 10;

/// The prior of log τ, in the working units of a grid.
pub struct Prior {
    target: Target<Block>,
    points: Points<Block>,
    /// The log of the grid's unit over that of the model.
    shift: f64,
}

impl Prior {
    pub fn new(model: &Model, engine: Engine, unit: f64) -> Result<Self> {
        let target = Target::new(model, engine)?;
        Ok(Self { points: target.points()?, target, shift: libm::log(unit / model.scaling().unit[0]) })
    }

    pub fn log_density(&mut self, log_tau: Block) -> Block {
        self.points.position[0] = ((log_tau + self.shift) * 2.0).exp();
        self.target.evaluate_prior(&mut self.points);
        self.points.log_prior + log_tau * 2.0
    }
}

/// Some values of μ at one τ.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub log_tau: f64,
    pub mu: Block,
    pub log_likelihood: Block,
    /// No peak there is narrower.
    pub widths: Block,
    /// Whether climbs end there. The others start there.
    pub is_top: bool,
}

/// One lane of a probe.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub log_tau: f64,
    pub mu: f64,
    pub width: f64,
    pub is_top: bool,
    /// The log of its share of the mass or of a moment, against that of the heaviest.
    pub log_share: f64,
}

/// How much a point counts towards the moments that exist, for each unit of its mass.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub centre: f64,
    pub width: f64,
    /// τ² at the heaviest peak, with the variance of μ.
    pub variance: f64,
    /// The orders from which μ and τ have no moments.
    pub indices: [f64; 2],
    /// For the highest moment of each: the greatest part that any peak has in it, if that is above 1.
    greatest: [f64; 2],
}

impl Reach {
    pub fn log(&self, log_tau: f64, mu: Block) -> Block {
        let [of_mu, of_tau] = self.parts(log_tau, (mu - self.centre).abs());
        (of_mu * (1.0 / self.greatest[0]) + of_tau * (1.0 / self.greatest[1]) + 1.0).ln()
    }

    fn parts(&self, log_tau: f64, distance: Block) -> [Block; 2] {
        // The highest moment that is reported is that of τ⁴, for the standard deviation of Ψ.
        let order = (self.indices[1] - 1.0).clamp(0.0, 4.0);
        let of_tau = Real::exp(order * (log_tau - Real::ln(self.variance) / 2.0));
        let distance = distance * (1.0 / self.width);
        let of_mu = match self.indices[0] {
            index if index > 2.0 => distance * distance,
            index => distance * f64::from(index > 1.0),
        };
        [of_mu, Block::splat(of_tau)]
    }
}

/// Probes all scales of the data.
pub fn scan(likelihood: &Likelihood, included: &[usize], prior: &mut Prior) -> Result<Vec<Probe>> {
    let (starts, (least, most)) = (starts(likelihood, included)?, prior.target.log_tau_ranges()[0]);
    // With many laboratories a peak in τ is narrower than a step, so the steps are halved about each.
    let halvings = libm::log2(SCAN_STEP * (included.len() as f64).sqrt() / 3.0).ceil().max(0.0) as u32;
    let mut rows: Vec<i64> =
        (0..=((most - least + 2.0) / SCAN_STEP) as i64).map(|row| row << halvings).collect();
    let (mut probes, mut heights) = (Vec::new(), BTreeMap::new());
    for halving in (0..=halvings).rev() {
        for &row in &rows {
            let log_tau = least - 1.0 + SCAN_STEP * row as f64 / f64::from(1 << halvings);
            let mut highest = f64::NEG_INFINITY;
            for &start in &starts {
                let [first, last] = climb(likelihood, included, log_tau, start)?;
                highest =
                    (last.log_likelihood + last.widths.ln()).lanes().iter().copied().fold(highest, f64::max);
                probes.extend([first, last]);
            }
            heights.insert(row, highest + prior.log_density(Block::splat(log_tau)).lanes()[0]);
        }
        let (scanned, half): (Vec<_>, _) = (heights.iter().collect(), (1 << halving) / 2);
        let tops = scanned.windows(3).filter(|three| *three[1].1 > three[0].1.max(*three[2].1));
        rows = tops.flat_map(|three| [three[1].0 - half, three[1].0 + half]).collect();
    }
    Ok(probes)
}

fn starts(likelihood: &Likelihood, included: &[usize]) -> Result<Vec<Block>> {
    let mut laboratories = memory::collect(included.iter().map(|&study| &likelihood.laboratories[study]))?;
    laboratories.sort_unstable_by(|a, b| a.variance.total_cmp(&b.variance).then(a.value.total_cmp(&b.value)));
    let (precise, rest) = laboratories.split_at_mut(STARTS.min(included.len()));
    rest.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
    let count = STARTS.min(rest.len());
    let spread = (0..count).map(|k| &rest[(2 * k + 1) * rest.len() / (2 * count)]);
    let values: Vec<f64> = precise.iter().chain(spread).map(|laboratory| laboratory.value).collect();
    Ok(values.chunks(LANES).map(|values| Block::from_fn(|lane| values[lane % values.len()])).collect())
}

/// Iteratively reweighted means, which never descend. It returns the start and the end.
fn climb(likelihood: &Likelihood, included: &[usize], log_tau: f64, mut mu: Block) -> Result<[Probe; 2]> {
    let (psi, zero, room) = (Real::exp(2.0 * log_tau), Block::splat(0.0), &mut Vec::new());
    let mut probes = Vec::new();
    for _ in 0..MOST_STEPS {
        let (mut log_likelihood, mut precision, mut slope) = (zero, zero, zero);
        for &study in included {
            let factor = likelihood.factor(study, psi, mu, room)?;
            log_likelihood += factor.log;
            precision += factor.precision;
            slope += factor.precision * (-mu + likelihood.laboratories[study].value);
        }
        let widths = precision.sqrt().recip();
        probes.push(Probe { log_tau, mu, log_likelihood, widths, is_top: false });
        if !(zero + 0.3).is_ever_below((slope * widths).abs()) {
            break;
        }
        mu += slope / precision;
    }
    Ok([probes[0], Probe { is_top: true, ..probes[probes.len() - 1] }])
}

/// The lanes of the probes whose share is above exp(−`depth`), from the greatest share down, and what that is measured by.
pub fn rank(model: &Model, probes: &[Probe], prior: &mut Prior, depth: f64) -> Result<(Vec<Peak>, Reach)> {
    let mut masses = Vec::new();
    for probes in probes.chunks(LANES) {
        let log_priors = prior.log_density(Block::from_fn(|lane| probes[lane % probes.len()].log_tau));
        let mass = |(probe, &log_prior): (&Probe, &f64)| probe.log_likelihood + probe.widths.ln() + log_prior;
        masses.extend(probes.iter().zip(log_priors.lanes()).map(mass));
    }
    let lanes = || (0..probes.len()).flat_map(|probe| (0..LANES).map(move |lane| (probe, lane)));
    let mass = |&(probe, lane): &(usize, usize)| masses[probe].lanes()[lane];
    let Some(top) = lanes().filter(|at| mass(at).is_finite()).max_by(|a, b| mass(a).total_cmp(&mass(b)))
    else {
        refuse!(Numerical, "its density is beyond the precision of the arithmetic");
    };
    let (probe, highest) = (&probes[top.0], mass(&top));
    let width = probe.widths.lanes()[top.1];
    let mut reach = Reach {
        centre: probe.mu.lanes()[top.1],
        width,
        variance: Real::exp(2.0 * probe.log_tau) + width * width,
        indices: [Variable::Mu(0), Variable::Tau(0)].map(|variable| model.tail_index(variable)),
        greatest: [1.0; 2],
    };
    for (probe, &mass) in probes.iter().zip(&masses) {
        let parts = reach.parts(probe.log_tau, (probe.mu - reach.centre).abs().max(probe.widths));
        for (greatest, part) in reach.greatest.iter_mut().zip(parts) {
            *greatest = (part * (mass - highest).max(Block::splat(-600.0)).exp())
                .lanes()
                .iter()
                .copied()
                .fold(*greatest, f64::max);
        }
    }
    let mut peaks = Vec::new();
    for (&Probe { log_tau, mu, widths, is_top, .. }, &mass) in probes.iter().zip(&masses) {
        let shares = mass - highest + reach.log(log_tau, mu);
        peaks.extend((0..LANES).filter(|&lane| shares.lanes()[lane] > -depth).map(|lane| {
            let [mu, width, log_share] = [mu, widths, shares].map(|block| block.lanes()[lane]);
            Peak { log_tau, mu, width, is_top, log_share }
        }));
    }
    peaks.sort_by(|a, b| b.log_share.total_cmp(&a.log_share));
    Ok((peaks, reach))
}
