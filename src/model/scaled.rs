//! The included studies, centred and scaled so that no result depends on units or offsets.

use std::ops::RangeInclusive;

use super::spec::Spec;
use crate::error::{Result, refuse};
use crate::numeric::memory;
use crate::numeric::packed::{at, lower_by_rows};
use crate::numeric::real::Real;
use crate::numeric::symmetric::{lower_by_columns, triangle};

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
    /// The user's Ψᵢⱼ or Uᵢⱼ over the working one.
    #[inline(always)]
    pub fn matrix_unit(&self, i: usize, j: usize) -> f64 {
        self.unit[i] * self.unit[j] * self.inflation
    }

    /// Writes a row of draws, in the user's units, from the working μ and packed Ψ.
    #[inline(always)]
    pub fn write_row<V: Real>(&self, mu: &[V], psi: &[V], row: &mut [V]) {
        let (p, mut column) = (mu.len(), mu.len());
        for j in 0..p {
            row[j] = mu[j] * self.unit[j] + self.centre[j];
            for i in j..p {
                row[column] = psi[at(i, j)] * self.matrix_unit(i, j);
                column += 1;
            }
        }
    }

    /// The working μ and packed Ψ of a row of draws.
    pub fn read_row(&self, row: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let p = self.unit.len();
        let mut psi = vec![0.0; triangle(p)];
        for ((i, j), value) in lower_by_columns(p).zip(&row[p..]) {
            psi[at(i, j)] = value / self.matrix_unit(i, j);
        }
        ((0..p).map(|j| (row[j] - self.centre[j]) / self.unit[j]).collect(), psi)
    }
}

/// The included studies in working units.
#[derive(Clone, Debug)]
pub struct ScaledStudies {
    pub p: usize,
    pub n: usize,
    /// xᵢ, one study after the other; 0 where it was not reported.
    pub values: Vec<f64>,
    /// Uᵢ as packed dispersions; those of the identity where an outcome was not reported.
    pub dispersions: Vec<f64>,
    /// Bit j is set if the study did not report outcome j.
    pub missing: Vec<u32>,
}

impl ScaledStudies {
    pub fn new(spec: &Spec, inflation: f64) -> Result<(Self, Scaling)> {
        let (p, n) = (spec.outcomes(), spec.included().count());
        let mut scaling = Scaling { centre: Vec::new(), unit: Vec::new(), inflation };
        for j in 0..p {
            let (centre, unit) = centre_and_unit(spec, j)?;
            scaling.centre.push(centre);
            scaling.unit.push(unit);
        }
        let mut scaled = Self {
            p,
            n,
            values: memory::with_capacity(n * p)?,
            dispersions: memory::with_capacity(n * triangle(p))?,
            missing: memory::with_capacity(n)?,
        };
        for study in spec.included() {
            let (x, u) = (study.values(), study.covariance());
            let value =
                |j: usize| if x[j].is_nan() { 0.0 } else { (x[j] - scaling.centre[j]) / scaling.unit[j] };
            let dispersion = |(i, j): (usize, usize)| {
                if i == j && x[j].is_nan() { 1.0 } else { u[i * p + j] / scaling.matrix_unit(i, j) }
            };
            scaled.values.extend((0..p).map(value));
            scaled.dispersions.extend(lower_by_rows(p).map(dispersion));
            scaled.missing.push((0..p).map(|j| u32::from(x[j].is_nan()) << j).sum());
        }
        Ok((scaled, scaling))
    }

    /// The value and the dispersion of outcome j in each study that reports it.
    pub fn outcome(&self, j: usize) -> impl Iterator<Item = (f64, f64)> + Clone {
        let reporting = (0..self.n).filter(move |&s| self.missing[s] >> j & 1 == 0);
        reporting
            .map(move |s| (self.values[s * self.p + j], self.dispersions[s * triangle(self.p) + at(j, j)]))
    }
}

/// The centre is the most precise value, so that the differences among precise studies keep all their
/// digits. The unit is the larger of the spread about it and the least uncertainty.
fn centre_and_unit(spec: &Spec, j: usize) -> Result<(f64, f64)> {
    let p = spec.outcomes();
    let reports =
        spec.included().map(|s| (s, s.values()[j], s.covariance()[j * p + j])).filter(|r| !r.1.is_nan());
    let (_, centre, least) =
        reports.clone().min_by(|a, b| a.2.total_cmp(&b.2)).expect("every outcome is reported");
    let unit = reports.clone().map(|(_, x, _)| (x - centre).abs()).fold(least.sqrt(), f64::max);
    for (study, x, variance) in reports {
        let (label, outcome) = (study.label(), || spec.describe_outcome(j));
        if !VARIANCES.contains(&variance) || (x - centre) * (x - centre) > *VARIANCES.end() {
            refuse!(
                Numerical,
                "study {label:?}: its value {x:e} or uncertainty {:e} for outcome {} is too large or too small to be \
                 squared in double precision. Use units in which they lie between 1e-125 and 1e125.",
                variance.sqrt(),
                outcome()
            );
        }
        if !WORKING_VARIANCES.contains(&(variance / (unit * unit))) {
            refuse!(
                Numerical,
                "study {label:?}: its uncertainty {:e} for outcome {} is more than 1e70 times off the scale of the \
                 data, {unit:e}. Check its exponent and its unit.",
                variance.sqrt(),
                outcome()
            );
        }
    }
    Ok((centre, unit))
}
