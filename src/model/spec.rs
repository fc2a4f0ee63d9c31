//! The data and the choice of model, as the caller gives them.

use std::collections::HashMap;
use std::sync::Arc;

use super::family::Source;
use super::study::Study;
use crate::error::{Result, refuse};
use crate::limits::{MAX_COVARIANCE_ENTRIES, MAX_LABEL_BYTES, MAX_OUTCOMES, MAX_SHAPE, MAX_STUDIES};
use crate::numeric::memory;
use crate::numeric::symmetric::triangle;

/// The objective prior for Ψ. Both are flat in μ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Prior {
    /// The Berger–Bernardo reference prior, √det F.
    #[default]
    Reference,
    /// The Jeffreys prior, √(det F det W).
    Jeffreys,
}

/// The density generator f, which is one for all the values together.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Family {
    /// f(u) = exp(−u/2).
    #[default]
    Normal,
    /// One joint t. It makes the scale of all uncertainties uncertain; it does not downweight an outlier.
    StudentT {
        /// d, the degrees of freedom.
        dof: f64,
    },
    /// f(u) = exp(−uᵇ/2): the normal family at b = 1, with heavier tails below and lighter ones above.
    PowerExponential {
        /// b, the shape, at most [`MAX_SHAPE`].
        shape: f64,
    },
    /// The generator given to [`Spec::set_generator`].
    Custom,
}

/// What the matrices Uᵢ and Ψ stand for. The two are the same in the normal family.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ScaleConvention {
    /// Covariance matrices, as laboratories report them.
    #[default]
    Covariance,
    /// Dispersion matrices, as in the paper's equation.
    Dispersion,
}

/// The studies and the choice of model. It checks form only; [`Model::new`](crate::Model::new) decides
/// whether the posterior exists.
#[derive(Clone, Debug)]
pub struct Spec {
    /// The name and the unit of each outcome.
    outcomes: Vec<(String, String)>,
    studies: Vec<Study>,
    positions: HashMap<String, usize>,
    prior: Prior,
    family: Family,
    /// What there is of a generator that has no closed forms.
    pub(super) source: Option<Source>,
    scale_convention: ScaleConvention,
}

impl Spec {
    /// A spec with no studies yet, for `outcomes` quantities: normal family, reference prior.
    pub fn new(outcomes: usize) -> Result<Self> {
        if outcomes == 0 {
            refuse!(InvalidArgument, "the number of outcomes is 0. Give at least 1.");
        }
        if outcomes > MAX_OUTCOMES {
            refuse!(
                LimitExceeded,
                "{outcomes} outcomes are more than the limit of {MAX_OUTCOMES}. Analyse them in groups."
            );
        }
        Ok(Self {
            outcomes: (1..=outcomes).map(|j| (format!("x{j}"), String::new())).collect(),
            studies: Vec::new(),
            positions: HashMap::new(),
            prior: Prior::default(),
            family: Family::default(),
            source: None,
            scale_convention: ScaleConvention::default(),
        })
    }

    /// Adds a study with its p values `x` (NaN: not reported) and its symmetric p × p covariance `cov`.
    ///
    /// Rows and columns of `cov` for unreported outcomes are ignored. Without a label, the study is called
    /// by its position, counted from 1.
    pub fn add_study(&mut self, label: Option<&str>, x: &[f64], cov: &[f64]) -> Result<()> {
        let (p, n) = (self.outcomes(), self.studies.len() + 1);
        let label = match label {
            Some(label) if !label.is_empty() => checked_text(label, &format!("the label of study {n}"))?,
            _ => n.to_string(),
        };
        let most = MAX_STUDIES.min(MAX_COVARIANCE_ENTRIES / triangle(p));
        if n > most {
            refuse!(
                LimitExceeded,
                "study {label:?}: the limit is {most} studies with {p} outcomes. Use fewer."
            );
        }
        if let Some(earlier) = self.positions.get(&label) {
            refuse!(
                InvalidData,
                "study {label:?}: duplicate label, used by studies {} and {n}. Give each study its own.",
                earlier + 1
            );
        }
        let study = Study::new(label, p, x, cov)?;
        self.push(study)
    }

    fn push(&mut self, study: Study) -> Result<()> {
        memory::reserve(&mut self.studies, 1)?;
        if self.positions.try_reserve(1).is_err() {
            refuse!(OutOfMemory, "there is no memory for another study. Use fewer.");
        }
        self.positions.insert(study.label().to_owned(), self.studies.len());
        self.studies.push(study);
        Ok(())
    }

    /// Includes a study (counted from 0) in the consensus, or excludes it. An excluded study still gets
    /// its degree of equivalence.
    pub fn set_included(&mut self, study: usize, included: bool) -> Result<()> {
        self.study(study)?;
        self.studies[study].included = included;
        Ok(())
    }

    /// Records the degrees of freedom of a study's uncertainties; infinity means none. The model takes
    /// uncertainties as known, and warns that it does when any study has them.
    pub fn set_study_dof(&mut self, study: usize, dof: f64) -> Result<()> {
        let label = self.study(study)?.label();
        if dof.is_nan() || dof <= 0.0 {
            refuse!(InvalidData, "study {label:?}: it has {dof} degrees of freedom. Give a positive number.");
        }
        self.studies[study].dof = dof.is_finite().then_some(dof);
        Ok(())
    }

