//! Chooses between sampling and quadrature.

use super::derived::Derived;
use super::draws::{Draws, Quadrature};
use super::mixture::Components;
use super::stable::Digits;
use crate::error::{ErrorKind, Result, Warning, WarningKind, refuse};
use crate::integrate::plane::{self, Plane};
use crate::integrate::{self, Accuracy};
use crate::model::Model;
use crate::progress::{self, Watch, tell};
use crate::sampler::Options;

/// Where the figures of a fit come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Quadrature where that is possible, and otherwise sampling.
    #[default]
    Auto,
    /// The draws of a Markov chain.
    Sampling,
    /// Numerical integration, where [`Model::can_integrate`] holds.
    Quadrature,
}

/// The error of the quadrature, as a share of a standard uncertainty.
const TOLERANCE: f64 = 1e-4;

/// Rounding error keeps two grids from agreeing more closely.
const LEAST_TOLERANCE: f64 = 1e-9;

/// The nodes that may be spent before sampling takes over, and when quadrature is asked for by name or for its digits.
const USUAL_NODES: usize = 400_000;
const MOST_NODES: usize = 3_000_000;

/// The share of a fit's progress that the quadrature stands for.
const SHARE_OF_QUADRATURE: f64 = 0.25;

impl Model {
    /// Whether quadrature applies: to one or two outcomes without latent scales, and with those to one outcome of independent
    /// laboratories, with no covariate and the predictive law.
    pub fn can_integrate(&self) -> bool {
        if self.has_scales() { plane::suits(self) } else { self.outcomes() <= 2 }
    }

    /// Whether any study has latent scales. Those of an excluded one count in its degree of equivalence.
    fn has_scales(&self) -> bool {
        let latent = &self.data().latent;
        !latent.scales.is_empty()
            || (0..self.spec().studies().len()).any(|study| latent.error_law(study).is_some())
    }

    /// Integrates the posterior and samples nothing, so no result depends on the seed.
    ///
    /// The result holds no draws: R-hat and the effective sample sizes are NaN. With two outcomes the quantiles of Ψ,
    /// τ and ρ have two or three digits. It fails as `Numerical` if two grids cannot be brought to agree; [`fit`](Self::fit) then samples instead.
    /// Of the options only the instruction set and the progress callback count.
    pub fn integrate(&self, options: &Options) -> Result<Draws> {
        self.integrate_to(options, None)
    }

    /// The same, refined for some digits.
    pub(crate) fn integrate_to(&self, options: &Options, digits: Option<Digits>) -> Result<Draws> {
        progress::repeating(options.progress(), || {
            let draws = self.refine(options, MOST_NODES, digits)?;
            tell(options.progress(), 1, 1).map(|()| draws)
        })
    }

    /// Samples the posterior, and integrates it too unless the method is sampling.
    ///
    /// With quadrature, every result but those for Ψ, τ and ρ of two outcomes comes from it, and each Monte Carlo error is its
    /// numerical error. The run gives the rest and the diagnostics, and there is a warning if it disagrees. If the
    /// quadrature fails, [`Method::Auto`] takes all from the run and warns, and [`Method::Quadrature`] is refused.
    pub fn fit(&self, options: &Options, method: Method) -> Result<Draws> {
        self.fit_to(options, method, None)
    }

    /// [`fit`](Self::fit), refined or sampled on until [`Draws::is_stable`] holds for `digits` and `level`. With quadrature the
    /// run keeps the length in `options`; otherwise this is [`sample_until_stable`](Self::sample_until_stable). If the digits
    /// cannot be had, the result carries a warning.
    pub fn fit_until_stable(
        &self,
        options: &Options,
        method: Method,
        digits: usize,
        level: f64,
        max_draws: usize,
    ) -> Result<Draws> {
        self.fit_to(options, method, Some(Digits::new(digits, level, max_draws)?))
    }

    /// Samples until [`Draws::is_stable`] holds for `digits` and `level`, or each chain has `max_draws` draws.
    ///
    /// The chains start with the length in `options` and are extended, so the result is that of
    /// [`sample`](Self::sample) for the final length. If the cap or a budget of 1 GB of
    /// memory ends the run, it carries a warning, and so it does if it ends early as the cap is plainly too low.
    /// As the length is not known ahead, each extension is reported
    /// to the progress callback as half of what is left.
    pub fn sample_until_stable(
        &self,
        options: &Options,
        digits: usize,
        level: f64,
        max_draws: usize,
    ) -> Result<Draws> {
        self.fit_until_stable(options, Method::Sampling, digits, level, max_draws)
    }

