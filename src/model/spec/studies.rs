//! A spec, with its outcomes, its studies and its family.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::error::{Result, refuse};
use crate::limits::{MAX_COVARIANCE_ENTRIES, MAX_LABEL_BYTES, MAX_OUTCOMES, MAX_SHAPE, MAX_STUDIES};
use crate::model::choices::{
    DofUse, Effects, EquivalenceLaw, Family, Preset, Prior, Repeats, ScaleConvention, Structure,
};
use crate::model::generator::Source;
use crate::model::replicates::Replicates;
use crate::model::study::Study;
use crate::model::term::Term;
use crate::numeric::exact::Exact;
use crate::numeric::memory;
use crate::numeric::symmetric::triangle;

/// A bound on the memory that an entry of a spec's maps takes.
pub(super) const BYTES_PER_LINK: usize = 128;

/// Where a value stands in the table of results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cell {
    pub study: usize,
    pub outcome: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Covariate {
    pub(super) name: String,
    /// One for each study.
    pub(super) values: Vec<f64>,
    pub(super) reference_point: Option<f64>,
}

/// The studies and the choice of model. It checks form only; [`Model::new`](crate::Model::new) decides
/// whether the posterior exists.
#[derive(Clone, Debug)]
pub struct Spec {
    /// The name and the unit of each outcome.
    pub(super) outcomes: Vec<(String, String)>,
    /// What was taken off each outcome's values, where they have more digits than a double.
    pub(crate) origins: Vec<Option<Exact>>,
    /// For each outcome, those that a table gave for its certificate.
    pub(crate) terms: Vec<Vec<Term>>,
    /// The group of `--by` that it holds, by which settings may name its outcomes.
    pub(crate) group: Option<String>,
    pub(super) studies: Vec<Study>,
    /// The first study with each label.
    pub(super) labels: Arc<HashMap<String, usize>>,
    pub(super) repeats: Repeats,
    pub(super) covariates: Vec<Covariate>,
    /// Indicators of levels that only excluded studies have. They are no part of the design.
    pub(super) empty_levels: Vec<Covariate>,
    /// Between the values of two studies; the earlier one stands first.
    pub(super) correlations: BTreeMap<[Cell; 2], f64>,
    /// For each common source, the part of each uncertainty that comes from it.
    pub(super) sources: BTreeMap<String, BTreeMap<Cell, f64>>,
    /// `None` leaves the choice to the structure and the preset.
    pub(super) prior: Option<Prior>,
    /// In a link, the outcomes whose reference value is given.
    pub(crate) linked_to: Vec<usize>,
    pub(super) structure: Structure,
    /// These three are empty unless the caller has set them.
    pub(super) tau_scale: Vec<f64>,
    pub(super) positions: Vec<f64>,
    pub(super) instability: Vec<f64>,
    pub(super) lkj: f64,
    pub(super) effects: Effects,
    pub(crate) dof_use: DofUse,
    pub(super) preset: Option<Preset>,
    /// The median uncertainty of the whole comparison, which the preset keeps when a laboratory is left out.
    pub(crate) preset_uncertainty: Option<f64>,
    pub(super) equivalence_law: Option<EquivalenceLaw>,
    pub(super) family: Family,
    /// What there is of a generator that has no closed forms.
    pub(crate) source: Option<Source>,
    pub(super) scale_convention: ScaleConvention,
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
            origins: vec![None; outcomes],
            terms: vec![Vec::new(); outcomes],
            group: None,
            studies: Vec::new(),
            labels: Arc::default(),
            repeats: Repeats::default(),
            covariates: Vec::new(),
            empty_levels: Vec::new(),
            correlations: BTreeMap::new(),
            sources: BTreeMap::new(),
            prior: None,
            linked_to: Vec::new(),
            structure: Structure::default(),
            tau_scale: Vec::new(),
            positions: Vec::new(),
            instability: Vec::new(),
            lkj: 1.0,
            effects: Effects::default(),
            dof_use: DofUse::default(),
            preset: None,
            preset_uncertainty: None,
            equivalence_law: None,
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
        if let (Some(earlier), Repeats::Refused) = (self.labels.get(&label), self.repeats) {
            refuse!(
                InvalidData,
                "study {label:?}: duplicate label, used by studies {} and {n}. Give each study its own, or \
                 say with the setting repeats what it means.",
                earlier + 1
            );
        }
        let study = Study::new(label, p, x, cov)?;
        self.push(study)
    }

    pub(super) fn push(&mut self, study: Study) -> Result<()> {
        memory::reserve(&mut self.studies, 1)?;
        if Arc::strong_count(&self.labels) > 1 {
            memory::probe(self.labels.keys().map(|label| label.len() + BYTES_PER_LINK).sum())?;
        }
        let labels = Arc::make_mut(&mut self.labels);
        if labels.try_reserve(1).is_err() {
            refuse!(OutOfMemory, "there is no memory for another study. Use fewer.");
        }
        labels.entry(study.label().to_owned()).or_insert(self.studies.len());
        self.studies.push(study);
        Ok(())
    }

    /// Includes a study (counted from 0) in the consensus, or excludes it. An excluded study still gets
    /// its degree of equivalence.
    pub fn set_included(&mut self, study: usize, included: bool) -> Result<()> {
        let label = self.study(study)?.label();
        if let Some(level) = self.empty_level(study).filter(|_| included) {
            refuse!(
                InvalidArgument,
                "study {label:?}: it was read as excluded, so its level {level:?} has no slope. Read the table again \
                 with it included."
            );
        }
        self.studies[study].included = included;
        Ok(())
    }

    /// Records the degrees of freedom of a study's uncertainties; infinity means none. They are used unless the model
    /// is [told to ignore them](Self::set_use_dof).
    pub fn set_study_dof(&mut self, study: usize, dof: f64) -> Result<()> {
        let label = self.study(study)?.label();
        if dof.is_nan() || dof <= 0.0 {
            refuse!(InvalidData, "study {label:?}: it has {dof} degrees of freedom. Give a positive number.");
        }
        self.studies[study].dof = dof.is_finite().then_some(dof);
        Ok(())
    }

    /// Says of which readings each value of a study is the mean.
    pub(crate) fn set_replicates(
        &mut self,
        study: usize,
        replicates: impl Fn(usize) -> Option<Replicates>,
    ) -> Result<()> {
        let values = self.study(study)?.values();
        let all = memory::collect((0..values.len()).map(|j| replicates(j).filter(|_| !values[j].is_nan())))?;
        self.studies[study].replicates = if all.iter().any(Option::is_some) { all } else { Vec::new() };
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
        self.prior = Some(prior);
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

    /// The position of the first study with this label.
    pub fn find_study(&self, label: &str) -> Option<usize> {
        self.labels.get(label).copied()
    }

    /// The prior. Until one is chosen it is the reference prior, or the half-Cauchy where the structure or the
    /// preset needs a proper one.
    pub fn prior(&self) -> Prior {
        let has_rho = matches!(self.structure, Structure::Exchangeable | Structure::Exponential);
        self.prior.unwrap_or(if has_rho || self.preset.is_some() {
            Prior::HalfCauchy
        } else {
            Prior::Reference
        })
    }

    /// The family.
    pub fn family(&self) -> Family {
        self.family
    }

    /// The scale convention.
    pub fn scale_convention(&self) -> ScaleConvention {
        self.scale_convention
    }

    /// Whether any outcome's values are held less an origin.
    pub(crate) fn has_origin(&self) -> bool {
        self.origins.iter().any(Option::is_some)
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
    pub(crate) fn included_mut(&mut self) -> impl Iterator<Item = &mut Study> {
        self.studies.iter_mut().filter(|study| study.included)
    }

    /// A copy, or an error where `clone` would abort for lack of memory.
    pub(crate) fn try_clone(&self) -> Result<Self> {
        let shares: usize = self.sources.values().map(BTreeMap::len).sum();
        let of_covariates = 8 * (self.covariates.len() + self.empty_levels.len());
        let of_study = |study: &Study| size_of::<Study>() + study.bytes_of_copy() + of_covariates;
        let of_studies: usize = self.studies.iter().map(of_study).sum();
        memory::probe(BYTES_PER_LINK * (self.correlations.len() + shares) + of_studies)?;
        Ok(self.clone())
    }

    /// The same choices for one outcome, with no studies.
    pub(crate) fn choices_alone(&self) -> Self {
        Self {
            outcomes: vec![("x1".to_owned(), String::new())],
            origins: vec![None],
            terms: vec![Vec::new()],
            linked_to: Vec::new(),
            group: self.group.clone(),
            studies: Vec::new(),
            labels: Arc::default(),
            covariates: Vec::new(),
            empty_levels: Vec::new(),
            correlations: BTreeMap::new(),
            sources: BTreeMap::new(),
            tau_scale: Vec::new(),
            positions: Vec::new(),
            instability: Vec::new(),
            source: self.source.clone(),
            ..*self
        }
    }

    /// One outcome as a problem of its own, with the same choices and the studies that report it.
    pub(crate) fn outcome_alone(&self, outcome: usize) -> Result<Self> {
        let mut alone = Self {
            outcomes: vec![element(&self.outcomes, outcome, "outcome")?.clone()],
            origins: vec![self.origins[outcome]],
            terms: vec![self.terms[outcome].clone()],
            tau_scale: self.tau_scale.get(outcome).copied().into_iter().collect(),
            instability: self.instability.get(outcome).copied().into_iter().collect(),
            ..self.choices_alone()
        };
        let mut kept = memory::with_capacity(self.studies.len())?;
        for (position, study) in self.studies.iter().enumerate() {
            if let Some(study) = study.outcome_alone(outcome)? {
                alone.push(study)?;
                kept.push(position);
            }
        }
        let of_kept = |covariate: &Covariate| {
            let values = kept.iter().map_while(|&study| covariate.values.get(study).copied()).collect();
            Covariate { name: covariate.name.clone(), values, ..*covariate }
        };
        alone.covariates = self.covariates.iter().map(of_kept).collect();
        alone.empty_levels = self.empty_levels.iter().map(of_kept).collect();
        let moved = |cell: &Cell| {
            let study = kept.binary_search(&cell.study).ok().filter(|_| cell.outcome == outcome)?;
            Some(Cell { study, outcome: 0 })
        };
        let correlations =
            self.correlations.iter().filter_map(|([a, b], &r)| Some(([moved(a)?, moved(b)?], r)));
        alone.correlations = correlations.collect();
        for (source, shares) in &self.sources {
            let shares = shares.iter().filter_map(|(cell, &u)| Some((moved(cell)?, u)));
            alone.sources.insert(source.clone(), shares.collect());
        }
        Ok(alone)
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

pub(super) fn checked_text(text: &str, what: &str) -> Result<String> {
    if text.len() > MAX_LABEL_BYTES {
        refuse!(LimitExceeded, "{what} has {} bytes. Shorten it to {MAX_LABEL_BYTES}.", text.len());
    }
    if text.contains('\0') {
        refuse!(InvalidData, "{what} holds a NUL character. Remove it.");
    }
    Ok(text.to_owned())
}
