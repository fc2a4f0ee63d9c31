//! Chooses between sampling and quadrature, and holds one against the other.

use super::derived::Derived;
use super::draws::{Draws, Quadrature};
use super::mixture::Components;
use crate::error::{Error, ErrorKind, Result, Warning, WarningKind, refuse};
use crate::integrate::plane::{self, Plane};
use crate::integrate::{self, Accuracy};
use crate::model::{Model, Variable};
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::packed::at;
use crate::numeric::real::Real;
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
pub(super) const TOLERANCE: f64 = 1e-4;

/// The nodes that may be spent before sampling takes over, and when quadrature is asked for by name or for its digits.
const USUAL_NODES: usize = 400_000;
pub(super) const MOST_NODES: usize = 3_000_000;

/// The share of a fit's progress that the quadrature stands for.
pub(super) const SHARE_OF_QUADRATURE: f64 = 0.25;

/// By so many standard errors the run may differ from the quadrature. A sound run passes all its checks but about once in a
/// million.
const STANDARD_ERRORS: f64 = 5.5;

impl Method {
    /// What the quadrature of a model is to reach; `None` if there is to be none.
    pub(super) fn accuracy(self, model: &Model) -> Option<Accuracy> {
        match self {
            Self::Auto if model.can_integrate() => {
                Some(Accuracy { tolerance: TOLERANCE, most_nodes: USUAL_NODES })
            }
            Self::Quadrature => Some(Accuracy { tolerance: TOLERANCE, most_nodes: MOST_NODES }),
            Self::Auto | Self::Sampling => None,
        }
    }
}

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
        progress::repeating(options.progress(), || {
            let quadrature =
                self.quadrature(options, Accuracy { tolerance: TOLERANCE, most_nodes: MOST_NODES })?;
            tell(options.progress(), 1, 1)?;
            Ok(Draws::of_quadrature(self, options, quadrature))
        })
    }

    /// Samples the posterior, and integrates it too unless the method is sampling.
    ///
    /// With quadrature, every result but those for Ψ, τ and ρ of two outcomes comes from it, and each Monte Carlo error is its
    /// numerical error. The run gives the rest and the diagnostics, and there is a warning if it disagrees. If the
    /// quadrature fails, [`Method::Auto`] takes all from the run and warns, and [`Method::Quadrature`] is refused.
    pub fn fit(&self, options: &Options, method: Method) -> Result<Draws> {
        let model = &self.for_sampler(options)?;
        let Some(accuracy) = method.accuracy(model) else { return model.sample(options) };
        progress::repeating(options.progress(), || {
            let attempt =
                Attempt::new(model.quadrature(&options.part(0.0, SHARE_OF_QUADRATURE), accuracy), method)?;
            attempt.with_run(model, &options.part(SHARE_OF_QUADRATURE, 1.0))
        })
    }

    pub(super) fn quadrature(&self, options: &Options, accuracy: Accuracy) -> Result<Quadrature> {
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
        let quadrature = match self.has_scales() {
            true => Plane::new(self, engine, accuracy).and_then(|plane| Quadrature::of_plane(self, plane)),
            false => integrate::integrate(self, engine, accuracy, watch).and_then(|(nodes, profile)| {
                Ok(Quadrature::new(Derived::new(Components::of_nodes(self, engine, nodes)?), profile))
            }),
        };
        quadrature.map_err(|error| match error.kind() {
            ErrorKind::Numerical => Error::new(
                ErrorKind::Numerical,
                format!(
                    "the posterior could not be integrated, as {}.",
                    error.message().trim_end_matches('.')
                ),
            ),
            _ => error,
        })
    }
}

/// A quadrature, or why sampling stands in for it.
pub(super) enum Attempt {
    Integrated(Box<Quadrature>),
    Failed(Warning),
}

impl Attempt {
    pub fn new(quadrature: Result<Quadrature>, method: Method) -> Result<Self> {
        match quadrature {
            Err(error) if error.kind() == ErrorKind::Numerical && method == Method::Auto => {
                Ok(Self::Failed(Warning::new(
                    WarningKind::Convergence,
                    format!("{error} The results come from sampling instead."),
                )))
            }
            Err(error) if error.kind() == ErrorKind::Numerical => {
                refuse!(Numerical, "{error} Choose --method sampling.")
            }
            quadrature => quadrature.map(Box::new).map(Self::Integrated),
        }
    }

