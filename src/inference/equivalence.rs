//! A degree of equivalence and its uncertainty.

use std::f64::consts::{PI, SQRT_2};
use std::sync::Arc;

use nalgebra::DVector;
use statrs::function::erf::erf_inv;

use super::joint::{no_standard_uncertainty, refuse_covariance};
use super::mixture::{Figure, Law, RegionShape, ScalarLaw, Scatter, Whitened, whitener};
use crate::error::{Result, Warning, WarningKind};
use crate::numeric::memory;

/// Whether the uncertainty of a degree of equivalence counts the between-study covariance Ψ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DarkUncertainty {
    /// It does: is the study as close as the others are?
    #[default]
    With,
    /// It does not: does the study's own uncertainty explain its difference?
    Without,
}

/// A degree of equivalence: the difference D of a study from the consensus or from another study, and its
/// uncertainty.
///
/// Slices have an entry for each outcome, which is NaN or `None` for one that a study did not report.
#[derive(Clone, Debug)]
pub struct Equivalence {
    // An analysis keeps all its differences in one of these, row after row, and so in a few allocations.
    outcomes: usize,
    /// For each row: the [`COLUMNS`] of p numbers, and the covariance matrix. What does not exist is NaN.
    numbers: Vec<f64>,
    /// For each row: the joint measure, and the distance to the edge.
    measures: Vec<[Figure; 2]>,
    /// That of the first row.
    standard_uncertainty: Vec<Option<f64>>,
    warnings: Vec<Warning>,
}

/// D, u(D) and U(D), each followed by its error.
const COLUMNS: usize = 6;

/// A degree of equivalence in one outcome. What does not exist is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Degree {
    pub d: Figure,
    /// u(D)
    pub standard: Figure,
    /// U(D)
    pub expanded: Figure,
    /// What |D| is judged by: U(D), which is that of the level where k u does not exist.
    limit: f64,
}

impl Degree {
    pub const NONE: Self =
        Self { d: Figure::NONE, standard: Figure::NONE, expanded: Figure::NONE, limit: f64::NAN };

    pub fn new(d: Figure, standard: Figure, expanded: Figure) -> Self {
        Self { d, standard, expanded, limit: expanded.value }
    }

    /// The same with U = k u, if there is a k.
    pub fn expanded_by(self, k: Option<f64>) -> Self {
        let expanded = k.map_or(self.expanded, |k| self.standard.times(k));
        Self { expanded, limit: if expanded.exists() { expanded.value } else { self.limit }, ..self }
    }

    /// D / U(D)
    pub fn en(self) -> Figure {
        self.d.over(self.expanded)
    }

    /// Whether |D| ≤ U(D); `None` without one of them, and where U(D) is 0 as the study is the reference value.
    pub fn passes(self) -> Option<bool> {
        (self.d.exists() && self.limit > 0.0).then_some(self.d.value.abs() <= self.limit)
    }
}

/// What a study, or the difference of two, is held against.
pub(super) struct Observed<'a> {
    /// For each outcome, in the user's units.
    pub values: &'a [f64],
    /// The law of the fitted value of each outcome.
    pub fitted: &'a [Arc<ScalarLaw>],
    /// The outcomes that have a value.
    pub outcomes: &'a [usize],
    /// Whether the law counts dark uncertainty.
    pub has_dark: bool,
}

impl Equivalence {
    /// Room for so many differences of p outcomes, none of which is there yet.
    pub(crate) fn blank(rows: usize, p: usize) -> Result<Self> {
        Ok(Self {
            outcomes: p,
            numbers: memory::filled(f64::NAN, rows * p * (COLUMNS + p))?,
            measures: memory::filled([Figure::NONE; 2], rows)?,
            standard_uncertainty: vec![None; p],
            warnings: Vec::new(),
        })
    }

    /// Where a column of a row starts. The covariance matrix follows the last.
    fn start(&self, row: usize, column: usize) -> usize {
        (row * (COLUMNS + self.outcomes) + column) * self.outcomes
    }

    fn column(&self, column: usize) -> &[f64] {
        &self.numbers[self.start(0, column)..][..self.outcomes]
    }

