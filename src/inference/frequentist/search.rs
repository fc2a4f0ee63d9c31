//! The highest maximum of the likelihood, or of the restricted likelihood, over positive semi-definite Ψ.
//!
//! The search starts from every scale between the least uncertainty and the spread of the values, or with one outcome from the
//! peaks of a scan of those. Each climb is made in doubles, and finished and judged in precise numbers.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::likelihood::{Likelihood, Precise, Scalar};
use super::root::Root;
use crate::error::{Result, Warning};
use crate::model::data::Data;
use crate::numeric::minimise::{Point, minimise};
use crate::numeric::packed::at;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::roots::graded_eigen;
use crate::progress;

/// A climb goes on until it is within about this many standard errors of the top, and has converged if
/// rounding stops it within the second figure.
const AIM: f64 = 1e-9;
const CONVERGED: f64 = 1e-5;
/// Log likelihoods that differ by less than this are taken as the same.
const SAME: f64 = 1e-7;
/// An eigenvalue of Ψ W below this is taken as zero.
const NEGLIGIBLE: f64 = 1e-8;
/// Rounding leaves a singular U with eigenvalues of up to this share of its variances.
const ROUNDING_OF_U: f64 = 1e-11;
/// Starts with all outcomes at one scale, and starts with random scales and correlations.
const EVEN_STARTS: usize = 12;
const RANDOM_STARTS: usize = 48;
/// The step of the scan in log τ. Each term of the height changes its slope over about one unit of that.
const SCAN_STEP: f64 = 0.25;
/// The search ends early if this many climbs all reach the same height.
const UNANIMOUS: usize = 30;
/// Arithmetic, in the units of [`evaluation_work`], after which no climb begins and after which one ends, converged or
/// not. The second allows the most studies of 32 outcomes about 80 evaluations.
const WORK_TO_BEGIN: f64 = 2e9;
const WORK_TO_END: f64 = 3e10;

/// An estimate of Ψ in working units.
#[derive(Default)]
pub struct Fit {
    /// G, with Ψ = G Gᵀ. It is singular on the boundary.
    pub root: DMatrix<f64>,
    /// If V is singular there and the height a limit, a G that comes close to it.
    pub regular_root: Option<DMatrix<f64>>,
    pub height: Option<f64>,
    pub has_stalled: bool,
    /// How far below it the next local maximum lies.
    pub gap: Option<f64>,
    /// The entries of Ψ that the data say nothing about.
    pub unknown: Vec<(usize, usize)>,
    pub warnings: Vec<Warning>,
}

/// Where one climb ended.
struct End {
    parameters: DMatrix<f64>,
    height: f64,
    converged: bool,
}

pub struct Search<'a> {
    data: &'a Data,
    root: Root,
    restricted: bool,
    laboratories: f64,
    /// For each outcome, its greatest variance in a singular block of U. `None` if U is regular.
    singular_variances: Option<Vec<f64>>,
    work_of_evaluation: f64,
    work: f64,
}

impl<'a> Search<'a> {
    pub fn new(data: &'a Data, root: Root, restricted: bool, singular_variances: Option<Vec<f64>>) -> Self {
        let laboratories = match &data.groups {
            Some(groups) => groups.iter().map(|group| group.laboratories().count()).sum(),
            None => data.studies.n,
        } as f64;
        let work_of_evaluation = evaluation_work(data);
        Self { data, root, restricted, laboratories, singular_variances, work_of_evaluation, work: 0.0 }
    }

    /// If U is singular, climbs that do not end are passed over, for they run towards a point where the likelihood is
    /// infinite.
    pub fn maximise(mut self) -> Result<Option<Fit>> {
        let mut rough = Likelihood::<f64>::new(self.data, self.restricted)?;
        let mut precise = Likelihood::<Precise>::new(self.data, self.restricted)?;
        let mut ends: Vec<End> = Vec::new();
        let peaks = self.peaks(&mut rough, &mut precise);
        let is_scanned = peaks.is_some();
        for start in peaks.unwrap_or_else(|| self.starts()) {
            let near = self.climb(&mut rough, start.clone());
            let end = near.and_then(|near| self.climb(&mut precise, near.parameters));
            let end = end.or_else(|| self.climb(&mut precise, start));
            ends.extend(end.filter(|end| self.is_finite_maximum(&mut precise, end)));
            let is_unanimous =
                ends.len() >= UNANIMOUS && ends.iter().all(|end| (end.height - ends[0].height).abs() < SAME);
            if !is_scanned && (self.work > WORK_TO_BEGIN || is_unanimous) {
                break;
            }
        }
        progress::check()?;
        let merit = |end: &End| end.height + if end.converged { SAME } else { 0.0 };
        ends.sort_by(|a, b| merit(a).total_cmp(&merit(b)));
        let Some(best) = ends.pop() else { return Ok(None) };
        let mut gaps = ends.iter().rev().filter(|end| end.converged).map(|end| best.height - end.height);
        let gap = gaps.find(|&gap| gap > 1e-3);
        let (root, regular_root) = self.settle_on_boundary(&mut precise, &best);
        progress::check()?;
        let (regular_root, height, has_stalled) = (Some(regular_root), Some(best.height), !best.converged);
        Ok(Some(Fit { root, regular_root, height, has_stalled, gap, ..Fit::default() }))
    }

