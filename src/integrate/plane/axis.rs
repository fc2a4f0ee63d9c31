//! The nodes along μ: even steps in a function z(μ) that climbs fast at each peak, and as log |μ| in the tails.

use crate::numeric::kernel::{Engine, Number, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::normal::normal_tail;
use crate::numeric::real::Real;

/// Laws are made of normal components at the nodes, whose standard deviation is at least this many spacings. A narrower one
/// is extrapolated from so many multiples of that variance.
pub const SMOOTHING: f64 = 0.9;
pub const SMOOTHING_ORDER: usize = 6;

/// The blocks to either side on which the smoothing of a node acts, and the mass below which it does not matter.
const REACH: usize = 2;
const LEAST_MASS: f64 = 1e-11;

/// The nodes of one block, and the spacing at each.
#[derive(Clone, Copy, Debug)]
pub struct Nodes {
    pub values: Block,
    pub spacings: Block,
    pub log_spacings: Block,
}

/// z = asinh((μ − c) / w) for the first peak, plus asinh((μ − c) / w) − asinh((μ − c) / W) for each further one. That adds
/// nodes only within W of it.
#[derive(Clone, Debug)]
pub struct Axis {
    /// c, w and W
    peaks: Vec<(f64, f64, f64)>,
    /// In z.
    pub step: f64,
}

impl Axis {
    pub fn new(centre: f64, scale: f64, step: f64) -> Self {
        Self { peaks: vec![(centre, scale, f64::INFINITY)], step }
    }

    /// dμ / dz
    pub fn scale(&self, mu: f64) -> f64 {
        let rate = |offset: f64, width: f64| (offset * offset + width * width).sqrt().recip();
        self.peaks.iter().map(|&(c, near, far)| rate(mu - c, near) - rate(mu - c, far)).sum::<f64>().recip()
    }

    /// Brings dμ / dz at a point down to `scale`, unless it is near that.
    pub fn resolve(&mut self, centre: f64, scale: f64) {
        let present = self.scale(centre);
        if present > 1.4 * scale {
            self.peaks.push((centre, scale, present));
        }
    }

    fn z(&self, mu: f64) -> f64 {
        self.peaks
            .iter()
            .map(|&(c, near, far)| libm::asinh((mu - c) / near) - libm::asinh((mu - c) / far))
            .sum()
    }

    /// The block that holds a value.
    pub fn block_of(&self, mu: f64) -> i32 {
        (self.z(mu) / (self.step * LANES as f64)).floor() as i32
    }

    pub fn nodes(&self, block: i32) -> Nodes {
        let mut last = None;
        let values = Block::from_fn(|lane| {
            let guess = last.map(|mu| mu + self.step * self.scale(mu));
            *last.insert(self.inverse((f64::from(block) * LANES as f64 + lane as f64) * self.step, guess))
        });
        let spacings = Block::from(values.lanes().map(|mu| self.step * self.scale(mu)));
        Nodes { values, spacings, log_spacings: spacings.ln() }
    }

    /// Newton's method, with a bisection wherever it does not halve the miss.
    fn inverse(&self, z: f64, guess: Option<f64>) -> f64 {
        let (centre, width, _) = self.peaks[0];
        let most: f64 = self.peaks[1..].iter().map(|&(_, near, far)| libm::log(far / near)).sum();
        let [mut low, mut high] = [z - most, z + most].map(|z| z.clamp(-200.0, 200.0));
        let (mut mu, mut last_miss) = (guess.unwrap_or(centre + width * libm::sinh(z)), f64::INFINITY);
        for _ in 0..200 {
            let (miss, first_term) = (self.z(mu) - z, libm::asinh((mu - centre) / width));
            *(if miss > 0.0 { &mut high } else { &mut low }) = first_term.clamp(low, high);
            mu -= miss * self.scale(mu);
            if miss.abs() < 1e-6 {
                break;
            }
            if miss.abs() > (last_miss / 2.0).min(1.0) {
                mu = centre + width * libm::sinh(low.midpoint(high));
            }
            last_miss = miss.abs();
        }
        mu
    }
}

/// The greatest error that smoothing leaves in the distribution function of these masses, which add up to 1. It is the first
/// term that the extrapolation leaves out: their difference of the order [`SMOOTHING_ORDER`] in the variance.
pub fn roughness(engine: Engine, columns: &[Nodes], masses: &[Block]) -> f64 {
    let mut terms = vec![Block::splat(0.0); columns.len()];
    kernel!(engine, Block, |zero| {
        for (column, (nodes, masses)) in columns.iter().zip(masses).enumerate() {
            let near = column.saturating_sub(REACH)..columns.len().min(column + REACH + 1);
            for lane in (0..LANES).filter(|&lane| masses.lanes()[lane] > LEAST_MASS) {
                let mut factor = masses.lanes()[lane];
                for k in 0..=SMOOTHING_ORDER {
                    let precision =
                        1.0 / (SMOOTHING * nodes.spacings.lanes()[lane] * ((k + 1) as f64).sqrt());
                    for at in near.clone() {
                        let z = (zero.load(columns[at].values) - nodes.values.lanes()[lane]) * precision;
                        zero.view_mut(&mut terms)[at] += normal_tail(z).0 * factor;
                    }
                    factor *= -((SMOOTHING_ORDER - k) as f64) / (k + 1) as f64;
                }
            }
        }
    });
    terms.iter().flat_map(Block::lanes).fold(0.0, |greatest, term| term.abs().max(greatest))
}