    /// Gives an outcome (counted from 0) a name and a unit, which may be empty. Until then the outcomes are
    /// called `x1`, `x2`, and so on.
    pub fn set_outcome(&mut self, outcome: usize, name: &str, unit: &str) -> Result<()> {
        self.outcome_name(outcome)?;
        if name.is_empty() {
            refuse!(InvalidArgument, "the name of outcome {} is empty. Give it one.", outcome + 1);
        }
        self.outcomes[outcome] = (checked_text(name, "an outcome's name")?, checked_text(unit, "a unit")?);
        Ok(())
    }

    /// Chooses the prior.
    pub fn set_prior(&mut self, prior: Prior) {
        self.prior = prior;
    }

    /// Chooses the family. Another one than [`Family::Custom`] drops the caller's generator.
    pub fn set_family(&mut self, family: Family) -> Result<()> {
        match family {
            Family::StudentT { dof } if !(dof > 0.0 && dof.is_finite()) => refuse!(
                InvalidArgument,
                "the t family has {dof} degrees of freedom. Give a finite positive number, or use the normal family."
            ),
            Family::PowerExponential { shape } if !(shape > 0.0 && shape <= MAX_SHAPE) => refuse!(
                InvalidArgument,
                "the power-exponential family has the shape {shape}. Give a positive number up to {MAX_SHAPE}; 1 is \
                 the normal family."
            ),
            _ if family == self.family => {}
            Family::Custom => {
                refuse!(InvalidArgument, "the custom family needs a generator. Set one instead.")
            }
            _ => (self.family, self.source) = (family, None),
        }
        Ok(())
    }

    /// Chooses [`Family::Custom`], with the density generator `log_f(u, n_values)`: log f(u) up to a constant,
    /// for the N = `n_values` values that the included studies report.
    ///
    /// It is called only inside [`Model::new`](crate::Model::new), on that caller's thread, a few thousand
    /// times and with u > 0. The model keeps a table, and refuses a log f that is not finite and continuous, or
    /// an f that lacks an integral that the prior or the scale convention needs.
    pub fn set_generator(&mut self, log_f: impl Fn(f64, usize) -> f64 + Send + Sync + 'static) {
        (self.family, self.source) = (Family::Custom, Some(Source::Callback(Arc::new(log_f))));
    }

    /// Chooses whether Uᵢ and Ψ are covariances or dispersions.
    pub fn set_scale_convention(&mut self, convention: ScaleConvention) {
        self.scale_convention = convention;
    }

    /// p, the number of outcomes.
    pub fn outcomes(&self) -> usize {
        self.outcomes.len()
    }

    /// The name of an outcome, counted from 0.
    pub fn outcome_name(&self, outcome: usize) -> Result<&str> {
        Ok(&element(&self.outcomes, outcome, "outcome")?.0)
    }

    /// The unit of an outcome, counted from 0; empty if it has none.
    pub fn outcome_unit(&self, outcome: usize) -> Result<&str> {
        Ok(&element(&self.outcomes, outcome, "outcome")?.1)
    }

    /// All studies in the order in which they were added, the excluded ones too.
    pub fn studies(&self) -> &[Study] {
        &self.studies
    }

    /// The study at a position, counted from 0.
    pub fn study(&self, study: usize) -> Result<&Study> {
        element(&self.studies, study, "study")
    }

    /// The position of the study with this label.
    pub fn find_study(&self, label: &str) -> Option<usize> {
        self.positions.get(label).copied()
    }

    /// The prior.
    pub fn prior(&self) -> Prior {
        self.prior
    }

    /// The family.
    pub fn family(&self) -> Family {
        self.family
    }

    /// The scale convention.
    pub fn scale_convention(&self) -> ScaleConvention {
        self.scale_convention
    }

    /// The studies that count towards the consensus.
    pub(crate) fn included(&self) -> impl Iterator<Item = &Study> + Clone {
        self.studies.iter().filter(|study| study.included)
    }

    /// Names an outcome in a message: its number, and its name if it was given one.
    pub(crate) fn describe_outcome(&self, outcome: usize) -> String {
        let (number, name) = (outcome + 1, &self.outcomes[outcome].0);
        if *name == format!("x{number}") { number.to_string() } else { format!("{number} ({name:?})") }
    }

    /// The studies that count towards the consensus, to be changed.
    pub(super) fn included_mut(&mut self) -> impl Iterator<Item = &mut Study> {
        self.studies.iter_mut().filter(|study| study.included)
    }

    /// A copy, or an error where `clone` would abort for lack of memory.
    pub(crate) fn try_clone(&self) -> Result<Self> {
        let mut copy = Self {
            outcomes: self.outcomes.clone(),
            studies: Vec::new(),
            positions: HashMap::new(),
            source: self.source.clone(),
            ..*self
        };
        self.studies.iter().try_for_each(|study| copy.push(study.try_clone()?))?;
        Ok(copy)
    }
}

pub(crate) fn element<'a, T>(items: &'a [T], index: usize, what: &str) -> Result<&'a T> {
    match items.get(index) {
        Some(item) => Ok(item),
        None => refuse!(
            InvalidArgument,
            "there is no {what} at index {index}. There are {}, counted from 0.",
            items.len()
        ),
    }
}

fn checked_text(text: &str, what: &str) -> Result<String> {
    if text.len() > MAX_LABEL_BYTES {
        refuse!(LimitExceeded, "{what} has {} bytes. Shorten it to {MAX_LABEL_BYTES}.", text.len());
    }
    if text.contains('\0') {
        refuse!(InvalidData, "{what} holds a NUL character. Remove it.");
    }
    Ok(text.to_owned())
}
