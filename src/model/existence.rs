//! Whether the posterior exists, and which of its moments do.

use super::choices::Prior;
use super::spec::Spec;
use super::study::{Study, enumerate, name_studies};
use super::variable::Variable;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::numeric::symmetric::{Definiteness, lower_by_columns};

/// With this surplus every moment that is reported exists, so counting stops there.
const AMPLE: usize = 5;

/// For each outcome the surplus of studies s, which sets the weight of the posterior's tails.
///
/// With complete data s = n − p, and one more under the Jeffreys prior. With missing outcomes n − p becomes
/// the least n_J − |J| over the sets J that hold the outcome, where n_J studies report something in J.
#[derive(Clone, Debug)]
pub struct Surplus(Vec<usize>);

impl Surplus {
    /// Refuses data whose posterior is improper.
    pub fn of(spec: &Spec) -> Result<Self> {
        require_definite(spec)?;
        let p = spec.outcomes();
        let bonus = usize::from(spec.prior() == Prior::Jeffreys);
        let reporters = |j: usize| {
            let studies = spec.included().enumerate().filter(|(_, study)| !study.values()[j].is_nan());
            // No outcome can be crowded out of this many studies, so further ones change nothing.
            studies.map(|(i, _)| i).take(p + AMPLE).collect()
        };
        let reporters: Vec<Vec<usize>> = (0..p).map(reporters).collect();
        let mut matching = Matching { reporters: &reporters, pairs: Vec::new() };
        for j in 0..p {
            matching.assign(j).or_else(|crowded| refuse_too_few(spec, &crowded))?;
        }
        // By Hall's theorem, the least n_J − |J| is the number of further studies that j can be given.
        let mut surplus = vec![bonus; p];
        for (j, surplus) in surplus.iter_mut().enumerate() {
            let mut matching = matching.clone();
            while *surplus < AMPLE {
                match matching.assign(j) {
                    Ok(()) => *surplus += 1,
                    Err(crowded) if *surplus == 0 => refuse_too_few(spec, &crowded)?,
                    Err(_) => break,
                }
            }
        }
        require_pairs(spec)?;
        Ok(Self(surplus))
    }

    /// The least surplus of any outcome, counted up to [`AMPLE`].
    pub fn least(&self) -> usize {
        self.0.iter().copied().min().unwrap_or(AMPLE)
    }

    /// Whether the first or second moment (`order` 1 or 2) of a variable exists.
    pub fn has_moment(&self, variable: Variable, order: usize) -> bool {
        match variable.checked(self.0.len()) {
            Ok(Variable::Mu(j) | Variable::Tau(j)) => self.0[j] > order,
            Ok(Variable::Psi(i, j)) => self.0[i].min(self.0[j]) > 2 * order,
            Ok(Variable::Rho(..)) => true,
            Err(_) => false,
        }
    }

    pub fn warnings(&self, spec: &Spec) -> Vec<Warning> {
        let p = spec.outcomes();
        let mut warnings = Vec::new();
        let complete = spec.included().filter(|study| !study.values().iter().any(|x| x.is_nan())).count();
        if complete <= p && complete < spec.included().count() {
            let message = format!(
                "the posterior is sure to be proper only if {} studies report every outcome, and the data have \
                 {complete}. They pass the necessary conditions; distrust the result if the chains do not converge.",
                p + 1
            );
            warnings.push(Warning::new(WarningKind::MayBeImproper, message));
        }
        let missing = match self.least() {
            1 => "mu and tau have no posterior mean or standard deviation",
            2 => "mu and tau have no posterior standard deviation",
            _ => return warnings,
        };
        let scarce: Vec<usize> = (0..p).filter(|&j| self.0[j] <= 2).collect();
        let scope =
            if scarce.len() < p { format!(" for {}", name_outcomes(spec, &scarce)) } else { String::new() };
        let message = format!("with so few studies, {missing}{scope}. Use the medians and intervals.");
        warnings.push(Warning::new(WarningKind::MissingMoments, message));
        warnings
    }
}