    /// A normal difference in one outcome, whose u may be missing.
    pub(crate) fn of_normal(d: f64, u: Figure, level: f64) -> Result<Self> {
        let (mut result, z) = (Self::blank(1, 1)?, (d / u.value).abs());
        result.set_degree(0, 0, Degree::new(d.into(), u, u.times(SQRT_2 * erf_inv(level))));
        result.numbers[COLUMNS] = u.value * u.value;
        if u.value > 0.0 {
            let error = (2.0 / PI).sqrt() * libm::exp(-z * z / 2.0) * z * u.error / u.value;
            result.measures[0][0] = Figure { value: libm::erfc(z / SQRT_2), error };
        }
        Ok(result)
    }

    pub(crate) fn degree(&self, row: usize, outcome: usize) -> Degree {
        let number = |column: usize| self.numbers[self.start(row, column) + outcome];
        let [d, standard, expanded] = [0, 2, 4].map(|k| Figure { value: number(k), error: number(k + 1) });
        Degree::new(d, standard, expanded)
    }

    pub(crate) fn set_degree(&mut self, row: usize, outcome: usize, degree: Degree) {
        let numbers = [degree.d, degree.standard, degree.expanded].map(|figure| [figure.value, figure.error]);
        for (column, &number) in numbers.as_flattened().iter().enumerate() {
            let place = self.start(row, column) + outcome;
            self.numbers[place] = number;
        }
        self.standard_uncertainty[outcome] = Some(self.column(2)[outcome]).filter(|u| !u.is_nan());
    }

    /// Copies one difference into a row.
    pub(crate) fn set_row(&mut self, row: usize, one: &Self) {
        self.numbers[row * one.numbers.len()..][..one.numbers.len()].copy_from_slice(&one.numbers);
        self.measures[row] = one.measures[0];
    }

    pub(crate) fn covariance_of(&self, row: usize) -> Option<&[f64]> {
        Some(&self.numbers[self.start(row, COLUMNS)..self.start(row + 1, 0)])
            .filter(|matrix| matrix.iter().any(|entry| !entry.is_nan()))
    }

    pub(crate) fn p_value_of(&self, row: usize) -> Figure {
        self.measures[row][0]
    }

    /// |D| over the outcomes of a row, and the distance from D to the edge of its coverage region in the direction of 0.
    pub(crate) fn edge_of(&self, row: usize) -> [Figure; 2] {
        let Some(&[_, edge]) = self.measures.get(row).filter(|[_, edge]| edge.exists()) else {
            return [Figure::NONE; 2];
        };
        let all = (0..self.outcomes).map(|j| self.degree(row, j).d).filter(|d| d.exists());
        let value = all.clone().fold(0.0, |length, d| libm::hypot(length, d.value));
        [Figure { value, error: all.map(|d| (d.value / value).abs() * d.error).sum() }, edge]
    }

    /// Its warnings, and that there is no k u where there is no u.
    pub(crate) fn warnings_if_expanded(&self, k: Option<f64>) -> impl Iterator<Item = Warning> {
        let lacks_u =
            self.estimate().iter().zip(&self.standard_uncertainty).any(|(d, u)| !d.is_nan() && u.is_none());
        self.warnings.iter().cloned().chain((k.is_some() && lacks_u).then(no_standard_uncertainty))
    }

