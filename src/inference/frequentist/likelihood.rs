//! The highest maximum of the likelihood, or of the restricted likelihood, over positive semi-definite Ψ.
//!
//! The search is over a square root G of Ψ, where an optimum on the boundary is an ordinary one, and it
//! starts from every scale between the least uncertainty and the spread of the values.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::data::{Data, Matrices, Pooled};
use crate::error::Result;
use crate::numeric::minimise::{Point, minimise};
use crate::numeric::random::{Purpose, stream};
use crate::numeric::roots::graded_eigen;

/// A climb goes on until it is within about this many standard errors of the top, and has converged if
/// rounding stops it within the second figure.
const AIM: f64 = 1e-9;
const CONVERGED: f64 = 1e-5;
/// Log likelihoods that differ by less than this are taken as the same.
const SAME: f64 = 1e-7;
/// An eigenvalue of Ψ W below this is taken as zero.
const NEGLIGIBLE: f64 = 1e-8;
/// Starts with all outcomes at one scale, and starts with random scales and correlations.
const EVEN_STARTS: usize = 12;
const RANDOM_STARTS: usize = 48;
/// The search ends early if this many climbs all reach the same height.
const UNANIMOUS: usize = 30;
/// Arithmetic, in units of n (p + 4)³ an evaluation, after which no climb begins and after which one ends,
/// converged or not. The second allows the largest problem 28 evaluations.
const WORK_TO_BEGIN: u64 = 500_000_000;
const WORK_TO_END: u64 = 10_000_000_000;

/// Where one climb ended.
pub struct Optimum {
    /// G, with zero columns if Ψ is singular
    pub root: DMatrix<f64>,
    pub pooled: Pooled,
    /// The log likelihood of the scaled data, without its constant.
    pub height: f64,
    pub converged: bool,
}

pub struct Likelihood<'a> {
    data: &'a Data<'a>,
    restricted: bool,
    whiteners: Matrices,
    work: u64,
}

impl<'a> Likelihood<'a> {
    pub fn new(data: &'a Data<'a>, restricted: bool) -> Result<Self> {
        Ok(Self { data, restricted, whiteners: Matrices::zeros(data)?, work: 0 })
    }

    /// The highest optimum, and how far below it the next local maximum lies. If some Uᵢ is `singular`,
    /// climbs that do not end are passed over, for they run towards a point where the likelihood is infinite.
    pub fn maximise(&mut self, singular: bool) -> Option<(Optimum, Option<f64>)> {
        let mut ends: Vec<Optimum> = Vec::new();
        for start in self.starts() {
            let agreeing = ends.iter().filter(|end| (end.height - ends[0].height).abs() < SAME).count();
            if self.work > WORK_TO_BEGIN || agreeing == ends.len().max(UNANIMOUS) {
                break;
            }
            ends.extend(self.climb(start).filter(|end| end.converged || !singular));
        }
        let merit = |end: &Optimum| end.height + if end.converged { SAME } else { 0.0 };
        ends.sort_by(|a, b| merit(a).total_cmp(&merit(b)));
        let best = ends.pop()?;
        let gaps = ends.iter().rev().filter(|end| end.converged).map(|end| best.height - end.height);
        let gap = gaps.into_iter().find(|&gap| gap > 1e-3);
        Some((self.settle_on_boundary(best, singular), gap))
    }

    /// What turns an [`Optimum::height`] into the log likelihood in the user's units. The restricted one is
    /// the density of orthonormal contrasts.
    pub fn constant(&self) -> f64 {
        let per_outcome = self.data.counts.iter().zip(&self.data.unit).map(|(&count, &unit)| {
            let (count, per_value) = (count as f64, libm::log(std::f64::consts::TAU.sqrt() * unit));
            if self.restricted {
                0.5 * libm::log(count) - (count - 1.0) * per_value
            } else {
                -count * per_value
            }
        });
        per_outcome.sum()
    }

    /// −(Σ log det(Ψ + Uᵢ) + Q) / 2, less log det W / 2 if restricted.
    fn height(&mut self, g: &DMatrix<f64>) -> Option<(f64, Pooled)> {
        self.work = self.work.saturating_add(self.data.studies.len() as u64 * (g.nrows() as u64 + 4).pow(3));
        let pooled = self.data.pool(g, &mut self.whiteners)?;
        let restriction = if self.restricted { pooled.log_det_precision } else { 0.0 };
        Some((-0.5 * (pooled.log_det_studies + pooled.misfit + restriction), pooled))
    }

    /// The gradient in G of the height last taken: Σ (Aᵢ rᵢ rᵢ′ Aᵢ − Aᵢ + Aᵢ W⁻¹ Aᵢ) G, the last term only
    /// if restricted.
    fn gradient(&self, g: &DMatrix<f64>, pooled: &Pooled) -> DMatrix<f64> {
        let p = g.nrows();
        let [mut sum, mut inner, mut leverage, mut product, mut term] =
            [(); 5].map(|()| DMatrix::zeros(p, p));
        let [mut residual, mut whitened] = [(); 2].map(|()| DVector::zeros(p));
        for i in 0..self.data.studies.len() {
            let z = self.whiteners.get(i);
            self.data.values(i).sub_to(&pooled.mean, &mut residual);
            z.mul_to(&residual, &mut whitened);
            inner.fill_with_identity();
            inner.ger(1.0, &whitened, &whitened, -1.0);
            if self.restricted {
                z.mul_to(&pooled.spread, &mut leverage);
                leverage.column_iter().for_each(|column| inner.ger(1.0, &column, &column, 1.0));
            }
            z.mul_to(g, &mut product);
            inner.mul_to(&product, &mut term);
            sum.gemm_tr(1.0, &z, &term, 1.0);
        }
        sum
    }

