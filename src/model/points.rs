//! Positions of a target, one in each lane.

use std::slice::{from_mut, from_ref};

use super::kernels::Pooled;
use super::structure::Parametrisation;
use crate::numeric::kernel::{Lanes, Number, Register};
use crate::numeric::lanes::Block;
use crate::numeric::packed::{at, parts_of_variance};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;

/// Nothing moves to where the rounding error of the log density may be this large: a density that rounding has made huge
/// would hold a chain for good.
const MEANINGLESS: f64 = 0.2;

/// A position is `count` positive definite matrices of one `order`, packed one after the other: either Ψ itself, or the
/// positive parameters of its structure as matrices of order 1.
#[derive(Clone, Copy, Debug)]
pub struct Space {
    pub order: usize,
    pub count: usize,
}

impl Space {
    /// The numbers in one matrix.
    pub fn matrix_len(self) -> usize {
        triangle(self.order)
    }

    /// m, the numbers in a position.
    pub fn dimension(self) -> usize {
        self.count * self.matrix_len()
    }

    /// Where the diagonal entries of the matrices stand.
    pub fn diagonal(self) -> impl Iterator<Item = usize> + Clone {
        (0..self.count).flat_map(move |k| (0..self.order).map(move |j| k * self.matrix_len() + at(j, j)))
    }
}

/// One position in each lane, with what is known of it.
#[derive(Clone)]
pub struct Points<V> {
    pub position: Vec<V>,
    /// The log density of the position, given the latent scales.
    pub log_density: Block,
    /// What the function behind the stand-in gradient leaves out of that.
    pub beyond_stand_in: Block,
    /// The prior's part of the log density. It is kept only where there are latent scales.
    pub log_prior: Block,
    /// Empty if the position is Ψ.
    pub(super) psi: Vec<V>,
    pub scales: Vec<V>,
    pub pooled: Pooled<V>,
}

impl<V> Points<V> {
    /// The packed Ψ of points that were evaluated.
    pub fn psi(&self) -> &[V] {
        if self.psi.is_empty() { &self.position } else { &self.psi }
    }

    /// That, the scales, and the studies pooled at both.
    pub fn parts(&mut self) -> (&[V], &mut [V], &mut Pooled<V>) {
        (if self.psi.is_empty() { &self.position } else { &self.psi }, &mut self.scales, &mut self.pooled)
    }
}

impl<V: Lanes> Points<V> {
    /// Finds Ψ from the position.
    pub(super) fn find_psi(&mut self, structure: &Option<Parametrisation>) {
        if let Some(structure) = structure {
            structure.psi(&self.position, &mut self.psi);
        }
    }

    /// Takes the position, the scales and the prior of `other`, in the lanes where `is_taken` is 1. The likelihood is
    /// then out of date.
    pub fn take(&mut self, other: &Self, is_taken: Block) {
        let (half, is_taken_wide) = (V::splat(0.5), V::from_block(is_taken));
        let ours = self.position.iter_mut().chain(&mut self.psi).chain(&mut self.scales);
        for (ours, &theirs) in ours.zip(other.position.iter().chain(&other.psi).chain(&other.scales)) {
            *ours = half.if_below(is_taken_wide, theirs, *ours);
        }
        for (ours, theirs) in
            [(&mut self.log_prior, other.log_prior), (&mut self.beyond_stand_in, other.beyond_stand_in)]
        {
            *ours = half.block().if_below(is_taken, theirs, *ours);
        }
    }

    /// Moves to `candidate` where `threshold < log_ratio`, which a NaN never is. It returns 1 in those lanes and 0 in the others.
    #[inline(always)]
    pub fn accept<W: Register<Stored = V>>(&mut self, candidate: &Self, threshold: W, log_ratio: W) -> W {
        #[inline(always)]
        fn take<W: Register>(moves: W, ours: &mut [W::Stored], theirs: &[W::Stored]) {
            for (ours, &theirs) in moves.view_mut(ours).iter_mut().zip(moves.view(theirs)) {
                *ours = moves.constant(0.5).if_below(moves, theirs, *ours);
            }
        }
        let zero = threshold.constant(0.0);
        let is_sound = -exceeds_error(zero, &candidate.pooled, MEANINGLESS) + 1.0;
        let moves = threshold.if_below(log_ratio, is_sound, zero);
        take(moves, &mut self.position, &candidate.position);
        take(moves, &mut self.psi, &candidate.psi);
        take(moves, &mut self.scales, &candidate.scales);
        take(moves, &mut self.pooled.mean, &candidate.pooled.mean);
        take(moves, &mut self.pooled.whitener, &candidate.pooled.whitener);
        take(moves, from_mut(&mut self.pooled.misfit), from_ref(&candidate.pooled.misfit));
        for (ours, theirs) in [
            (&mut self.log_density, candidate.log_density),
            (&mut self.beyond_stand_in, candidate.beyond_stand_in),
            (&mut self.log_prior, candidate.log_prior),
        ] {
            *ours =
                (zero + 0.5).if_below(moves, zero.load_block(theirs), zero.load_block(*ours)).store_block();
        }
        moves
    }

    /// 1 in the lanes where the rounding error of the log density may pass `bound`, and 0 in the others.
    pub fn is_imprecise(&self, bound: f64) -> Block {
        exceeds_error(V::splat(0.0), &self.pooled, bound).block()
    }
}

/// The rounding error of the log density is about ε times the condition number of W on the correlation scale. That is
/// estimated by the variance of each coefficient over its variance given the later ones.
#[inline(always)]
fn exceeds_error<W: Register>(zero: W, pooled: &Pooled<W::Stored>, bound: f64) -> W {
    let (k, whitener, mut exceeds) = (pooled.mean.len(), zero.view(&pooled.whitener), zero);
    for j in 0..k - 1 {
        let (conditional, variance) = parts_of_variance(k, whitener, j);
        exceeds = variance.if_below(conditional * (bound / W::Stored::EPSILON), exceeds, zero + 1.0);
    }
    exceeds
}