    /// `law` is that of the fitted value plus the noise, for the outcomes that have a value.
    pub(super) fn new(law: &Law, observed: &Observed, level: f64, with_edge: bool) -> Result<Self> {
        let p = observed.values.len();
        let mut result = Self::blank(1, p)?;
        let (mut centres, mut offsets) = (Vec::new(), Vec::new());
        for (axis, &j) in observed.outcomes.iter().enumerate() {
            let (scalar, centre) = (law.scalar(axis)?, observed.fitted[j].centre()?);
            let (fitted, half_length) =
                (scalar.to_user(centre.0), scalar.half_length(centre, level)?.mapped(0.0, scalar.unit));
            let d = Figure { value: observed.values[j] - fitted.value, ..fitted };
            result.set_degree(
                0,
                j,
                Degree::new(d, Figure::from(scalar.sd).mapped(0.0, scalar.unit), half_length),
            );
            centres.push(centre.0.value);
            offsets.push(d.value / scalar.unit);
            // With one outcome the matrix cancels, and the result agrees with the expanded uncertainty.
            if law.size() == 1 {
                result.measures[0][0] = scalar.farther_than(centre, centres[0] + offsets[0])?.into();
                if let Some(u) = result.standard_uncertainty[j] {
                    result.numbers[COLUMNS * p + j * p + j] = u * u;
                    return Ok(result);
                }
            }
        }
        let scatter = (law.size() > 1).then(|| Scatter::shape_of(law, &centres)).transpose()?.flatten();
        if let Some(scatter) = &scatter {
            let half_length = result.expanded_uncertainty()[observed.outcomes[0]] / law.axes[0].unit;
            let start =
                guess_of_factor(law, level, half_length / scatter.matrix[0].sqrt(), observed.has_dark);
            let fitted: Vec<_> = observed.outcomes.iter().map(|&j| observed.fitted[j].clone()).collect();
            let (offset, edge) = (DVector::from_vec(offsets), with_edge.then_some((level, start)));
            result.measures[0] = joint_measures(law, scatter, &fitted, &centres, offset, edge)?;
        }
        if let Some(scatter) = scatter.filter(|_| law.has_covariance()) {
            let pairs =
                observed.outcomes.iter().flat_map(|i| observed.outcomes.iter().map(move |j| i * p + j));
            pairs
                .zip(law.matrix_to_user(&scatter.matrix))
                .for_each(|(place, entry)| result.numbers[COLUMNS * p + place] = entry);
        } else {
            let message = "where there are too few studies for a degree of equivalence to have a standard \
                           uncertainty, the consensus is the posterior median and the joint measure rests on a robust \
                           scatter matrix. Report the expanded uncertainty.";
            let of_scales = "with so few degrees of freedom a degree of equivalence has no standard uncertainty. Report the \
                             expanded uncertainty.";
            let lacks_only_scales = !law.components.model.data().latent.scales.is_empty()
                && observed.fitted.iter().all(|fitted| fitted.sd.is_some());
            result.warnings.push(Warning::new(
                WarningKind::MissingMoments,
                if lacks_only_scales { of_scales } else { message },
            ));
        }
        Ok(result)
    }

    /// D: the study's value less the [estimate of the consensus](crate::JointSummary::estimate), or less the other
    /// study's value.
    pub fn estimate(&self) -> &[f64] {
        self.column(0)
    }

    /// u(D); `None` where there are too few studies for it to exist.
    pub fn standard_uncertainty(&self) -> &[Option<f64>] {
        &self.standard_uncertainty
    }

    /// U(D), the half-length of the interval centred on D that holds the probability that was asked for. It exists
    /// however few the studies are.
    pub fn expanded_uncertainty(&self) -> &[f64] {
        self.column(4)
    }

    /// Eₙ = D / U(D); NaN where U(D) is 0.
    pub fn en(&self) -> Vec<f64> {
        let en = |(d, &expanded): (&f64, &f64)| if expanded > 0.0 { d / expanded } else { f64::NAN };
        self.estimate().iter().zip(self.expanded_uncertainty()).map(en).collect()
    }

    /// The Monte Carlo standard error of D.
    pub fn mcse_estimate(&self) -> &[f64] {
        self.column(1)
    }

    /// The Monte Carlo standard error of u(D); NaN where there is none.
    pub fn mcse_standard_uncertainty(&self) -> &[f64] {
        self.column(3)
    }

    /// The Monte Carlo standard error of U(D).
    pub fn mcse_expanded_uncertainty(&self) -> &[f64] {
        self.column(5)
    }

    /// The covariance matrix of D, p × p, with NaN in the rows and columns of outcomes that were not reported. It is
    /// refused if there are too few studies for it to exist.
    pub fn covariance(&self) -> Result<&[f64]> {
        self.covariance_of(0).map_or_else(refuse_covariance, Ok)
    }

