//! The design matrix X. Study i has Xᵢ = zᵢᵀ ⊗ I, where zᵢ holds its q terms: 1, and then its covariates.
//!
//! So b has q p coefficients, term after term, and the first p are the consensus at the covariates' means.

use std::collections::HashMap;

use nalgebra::{DMatrix, DVector};

use crate::error::{Result, Warning, WarningKind, refuse};
use crate::model::spec::{Cell, Spec};
use crate::numeric::memory;
use crate::numeric::symmetric::{Definiteness, SINGULAR, definiteness, unseen_directions};

#[derive(Debug)]
pub struct Design {
    /// zᵢ for every study, the excluded ones too. Covariates are centred, and divided by their `spreads`.
    terms: Vec<f64>,
    /// z at the reference point.
    pub reference: Vec<f64>,
    /// For each covariate, its greatest distance from its mean among the included studies.
    pub spreads: Vec<f64>,
    /// The values that alone fix a slope, so that the fit passes through them whatever they are.
    alone: Vec<Cell>,
}

impl Design {
    /// Refuses an X that lacks full rank.
    pub fn new(spec: &Spec) -> Result<Self> {
        let (n, q) = (spec.studies().len(), 1 + spec.covariates());
        let mut design = Self {
            terms: memory::filled(1.0, n * q)?,
            reference: vec![1.0],
            spreads: Vec::new(),
            alone: Vec::new(),
        };
        for k in 0..spec.covariates() {
            let (values, mean) = (spec.covariate_values(k)?, spec.covariate_mean(k)?);
            let included = values.iter().zip(spec.studies()).filter(|(_, study)| study.is_included());
            let spread = included.map(|(value, _)| (value - mean).abs()).fold(f64::MIN_POSITIVE, f64::max);
            for (terms, value) in design.terms.chunks_exact_mut(q).zip(values) {
                terms[1 + k] = (value - mean) / spread;
            }
            design.reference.push((spec.reference_point(k)? - mean) / spread);
            design.spreads.push(spread);
        }
        for outcome in (0..spec.outcomes()).filter(|_| q > 1) {
            design.require_full_rank(spec, outcome)?;
            let gram = design.gram(spec, outcome).cholesky().expect("the design has full rank");
            for study in reporters(spec, outcome) {
                let leverage = gram.solve(&design.vector(study)).dot(&design.vector(study));
                design.alone.extend((leverage > 1.0 - SINGULAR).then_some(Cell { study, outcome }));
            }
        }
        Ok(design)
    }

    /// Whether the other studies say where a reported value should lie.
    pub fn has_residual(&self, spec: &Spec, cell: Cell) -> bool {
        !self.alone.contains(&cell) && spec.empty_level(cell.study).is_none()
    }

    /// One for each study with a value that has no residual.
    pub fn warnings(&self, spec: &Spec) -> Vec<Warning> {
        let mut warnings = Vec::new();
        for (study, report) in spec.studies().iter().enumerate() {
            let of_study = self.alone.iter().filter(|cell| cell.study == study);
            let outcomes: Vec<String> = of_study.map(|cell| spec.describe_outcome(cell.outcome)).collect();
            let (cause, place) = match spec.empty_level(study) {
                Some(level) => (format!("no included study has its level {level:?}"), String::new()),
                None if outcomes.is_empty() => continue,
                None => (
                    "it alone fixes a slope, and would agree whatever it reported".to_owned(),
                    match outcomes.len() < report.reported().len() {
                        true => format!(" in outcome {}", outcomes.join(" or ")),
                        false => String::new(),
                    },
                ),
            };
            let message = format!("study {:?} has no degree of equivalence{place}: {cause}.", report.label());
            warnings.push(Warning::new(WarningKind::InputNotUsed, message).of_laboratory(report.label()));
        }
        warnings
    }

    /// q
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.reference.len()
    }

    /// zᵢ
    #[inline(always)]
    pub fn terms(&self, study: usize) -> &[f64] {
        &self.terms[study * self.width()..][..self.width()]
    }

    /// For one outcome, the directions of b in which X b is constant within each laboratory, as columns. Each takes one
    /// laboratory's worth of information away from Ψ: rank [X Z] − rank X is the number of laboratories less theirs.
    pub fn between_laboratories(&self, spec: &Spec, outcome: usize) -> DMatrix<f64> {
        let (q, mut firsts) = (self.width(), HashMap::new());
        let mut within = DMatrix::zeros(q, q);
        for study in reporters(spec, outcome).filter(|_| q > 1 && spec.links_studies()) {
            let first = *firsts.entry(spec.laboratory(study)).or_insert(study);
            let difference = self.vector(study) - self.vector(first);
            within.ger(1.0, &difference, &difference, 1.0);
        }
        unseen_directions(within)
    }

    /// Whether μ at the reference point, and then each slope, changes along any of these directions of b.
    pub fn moved_by(&self, directions: &DMatrix<f64>) -> Vec<bool> {
        let mut reported = directions.clone();
        reported.set_row(0, &DVector::from_column_slice(&self.reference).tr_mul(directions));
        reported.row_iter().map(|row| row.norm_squared() > SINGULAR).collect()
    }

    /// zᵢ as a column.
    pub fn vector(&self, study: usize) -> DVector<f64> {
        DVector::from_column_slice(self.terms(study))
    }

    /// XᵀX for one outcome.
    pub fn gram(&self, spec: &Spec, outcome: usize) -> DMatrix<f64> {
        let mut gram = DMatrix::zeros(self.width(), self.width());
        for terms in reporters(spec, outcome).map(|study| self.vector(study)) {
            gram.ger(1.0, &terms, &terms, 1.0);
        }
        gram
    }

    fn require_full_rank(&self, spec: &Spec, outcome: usize) -> Result<()> {
        let gram = self.gram(spec, outcome);
        let is_dependent = |&k: &usize| {
            definiteness(&gram.view((0, 0), (k + 2, k + 2)).into_owned()) != Definiteness::Positive
        };
        if let Some(k) = (0..spec.covariates()).find(is_dependent) {
            refuse!(
                InvalidData,
                "covariate {:?} is constant{} among the {} included studies that report outcome {}, so the design lacks \
                 full rank and its slope cannot be found. Leave the covariate out, or add studies in which it differs.",
                spec.covariate_name(k)?,
                if k > 0 { ", or follows from the covariates before it," } else { "" },
                reporters(spec, outcome).count(),
                spec.describe_outcome(outcome)
            );
        }
        Ok(())
    }
}

/// The included studies that report an outcome.
pub fn reporters(spec: &Spec, outcome: usize) -> impl Iterator<Item = usize> + Clone {
    (0..spec.studies().len()).filter(move |&study| spec.studies()[study].informs(outcome))
}
