//! A root G of Ψ = G Gᵀ for each structure, in parameters without bounds. An optimum on the boundary, where a τ is 0 or
//! ρ is at an end of its range, is an ordinary one in them.
//!
//! | structure | parameters | G |
//! |---|---|---|
//! | unstructured | p × p | the parameters |
//! | diagonal | t₁ … tₚ | diag(t) |
//! | exchangeable, exponential | t₁ … tₚ and an angle θ | diag(t²) L(θ), where L Lᵀ = R |
//!
//! The squares keep each τ from changing its sign, which would change the signs in R.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{DMatrix, DVector};

use crate::model::{Spec, Structure};
use crate::numeric::roots::absorb;

pub enum Root {
    Unstructured,
    Diagonal,
    Correlated(Correlation),
}

pub enum Correlation {
    /// R has the eigenvalue p sin² θ along (1, …, 1), and p cos² θ / (p − 1) across it.
    Exchangeable,
    /// Neighbours are correlated by cos² θ to the power of their gap. The outcomes stand in the order of their
    /// positions, each with its gap from the one before, in units of the least gap.
    Exponential(Vec<(usize, f64)>),
}

impl Root {
    pub fn new(spec: &Spec) -> Self {
        let p = spec.outcomes();
        match spec.structure() {
            _ if p == 1 => Self::Unstructured,
            Structure::Unstructured => Self::Unstructured,
            Structure::Diagonal => Self::Diagonal,
            Structure::Exchangeable => Self::Correlated(Correlation::Exchangeable),
            Structure::Exponential => {
                let (t, mut order) = (spec.positions(), (0..p).collect::<Vec<usize>>());
                order.sort_by(|&i, &j| t[i].total_cmp(&t[j]));
                let gap = |k: usize| t[order[k]] - t[order[k.saturating_sub(1)]];
                let least = (1..p).map(gap).fold(f64::INFINITY, f64::min);
                Self::Correlated(Correlation::Exponential(
                    (0..p).map(|k| (order[k], gap(k) / least)).collect(),
                ))
            }
        }
    }

    /// The parameters for these τ, and for a ρ that `share` places between the ends of its range.
    pub fn parameters(&self, tau: DVector<f64>, share: f64) -> DMatrix<f64> {
        let p = tau.len();
        match self {
            Self::Unstructured => DMatrix::from_diagonal(&tau),
            Self::Diagonal => DMatrix::from_column_slice(p, 1, tau.as_slice()),
            Self::Correlated(correlation) => {
                DMatrix::from_fn(
                    p + 1,
                    1,
                    |j, _| if j < p { tau[j].sqrt() } else { correlation.angle(share) },
                )
            }
        }
    }

    /// G
    pub fn at(&self, parameters: &DMatrix<f64>) -> DMatrix<f64> {
        match self {
            Self::Unstructured => parameters.clone(),
            Self::Diagonal => DMatrix::from_diagonal(&parameters.column(0)),
            Self::Correlated(correlation) => {
                let p = parameters.len() - 1;
                correlation
                    .factor(p, parameters[p])
                    .0
                    .map_with_location(|j, _, l| parameters[j] * parameters[j] * l)
            }
        }
    }

    /// The derivative of a structured G in each parameter.
    fn tangents(&self, parameters: &DMatrix<f64>) -> Vec<DMatrix<f64>> {
        let row_of = |matrix: &DMatrix<f64>, j: usize, factor: f64| {
            matrix.map_with_location(|i, _, entry| if i == j { factor * entry } else { 0.0 })
        };
        let Self::Correlated(correlation) = self else {
            let p = parameters.len();
            return (0..p).map(|j| row_of(&DMatrix::identity(p, p), j, 1.0)).collect();
        };
        let (p, t) = (parameters.len() - 1, parameters);
        let (factor, by_angle) = correlation.factor(p, parameters[p]);
        let by_angle = by_angle.map_with_location(|j, _, entry| t[j] * t[j] * entry);
        (0..p).map(|j| row_of(&factor, j, 2.0 * t[j])).chain([by_angle]).collect()
    }

    /// The gradient in the parameters, from that in G.
    pub fn pull_back(&self, parameters: &DMatrix<f64>, by_root: DMatrix<f64>) -> DMatrix<f64> {
        if let Self::Unstructured = self {
            return by_root;
        }
        let tangents = self.tangents(parameters);
        DMatrix::from_fn(parameters.len(), 1, |k, _| tangents[k].dot(&by_root))
    }

