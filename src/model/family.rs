//! What the posterior needs to know of a density generator f.

use std::sync::Arc;

use rand::Rng;
use rand_distr::{ChiSquared, Distribution};

use super::choices::{Family, ScaleConvention};
use super::generator::{Source, Tabulated, TabulatedLaw};
use super::spec::Spec;
use crate::error::{Result, refuse};
use crate::numeric::lanes::Block;
use crate::numeric::real::Real;

/// A family, made ready for N values of p outcomes.
#[derive(Clone, Debug)]
pub enum Generator {
    Normal,
    StudentT {
        /// d
        dof: f64,
        /// N + d
        joint_dof: f64,
        /// N + d − p, the degrees of freedom of μ | Ψ
        conditional_dof: f64,
        chi_squared: ChiSquared<f64>,
    },
    Tabulated(Arc<Tabulated>),
}

impl Generator {
    pub fn new(spec: &Spec, n_values: usize) -> Result<Self> {
        Ok(match spec.family() {
            Family::Normal => Self::Normal,
            Family::StudentT { dof } => {
                if dof <= 2.0 && spec.scale_convention() == ScaleConvention::Covariance {
                    refuse!(
                        InvalidArgument,
                        "a t distribution with {dof} degrees of freedom has no covariance. Give more than 2 degrees \
                         of freedom, or take the matrices as dispersions with the scale convention."
                    );
                }
                let conditional_dof = (n_values - spec.outcomes()) as f64 + dof;
                let chi_squared = ChiSquared::new(conditional_dof).expect("d is positive and N ≥ p");
                Self::StudentT { dof, joint_dof: n_values as f64 + dof, conditional_dof, chi_squared }
            }
            Family::PowerExponential { .. } | Family::Custom => Self::Tabulated(tabulate(spec, n_values)?),
        })
    }

    /// What the model's copy of the spec keeps.
    pub(super) fn source(&self) -> Option<Source> {
        match self {
            Self::Tabulated(table) => Some(Source::Table(Arc::clone(table))),
            _ => None,
        }
    }

    /// κ, the weight of W ⊗ W in the information matrix F.
    pub fn kappa(&self) -> f64 {
        match *self {
            Self::Normal => 0.0,
            Self::StudentT { joint_dof, .. } => 1.0 / joint_dof,
            Self::Tabulated(ref table) => table.kappa,
        }
    }

    /// Covariance over dispersion.
    pub fn inflation(&self) -> f64 {
        match *self {
            Self::Normal => 1.0,
            Self::StudentT { dof, .. } => dof / (dof - 2.0),
            Self::Tabulated(ref table) => table.inflation.unwrap_or(f64::INFINITY),
        }
    }

    /// log f(u)
    #[inline]
    pub fn log_f(&self, u: f64) -> f64 {
        match *self {
            Self::Normal => -0.5 * u,
            Self::StudentT { dof, joint_dof, .. } => -0.5 * joint_dof * Real::ln_1p(u / dof),
            Self::Tabulated(ref table) => table.log_f(u),
        }
    }

    /// log g(Q), which is what remains of log f when μ is integrated out.
    #[inline(always)]
    pub fn log_g<V: Real>(&self, misfit: V) -> V {
        match *self {
            Self::Normal => misfit * -0.5,
            Self::StudentT { dof, conditional_dof, .. } => {
                (misfit * (1.0 / dof)).ln_1p() * (-0.5 * conditional_dof)
            }
            Self::Tabulated(ref table) => misfit.map(|misfit| table.log_g(misfit)),
        }
    }

    /// The derivative of log g at Q.
    #[inline(always)]
    pub fn log_g_slope<V: Real>(&self, misfit: V) -> V {
        match *self {
            Self::Normal => misfit.constant(-0.5),
            Self::StudentT { dof, conditional_dof, .. } => (misfit + dof).recip() * (-0.5 * conditional_dof),
            Self::Tabulated(ref table) => misfit.map(|misfit| table.log_g_slope(misfit)),
        }
    }

    /// Draws the factor c for which x̃ + c W^(−½) z is an exact draw of μ | Ψ, where z is standard normal
    /// with the given |z|².
    pub fn draw_radial_factor(&self, misfit: f64, z_squared: f64, rng: &mut impl Rng) -> f64 {
        match self {
            Self::Normal => 1.0,
            Self::StudentT { dof, chi_squared, .. } => ((dof + misfit) / chi_squared.sample(rng)).sqrt(),
            Self::Tabulated(table) => (table.draw_squared_radius(misfit, rng) / z_squared).sqrt(),
        }
    }