    pub(crate) fn fit_to(&self, options: &Options, method: Method, digits: Option<Digits>) -> Result<Draws> {
        let model = &self.for_sampler(options)?;
        let sample = |options: &Options| match digits {
            Some(digits) => digits.sample(model, options),
            None => model.sample(options),
        };
        let most_nodes = if method == Method::Auto && digits.is_none() { USUAL_NODES } else { MOST_NODES };
        progress::repeating(options.progress(), || {
            if method == Method::Sampling || method == Method::Auto && !model.can_integrate() {
                return sample(options);
            }
            let rest = &options.part(SHARE_OF_QUADRATURE, 1.0);
            match model.refine(&options.part(0.0, SHARE_OF_QUADRATURE), most_nodes, digits) {
                // A run that is only a check keeps no latent scales.
                Ok(integrated) => {
                    model.sample_first(model.layout().first_scale(), rest)?.checking(integrated)
                }
                Err(error) if error.kind() != ErrorKind::Numerical => Err(error),
                Err(error) if method == Method::Auto => {
                    let message = format!("{error} The results come from sampling instead.");
                    Ok(sample(rest)?.warning(Warning::new(WarningKind::Convergence, message)))
                }
                Err(error) => refuse!(Numerical, "{error} Choose --method sampling."),
            }
        })
    }

    /// A quadrature whose digits are stable, or else the finest there is, with a warning.
    fn refine(&self, options: &Options, most_nodes: usize, digits: Option<Digits>) -> Result<Draws> {
        let mut accuracy = Accuracy { tolerance: TOLERANCE, most_nodes };
        let Some(digits) = digits else { return self.quadrature(options, accuracy) };
        let (mut draws, mut left) = (self.quadrature(&options.part(0.0, 0.5), accuracy)?, 0.5);
        loop {
            let shortfall = digits.shortfall(&draws)?;
            if shortfall <= 1.0 {
                return Ok(draws);
            }
            accuracy.tolerance /= (2.0 * shortfall.sqrt()).clamp(4.0, 1e3);
            let part = options.part(1.0 - left, 1.0 - left / 2.0);
            match (accuracy.tolerance >= LEAST_TOLERANCE).then(|| self.quadrature(&part, accuracy)) {
                Some(Err(error)) if error.kind() != ErrorKind::Numerical => return Err(error),
                Some(Ok(finer)) => (draws, left) = (finer, left / 2.0),
                _ => {
                    let limit = "on the finest grid that the quadrature can take. Report fewer digits.";
                    return Ok(draws.warning(digits.not_stable(limit)));
                }
            }
        }
    }

    fn quadrature(&self, options: &Options, accuracy: Accuracy) -> Result<Draws> {
        if !self.can_integrate() {
            refuse!(
                Unsupported,
                "quadrature takes at most two outcomes. With degrees of freedom or heavy-tailed effects it takes one, from \
                 independent laboratories, with no covariate and the predictive law. Choose --method sampling, or --separately."
            );
        }
        // The number of nodes is not known ahead, so the share that is reported nears 1 ever more slowly.
        let mut reports = 0;
        let mut report = |_| {
            reports += 1;
            tell(options.progress(), reports - 1, reports + 20)
        };
        let (watch, engine) = (&mut Watch::new(&mut report), options.engine());
        watch.report()?;
        let draws = match self.has_scales() {
            true => {
                Plane::new(self, engine, accuracy).and_then(|plane| Draws::of_plane(self, options, plane))
            }
            false => integrate::integrate(self, engine, accuracy, watch).and_then(|(nodes, profile)| {
                let derived = Derived::new(Components::of_nodes(self, engine, nodes)?);
                Ok(Draws::without_run(
                    derived,
                    options,
                    Some(Quadrature { profile, ..Quadrature::default() }),
                ))
            }),
        };
        match draws {
            Err(error) if error.kind() == ErrorKind::Numerical => {
                refuse!(
                    Numerical,
                    "the posterior could not be integrated, as {}.",
                    error.message().trim_end_matches('.')
                )
            }
            draws => draws,
        }
    }
}

impl Draws {
    /// Where the results come from: sampling or quadrature.
    pub fn method(&self) -> Method {
        if self.quadrature.is_some() { Method::Quadrature } else { Method::Sampling }
    }

    /// The same with one more warning.
    pub(super) fn warning(mut self, warning: Warning) -> Self {
        self.run_warnings.push(warning);
        self
    }

    /// A run with the results of a quadrature, which it is held against.
    fn checking(mut self, integrated: Self) -> Result<Self> {
        (self.quadrature, self.derived) = (integrated.quadrature, integrated.derived);
        let disagreement = self.disagreement()?;
        self.run_warnings.extend(disagreement.into_iter().chain(integrated.run_warnings));
        Ok(self)
    }
}
