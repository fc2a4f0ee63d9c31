//! Eight Markov chains, one in each lane: their state, the independence move, and the exact draw of μ.

use rand_chacha::ChaCha8Rng;

use super::mixture::dof;
use super::proposal::Proposal;
use super::target::{Points, Target};
use crate::error::Result;
use crate::model::Model;
use crate::model::family::Generator;
use crate::numeric::dim::{Dim, with_dim};
use crate::numeric::lanes::{LANES, Lanes};
use crate::numeric::packed::{self, at};
use crate::numeric::real::vectorized;
use crate::numeric::variates::Variates;
use crate::sampler::Options;
use crate::sampler::chain::Tally;

/// The rounding error in the log density that is too much. It is about ε times the condition number of W on
/// the correlation scale.
const IMPRECISE: f64 = 0.02;

/// No strand moves to where that error is this large: a density that rounding has made huge would hold it for good.
const MEANINGLESS: f64 = 0.2;

pub struct Strands<V> {
    pub target: Target<V>,
    pub variates: Variates<V>,
    pub current: Points<V>,
    pub candidate: Points<V>,
    /// Scratch of m blocks each.
    pub theta: Vec<V>,
    pub momentum: Vec<V>,
    pub spare: Vec<V>,
    row: Vec<V>,
    accepted: V,
    tally: Tally,
}

impl<V: Lanes> Strands<V> {
    /// Strands that have no position until [`Self::place`] gives them one.
    pub fn new(model: &Model, options: &Options, rng: ChaCha8Rng, zero: V) -> Result<Self> {
        let target = Target::new(model, options.fixed_size(), zero)?;
        Ok(Self {
            variates: Variates::new(rng, dof(target.m()), zero),
            current: target.points(),
            candidate: target.points(),
            theta: target.zeros(),
            momentum: target.zeros(),
            spare: target.zeros(),
            row: vec![zero; model.row_len()],
            accepted: zero,
            tally: Tally::default(),
            target,
        })
    }

    /// Puts the strands at a block of packed matrices.
    pub fn place(&mut self, psi: &[V], proposal: &Proposal) {
        self.current.psi.copy_from_slice(psi);
        self.target.evaluate(&mut self.current);
        self.adopt(proposal);
    }

    /// Must be called when the proposal changes.
    pub fn adopt(&mut self, proposal: &Proposal) {
        self.current.log_proposal = proposal.log_density(&self.current.psi, &mut self.theta);
    }

    /// Draws `candidate` from the proposal and returns its log importance weight.
    pub fn propose(&mut self, proposal: &Proposal) -> V {
        proposal.draw(&mut self.variates, [&mut self.theta, &mut self.spare], &mut self.candidate);
        self.target.evaluate(&mut self.candidate);
        vectorized!(self.accepted, self.candidate.log_density - self.candidate.log_proposal)
    }

    /// The independence move.
    pub fn jump(&mut self, proposal: &Proposal) {
        let log_weight = self.propose(proposal);
        vectorized!(log_weight, {
            // A strand whose own weight cannot be computed takes the first candidate whose weight can.
            let (own, lowest) =
                (self.current.log_density - self.current.log_proposal, log_weight.constant(f64::MIN));
            self.decide(log_weight - lowest.if_below(own, own, lowest));
        });
    }

    /// Moves each strand to `candidate` with probability min(1, exp `log_ratio`), and never for a NaN.
    #[inline(always)]
    pub fn decide(&mut self, log_ratio: V) {
        let threshold = self.variates.log_uniform();
        let is_meaningless = exceeds_error(&self.candidate, MEANINGLESS);
        let log_ratio = is_meaningless.if_below(threshold.constant(0.5), log_ratio, threshold);
        self.current.accept(&self.candidate, threshold, log_ratio);
        self.accepted = threshold.if_below(log_ratio, self.accepted + 1.0, self.accepted);
        self.tally.proposed += LANES as f64;
    }

    /// Draws μ | Ψ, and writes each strand's row of draws in the user's units, `stride` numbers after the last one's.
    pub fn draw_rows(&mut self, rows: &mut [f64], stride: usize) {
        with_dim!(V, self.target.size, |dim| self.draw_rows_in(dim, rows, stride));
    }

    /// μ = x̃ + c Kᵀ z for a standard normal z, where the family draws c.
    #[inline(never)]
    fn draw_rows_in(&mut self, dim: impl Dim, rows: &mut [f64], stride: usize) {
        vectorized!(self.accepted, {
            let (p, pooled) = (dim.p(), &self.current.pooled);
            let mut mu = dim.vector(self.accepted);
            for z in mu.iter_mut() {
                *z = self.variates.normal();
            }
            let generator = &self.target.model.posterior().generator;
            if !matches!(generator, Generator::Normal) {
                let (z_squared, rng) = (packed::dot(p, &mu, &mu), self.variates.rng());
                let stretch = z_squared.with_lanes(|lane| {
                    generator.draw_stretch(pooled.misfit.lanes()[lane], z_squared.lanes()[lane], rng)
                });
                for z in mu.iter_mut() {
                    *z = *z * stretch;
                }
            }
            packed::transpose_times(p, &pooled.whitener, &mut mu);
            for j in 0..p {
                mu[j] += pooled.mean[j];
            }
            let row = &mut self.row[..p + dim.m()];
            self.target.model.scaling().write_row(&mu, &self.current.psi, row);
            for lane in 0..LANES {
                for (value, block) in rows[lane * stride..][..row.len()].iter_mut().zip(&*row) {
                    *value = block.lanes()[lane];
                }
            }
        });
    }

    /// Counts the strands that stand where rounding error matters, or would if it were `margin` times larger.
    pub fn inspect_precision(&mut self, margin: f64) {
        let imprecise = vectorized!(self.accepted, exceeds_error(&self.current, IMPRECISE / margin));
        self.tally.inspected += LANES as f64;
        self.tally.imprecise += imprecise.total();
    }

    /// The counts since the last call.
    pub fn take_tally(&mut self) -> Tally {
        let accepted = std::mem::replace(&mut self.accepted, self.target.zero).total();
        Tally { accepted, ..std::mem::take(&mut self.tally) }
    }
}

/// 1 where the rounding error in the log density may pass `bound`, and 0 elsewhere. The condition number is estimated
/// by the variance of each μⱼ over its variance given the later ones.
#[inline(always)]
fn exceeds_error<V: Lanes>(points: &Points<V>, bound: f64) -> V {
    let (p, whitener, zero) =
        (points.pooled.mean.len(), &points.pooled.whitener, points.log_density.constant(0.0));
    let mut exceeds = zero;
    for j in 0..p - 1 {
        let mut variance = zero;
        for i in j + 1..p {
            variance += whitener[at(i, j)] * whitener[at(i, j)];
        }
        let conditional = whitener[at(j, j)] * whitener[at(j, j)];
        exceeds = variance.if_below(conditional * (bound / V::EPSILON), exceeds, zero + 1.0);
    }
    exceeds
}
