//! Whether the posterior exists, and which of its moments do.

pub mod covariance;
pub mod exact;
mod heavy_tails;
mod matching;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use super::choices::{Effects, Family, Structure};
use super::data::Data;
use super::data::design::reporters;
use super::prior::Kind;
use super::spec::Spec;
use super::study::{Study, enumerate, name_studies};
use super::variable::Variable;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::numeric::symmetric::lower_by_columns;

/// Counting stops at so many spare laboratories.
const AMPLE: usize = 15;

/// An index from this on stands for any larger one. Such a tail matters to no moment that is reported, nor to its error.
pub const LIGHT_TAILS: f64 = (AMPLE + 1) as f64;

/// For each outcome, the index e of the posterior's tails: the probability beyond t falls as t⁻ᵉ. So the posterior is
/// proper if e ≥ 1, and has the moments of an order below e.
///
/// With r = rank [X Z] − rank X, which is n − 1 for independent studies without covariates:
///
/// | prior | e |
/// |---|---|
/// | reference, unstructured | r − p + 1; with missing outcomes the least r_J − size(J) + 1 over the sets J that hold j |
/// | the same in a link | at most r − p + 1, for the r of a linked outcome |
/// | reference, diagonal | r |
/// | Jeffreys | those, plus the number of laboratories less r |
/// | proper | r plus the index of the prior |
#[derive(Clone, Debug)]
pub struct Tails {
    of_tau: Vec<f64>,
    /// Those of μ and then of the slopes. They are those of τ, but for a slope that repeated rows fix whatever τ is, and
    /// where heavy-tailed effects and errors lower them.
    of_b: Vec<f64>,
}

impl Tails {
    /// Refuses too few laboratories for a proper posterior.
    pub fn new(spec: &Spec, data: &Data) -> Result<Self> {
        let between: Vec<_> = (0..data.p).map(|j| data.design.between_laboratories(spec, j)).collect();
        let of_tau =
            Self::of_tau(spec, &between.iter().map(|directions| directions.ncols()).collect::<Vec<_>>())?;
        let has_error_scales =
            data.latent.scales.iter().any(|scale| matches!(scale.0, Variable::ErrorScale(_)));
        let mut of_b = Self::light(data).of_b;
        for j in 0..data.p {
            let heavy = heavy_tails::of_coefficients(spec, data, j);
            for (term, follows_tau) in data.design.moved_by(&between[j]).into_iter().enumerate() {
                if follows_tau || term == 0 || has_error_scales {
                    of_b[term * data.p + j] = of_tau[j].min(heavy[term]);
                }
            }
        }
        let of_laplace = Self::of_laplace_effects(spec)?;
        Ok(Self { of_tau: of_tau.into_iter().map(|index| index.min(of_laplace)).collect(), of_b })
    }

    /// The index that Laplace effects leave every τ, or the refusal of too few laboratories for them.
    fn of_laplace_effects(spec: &Spec) -> Result<f64> {
        let p = spec.outcomes();
        let count = laboratories(spec, &(0..p).collect::<Vec<_>>(), p * p + AMPLE).len();
        let index = heavy_tails::of_tau(spec, count);
        if index < 1.0 {
            refuse!(
                NoPosterior,
                "too few studies, so the posterior is improper: with Laplace effects and the {} prior, {p} outcomes need \
                 {} laboratories, and there are {count}. Choose --effects student, or add studies. {}",
                spec.prior().word(),
                count + ((1.0 - index) / 2.0).ceil() as usize,
                advice(spec)
            );
        }
        Ok(index)
    }

    /// The index of each τ, or the same refusal. `absorbed` is the number of laboratories less r, for each outcome.
    pub fn of_tau(spec: &Spec, absorbed: &[usize]) -> Result<Vec<f64>> {
        let (p, kind) = (spec.outcomes(), Kind::of(spec.prior()));
        let enough = AMPLE + absorbed.iter().max().unwrap_or(&0);
        // No outcome can be crowded out of this many laboratories, so further ones change nothing.
        let laboratories: Vec<Vec<usize>> = (0..p).map(|j| laboratories(spec, &[j], p + enough)).collect();
        let spare = match (is_joint(spec), laboratories.iter().position(Vec::is_empty)) {
            (true, _) => matching::spare_laboratories(&laboratories, enough),
            (false, Some(unreported)) => Err(vec![unreported]),
            (false, None) => Ok((0..p).map(|j| (laboratories[j].len() - 1, vec![j])).collect()),
        };
        let gain = |j: usize| match kind {
            Kind::Objective { power } => 2.0 * power * absorbed[j] as f64,
            Kind::Proper(law) => law.tail_index(),
        };
        let mut of_tau = Vec::new();
        let needed = |j: usize| (absorbed[j] as f64 - gain(j)).max(0.0) as usize;
        for (j, (spare, crowded)) in
            spare.or_else(|set| refuse_too_few(spec, &set, needed(set[0])))?.into_iter().enumerate()
        {
            of_tau.push((spare + 1) as f64 - absorbed[j] as f64 + gain(j));
            if of_tau[j] < 1.0 {
                return refuse_too_few(spec, &crowded, needed(j));
            }
            if !(spec.regressors().is_empty() || spec.regressors().contains(&j)) {
                of_tau[j] = of_tau[j].min(of_link(spec, j, laboratories[j].len(), absorbed[j])?);
            }
        }
        if is_joint(spec) {
            require_pairs(spec)?;
        }
        Ok(of_tau)
    }

