//! Finds the modes of a target at every scale, and measures each.

use nalgebra::{DMatrix, DVectorView};

use super::cholesky::CholeskyTransform;
use super::climb::{Summit, Tilt, climb};
use super::ellipse::Ellipse;
use super::transform::Transform;
use super::variance::VarianceCoordinate;
use crate::error::Result;
use crate::lists::sorted;
use crate::model::target::{Points, Target, too_ill_conditioned};
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::packed::{at, unpack_lower};

use crate::numeric::symmetric::sorted_eigen;
use crate::numeric::variates::Variates;
use crate::progress::Watch;

/// How often the target's random starts are drawn. One search serves all chains, so it must be as thorough as four.
const ROUNDS: usize = 4;

/// How many distinct modes are measured.
const MAX_MODES: usize = 20;

/// A mode of the posterior.
#[derive(Clone, Debug)]
pub struct Mode {
    /// The log of the mass around it, roughly, up to a constant that all modes share.
    pub log_mass: f64,
    /// Its peak, and the rounding error of the log density there.
    pub position: Vec<f64>,
    pub rounding_error: f64,
    pub transform: Transform,
    /// Its extent in the coordinates of `transform`, roughly.
    pub outline: Ellipse,
}

/// The modes, the heaviest first. `starts` are further blocks of positions to climb from.
pub fn find<V: Lanes>(
    target: &mut Target<V>,
    mut starts: Vec<Vec<V>>,
    variates: &mut Variates,
    watch: &mut Watch,
) -> Result<Vec<Mode>> {
    (0..ROUNDS).for_each(|_| starts.extend(target.starting_positions(variates)));
    find_from(target, starts, watch)
}

/// The same from `starts` alone.
pub fn find_from<V: Lanes>(
    target: &mut Target<V>,
    starts: Vec<Vec<V>>,
    watch: &mut Watch,
) -> Result<Vec<Mode>> {
    let mut modes = Vec::new();
    add_modes(target, starts, &Tilt::default(), &mut modes, watch)?;

    if modes.is_empty() { Err(too_ill_conditioned()) } else { Ok(sorted(&modes, &|mode| -mode.log_mass)) }
}

/// The same, followed by the shoulders: places where the density has no peak, but its product with a `power` of the
/// variances has one.
pub fn find_with_shoulders<V: Lanes>(
    target: &mut Target<V>,
    power: f64,
    variates: &mut Variates,
    watch: &mut Watch,
) -> Result<Vec<Mode>> {
    let mut modes = find(target, Vec::new(), variates, watch)?;
    let (space, outcomes) = (target.space(), target.outcomes_with_variance());
    let weights = space
        .diagonal()
        .zip(&outcomes)
        .map(|(e, &has_variance)| f64::from(has_variance) / modes[0].position[e]);
    let tilt = Tilt { weights: weights.collect(), power };
    if outcomes.contains(&true) {
        let starts = (0..ROUNDS / 2).flat_map(|_| target.starting_positions(variates)).collect();
        add_modes(target, starts, &tilt, &mut modes, watch)?;
    }
    Ok(modes)
}

/// Adds the summits that no mode covers yet, the highest first.
fn add_modes<V: Lanes>(
    target: &mut Target<V>,
    starts: Vec<Vec<V>>,
    tilt: &Tilt,
    modes: &mut Vec<Mode>,
    watch: &mut Watch,
) -> Result<()> {
    let mut summits = Vec::new();
    for start in starts {
        summits.extend(
            climb(target, start, tilt, watch)?.into_iter().filter(|summit| summit.height.is_finite()),
        );
    }

    let (mut points, most) = (target.points()?, modes.len() + MAX_MODES);
    // A tilt moves the peak of each mode into that mode's own tail.
    let radius = if tilt.weights.is_empty() { 1.0 } else { 3.0 };
    for summit in &sorted(&summits, &|summit| -summit.height) {
        points.position = summit.position(target.space());
        if modes.len() < most && !modes.iter().any(|mode| mode.covers(&points.position, radius)) {
            modes.extend(measure(target, summit, tilt, &mut points, watch)?);
        }
    }
    Ok(())
}

impl Mode {
    /// Whether a position lies in its bulk, whose squared radius is widened by a factor.
    fn covers<V: Lanes>(&self, position: &[V], widening: f64) -> bool {
        let (m, mut theta) = (position.len(), vec![Block::splat(0.0); position.len()]);
        self.transform.to_theta(position, &mut theta);
        self.outline.distance(m, &theta, &mut theta.clone()).lanes()[0] < widening * (2 * m + 2) as f64
    }
}

