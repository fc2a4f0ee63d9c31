//! The numbers that only plots show.

use super::runs::{Overlays, Runs};
use super::trend::{self, Trend};
use crate::error::Result;
use crate::reference::Reference;
use crate::settings::Settings;
use crate::{JointSummary, RegionShape};

/// With more outcomes, each is paired only with the next.
const MAX_OUTCOMES_FOR_ALL_PAIRS: usize = 6;

#[derive(Default)]
pub struct Plots {
    /// Pairs of outcomes, and the region of the consensus for those two alone if they have one.
    pub pairs: Vec<((usize, usize), Option<Ellipse>)>,
    /// `None` without draws.
    pub runs: Option<Runs>,
    pub trends: Vec<Trend>,
}

/// The points y with (y − centre)ᵀ S⁻¹ (y − centre) = 1.
#[derive(Clone, Copy)]
pub struct Ellipse {
    pub centre: (f64, f64),
    /// √S₁₁ and √S₂₂
    pub reach: (f64, f64),
    pub correlation: f64,
}

impl Ellipse {
    /// For S = k² times the block of a p × p matrix that belongs to two outcomes.
    pub fn new(centre: &[f64], matrix: &[f64], (i, j): (usize, usize), k: f64) -> Self {
        let p = centre.len();
        let (first, second) = (matrix[i * p + i].sqrt(), matrix[j * p + j].sqrt());
        let correlation = if first > 0.0 && second > 0.0 { matrix[i * p + j] / first / second } else { 0.0 };
        Self {
            centre: (centre[i], centre[j]),
            reach: (k * first, k * second),
            correlation: correlation.clamp(-1.0, 1.0),
        }
    }

    fn of_region(joint: &JointSummary, (i, j): (usize, usize), level: f64) -> Result<Self> {
        let pair = joint.marginal(&[i, j])?;
        let k = pair.coverage_factor(RegionShape::Ellipsoid, level)?;
        Ok(Self::new(pair.estimate(), pair.scatter()?, (0, 1), k))
    }
}

impl Plots {
    pub fn new(reference: Option<&dyn Reference>, settings: &Settings, overlays: &Overlays) -> Result<Self> {
        let Some(reference) = reference else { return Ok(Self::default()) };
        let (p, asked) = (reference.spec().outcomes(), &settings.results);
        let joint = reference.derived().and_then(|derived| derived.consensus()).ok();
        let pairs = (0..p).flat_map(|i| (i + 1..p).map(move |j| (i, j)));
        let drawn = pairs.filter(|(i, j)| p <= MAX_OUTCOMES_FOR_ALL_PAIRS || i + 1 == *j);
        let region = |pair| Ellipse::of_region(joint.as_ref()?, pair, asked.level).ok();
        let draws = reference.draws().filter(|draws| draws.len() > 0);
        Ok(Self {
            pairs: drawn.map(|pair| (pair, region(pair))).collect(),
            runs: draws.map(|draws| Runs::new(draws, settings, overlays)).transpose()?,
            trends: trend::all(reference, asked)?,
        })
    }
}