    /// Those when Ψ is known, and every moment exists.
    pub fn light(data: &Data) -> Self {
        Self { of_tau: vec![f64::INFINITY; data.p], of_b: vec![f64::INFINITY; data.coefficients()] }
    }

    /// The least index of any τ.
    pub fn least(&self) -> f64 {
        self.of_tau.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The index of a variable that the model has. The latent scales count as having no moments.
    pub fn index(&self, variable: Variable) -> f64 {
        match variable {
            Variable::Mu(j) => self.of_b[j],
            Variable::Beta(k, j) => self.of_b[(k + 1) * self.of_tau.len() + j],
            Variable::Tau(j) => self.of_tau[j],
            Variable::Psi(i, j) => self.of_tau[i].min(self.of_tau[j]) / 2.0,
            Variable::Rho(..) => f64::INFINITY,
            Variable::EffectScale(_) | Variable::ErrorScale(_) => 0.0,
        }
    }

    pub fn warnings(&self, spec: &Spec) -> Vec<Warning> {
        let (p, mut warnings) = (spec.outcomes(), Vec::new());
        let is_complete = |study: &Study| !study.values().iter().any(|x| x.is_nan());
        let complete = reporters(spec, 0).filter(|&study| is_complete(&spec.studies()[study]));
        let complete = laboratories_of(spec, complete, p + 1 + spec.covariates()).len();
        let is_in_doubt = complete <= p + spec.covariates() && !spec.included().all(is_complete);
        if is_in_doubt && is_joint(spec) {
            let message = format!(
                "the posterior is sure to be proper only if {} {} report every outcome, and the data have \
                 {complete}. They pass the necessary conditions; distrust the result if the chains do not converge. {}",
                p + 1 + spec.covariates(),
                if spec.links_studies() { "laboratories" } else { "studies" },
                advice(spec)
            );
            warnings.push(Warning::new(WarningKind::MayBeImproper, message));
        }
        let scarce: Vec<usize> = (0..p).filter(|&j| self.of_b[j] <= 2.0).collect();
        if let Some(least) = scarce.iter().map(|&j| self.of_b[j]).reduce(f64::min) {
            let message = format!(
                "with so few studies, {} no posterior {}standard deviation{}. Use the medians and intervals. {}",
                if self.least() <= 2.0 { "mu and tau have" } else { "mu has" },
                if least <= 1.0 { "mean or " } else { "" },
                if scarce.len() < p {
                    format!(" for {}", name_outcomes(spec, &scarce))
                } else {
                    String::new()
                },
                advice(spec)
            );
            let warning = Warning::new(WarningKind::MissingMoments, message.trim_end());
            warnings.push(match (&scarce[..], spec.outcome_name(scarce[0])) {
                ([_], Ok(name)) if p > 1 => warning.of_outcome(name),
                _ => warning,
            });
        }
        let lacks_sd =
            |k: &usize| (0..p).any(|j| self.index(Variable::Beta(*k, j)) <= 2.0 && !scarce.contains(&j));
        for name in (0..spec.covariates()).filter(lacks_sd).filter_map(|k| spec.covariate_name(k).ok()) {
            let message = format!(
                "the slope on {name:?} rests on one laboratory, whose tails are too heavy for a posterior standard \
                 deviation. Use the median and the interval."
            );
            warnings.push(Warning::new(WarningKind::MissingMoments, message));
        }
        warnings
    }
}

/// Whether each outcome needs laboratories of its own, as under an objective prior on an unstructured Ψ.
fn is_joint(spec: &Spec) -> bool {
    !spec.prior().is_proper() && spec.structure() == Structure::Unstructured
}

/// The index of a linked outcome j that `count` laboratories report: the degrees of freedom that its regression leaves.
fn of_link(spec: &Spec, j: usize, count: usize, absorbed: usize) -> Result<f64> {
    let needed = spec.outcomes() + absorbed;
    if count < needed {
        refuse!(
            NoPosterior,
            "too few linking laboratories, so the posterior is improper: under the reference prior outcome {} needs \
             {needed}, and has {count}. Choose --prior half-normal, which serves any number.",
            spec.describe_outcome(j)
        );
    }
    Ok((count + 1 - needed) as f64)
}

/// The laboratories whose included studies report any of some outcomes; at most `most` of them.
fn laboratories(spec: &Spec, outcomes: &[usize], most: usize) -> Vec<usize> {
    laboratories_of(spec, outcomes.iter().flat_map(|&j| reporters(spec, j)), most)
}

fn laboratories_of(spec: &Spec, studies: impl Iterator<Item = usize>, most: usize) -> Vec<usize> {
    let mut found = BTreeSet::new();
    for study in studies {
        if found.len() == most {
            break;
        }
        found.insert(spec.laboratory(study));
    }
    found.into_iter().collect()
}

/// The choices that serve few laboratories.
fn advice(spec: &Spec) -> String {
    let mut choices = Vec::new();
    if !matches!(Kind::of(spec.prior()), Kind::Proper(law) if law.tail_index().is_infinite()) {
        choices.push("--prior half-normal serves any number of laboratories".to_owned());
    }
    // Either would undo a link.
    if spec.outcomes() > 1 && spec.structure() == Structure::Unstructured && spec.linked_to.is_empty() {
        choices.push("--separately or --structure diagonal needs fewer of them".to_owned());
    }
    if choices.is_empty() && spec.effects() != Effects::Normal {
        choices.push("--effects normal has lighter tails".to_owned());
    }
    let family = if spec.family() == Family::Normal { "" } else { ", in the normal family" };
    if choices.is_empty() { String::new() } else { format!("{}{family}.", choices.join(", and ")) }
}

fn name_outcomes(spec: &Spec, outcomes: &[usize]) -> String {
    let names: Vec<String> = outcomes.iter().map(|&j| spec.describe_outcome(j)).collect();
    format!("{} {}", if names.len() == 1 { "outcome" } else { "outcomes" }, enumerate(&names))
}

/// The set of `outcomes` needs `spare` more laboratories than it has members.
fn refuse_too_few<T>(spec: &Spec, outcomes: &[usize], spare: usize) -> Result<T> {
    let reports = |study: &&Study| outcomes.iter().any(|&j| !study.values()[j].is_nan());
    let studies: Vec<&Study> = spec.included().filter(reports).collect();
    let everything: Vec<usize> = (0..spec.outcomes()).collect();
    let outcomes =
        if is_joint(spec) && studies.len() == spec.included().count() { &everything } else { outcomes };
    let present = match laboratories(spec, outcomes, usize::MAX).len() {
        0 => "there are none".to_owned(),
        count => format!(
            "there {} only {count}: {}",
            if count == 1 { "is" } else { "are" },
            name_studies(&studies)
        ),
    };
    let message = format!(
        "too few studies, so the posterior is improper: under the {} prior at least {} included {} must report on {}, \
         and {present}. Add studies{}. {}",
        spec.prior().word(),
        outcomes.len() + spare,
        match (spec.links_studies(), outcomes.len() + spare) {
            (true, 1) => "laboratory",
            (true, _) => "laboratories",
            (false, 1) => "study",
            (false, _) => "studies",
        },
        name_outcomes(spec, outcomes),
        if spec.outcomes() > 1 { " or analyse fewer outcomes together" } else { "" },
        if studies.is_empty() { String::new() } else { advice(spec) }
    );
    refuse!(NoPosterior, "{}", message.trim_end())
}

fn require_pairs(spec: &Spec) -> Result<()> {
    let together =
        |i: usize, j: usize| spec.included().any(|s| !s.values()[i].is_nan() && !s.values()[j].is_nan());
    if let Some((i, j)) = lower_by_columns(spec.outcomes()).find(|&(i, j)| !together(i, j)) {
        refuse!(
            NoPosterior,
            "{} are never reported together by an included study, so their between-study correlation has no \
             posterior. Add a study that reports both, or choose {}.",
            name_outcomes(spec, &[j, i]),
            if spec.linked_to.is_empty() {
                "--separately or --structure diagonal"
            } else {
                "--prior half-normal"
            }
        );
    }
    Ok(())
}
