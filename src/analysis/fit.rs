//! The reference value, and all that the settings ask to be derived with it.

use std::collections::HashSet;

use super::equivalence::{self, Degrees};
use super::progress::{Progress, RESULT};
use super::warnings::Warnings;
use crate::error::{Error, Result, Warning, WarningKind, refuse};
use crate::inference::interval::Coverage;
use crate::model::data::design::reporters;
use crate::numeric::exact::Exact;
use crate::numeric::memory;
use crate::reference::{self, Kind, Reference};
use crate::settings::Settings;
use crate::{Estimate, JointSummary, Method, Spec, Study, Summary, Variable, Weight};

/// The estimator, and the settings that bear on the posterior alone and leave the data's model as it is.
const OF_A_CONSENSUS: [&str; 6] = ["estimator", "prior", "tau-scale", "lkj", "sampler", "method"];

/// A result that was not asked for, or was refused with a warning, is `None` or empty. Summaries are reported.
pub struct Fit {
    pub kind: &'static Kind,
    /// `None` for one of many fits, which keep neither draws nor nodes.
    pub reference: Option<Box<dyn Reference>>,
    /// `None` for a closed form.
    pub method: Option<Method>,
    /// `None` if nothing was sampled.
    pub run: Option<RunSize>,
    /// Whether the digits that were asked for are stable.
    pub is_stable: Option<bool>,
    /// Whether the model has latent scales, by which a study can be downweighted.
    pub has_scales: bool,
    /// For each outcome, the included laboratories that report it.
    pub laboratories: Vec<usize>,
    /// Of each covariate.
    reference_point: Vec<f64>,
    /// μ, Ψ, the slopes, τ and ρ, in the model's order.
    pub variables: Vec<(Variable, Summary)>,
    /// For each covariate and then each outcome.
    slopes: Vec<f64>,
    pub consensus: Option<JointSummary>,
    pub prediction: Option<JointSummary>,
    pub combinations: Vec<Combination>,
    /// These four have an entry for each study.
    pub equivalence: Degrees,
    pub leave_one_out: Degrees,
    pub true_values: Vec<Option<JointSummary>>,
    pub weights: Vec<Weight>,
    pub bilateral: Degrees,
}

#[derive(Clone, Copy)]
pub struct RunSize {
    pub chains: usize,
    /// Of each chain.
    pub draws: usize,
    pub acceptance_rate: Option<f64>,
}

/// Σ cⱼ μⱼ
pub struct Combination {
    pub coefficients: Vec<f64>,
    pub origin: Option<Exact>,
    pub summary: Summary,
}

impl Fit {
    /// How much work [`new`](Self::new) reports at most.
    pub fn work(spec: &Spec, settings: &Settings) -> f64 {
        let (asked, n, p) = (&settings.results, spec.studies().len(), spec.outcomes());
        let pairs = equivalence::pairs(spec, settings).map_or(0, |pairs| pairs.len());
        let studies = n * (usize::from(!asked.no_equivalence) + usize::from(asked.true_values));
        let is_sampled =
            settings.kind(spec).is_posterior() && (p > 2 || settings.method() == Method::Sampling);
        let runs = 1 + n * usize::from(equivalence::wants_leave_one_out(spec, settings, is_sampled));
        runs as f64 + RESULT * (p + pairs + studies) as f64
    }