/// The mode at a summit, where `points` stand, from how far the density reaches along each coordinate.
fn measure<V: Lanes>(
    target: &mut Target<V>,
    summit: &Summit,
    tilt: &Tilt,
    points: &mut Points<V>,
    watch: &mut Watch,
) -> Result<Option<Mode>> {
    target.evaluate(points);
    let Some(transform) = transform_at(target, summit, points) else { return Ok(None) };
    let (m, zero) = (target.dimension(), Block::splat(0.0));
    let position = points.position.iter().map(|entry| entry.block().lanes()[0]).collect();
    let (rounding_error, space) = (points.pooled.rounding_error().lanes()[0], target.space());
    let beyond_rough = (points.log_density - target.rough_log_density(points)).lanes()[0];
    let log_tilt = |points: &Points<V>| tilt.log_factor(space, &points.position);
    let (mut theta, tilt_at_peak) = (vec![zero; m], log_tilt(points));
    let mut log_density = |coordinate: usize, offsets: Block| {
        watch.work(target.density_work())?;
        theta.fill(zero);
        theta[coordinate] = offsets;
        let log_jacobian = transform.to_position(&theta, &mut points.position);
        Ok(target.rough_log_density(points) + log_jacobian + log_tilt(points) - tilt_at_peak)
    };
    let peak = log_density(0, zero)?.lanes()[0];
    let (mut centre, mut scatter) = (vec![0.0; m], vec![0.0; at(m, 0)]);
    for e in 0..m {
        let [below, above] = reach(|offsets| Ok(-log_density(e, offsets)? + peak))?;
        // A normal density falls by 1 at √2 standard deviations.
        (centre[e], scatter[at(e, e)]) = ((above - below) / 2.0, (above + below) * (above + below) / 8.0);
    }
    let outline = Ellipse::new(centre, &scatter).filter(|_| peak.is_finite());
    Ok(outline.map(|outline| Mode {
        log_mass: peak + beyond_rough + outline.log_volume,
        position,
        rounding_error,
        transform,
        outline,
    }))
}

/// The transform whose basis turns each matrix of the summit into I.
fn transform_at<V: Lanes>(target: &Target<V>, summit: &Summit, points: &Points<V>) -> Option<Transform> {
    let space = target.space();
    let of_matrix = |(k, factor): (usize, &[f64])| {
        let factor = unpack_lower(space.order, |e| factor[e]);
        let whitener = unpack_lower(space.order, |e| points.pooled.whitener[e].block().lanes()[0]);
        let rotation = best_first(&factor, &whitener)?;
        let coordinate = |direction: DVectorView<f64>| {
            let (sum, squares) = target.dark_shares(k, direction.as_slice());
            VarianceCoordinate::new(sum, squares)
        };
        let diagonals = (&factor * &rotation).column_iter().map(coordinate).collect();
        Some(CholeskyTransform::new(&factor, &rotation, diagonals))
    };
    let matrices =
        summit.factors.chunks(space.matrix_len()).enumerate().map(of_matrix).collect::<Option<_>>()?;
    Some(Transform { engine: target.engine(), space, matrices })
}

/// The rotation of a basis that puts first the directions that the studies determine best. The others are then regressed
/// on those, and the coordinates are nearly uncorrelated. The studies leave the variance Kᵀ K, for the `whitener` K.
fn best_first(factor: &DMatrix<f64>, whitener: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let root = factor.solve_lower_triangular(&whitener.transpose())?;
    sorted_eigen(&root * root.transpose(), 1.0).map(|(rotation, _)| rotation)
}

/// How far below and above 0 a function first rises to 1, whatever the scale; NaN counts as having risen.
/// Half of the lanes probe each side, at distances that grow fourfold.
fn reach(mut rise: impl FnMut(Block) -> Result<Block>) -> Result<[f64; 2]> {
    const PROBES: usize = LANES / 2;
    const GROWTH: [f64; PROBES] = [1.0, 4.0, 16.0, 64.0];
    // For each side: the nearest probe, the farthest point known to be low with its rise, and the answer.
    let mut sides = [(0.1, (0.0, 0.0), None); 2];
    for _ in 0..60 {
        let sign = |lane: usize| if lane < PROBES { -1.0 } else { 1.0 };
        let rises = rise(Block::from_fn(|lane| sign(lane) * sides[lane / PROBES].0 * GROWTH[lane % PROBES]))?;
        for ((nearest, low, found), rises) in sides.iter_mut().zip(rises.lanes().chunks_exact(PROBES)) {
            if found.is_some() {
                continue;
            }
            let lows = rises.iter().take_while(|&&rise| rise < 1.0).count();
            if lows > 0 {
                *low = (*nearest * GROWTH[lows - 1], rises[lows - 1].max(0.0).sqrt());
            }
            if lows == PROBES {
                *nearest *= 4.0 * GROWTH[PROBES - 1];
            } else if low.0 == 0.0 {
                *nearest /= GROWTH[PROBES - 1];
            } else {
                // The root of the rise is linear for a normal density. Beyond, it can be far steeper.
                let share = ((1.0 - low.1) / (rises[lows].sqrt() - low.1)).max(0.1);
                *found = Some(low.0 + share * (*nearest * GROWTH[lows] - low.0));
            }
        }
        if let [(_, _, Some(below)), (_, _, Some(above))] = sides {
            return Ok([below, above]);
        }
    }
    Ok([f64::NAN; 2])
}
