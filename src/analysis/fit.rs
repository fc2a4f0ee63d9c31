//! The reference value, and all that the settings ask to be derived with it.

use super::basis::Basis;
use super::equivalence::{self, Degree};
use super::figures::{Figures, no_standard_uncertainty};
use super::progress::{Progress, RESULT};
use super::vector::{Regions, Vector, expanded};
use super::warnings::Warnings;
use crate::error::{Result, refuse};
use crate::numeric::memory;
use crate::settings::{Results, Settings};
use crate::{Effects, JointSummary, Method, Spec, Variable, Weight};

/// A result that was not asked for, or was refused with a warning, is `None` or empty.
pub struct Fit {
    /// `None` for one of the separate outcomes, which keeps neither draws nor nodes.
    pub basis: Option<Basis>,
    /// `None` for the closed form of a classical estimator.
    pub method: Option<Method>,
    /// `None` if nothing was sampled.
    pub run: Option<RunSize>,
    /// Whether the digits that were asked for are stable.
    pub is_stable: Option<bool>,
    /// μ, Ψ, the slopes, τ and ρ, in the model's order.
    pub variables: Vec<(Variable, Figures)>,
    pub consensus: Option<Vector>,
    pub prediction: Option<Vector>,
    /// The coefficients of μ, and the result.
    pub combinations: Vec<(Vec<f64>, Figures)>,
    /// One for each study, like `leave_one_out` and `true_values`.
    pub equivalence: Vec<Degree>,
    pub leave_one_out: Vec<Degree>,
    pub bilateral: Vec<Degree>,
    pub true_values: Vec<Option<Vector>>,
    /// With latent scales, one for each study.
    pub weights: Vec<Weight>,
}

#[derive(Clone, Copy)]
pub struct RunSize {
    pub chains: usize,
    /// Of each chain.
    pub draws: usize,
    pub acceptance_rate: Option<f64>,
}

impl Fit {
    /// How much work [`new`](Self::new) reports.
    pub fn work(spec: &Spec, settings: &Settings) -> f64 {
        let (asked, n, p) = (&settings.results, spec.studies().len(), spec.outcomes());
        let pairs = equivalence::pairs(spec, settings).map_or(0, |pairs| pairs.len());
        let studies = n * (usize::from(!asked.no_equivalence) + usize::from(asked.true_values));
        let runs = 1 + n * usize::from(asked.leave_one_out);
        runs as f64 + RESULT * (p + pairs + studies) as f64
    }

    pub fn new(
        spec: &Spec,
        settings: &Settings,
        warnings: &mut Warnings,
        progress: &mut Progress,
    ) -> Result<Self> {
        let (asked, level, p) = (&settings.results, settings.results.level, spec.outcomes());
        let pairs = equivalence::pairs(spec, settings)?;
        if let Some(wrong) = asked.combinations.iter().find(|terms| terms.len() != p) {
            refuse!(
                InvalidArgument,
                "--combination gives {} coefficients for {p} outcomes. Give one for each.",
                wrong.len()
            );
        }
        let basis = Basis::new(spec, settings, &progress.stage(1.0, progress.options()), warnings)?;
        let (derived, draws) = (basis.derived()?, basis.draws());
        let variables = variables(&basis, asked, progress)?;
        warnings.add(basis.warnings(asked)?);
        warnings.add(draws.map(|draws| draws.outlier_warning()).transpose()?.flatten());
        let mut combinations = Vec::new();
        for terms in &asked.combinations {
            let figures = basis.linear_combination(terms).and_then(|summary| Figures::new(&summary, asked));
            let figures = warnings.unless_refused("combination", figures)?;
            combinations.extend(figures.map(|figures| (terms.clone(), figures)));
            progress.tell()?;
        }
        let is_stable = draws
            .zip(settings.sampling.digits)
            .map(|(draws, digits)| draws.is_stable(digits as usize, level));
        let has_scales = spec.use_dof() || spec.effects() != Effects::Normal;
        Ok(Self {
            method: draws.map(|draws| draws.method()),
            run: draws.filter(|draws| draws.len() > 0).map(|draws| RunSize {
                chains: draws.chains(),
                draws: draws.draws_per_chain(),
                acceptance_rate: draws.acceptance_rate(),
            }),
            is_stable: is_stable.transpose()?,
            variables,
            consensus: with_regions("consensus", derived.consensus(), asked, warnings)?,
            prediction: match asked.prediction {
                true => with_regions("prediction", derived.prediction(), asked, warnings)?,
                false => None,
            },
            combinations,
            equivalence: match asked.no_equivalence {
                true => Vec::new(),
                false => equivalence::unilateral(&basis, asked, warnings, progress)?,
            },
            leave_one_out: match asked.leave_one_out {
                true => equivalence::leave_one_out(&basis, settings, warnings, progress)?,
                false => Vec::new(),
            },
            bilateral: equivalence::bilateral(&basis, &pairs, asked, warnings, progress)?,
            true_values: match asked.true_values {
                true => true_values(&basis, asked, warnings, progress)?,
                false => Vec::new(),
            },
            weights: match draws.filter(|_| has_scales) {
                Some(draws) => warnings.unless_refused("weights", draws.weights())?.unwrap_or_default(),
                None => Vec::new(),
            },
            basis: Some(basis),
        })
    }

