//! The warnings of a run, among them those on its convergence.

use std::sync::Arc;

use super::cached::cached;
use super::draws::Draws;
use super::mixture::ScalarLaw;
use crate::diagnostics::Statistics;
use crate::error::{ErrorKind, Result, Warning, WarningKind};
use crate::lists::sorted;
use crate::model::Variable;
use crate::model::study::enumerate;

use crate::sampler::Sampler;

/// The limits of Vehtari et al. (2021) on R-hat and on the effective sample size.
const MAX_RHAT: f64 = 1.01;
const MIN_ESS: f64 = 400.0;
/// Chains with fewer effective draws per draw move so slowly that they may have missed part of the posterior.
const MIN_EFFICIENCY: f64 = 0.05;
/// The shortest chain that has all its diagnostics.
const MIN_CHAIN_LEN: usize = 6;
/// What lies far out dominates a variance if it carries more than this share of it. With the fewest studies that give a
/// variance at all, an ordinary tail carries about a fifth.
const DOMINANT: f64 = 0.5;
/// With this share of a variance in doubt, a standard deviation of the draws can be off by more than its error shows.
const DOUBTFUL: f64 = 0.02;
/// A warning names this many variables, and counts the rest.
const NAMED: usize = 5;

impl Draws {
    /// Everything that a reader of the result should know: the model's warnings, the run's, any sign of poor
    /// convergence, and an outlier. The first call summarises every variable.
    pub fn warnings(&self) -> Result<&[Warning]> {
        let warnings = cached(&self.warnings, || {
            let convergence =
                self.complaints()?.into_iter().map(|m| Warning::new(WarningKind::Convergence, m));
            let known = self.model().warnings().iter().chain(&self.run_warnings).cloned();
            Ok(known.chain(convergence).chain(self.far_tails()?).chain(self.outlier_warning()?).collect())
        })?;
        Ok(warnings)
    }

    /// A warning for each outcome whose standard uncertainty is carried by a far tail or a light mode.
    fn far_tails(&self) -> Result<Vec<Warning>> {
        let consensus =
            match self.derived().and_then(|derived| derived.fitted(&self.model().data().design.reference)) {
                // The results that need it are refused with the cause.
                Err(error) if error.kind() == ErrorKind::Numerical => return Ok(Vec::new()),
                consensus => consensus?,
            };
        let (spec, is_sampled) = (self.model().spec(), self.quadrature.is_none());
        let warning = |(j, law): (usize, &Arc<ScalarLaw>)| {
            let outcome = match spec.outcomes() {
                1 => String::new(),
                _ => format!(" for outcome {}", spec.describe_outcome(j)),
            };
            let message = match (law.far_out()?, law.share_in_doubt()) {
                ((probability, share), _) if share > DOMINANT => format!(
                    "the standard uncertainty of the consensus{outcome} is dominated by a far tail or a second mode of the \
                     dark uncertainty: a part of the posterior with a probability of about {probability:.0e} carries {:.0} % \
                     of its variance{}. Report the interval, which that part hardly moves.",
                    100.0 * share,
                    match is_sampled {
                        true =>
                            ", and the draws seldom or never reach it, so the standard uncertainty may be far off",
                        false => "",
                    }
                ),
                (_, Some(share)) if share > DOUBTFUL => format!(
                    "the draws seldom or never reach a second mode of the dark uncertainty, which may add {:.0} % to the \
                     variance of the consensus{outcome}. Report the interval, which that mode hardly moves, or ask for more \
                     draws.",
                    100.0 * share
                ),
                _ => return None,
            };
            Some(Warning::new(WarningKind::FarTail, message))
        };
        Ok(consensus.scalars.iter().enumerate().filter_map(warning).collect())
    }

    pub(super) fn complaints(&self) -> Result<Vec<String>> {
        let chain_len = self.draws_per_chain();
        if chain_len == 0 {
            return Ok(Vec::new());
        }
        if chain_len < MIN_CHAIN_LEN {
            return Ok(vec![format!(
                "convergence cannot be judged from chains of length {chain_len}. Ask for at least 1000 draws a chain."
            )]);
        }
        let (mut stuck, mut unmixed, mut few, mut slow) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut apart = Vec::new();
        for variable in self.model().variables() {
            let Statistics { rhat, nested_rhat, ess_bulk, ess_tail, .. } = self.sampled(variable)?.statistics;
            apart.extend(nested_rhat.map(|nested| (variable, nested)));
            let ess = ess_bulk.min(ess_tail);
            if ![rhat, ess_bulk, ess_tail].iter().all(|x| x.is_finite()) {
                stuck.push((variable, f64::NAN));
                continue;
            }
            if rhat >= MAX_RHAT {
                unmixed.push((variable, rhat));
            }
            if ess < MIN_ESS {
                few.push((variable, ess));
            } else if ess < MIN_EFFICIENCY * self.len() as f64 {
                slow.push((variable, ess));
            }
        }
        let [unmixed, apart] = [unmixed, apart].map(|found| sorted(&found, &|found| -found.1));
        let [few, slow] = [few, slow].map(|found| sorted(&found, &|found| found.1));

        let remedy = match self.options().sampler() {
            Sampler::Collapsed => "Ask for more draws and a longer warm-up",
            _ => "Use the default sampler, or ask for more draws",
        };
        let names = |found: &[(Variable, f64)]| names(found.iter().map(|found| found.0));
        let mut complaints = Vec::new();
        if !stuck.is_empty() {
            complaints.push(format!(
                "R-hat or the effective sample size cannot be computed for {}: the chains are stuck or too short, \
                 so do not use these results. {remedy}.",
                names(&stuck)
            ));
        }
        if let Some((_, worst)) = unmixed.first() {
            complaints.push(format!(
                "the chains have not converged: R-hat is {MAX_RHAT} or more for {}, and reaches {worst:.3}. {remedy}.",
                names(&unmixed)
            ));
        }
        if let Some((_, worst)) = apart.first() {
            complaints.push(format!(
                "the sub-chains that take turns in each chain disagree on {}, which R-hat and ESS cannot see: nested \
                 R-hat reaches {worst:.3}. The Monte Carlo errors are widened to match. {remedy}.",
                names(&apart)
            ));
        }
        if let Some((_, worst)) = few.first() {
            complaints.push(format!(
                "there are too few effective draws: the bulk or tail ESS is below {MIN_ESS} for {}, and falls to {}. \
                 Reaching {MIN_ESS} takes about {} times the draws. {remedy}.",
                names(&few),
                worst.floor(),
                (MIN_ESS / worst).ceil()
            ));
        }
        if let Some((_, worst)) = slow.first() {
            complaints.push(format!(
                "the chains move slowly and may have missed part of the posterior: the bulk or tail ESS is below \
                 {} % of the {} draws for {}, and falls to {}. {remedy}, and check that another seed agrees.",
                100.0 * MIN_EFFICIENCY,
                self.len(),
                names(&slow),
                worst.floor()
            ));
        }
        Ok(complaints)
    }
}

/// A list such as `mu[1], psi[1,1] and tau[1]`.
pub(super) fn names(variables: impl Iterator<Item = Variable>) -> String {
    let mut names: Vec<String> = variables.map(|variable| variable.to_string()).collect();
    if names.len() > NAMED + 1 {
        names.splice(NAMED.., [format!("{} other variables", names.len() - NAMED)]);
    }
    enumerate(&names)
}