    fn height<V: Scalar>(
        &mut self,
        likelihood: &mut Likelihood<V>,
        parameters: &DMatrix<f64>,
    ) -> Option<f64> {
        self.work += self.work_of_evaluation * V::COST;
        // Once the caller has cancelled there are no heights, so every climb ends.
        progress::work((self.work_of_evaluation * V::COST) as usize).ok()?;
        likelihood.height(&self.root.at(parameters))
    }

    /// The height last taken, as a point for a descent in Γ, with parameters = `basis` Γ.
    fn point<V: Scalar>(
        &self,
        likelihood: &mut Likelihood<V>,
        (basis, parameters): (&DMatrix<f64>, &DMatrix<f64>),
        position: DVector<f64>,
        height: f64,
    ) -> Option<Point> {
        progress::work((self.work_of_evaluation * V::COST) as usize).ok()?;
        let gradient = self.root.pull_back(parameters, likelihood.gradient());
        let gradient = DVector::from_column_slice((basis.tr_mul(&gradient) / -self.laboratories).as_slice());
        gradient.sum().is_finite().then_some(Point { position, value: -height / self.laboratories, gradient })
    }

    /// Climbs in rounds. Each has coordinates Γ that are whitened by W at its start, in which the curvature of the
    /// height per laboratory is near 1.
    fn climb<V: Scalar>(
        &mut self,
        likelihood: &mut Likelihood<V>,
        mut parameters: DMatrix<f64>,
    ) -> Option<End> {
        let (n, p, (rows, columns)) = (self.laboratories, self.data.p, parameters.shape());
        let mut end: Option<End> = None;
        for _ in 0..60 {
            let Some(height) = self.height(likelihood, &parameters) else { break };
            let basis = self.root.basis(&parameters, n.sqrt() * likelihood.spread(p))?;
            let position = DVector::from_column_slice(basis.solve_upper_triangular(&parameters)?.as_slice());
            let Some(start) = self.point(likelihood, (&basis, &parameters), position, height) else { break };
            let distance = n.sqrt() * start.gradient.norm();
            let converged = distance < CONVERGED;
            let stalled = end.is_some_and(|last| height <= last.height || (last.converged && converged));
            end = Some(End { parameters, height, converged });
            if distance < AIM || stalled || self.work >= WORK_TO_END {
                break;
            }
            let parameters_at = |position: &DVector<f64>| {
                &basis * DMatrix::from_column_slice(rows, columns, position.as_slice())
            };
            let descent = |position: DVector<f64>| {
                (self.work < WORK_TO_END).then_some(())?;
                let parameters = parameters_at(&position);
                let height = self.height(likelihood, &parameters)?;
                self.point(likelihood, (&basis, &parameters), position, height)
            };
            // Far from the top the coordinates are soon out of date.
            let steps = if start.gradient.amax() > 1e-2 { 12 } else { 200 };
            parameters =
                parameters_at(&minimise(descent, start, AIM / (n.sqrt() * p as f64), steps).position);
        }
        end
    }

    /// With a singular U, a climb towards an infinite likelihood either does not end, or ends on a summit that only the
    /// rounding of U has made. There a change of Ψ as small as that rounding changes the height.
    fn is_finite_maximum(&mut self, likelihood: &mut Likelihood<Precise>, end: &End) -> bool {
        let Some(variances) = self.singular_variances.clone() else { return true };
        if !end.converged || self.height(likelihood, &end.parameters).is_none() {
            return false;
        }
        let slope = likelihood.slope();
        (0..self.data.p).all(|j| slope[at(j, j)].double().abs() * ROUNDING_OF_U * variances[j] < 1.0)
    }

    /// Puts exactly on the boundary what the climb has brought too close to it to matter. It returns the two roots of a
    /// [`Fit`].
    fn settle_on_boundary(
        &mut self,
        likelihood: &mut Likelihood<Precise>,
        best: &End,
    ) -> (DMatrix<f64>, DMatrix<f64>) {
        let (mut settled, mut parts) =
            (best.parameters.clone(), (0..best.parameters.nrows()).collect::<Vec<_>>());
        let is_pooled = likelihood.root == settled;
        if let Root::Unstructured = self.root
            && (is_pooled || self.height(likelihood, &settled).is_some())
            && let Some(whitened) = likelihood.spread(self.data.p).solve_upper_triangular(&settled)
        {
            let (sizes, rotation) = graded_eigen(whitened.tr_mul(&whitened));
            settled *= rotation;
            // The sizes are relative to W⁻¹, which a singular U lets shrink along with Ψ.
            parts.retain(|&k| self.singular_variances.is_some() || sizes[k] < NEGLIGIBLE);
        }
        let (mut regular, limit) = (settled.clone(), self.work + WORK_TO_END);
        for part in parts {
            if self.work > limit {
                break;
            }
            let [on_boundary, closer] =
                [0.0, 0.25].map(|factor| self.root.towards_boundary(&regular, part, factor));
            let mut is_level =
                |moved| self.height(likelihood, moved).map(|height| (height - best.height).abs() < SAME);
            // Where V would be singular, the height on the boundary is a limit, and a step towards it must do. If even
            // that is too far, only the rounding of U lies between.
            if is_level(&on_boundary) == Some(true) {
                regular = on_boundary;
            } else {
                match is_level(&closer) {
                    Some(true) => regular = closer,
                    Some(false) => continue,
                    None => {}
                }
            }
            settled = self.root.towards_boundary(&settled, part, 0.0);
        }
        (self.root.at(&settled), self.root.at(&regular))
    }