    /// The joint measure of consistency: the probability of lying farther from D than 0 does, in the
    /// Mahalanobis distance of the covariance (or of a robust scatter matrix, where there is none).
    ///
    /// A small value means inconsistent, and can flag a study that passes each outcome alone.
    /// It is `None` if the matrix is singular.
    pub fn p_value(&self) -> Option<f64> {
        Some(self.p_value_of(0).value).filter(|p| !p.is_nan())
    }

    /// The Monte Carlo standard error of the joint measure.
    pub fn mcse_p_value(&self) -> Option<f64> {
        self.p_value().map(|_| self.p_value_of(0).error)
    }

    /// What a reader should know about this result, beyond the [warnings of the run](crate::Draws::warnings).
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// A k whose ellipsoid holds about `level`, mostly to 3 %, from the `factor` that holds it on the first axis.
fn guess_of_factor(law: &Law, level: f64, factor: f64, has_dark: bool) -> f64 {
    // This is the normal law's k², by Wilson and Hilferty's formula.
    let (p, z) = (law.size() as f64, SQRT_2 * erf_inv(2.0 * level - 1.0));
    let root = (1.0 - 2.0 / (9.0 * p) + z * (2.0 / (9.0 * p)).sqrt()).max(0.01);
    let square = p * root * root * root;
    // That of a t is greater by this share, to first order. Without dark uncertainty only the consensus has such tails.
    let of_tails = (square - p - 2.0).max(0.0) / (4.0 * (law.axes[0].tail_index + 2.0));
    let widening = if has_dark { 1.0 + of_tails } else { 1.0 + of_tails / 4.0 };
    square.sqrt() * if law.has_covariance() { widening } else { factor / (SQRT_2 * erf_inv(level)) }
}

/// The probability outside the ellipsoid about the centre that passes through the observed value, which lies `offset` from it.
///
/// For an `edge`, which is a level and a k near its own, there follows how far the ellipsoid of that level reaches along
/// `offset`, in the user's unit.
fn joint_measures(
    law: &Law,
    scatter: &Scatter,
    fitted: &[Arc<ScalarLaw>],
    centre: &[f64],
    offset: DVector<f64>,
    edge: Option<(f64, f64)>,
) -> Result<[Figure; 2]> {
    let Some(whitener) = whitener(&scatter.matrix) else { return Ok([Figure::NONE; 2]) };
    let whitened = &whitener * &offset;
    let distance = whitened.norm();
    if distance == 0.0 {
        return Ok([Figure::exact(1.0), Figure::NONE]);
    }
    // The gradient of the distance, and the relative error that the shape of the scatter matrix gives the distance: that of
    // the variance in the direction of the offset against the variance in all directions.
    let direction = whitener.tr_mul(&whitened) / distance;
    let form = &direction * direction.transpose() - whitener.tr_mul(&whitener) / law.size() as f64;
    let of_shape = scatter.error_of(law, centre, &form)? / 2.0;
    let of_centre = ScalarLaw::error_of_centres(fitted, direction.iter().copied())?;

    let regions = Whitened::new(law, centre, &whitener)?;
    let (outside, rate) =
        regions.outside(RegionShape::Ellipsoid, distance.min(1e140), law.components.few_lines())?;
    let error = libm::hypot(outside.error, rate * libm::hypot(of_centre, distance * of_shape));
    let probability = Figure { value: outside.value.min(1.0), error };
    let Some((level, start)) = edge else { return Ok([probability, Figure::NONE]) };

    let k = regions.rough_factor(level, start)?;
    let length =
        offset.iter().zip(&law.axes).fold(0.0, |length, (d, axis)| libm::hypot(length, d * axis.unit));
    // As the centre moves, the offset turns. This is the gradient of ln(length / distance).
    let turning = (law.axes.iter().enumerate())
        .map(|(j, axis)| offset[j] * (axis.unit / length) * (axis.unit / length) - direction[j] / distance);
    let relative = libm::hypot(of_shape, ScalarLaw::error_of_centres(fitted, turning)?);
    // k itself changes with the centre only as far as the law is skewed.
    let error = libm::hypot(k.error, libm::hypot(k.value * relative, of_centre / 2.0));
    Ok([probability, Figure { error, ..k }.times(length / distance)])
}