/// Studies that are set aside for outcomes, each for one outcome that it reports.
#[derive(Clone)]
struct Matching<'a> {
    reporters: &'a [Vec<usize>],
    /// (study, outcome)
    pairs: Vec<(usize, usize)>,
}

impl Matching<'_> {
    /// Gives `outcome` one more study, or returns the set of outcomes that share too few.
    fn assign(&mut self, outcome: usize) -> std::result::Result<(), Vec<usize>> {
        let mut visited = Vec::new();
        if self.augment(outcome, &mut visited) {
            return Ok(());
        }
        visited.sort_unstable();
        Err(visited)
    }

    fn augment(&mut self, outcome: usize, visited: &mut Vec<usize>) -> bool {
        visited.push(outcome);
        for &study in &self.reporters[outcome] {
            let Some(pair) = self.pairs.iter().position(|pair| pair.0 == study) else {
                self.pairs.push((study, outcome));
                return true;
            };
            let holder = self.pairs[pair].1;
            if !visited.contains(&holder) && self.augment(holder, visited) {
                self.pairs[pair].1 = outcome;
                return true;
            }
        }
        false
    }
}

fn name_outcomes(spec: &Spec, outcomes: &[usize]) -> String {
    let names: Vec<String> = outcomes.iter().map(|&j| spec.describe_outcome(j)).collect();
    format!("{} {}", if names.len() == 1 { "outcome" } else { "outcomes" }, enumerate(&names))
}

fn refuse_too_few(spec: &Spec, outcomes: &[usize]) -> Result<()> {
    let reports = |study: &&Study| outcomes.iter().any(|&j| !study.values()[j].is_nan());
    let studies: Vec<&Study> = spec.included().filter(reports).collect();
    let everything: Vec<usize> = (0..spec.outcomes()).collect();
    let outcomes = if studies.len() == spec.included().count() { &everything } else { outcomes };
    let (prior, needed) = match spec.prior() {
        Prior::Reference => ("reference", outcomes.len() + 1),
        prior => (prior.word(), outcomes.len()),
    };
    let present = match studies.len() {
        0 => "there are none".to_owned(),
        count => format!(
            "there {} only {count}: {}",
            if count == 1 { "is" } else { "are" },
            name_studies(&studies)
        ),
    };
    refuse!(
        NoPosterior,
        "too few studies, so the posterior is improper: under the {prior} prior at least {needed} included studies \
         must report on {}, and {present}. Add studies{}.",
        name_outcomes(spec, outcomes),
        if spec.outcomes() > 1 { " or analyse fewer outcomes together" } else { "" }
    )
}

fn require_definite(spec: &Spec) -> Result<()> {
    let (mut singular, mut indefinite) = (Vec::new(), Vec::new());
    for study in spec.studies() {
        match study.definiteness() {
            Definiteness::Indefinite => indefinite.push(study),
            // An excluded study is no part of the posterior.
            Definiteness::Singular if study.is_included() => singular.push(study),
            _ => {}
        }
    }
    if !indefinite.is_empty() {
        refuse!(
            InvalidData,
            "{}: the covariance matrix is indefinite, which no covariance can be. Check for a negative variance, a \
             correlation beyond 1 or -1, or correlations that were rounded or contradict each other.",
            name_studies(&indefinite)
        );
    }
    if !singular.is_empty() {
        refuse!(
            NoPosterior,
            "{}: the covariance matrix is singular, so the posterior is improper. If it comes from replicates, or an \
             uncertainty is zero, add the resolution or Type B uncertainty to its diagonal.",
            name_studies(&singular)
        );
    }
    Ok(())
}

fn require_pairs(spec: &Spec) -> Result<()> {
    let together =
        |i: usize, j: usize| spec.included().any(|s| !s.values()[i].is_nan() && !s.values()[j].is_nan());
    if let Some((i, j)) = lower_by_columns(spec.outcomes()).find(|&(i, j)| !together(i, j)) {
        refuse!(
            NoPosterior,
            "{} are never reported together by an included study, so their between-study correlation has no \
             posterior. Analyse them separately, or add a study that reports both.",
            name_outcomes(spec, &[j, i])
        );
    }
    Ok(())
}