    pub fn variable(&self, variable: Variable) -> Option<&Figures> {
        self.variables.iter().find(|(known, _)| *known == variable).map(|(_, figures)| figures)
    }

    /// The dark uncertainty of an outcome.
    pub fn tau(&self, outcome: usize) -> Option<&Figures> {
        self.variable(Variable::Tau(outcome))
    }
}

/// A classical estimate of Ψ has no uncertainty, and some of its entries may be undefined.
fn variables(basis: &Basis, asked: &Results, progress: &mut Progress) -> Result<Vec<(Variable, Figures)>> {
    let all = basis.model().variables();
    let figures = |&variable: &Variable| -> Result<Option<Figures>> {
        let summary = match (basis, variable) {
            (Basis::Posterior(draws), _) => draws.summary(variable)?,
            (_, Variable::Mu(_) | Variable::Beta(..)) => basis.derived()?.summary(variable)?,
            (Basis::Classical(estimate), _) => return Ok(estimate.value(variable).ok().map(Figures::point)),
        };
        Figures::new(&summary, asked).map(Some)
    };
    let each = RESULT * basis.model().outcomes() as f64 / all.len() as f64;
    let mut of_all = || progress.map(&all, (each, 0), figures);
    let results = match basis.draws() {
        Some(draws) => draws.summarising(of_all)?,
        None => of_all()?,
    };
    let named = |(variable, figures): (_, Result<Option<_>>)| {
        Some(figures.transpose()?.map(|figures| (variable, figures)))
    };
    all.into_iter().zip(results).filter_map(named).collect()
}

fn with_regions(
    what: &str,
    joint: Result<JointSummary>,
    asked: &Results,
    warnings: &mut Warnings,
) -> Result<Option<Vector>> {
    let both = joint.and_then(|joint| Ok((Vector::new(&joint, asked)?, joint)));
    let Some((vector, joint)) = warnings.unless_refused(what, both)? else { return Ok(None) };
    warnings.add(&vector.warnings);
    let regions = Regions::new(&joint, asked.level);
    let regions = warnings.unless_refused(&format!("coverage regions for the {what}"), regions)?;
    let expanded = expanded(&joint, &vector.outcomes, asked)?;
    warnings
        .add((asked.expand.is_some() && expanded.iter().any(Option::is_none)).then(no_standard_uncertainty));
    Ok(Some(Vector { expanded, regions, ..vector }))
}

fn true_values(
    basis: &Basis,
    asked: &Results,
    warnings: &mut Warnings,
    progress: &mut Progress,
) -> Result<Vec<Option<Vector>>> {
    let spec = basis.spec();
    let studies: Vec<usize> = (0..spec.studies().len()).collect();
    let job = |&study: &usize| Vector::new(&basis.derived()?.true_value(study)?, asked);
    let results = progress.map(&studies, (RESULT, spec.outcomes()), job)?;
    let keep = |result: Result<Vector>| {
        Ok(warnings.unless_refused("true value", result)?.inspect(|vector| warnings.add(&vector.warnings)))
    };
    memory::try_collect(results.into_iter().map(keep))
}