    /// Adds it to a new run, which keeps no latent scales if it is only a check.
    pub fn with_run(self, model: &Model, options: &Options) -> Result<Draws> {
        let row_len = if let Self::Failed(_) = self { model.row_len() } else { model.layout().first_scale() };
        self.join(model.sample_first(row_len, options)?)
    }

    /// Adds it to a run.
    pub fn join(self, mut draws: Draws) -> Result<Draws> {
        match self {
            Self::Failed(warning) => draws.run_warnings.push(warning),
            Self::Integrated(quadrature) => {
                draws.quadrature = Some(*quadrature);
                let disagreement = draws.summarising(|| draws.disagreement())?;
                draws.run_warnings.extend(disagreement);
            }
        }
        Ok(draws)
    }
}

impl Draws {
    /// Where the results come from: sampling or quadrature.
    pub fn method(&self) -> Method {
        if self.quadrature.is_some() { Method::Quadrature } else { Method::Sampling }
    }

    /// Compares the run with the quadrature: the shares of its draws below three quantiles of μ, of each slope and of the
    /// Ψ of one outcome, and for each Ψⱼⱼ of two the mean of a bounded function.
    fn disagreement(&self) -> Result<Option<Warning>> {
        let (components, mut worst) = (self.derived()?.components(), (0.0, Variable::Mu(0)));
        let is_compared = |variable: &Variable| match *variable {
            Variable::Psi(i, j) => i == j,
            other => matches!(other, Variable::Mu(_) | Variable::Beta(..)),
        };
        for variable in self.model().variables().into_iter().filter(is_compared) {
            let sampled = self.sampled(variable)?;
            let (values, effective) =
                (sampled.values()?, sampled.ess_bulk().min(sampled.ess_tail()).min(self.len() as f64));
            // A run with fewer effective draws has a warning of its own.
            let mut compare = |found: f64, truth: f64, variance: f64| {
                let errors = (found - truth).abs() / (variance / effective).sqrt();
                if effective >= 400.0 && errors > worst.0 {
                    worst = (errors, variable);
                }
            };
            match variable {
                _ if self.is_integrated(variable) => {
                    for probability in [0.025, 0.5, 0.975] {
                        let (summary, variance) =
                            (self.summary(variable)?, probability * (1.0 - probability));
                        let point = summary.quantile(probability)?;
                        // Values that differ in their last digits only cannot be told apart.
                        if summary.quantile(0.975)? - summary.median() > 1e3 * f64::EPSILON * point.abs() {
                            let below = values.iter().filter(|&&x| x < point).count();
                            compare(below as f64 / values.len() as f64, probability, variance);
                        }
                    }
                }
                Variable::Psi(j, _) => {
                    let (typical, unit) = (sampled.median(), self.model().scaling().matrix_unit(j, j));
                    let share = |given: crate::model::conditional::Conditional| {
                        (given.psi[at(j, j)] * (unit / typical) + 1.0).recip()
                    };
                    let shares: Vec<Block> = memory::collect(components.conditionals.iter().map(share))?;
                    let truth = components.weights.mean(|block| shares[block]);
                    let variance = components
                        .weights
                        .mean(|block| (shares[block] - truth) * (shares[block] - Block::splat(truth)));
                    let sum: f64 = values.iter().map(|psi| typical / (psi + typical)).sum();
                    compare(sum / values.len() as f64, truth, variance);
                }
                _ => {}
            }
        }
        let message = format!(
            "the draws disagree with the quadrature on {}, by {:.0} standard errors, so one of the two has missed part of the \
             posterior. Do not use these results before another seed and more draws have shown which.",
            worst.1, worst.0
        );
        Ok((worst.0 > STANDARD_ERRORS).then(|| Warning::new(WarningKind::SamplerDisagrees, message)))
    }
}
