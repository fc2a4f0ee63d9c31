//! Working units, in which no result depends on the user's units or offsets.

use std::ops::RangeInclusive;

use crate::error::{Result, refuse};
use crate::model::spec::{Cell, Spec};
use crate::model::study::Study;

/// The ranges of variances, in the user's units and in the working ones, that leave the posterior's tails and
/// a product of two variances room in double precision.
const VARIANCES: RangeInclusive<f64> = 1e-250..=1e250;
const WORKING_VARIANCES: RangeInclusive<f64> = 1e-140..=1e140;

/// The map between the user's units and the working ones: x = centre + unit × scaled.
#[derive(Clone, Debug)]
pub struct Scaling {
    pub centre: Vec<f64>,
    pub unit: Vec<f64>,
    /// Covariance over dispersion, or 1 if the user's matrices are dispersions. The working ones always are.
    pub inflation: f64,
}

impl Scaling {
    /// An outcome's centre is its most precise value, so that the differences among precise studies keep all their
    /// digits. Its unit is the larger of the spread about that and the least uncertainty that is not zero.
    pub fn new(spec: &Spec, inflation: f64) -> Self {
        let centre_and_unit = |j| {
            let centre = reports(spec, j).min_by(|a, b| a.2.total_cmp(&b.2)).map_or(0.0, |report| report.1);
            let least = reports(spec, j).map(|report| report.2.sqrt()).filter(|&u| u > 0.0).reduce(f64::min);
            let unit =
                reports(spec, j).map(|(_, x, _)| (x - centre).abs()).fold(least.unwrap_or(0.0), f64::max);
            (centre, if unit > 0.0 { unit } else { 1.0 })
        };
        let (centre, unit) = (0..spec.outcomes()).map(centre_and_unit).unzip();
        Self { centre, unit, inflation }
    }

    /// The user's Ψᵢⱼ or Uᵢⱼ over the working one.
    #[inline(always)]
    pub fn matrix_unit(&self, i: usize, j: usize) -> f64 {
        self.unit[i] * self.unit[j] * self.inflation
    }

    /// A reported value in working units.
    pub fn value(&self, spec: &Spec, cell: Cell) -> f64 {
        (spec.studies()[cell.study].values()[cell.outcome] - self.centre[cell.outcome])
            / self.unit[cell.outcome]
    }

    /// Refuses included studies whose numbers leave a posterior no room in double precision.
    pub fn require_range(&self, spec: &Spec) -> Result<()> {
        for (j, (&centre, &unit)) in self.centre.iter().zip(&self.unit).enumerate() {
            for (study, x, variance) in reports(spec, j) {
                let (label, outcome) = (study.label(), || spec.describe_outcome(j));
                let is_exact = variance == 0.0;
                if !(is_exact || VARIANCES.contains(&variance))
                    || (x - centre) * (x - centre) > *VARIANCES.end()
                {
                    refuse!(
                        Numerical,
                        "study {label:?}: its value {x:e} or uncertainty {:e} for outcome {} is too large or too small to \
                         be squared in double precision. Use units in which they lie between 1e-125 and 1e125.",
                        variance.sqrt(),
                        outcome()
                    );
                }
                if !(is_exact || WORKING_VARIANCES.contains(&(variance / (unit * unit)))) {
                    refuse!(
                        Numerical,
                        "study {label:?}: its uncertainty {:e} for outcome {} is more than 1e70 times off the scale of \
                         the data, {unit:e}. Check its exponent and its unit.",
                        variance.sqrt(),
                        outcome()
                    );
                }
            }
        }
        Ok(())
    }
}

/// Each included study that reports an outcome, with its value and variance.
fn reports(spec: &Spec, j: usize) -> impl Iterator<Item = (&Study, f64, f64)> {
    spec.included()
        .map(move |study| (study, study.values()[j], study.variance(j)))
        .filter(|report| !report.1.is_nan())
}