    /// A τ below which an outcome's height hardly bends. The restricted one is flat below the second least uncertainty.
    fn least_scale(&self, outcome: usize) -> f64 {
        let uncertainties = self.data.studies.outcome(outcome).map(|(_, variance)| variance.sqrt());
        let keep_two = |[a, b]: [f64; 2], u: f64| [a.min(u), b.min(a.max(u))];
        0.25 * uncertainties.filter(|&u| u > 0.0).fold([1.0; 2], keep_two)[usize::from(self.restricted)]
    }

    /// For one outcome and a regular U: each τ of a scan that stands no lower than its neighbours. There are none if the scan
    /// would take too long, or doubles do not give all its heights.
    fn peaks(
        &mut self,
        rough: &mut Likelihood<f64>,
        precise: &mut Likelihood<Precise>,
    ) -> Option<Vec<DMatrix<f64>>> {
        let (data, zero, mut least) = (self.data, DMatrix::zeros(1, 1), self.least_scale(0));
        (data.p == 1 && self.singular_variances.is_none()).then_some(())?;
        if !data.links.is_empty() {
            // A contrast of linked studies can be far more precise than any of them. No eigenvalue of Zᵀ U⁻¹ Z exceeds its trace.
            let mut trace = 0.0;
            self.height(precise, &zero)?;
            precise.pooling.for_each_laboratory(data, |precision| trace += precision[0].rounded());
            least = least.min(0.25 / trace.sqrt());
        }
        // No two values lie more than 2 apart.
        let count = (libm::log(4.0 / least) / SCAN_STEP) as usize + 1;
        (10.0 * count as f64 * self.work_of_evaluation < WORK_TO_BEGIN).then_some(())?;
        let tau = |k: usize| DMatrix::from_element(1, 1, 2.0 * libm::exp(-SCAN_STEP * k as f64));
        let heights: Vec<f64> = (0..=count).map(|k| self.height(rough, &tau(k))).collect::<Option<_>>()?;
        let is_peak = |&k: &usize| heights[k] >= heights[k.saturating_sub(1)].max(heights[count.min(k + 1)]);
        let mut peaks: Vec<_> = (0..=count).filter(is_peak).map(tau).collect();
        // A climb only nears a maximum at 0.
        if is_peak(&count) && self.height(precise, &zero).is_some() && precise.slope()[0].rounded() <= 0.0 {
            *peaks.last_mut()? = zero;
        }
        Some(peaks)
    }

    fn starts(&self) -> Vec<DMatrix<f64>> {
        let p = self.data.p;
        let least: Vec<f64> = (0..p).map(|j| self.least_scale(j)).collect();
        let scale = |j: usize, depth: f64| 0.5 * libm::pow(least[j], depth);
        // Both ends come first, and then ever finer steps, in case the work runs out.
        let even = (0..EVEN_STARTS).map(|k| {
            let depth = if k == 1 { 1.0 } else { (k as f64 * 0.618).fract() };
            self.root
                .parameters(DVector::from_fn(p, |j, _| scale(j, depth)), (0.5 + k as f64 * 0.414).fract())
        });
        let mut rng = stream(0, Purpose::Optimiser, 0);
        let random = (0..RANDOM_STARTS).map(|start| {
            let scales = DVector::from_fn(p, |j, _| scale(j, rng.random()));
            let Root::Unstructured = self.root else { return self.root.parameters(scales, rng.random()) };
            // Local maxima mostly have a low rank, so most starts lie near one.
            let rank = 1 + start % p;
            let weight = |j: usize, k: usize| scales[j] * if k < rank { 1.0 } else { 0.01 };
            DMatrix::from_fn(p, p, |j, k| weight(j, k) * rng.sample::<f64, _>(StandardNormal))
        });
        even.chain(random).collect()
    }
}

/// The multiplications of a height and its gradient, roughly.
fn evaluation_work(data: &Data) -> f64 {
    let cube = |size: usize| ((size + 4) * (size + 4)) as f64 * (size + 4) as f64;
    let Some(groups) = &data.groups else { return data.studies.n as f64 * cube(data.p) };
    let k = data.unknowns();
    groups.iter().map(|group| cube(group.values.len())).sum::<f64>()
        + (data.studies.n * data.p) as f64 * (k * k) as f64
        + cube(k)
}