    pub fn new(
        spec: &Spec,
        settings: &Settings,
        warnings: &mut Warnings,
        progress: &mut Progress,
    ) -> Result<Self> {
        let (asked, kind, p) = (&settings.results, settings.kind(spec), spec.outcomes());
        let pairs = equivalence::pairs(spec, settings)?;
        if let Some(wrong) = asked.combinations.iter().find(|terms| terms.len() != p) {
            refuse!(
                InvalidArgument,
                "--combination gives {} coefficients for {p} outcomes. Give one for each.",
                wrong.len()
            );
        }
        let (unused, why) = match kind == &reference::GIVEN {
            true => (&OF_A_CONSENSUS[..], "the reference value is given".to_owned()),
            false => (&OF_A_CONSENSUS[1..], format!("--estimator {} has no posterior", kind.name)),
        };
        for name in unused.iter().filter(|name| !kind.is_posterior() && settings.is_given(name)) {
            warnings
                .add([Warning::new(WarningKind::InputNotUsed, format!("--{name} plays no role, as {why}."))]);
        }
        let options = progress.stage(1.0, progress.options());
        let given = settings.reference.given(spec);
        let request = settings.request(spec, &given, &options)?;
        let (owned, coverage) = (
            reference::new(spec, &request).map_err(|error| with_pooling_advice(spec, error))?,
            request.coverage,
        );
        let (reference, draws) = (&*owned, owned.draws());
        let mut fit = Self::of(kind, reference, coverage, progress)?;
        warnings.add(reference.warnings(coverage)?);
        fit.is_stable = draws
            .zip(request.digits)
            .map(|(draws, (digits, _))| draws.is_stable(digits, coverage.level))
            .transpose()?;
        for coefficients in &asked.combinations {
            let combination = Combination::new(reference, coefficients, coverage);
            fit.combinations.extend(warnings.unless_refused("combination", combination)?);
            progress.tell()?;
        }
        fit.consensus = keep("consensus", reference.consensus(coverage), warnings)?;
        if asked.prediction {
            let prediction = reference
                .derived()
                .and_then(|derived| derived.prediction()?.certified(coverage, "prediction"));
            fit.prediction = keep("prediction", prediction, warnings)?;
        }
        if !asked.no_equivalence {
            fit.equivalence = equivalence::unilateral(reference, asked, warnings, progress)?;
        }
        let can_judge = asked.leave_one_out || !fit.equivalence.is_empty();
        if can_judge && equivalence::wants_leave_one_out(spec, settings, fit.method == Some(Method::Sampling))
        {
            fit.leave_one_out = equivalence::leave_one_out(reference, &request, asked, warnings, progress)?;
        }
        fit.bilateral = equivalence::bilateral(reference, &pairs, asked, warnings, progress)?;
        if asked.true_values {
            let job = |study| reference.derived()?.true_value(study)?.reported(coverage);
            let results = progress.map(spec.studies().len(), (RESULT, p), job)?;
            fit.true_values =
                memory::try_collect(results.into_iter().map(|result| keep("true value", result, warnings)))?;
        }
        if fit.has_scales || !fit.equivalence.is_empty() {
            fit.weights = warnings.unless_refused("weights", reference.weights())?.unwrap_or_default();
        }
        Ok(Self { reference: Some(owned), ..fit })
    }

    /// A frequentist estimate alone, which stands for the consensus in tables and plots.
    pub fn of_estimate(
        estimate: Option<&Estimate>,
        settings: &Settings,
        progress: &mut Progress,
    ) -> Result<Self> {
        let Some(estimate) = estimate else { refuse!(Internal, "there is no frequentist estimate.") };
        let coverage = settings.results.coverage()?;
        let reference = reference::Classical::of(estimate.clone());
        let fit = Self::of(reference::of_estimate(estimate.estimator()), &reference, coverage, progress)?;
        let consensus = Warnings::default().unless_refused("", reference.consensus(coverage))?;
        Ok(Self { consensus, reference: Some(Box::new(reference)), ..fit })
    }

    /// With the variables alone.
    fn of(
        kind: &'static Kind,
        reference: &dyn Reference,
        coverage: Coverage,
        progress: &mut Progress,
    ) -> Result<Self> {
        let (spec, draws) = (reference.spec(), reference.run());
        let variables = variables(reference, coverage, progress)?;
        let mut slopes = vec![0.0; spec.covariates() * spec.outcomes()];
        for (variable, summary) in &variables {
            if let Variable::Beta(k, j) = variable {
                slopes[k * spec.outcomes() + j] = summary.estimate().value;
            }
        }
        let laboratories =
            |j| reporters(spec, j).map(|study| spec.laboratory(study)).collect::<HashSet<_>>().len();
        Ok(Self {
            kind,
            reference: None,
            method: draws.map(|draws| draws.method()),
            run: draws.filter(|draws| draws.len() > 0).map(|draws| RunSize {
                chains: draws.chains(),
                draws: draws.draws_per_chain(),
                acceptance_rate: draws.acceptance_rate(),
            }),
            is_stable: None,
            has_scales: draws.is_some_and(|draws| !draws.model().data().latent.scales.is_empty()),
            laboratories: (0..spec.outcomes()).map(laboratories).collect(),
            reference_point: (0..spec.covariates())
                .map(|k| spec.reference_point(k))
                .collect::<Result<_>>()?,
            variables,
            slopes,
            consensus: None,
            prediction: None,
            combinations: Vec::new(),
            equivalence: Degrees::none()?,
            leave_one_out: Degrees::none()?,
            true_values: Vec::new(),
            weights: Vec::new(),
            bilateral: Degrees::none()?,
        })
    }

