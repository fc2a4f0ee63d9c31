//! Holds the draws of the paper's samplers against a short run of the collapsed one.
//!
//! A chain that never leaves part of the posterior can have a fine R-hat, and one that rarely does has a Monte
//! Carlo error wide enough to excuse anything. So neither is used: the draws are asked to be as good as a fixed
//! share of independent ones.

use std::ops::ControlFlow;

use rand::Rng;

use super::draws::Draws;
use crate::error::{ErrorKind, Result, Warning, WarningKind};
use crate::model::Variable;
use crate::model::study::enumerate;
use crate::numeric::random::{Purpose, stream};
use crate::sampler::Options;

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
/// Variables that a warning names.
const NAMED: usize = 8;

/// How one variable's draws differ from the short run.
struct Finding {
    variable: Variable,
    /// The difference as a multiple of what is allowed.
    excess: f64,
    words: String,
}

impl Draws {
    /// `options` are those of the run, with its progress callback.
    pub(super) fn cross_check(&self, options: &Options) -> Result<Option<Warning>> {
        let mut short = Options::new();
        short.set_seed(stream(options.seed(), Purpose::CrossCheck, 0).next_u64());
        short.set_draws(DRAWS)?;
        short.set_threads(options.threads())?;
        short.set_simd(options.simd())?;
        short.set_fixed_size(options.fixed_size());
        if let Some(progress) = options.progress().cloned() {
            short.set_progress(move |_| -> ControlFlow<()> { (progress.0)(1.0) });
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
        let mut names: Vec<String> =
            findings.iter().take(NAMED).map(|found| found.variable.to_string()).collect();
        if findings.len() > NAMED {
            names.push(format!("{} more", findings.len() - NAMED));
        }
        let message = format!(
            "these draws disagree with a short run of the default sampler on {}. For {}, {}. The paper's samplers \
             can miss where Psi is small beside the uncertainties, even when R-hat looks fine. Use the default sampler.",
            enumerate(&names),
            worst.variable,
            worst.words
        );
        Ok(Some(Warning::new(WarningKind::SamplerDisagrees, message)))
    }

    /// The largest difference on one variable, if it is more than chance explains.
    fn compare(&self, reference: &Draws, variable: Variable) -> Result<Option<Finding>> {
        let (ours, theirs, summary) =
            (self.values(variable)?, reference.values(variable)?, reference.summary(variable)?);
        let share = |values: &[f64], below: f64| {
            values.iter().filter(|&&x| x < below).count() as f64 / values.len() as f64
        };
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
}