    /// Climbs in rounds. Each has coordinates Γ with G = √n T Γ for the T at its start, in which the
    /// curvature of the height per study is near 1.
    fn climb(&mut self, mut root: DMatrix<f64>) -> Option<Optimum> {
        let (n, p) = (self.data.studies.len() as f64, root.nrows());
        let mut end: Option<Optimum> = None;
        for _ in 0..60 {
            let Some((height, pooled)) = self.height(&root) else { break };
            let basis = n.sqrt() * &pooled.spread;
            let point = |position, height: f64, gradient: DMatrix<f64>| Point {
                position,
                value: -height / n,
                gradient: DVector::from_column_slice((basis.tr_mul(&gradient) / -n).as_slice()),
            };
            let position = DVector::from_column_slice(basis.solve_upper_triangular(&root)?.as_slice());
            let start = point(position, height, self.gradient(&root, &pooled));
            let distance = n.sqrt() * start.gradient.norm();
            let converged = distance < CONVERGED;
            let stalled = end.is_some_and(|last| height <= last.height || (last.converged && converged));
            end = Some(Optimum { root, pooled, height, converged });
            if distance < AIM || stalled || self.work >= WORK_TO_END {
                break;
            }
            let to_root =
                |position: &DVector<f64>| &basis * DMatrix::from_column_slice(p, p, position.as_slice());
            let descent = |position: DVector<f64>| {
                (self.work < WORK_TO_END).then_some(())?;
                let g = to_root(&position);
                let (height, pooled) = self.height(&g)?;
                Some(point(position, height, self.gradient(&g, &pooled)))
                    .filter(|to| to.gradient.sum().is_finite())
            };
            // Far from the top the coordinates are soon out of date.
            let steps = if start.gradient.amax() > 1e-2 { 12 } else { 200 };
            root = to_root(&minimise(descent, start, AIM / (n.sqrt() * p as f64), steps).position);
        }
        end
    }

    /// Sets to exactly zero the eigenvalues of Ψ that the climb has made too small to matter.
    fn settle_on_boundary(&mut self, mut best: Optimum, singular: bool) -> Optimum {
        let Some(whitened) = best.pooled.spread.solve_upper_triangular(&best.root) else { return best };
        let (sizes, rotation) = graded_eigen(whitened.tr_mul(&whitened));
        best.root *= rotation;
        let mut evaluated = best.root.clone();
        // The sizes are relative to W⁻¹, which a singular Uᵢ lets shrink along with Ψ.
        for k in (0..sizes.len()).filter(|&k| singular || sizes[k] < NEGLIGIBLE) {
            // Where Ψ + Uᵢ would be singular, the height at zero is a limit, and a step towards it must do.
            let shrunk = [0.0, 0.25].into_iter().find_map(|factor| {
                let mut root = evaluated.clone();
                root.column_mut(k).scale_mut(factor);
                self.height(&root)
                    .filter(|(height, _)| (height - best.height).abs() < SAME)
                    .map(|end| (root, end))
            });
            if let Some((root, (_, pooled))) = shrunk {
                (evaluated, best.pooled) = (root, pooled);
                best.root.column_mut(k).fill(0.0);
            }
        }
        best
    }

    fn starts(&self) -> Vec<DMatrix<f64>> {
        let p = self.data.outcomes();
        // The restricted likelihood is flat below the second least uncertainty.
        let least = |j: usize| {
            let keep_two = |[a, b]: [f64; 2], u: f64| [a.min(u), b.min(a.max(u))];
            let two = self.data.uncertainties(j).filter(|&u| u > 0.0).fold([1.0; 2], keep_two);
            0.25 * two[usize::from(self.restricted)]
        };
        let least: Vec<f64> = (0..p).map(least).collect();
        let scale = |j: usize, depth: f64| 0.5 * libm::pow(least[j], depth);
        // Both ends come first, and then ever finer steps, in case the work runs out.
        let depths = (0..EVEN_STARTS).map(|k| if k == 1 { 1.0 } else { (k as f64 * 0.618).fract() });
        let even = depths.map(|depth| DMatrix::from_diagonal(&DVector::from_fn(p, |j, _| scale(j, depth))));
        let mut rng = stream(0, Purpose::Optimiser, 0);
        let random = (0..RANDOM_STARTS).map(|start| {
            // Local maxima mostly have a low rank, so most starts lie near one.
            let rank = 1 + start % p;
            let scales: Vec<f64> = (0..p).map(|j| scale(j, rng.random())).collect();
            let weight = |j: usize, k: usize| scales[j] * if k < rank { 1.0 } else { 0.01 };
            DMatrix::from_fn(p, p, |j, k| weight(j, k) * rng.sample::<f64, _>(StandardNormal))
        });
        even.chain(random).collect()
    }
}