    /// An upper triangle B such that a unit step in Γ, for parameters = B Γ, moves T⁻¹ G by about 1. `spread` is the
    /// upper triangle T.
    pub fn basis(&self, parameters: &DMatrix<f64>, spread: DMatrix<f64>) -> Option<DMatrix<f64>> {
        if let Self::Unstructured = self {
            return Some(spread);
        }
        let whiten = |tangent: &DMatrix<f64>| spread.solve_upper_triangular(tangent);
        let whitened: Vec<DMatrix<f64>> =
            self.tangents(parameters).iter().map(whiten).collect::<Option<_>>()?;
        // A tangent vanishes where a τ does. The parameter's natural size then bounds the step.
        let size = |k: usize| match self {
            _ if k == spread.nrows() => 1.0,
            Self::Correlated(_) => spread.row(k).norm().sqrt(),
            _ => spread.row(k).norm(),
        };
        let m = parameters.len();
        let mut metric_root = DMatrix::from_diagonal(&DVector::from_fn(m, |k, _| 1.0 / size(k)));
        for entry in 0..spread.len() {
            absorb(
                &mut metric_root,
                &mut whitened.iter().map(|tangent| tangent[entry]).collect::<Vec<f64>>(),
            );
        }
        metric_root.tr_solve_lower_triangular(&DMatrix::identity(m, m))
    }

    /// The parameters with the distance from one part of the boundary multiplied by `factor`. Part k is where column k
    /// of an unstructured G vanishes; with a structure it is τₖ = 0, and part p is the nearer end of ρ's range.
    pub fn towards_boundary(&self, parameters: &DMatrix<f64>, part: usize, factor: f64) -> DMatrix<f64> {
        let mut moved = parameters.clone();
        match self {
            Self::Unstructured => moved.column_mut(part).scale_mut(factor),
            Self::Correlated(_) if part + 1 == parameters.len() => {
                let end = libm::round(parameters[part] / FRAC_PI_2) * FRAC_PI_2;
                moved[part] = end + factor * (parameters[part] - end);
            }
            _ => moved[part] *= factor,
        }
        moved
    }
}

impl Correlation {
    fn angle(&self, share: f64) -> f64 {
        match self {
            Self::Exchangeable => share * FRAC_PI_2,
            Self::Exponential(gaps) => {
                // The correlation length runs from a third of the least gap to ten times the whole span.
                let span: f64 = gaps.iter().map(|&(_, gap)| gap).sum();
                let length = libm::pow(30.0 * span, share) / 3.0;
                libm::asin((-libm::expm1(-1.0 / length)).sqrt())
            }
        }
    }

    /// L and its derivative in θ.
    fn factor(&self, p: usize, angle: f64) -> (DMatrix<f64>, DMatrix<f64>) {
        // No double is a multiple of π / 2, but the nearest ones stand for them.
        let [sin, cos] = [libm::sin(angle), libm::cos(angle)].map(|x| if x.abs() < 1e-15 { 0.0 } else { x });
        match self {
            Self::Exchangeable => {
                let size = p as f64;
                let factor = |along: f64, across: f64| {
                    let (along, across) = (along * size.sqrt(), across * (size / (size - 1.0)).sqrt());
                    DMatrix::from_fn(p, p, |i, j| along / size + across * (f64::from(i == j) - 1.0 / size))
                };
                (factor(sin, cos), factor(cos, -sin))
            }
            Self::Exponential(gaps) => {
                // Each effect is r times the one before, plus √(1 − r²) times one of its own.
                let (mut l, mut by_angle) = (DMatrix::zeros(p, p), DMatrix::zeros(p, p));
                l[(gaps[0].0, 0)] = 1.0;
                for k in 1..p {
                    let ((before, _), (j, gap)) = (gaps[k - 1], gaps[k]);
                    let log_r = gap * libm::log1p(-sin * sin);
                    let (r, own) = (libm::exp(log_r), (-libm::expm1(2.0 * log_r)).sqrt().copysign(sin));
                    let r_slope = if r == 0.0 { 0.0 } else { -2.0 * gap * r * sin / cos };
                    by_angle.set_row(j, &(by_angle.row(before) * r + l.row(before) * r_slope));
                    l.set_row(j, &(l.row(before) * r));
                    l[(j, k)] = own;
                    by_angle[(j, k)] = if own == 0.0 { (2.0 * gap).sqrt() * cos } else { -r * r_slope / own };
                }
                (l, by_angle)
            }
        }
    }
}
