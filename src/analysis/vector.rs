//! The numbers that are reported about p quantities together: the consensus, a true value, a prediction.

use super::figures::{Figures, Noisy};
use crate::error::{ErrorKind, Result, Warning};
use crate::settings::Results;
use crate::{JointSummary, RegionShape};

pub struct Vector {
    pub outcomes: Vec<Figures>,
    /// p × p, like `correlation`; `None` with too few studies.
    pub covariance: Option<Vec<f64>>,
    pub correlation: Option<Vec<Noisy>>,
    /// U of each outcome alone; empty for a true value, and `None` where there is none.
    pub expanded: Vec<Option<Noisy>>,
    pub regions: Option<Regions>,
    pub warnings: Vec<Warning>,
}

/// The coverage regions of JCGM 102.
pub struct Regions {
    /// S: the covariance matrix, or a robust stand-in for it.
    pub scatter: Vec<f64>,
    /// k in (y − ŷ)ᵀ S⁻¹ (y − ŷ) ≤ k²
    pub ellipsoid: Noisy,
    /// k in |yⱼ − ŷⱼ| ≤ k √Sⱼⱼ
    pub rectangle: Noisy,
}

impl Vector {
    /// Without expanded uncertainties and regions.
    pub fn new(joint: &JointSummary, asked: &Results) -> Result<Self> {
        let outcomes = (0..joint.estimate().len()).map(|j| Figures::new(joint.outcome(j)?, asked));
        let correlation = match joint.correlation() {
            Ok(r) => Some(
                r.iter()
                    .zip(joint.mcse_correlation()?)
                    .map(|(&value, error)| Noisy { value, error })
                    .collect(),
            ),
            Err(_) => None,
        };
        Ok(Self {
            outcomes: outcomes.collect::<Result<_>>()?,
            covariance: joint.covariance().ok().map(<[f64]>::to_vec),
            correlation,
            expanded: Vec::new(),
            regions: None,
            warnings: joint.warnings().to_vec(),
        })
    }
}

/// k u, or else the half-length of the interval about each estimate that holds the level.
pub fn expanded(joint: &JointSummary, outcomes: &[Figures], asked: &Results) -> Result<Vec<Option<Noisy>>> {
    if let Some(k) = asked.expand {
        return Ok(outcomes.iter().map(|figures| figures.sd.map(|u| u.times(k))).collect());
    }
    let level = asked.level;
    let of_outcome = |j: usize| match joint.expanded_uncertainty(j, level) {
        Err(error) if error.kind() == ErrorKind::Undefined => Ok(None),
        value => Ok(Some(Noisy { value: value?, error: joint.mcse_expanded_uncertainty(j, level)? })),
    };
    (0..joint.estimate().len()).map(of_outcome).collect()
}

impl Regions {
    pub fn new(joint: &JointSummary, level: f64) -> Result<Self> {
        let factor = |shape| -> Result<Noisy> {
            Ok(Noisy {
                value: joint.coverage_factor(shape, level)?,
                error: joint.mcse_coverage_factor(shape, level)?,
            })
        };
        Ok(Self {
            scatter: joint.scatter()?.to_vec(),
            ellipsoid: factor(RegionShape::Ellipsoid)?,
            rectangle: factor(RegionShape::Rectangle)?,
        })
    }
}
