//! The consensus along a covariate, with its band.

use crate::error::Result;
use crate::reference::Reference;
use crate::settings::Results;

/// The band is smooth, so these are enough to draw it.
const POINTS: usize = 21;

/// Covariates times outcomes.
const MAX_LINES: usize = 32;

/// It reaches this share of the covariate's range past either end.
const MARGIN: f64 = 0.04;

/// Every other covariate is at its reference point.
pub struct Trend {
    pub covariate: usize,
    /// Rising values of the covariate.
    pub positions: Vec<f64>,
    /// For each outcome and each position: the estimate, and the ends of its interval.
    pub lines: Vec<Vec<[f64; 3]>>,
}

/// One for each covariate but the indicators of categories, up to a limit.
pub fn all(reference: &dyn Reference, asked: &Results) -> Result<Vec<Trend>> {
    let spec = reference.spec();
    let is_indicator =
        |k: usize| spec.covariate_values(k).is_ok_and(|z| z.iter().all(|&z| z == 0.0 || z == 1.0));
    let drawn =
        (0..spec.covariates()).filter(|&k| !is_indicator(k)).take((MAX_LINES / spec.outcomes()).max(1));
    drawn.map(|covariate| Trend::new(reference, covariate, asked)).collect()
}

impl Trend {
    fn new(reference: &dyn Reference, covariate: usize, asked: &Results) -> Result<Self> {
        let spec = reference.spec();
        let mut point: Vec<f64> =
            (0..spec.covariates()).map(|k| spec.reference_point(k)).collect::<Result<_>>()?;
        let ends = (point[covariate], point[covariate]);
        let (low, high) =
            spec.covariate_values(covariate)?.iter().fold(ends, |(a, b), &z| (a.min(z), b.max(z)));
        let position = |step: usize| {
            low + (high - low) * ((1.0 + 2.0 * MARGIN) * step as f64 / (POINTS - 1) as f64 - MARGIN)
        };
        let positions: Vec<f64> = (0..POINTS).map(position).collect();
        let mut lines = vec![Vec::new(); spec.outcomes()];
        for &position in &positions {
            point[covariate] = position;
            let consensus = reference.derived()?.consensus_at(&point)?;
            for (j, line) in lines.iter_mut().enumerate() {
                let (lower, upper) = consensus.outcome(j)?.interval(asked.level, asked.interval_kind()?)?;
                line.push([consensus.estimate()[j], lower, upper]);
            }
        }
        Ok(Self { covariate, positions, lines })
    }
}