    pub fn variable(&self, variable: Variable) -> Option<&Summary> {
        self.variables.iter().find(|(known, _)| *known == variable).map(|(_, summary)| summary)
    }

    /// The reference value of an outcome.
    pub fn mu(&self, outcome: usize) -> Option<&Summary> {
        self.consensus.as_ref().map(|consensus| &consensus.summaries[outcome])
    }

    /// The dark uncertainty of an outcome.
    pub fn tau(&self, outcome: usize) -> Option<&Summary> {
        self.variable(Variable::Tau(outcome))
    }

    pub fn slope(&self, covariate: usize, outcome: usize) -> f64 {
        self.slopes[covariate * self.laboratories.len() + outcome]
    }

    /// What the slopes add at a study's covariates, but for that on `kept`.
    pub fn shift(&self, spec: &Spec, study: usize, outcome: usize, kept: Option<usize>) -> f64 {
        let offset =
            |k: usize| spec.covariate_values(k).map_or(0.0, |values| values[study] - self.reference_point[k]);
        (0..spec.covariates()).filter(|&k| Some(k) != kept).map(|k| self.slope(k, outcome) * offset(k)).sum()
    }

    /// Xᵢ E[b]: the reference value at a study's own covariates.
    pub fn fitted(&self, spec: &Spec, study: usize, outcome: usize) -> f64 {
        self.mu(outcome).map_or(f64::NAN, |mu| mu.estimate().value) + self.shift(spec, study, outcome, None)
    }
}

impl Combination {
    fn new(reference: &dyn Reference, coefficients: &[f64], coverage: Coverage) -> Result<Self> {
        let mut origin = None;
        for (own, &c) in
            reference.spec().origins.iter().zip(coefficients).filter_map(|(own, c)| Some(((*own)?, c)))
        {
            let Some(term) = Exact::of_double(c).and_then(|c| own.times(c)) else {
                refuse!(
                    Numerical,
                    "the coefficient {c} and the values together have too many digits. Give it with fewer."
                );
            };
            origin = Some(term.plus(origin.unwrap_or_default()));
        }
        let summary = reference.linear_combination(coefficients)?.reported(coverage)?;
        Ok(Self { coefficients: coefficients.to_vec(), origin, summary })
    }
}

fn variables(
    reference: &dyn Reference,
    coverage: Coverage,
    progress: &mut Progress,
) -> Result<Vec<(Variable, Summary)>> {
    let all = reference.variables();
    let each = RESULT * reference.spec().outcomes() as f64 / all.len() as f64;
    let mut of_all = || progress.map(all.len(), (each, 0), |index| reference.summary(all[index], coverage));
    let results = match reference.run() {
        Some(draws) => draws.summarising(of_all)?,
        None => of_all()?,
    };
    let named = |(variable, summary): (_, Result<Option<_>>)| {
        Some(summary.transpose()?.map(|summary| (variable, summary)))
    };
    all.into_iter().zip(results).filter_map(named).collect()
}

/// Equal readings leave a laboratory without an uncertainty, which most reference values refuse.
fn with_pooling_advice(spec: &Spec, error: Error) -> Error {
    let has_equal_readings = |study: &Study| {
        (0..spec.outcomes()).any(|j| study.replicates(j).is_some() && study.variance(j) == 0.0)
    };
    if error.is_fatal() || !spec.included().any(has_equal_readings) {
        return error;
    }
    let advice = "For equal readings, --pool-repeatability gives every laboratory the repeatability of all.";
    Error::new(error.kind(), format!("{error} {advice}")).after(error.warnings().to_vec())
}

/// A result and its warnings, or the warning that there is none.
fn keep(what: &str, result: Result<JointSummary>, warnings: &mut Warnings) -> Result<Option<JointSummary>> {
    Ok(warnings.unless_refused(what, result)?.inspect(|joint| warnings.add(joint.warnings())))
}
