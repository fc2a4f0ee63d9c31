//! Holds a run against the quadrature, and the draws of the paper's samplers against a short run of the collapsed one.
//!
//! Among the paper's, a chain that never leaves part of the posterior can have a fine R-hat, and one that rarely does has a Monte
//! Carlo error wide enough to excuse anything. So neither is used: the draws are asked to be as good as a fixed
//! share of independent ones.

use rand::Rng;

use super::convergence::names;
use super::draws::Draws;
use crate::error::{ErrorKind, Result, Warning, WarningKind};
use crate::model::Variable;
use crate::model::conditional::Conditional;
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::packed::at;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::real::Real;
use crate::sampler::{Options, Sampler};

/// Draws in each of the four chains of the short run.
const DRAWS: usize = 2_500;
/// The effective draws per draw that are asked of the sampler.
const EFFICIENCY: f64 = 0.05;
/// The probabilities at whose quantiles the two runs are compared, and the standard errors by which they may differ.
const PROBABILITIES: [f64; 5] = [0.025, 0.25, 0.5, 0.75, 0.975];
const STANDARD_ERRORS: f64 = 5.0;
/// A tail counts as missed if this many effective draws should have fallen in it, which leaves it empty with
/// probability exp(−12), and if it holds at least the second figure.
const EXPECTED_VISITS: f64 = 12.0;
const LEAST_TAIL: f64 = 0.005;
/// By so many standard errors a run may differ from the quadrature. A sound run passes all its checks but about once in a
/// million.
const ERRORS_FROM_QUADRATURE: f64 = 5.5;

/// How one variable's draws differ from the short run.
struct Finding {
    variable: Variable,
    /// The difference as a multiple of what is allowed.
    excess: f64,
    words: String,
}

impl Draws {
    /// Checks the draws of one of the paper's samplers against the default sampler, unless that is turned off. `options` are
    /// those of the run, with its progress callback.
    pub(super) fn check_sampler(mut self, options: &Options) -> Result<Self> {
        if options.cross_check() && options.sampler() != Sampler::Collapsed {
            let warning = self.cross_check(options)?;
            self.run_warnings.extend(warning);
        }
        Ok(self)
    }

    fn cross_check(&self, options: &Options) -> Result<Option<Warning>> {
        let mut short = Options::new();
        short.set_seed(stream(options.seed(), Purpose::CrossCheck, 0).next_u64());
        short.set_draws(DRAWS)?;
        short.set_threads(options.threads())?;
        short.set_simd(options.simd())?;
        short.set_fixed_size(options.fixed_size());
        if let Some(progress) = options.progress().cloned() {
            short.set_progress(move |_| progress.0(1.0));
        }
        let reference = match self.model().sample(&short) {
            Err(error) if !matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::OutOfMemory) => {
                let message = format!("the draws could not be checked against the default sampler: {error}");
                return Ok(Some(Warning::new(WarningKind::Convergence, message)));
            }
            result => result?,
        };

        let mut findings = Vec::new();
        // τ has the ranks of the diagonal of Ψ.
        for variable in self.model().variables().into_iter().filter(|v| !matches!(v, Variable::Tau(_))) {
            findings.extend(self.compare(&reference, variable)?);
        }
        let Some(worst) = findings.iter().max_by(|a, b| a.excess.total_cmp(&b.excess)) else {
            return Ok(None);
        };
        let message = format!(
            "these draws disagree with a short run of the default sampler on {}. For {}, {}. The paper's samplers \
             can miss where Psi is small beside the uncertainties, even when R-hat looks fine. Use the default sampler.",
            names(findings.iter().map(|found| found.variable)),
            worst.variable,
            worst.words
        );
        Ok(Some(Warning::new(WarningKind::SamplerDisagrees, message)))
    }

    /// The largest difference on one variable, if it is more than chance explains.
    fn compare(&self, reference: &Draws, variable: Variable) -> Result<Option<Finding>> {
        let (ours, theirs, summary) =
            (self.values(variable)?, reference.values(variable)?, reference.summary(variable)?);
        let their_size = summary.ess_bulk().min(summary.ess_tail());
        // The variance of the difference of two shares, over that of one draw's indicator.
        let noise = 1.0 / (EFFICIENCY * ours.len() as f64) + 1.0 / their_size;

        let mut findings = Vec::new();
        let (least, greatest) =
            ours.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), &x| (a.min(x), b.max(x)));
        let tails =
            [("lowest", share(&theirs, least)), ("highest", 1.0 - share(&theirs, greatest.next_up()))];
        for (side, tail) in tails {
            let words = format!("the chains never reach the {side} {:.1} % of the posterior", 100.0 * tail);
            findings.push(Finding {
                variable,
                excess: tail / (EXPECTED_VISITS * noise).max(LEAST_TAIL),
                words,
            });
        }
        for probability in PROBABILITIES {
            let found = share(&ours, summary.quantile(probability)?);
            let allowed = STANDARD_ERRORS * (probability * (1.0 - probability) * noise).sqrt();
            let (found_percent, percent) = (100.0 * found, 100.0 * probability);
            let words =
                format!("{found_percent:.1} % of the draws lie below the posterior's {percent} % point");
            findings.push(Finding { variable, excess: (found - probability).abs() / allowed, words });
        }
        Ok(findings
            .into_iter()
            .filter(|found| found.excess > 1.0)
            .max_by(|a, b| a.excess.total_cmp(&b.excess)))
    }

    /// Compares the run with the quadrature: the shares of its draws below three quantiles of μ, of each slope and of the
    /// Ψ of one outcome, and for each Ψⱼⱼ of two the mean of a bounded function.
    pub(super) fn disagreement(&self) -> Result<Option<Warning>> {
        let (components, mut worst) = (self.derived()?.components(), (0.0, Variable::Mu(0)));
        let is_compared = |variable: &Variable| match *variable {
            Variable::Psi(i, j) => i == j,
            other => matches!(other, Variable::Mu(_) | Variable::Beta(..)),
        };
        for variable in self.model().variables().into_iter().filter(is_compared) {
            let sampled = self.sampled(variable)?;
            let (values, effective) = (sampled.values()?, sampled.ess().min(self.len() as f64));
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
                            compare(share(&values, point), probability, variance);
                        }
                    }
                }
                Variable::Psi(j, _) => {
                    let (typical, unit) =
                        (sampled.statistics.median, self.model().scaling().matrix_unit(j, j));
                    let share = |given: Conditional| (given.psi[at(j, j)] * (unit / typical) + 1.0).recip();
                    let shares: Vec<Block> = memory::collect(components.conditionals.iter().map(share))?;
                    let truth = components.weights.mean(|block| shares[block]);
                    let variance =
                        components.weights.mean(|block| (shares[block] - truth) * (shares[block] - truth));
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
        Ok((worst.0 > ERRORS_FROM_QUADRATURE).then(|| Warning::new(WarningKind::SamplerDisagrees, message)))
    }
}

/// The share of some values that lie below a point.
fn share(values: &[f64], point: f64) -> f64 {
    values.iter().filter(|&&x| x < point).count() as f64 / values.len() as f64
}