    /// The same in each lane.
    pub fn draw_radial_factors(&self, misfit: Block, z_squared: Block, rng: &mut impl Rng) -> Block {
        Block::from_fn(|lane| self.draw_radial_factor(misfit.lanes()[lane], z_squared.lanes()[lane], rng))
    }

    /// The law with a density proportional to u^(k/2 − 1) f(u), for k = N + `extra`, if there is one.
    ///
    /// A t generator with d ≤ `extra` has none, and gives that of the t generator for k values instead.
    pub fn radial_law(&self, n_values: usize, extra: usize) -> Option<RadialLaw> {
        let (k, extra) = ((n_values + extra) as f64, extra as f64);
        Some(match *self {
            Self::Normal => RadialLaw::Normal,
            Self::StudentT { dof, .. } => {
                let divisor_dof = if dof > extra { dof - extra } else { dof };
                let divisor = ChiSquared::new(divisor_dof).ok()?;
                RadialLaw::StudentT { dof, exponent: -0.5 * (k + divisor_dof), divisor }
            }
            Self::Tabulated(ref table) => RadialLaw::Tabulated(Box::new(table.law(k)?)),
        })
    }
}

/// The law of the squared length of an elliptical vector of k values.
#[derive(Clone, Debug)]
pub enum RadialLaw {
    Normal,
    StudentT { dof: f64, exponent: f64, divisor: ChiSquared<f64> },
    Tabulated(Box<TabulatedLaw>),
}

impl RadialLaw {
    /// A draw. `chi_squared` is the squared length of a standard normal vector of k values, which is
    /// independent of that vector's direction.
    #[inline]
    pub fn draw(&self, chi_squared: f64, rng: &mut impl Rng) -> f64 {
        match self {
            Self::Normal => chi_squared,
            Self::StudentT { dof, divisor, .. } => dof * chi_squared / divisor.sample(rng),
            Self::Tabulated(law) => law.draw(rng),
        }
    }

    /// The log f that belongs to the draws.
    #[inline]
    pub fn log_f(&self, u: f64) -> f64 {
        match self {
            Self::Normal => -0.5 * u,
            Self::StudentT { dof, exponent, .. } => exponent * Real::ln_1p(u / dof),
            Self::Tabulated(law) => law.log_f(u),
        }
    }
}

fn tabulate(spec: &Spec, n_values: usize) -> Result<Arc<Tabulated>> {
    let p = spec.outcomes();
    let table = match (&spec.source, spec.family()) {
        (Some(Source::Table(table)), _) if table.n_values == n_values => Arc::clone(table),
        (_, Family::PowerExponential { shape }) => {
            Arc::new(Tabulated::power_exponential(shape, n_values, p)?)
        }
        (Some(Source::Callback(log_f)), _) => Arc::new(Tabulated::new(|u| log_f(u, n_values), n_values, p)?),
        _ => refuse!(
            InvalidArgument,
            "this spec is a model's copy, whose generator was tabulated for another number of values than \
             {n_values}. Set the generator again."
        ),
    };
    if table.inflation.is_none() && spec.scale_convention() == ScaleConvention::Covariance {
        refuse!(
            InvalidArgument,
            "the generator has no covariance: u^(N/2) f(u) has no finite integral for N = {n_values}. Give one with \
             lighter tails, or take the matrices as dispersions with the scale convention."
        );
    }
    Ok(table)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::numeric::random::{Purpose, stream};

    #[test]
    fn the_trace_has_the_density_that_the_proposal_evaluates() {
        // By parts, u f′(u) / f(u) has the mean −k/2 under the density u^(k/2 − 1) f(u).
        let (rng, chi_squared) = (&mut stream(1, Purpose::Chain, 0), ChiSquared::new(22.0).unwrap());
        for dof in [0.5, 2.0, 3.0, 9.0] {
            let mut spec = Spec::new(2).unwrap();
            spec.set_family(Family::StudentT { dof }).unwrap();
            spec.set_scale_convention(ScaleConvention::Dispersion);
            let law = Generator::new(&spec, 20).unwrap().radial_law(20, 2).unwrap();
            let (mut sum, mut squares) = (0.0, 0.0);
            for _ in 0..20_000 {
                let u = law.draw(rng.sample(chi_squared), rng);
                let excess = (law.log_f(1.0001 * u) - law.log_f(0.9999 * u)) / 0.0002 + 11.0;
                (sum, squares) = (sum + excess, squares + excess * excess);
            }
            assert!(sum.abs() < 4.0 * f64::sqrt(squares), "d = {dof}");
        }
    }
}
