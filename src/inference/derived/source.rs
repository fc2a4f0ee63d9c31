//! The components of a posterior with what all its results share, and the results that need only b.

use std::sync::{Arc, OnceLock};

use super::gains::Gains;
use super::given::{Given, GivenValue};
use crate::error::{Result, refuse};
use crate::inference::cached::{Memo, cached};
use crate::inference::joint::JointSummary;
use crate::inference::joint_law::JointLaw;
use crate::inference::mixture::{Axis, Components, Law, ScalarLaw};
use crate::inference::plane::Laws;
use crate::inference::summary::Summary;
use crate::model::{EquivalenceLaw, Family, Model, Study, Variable};
use crate::numeric::extended::Extended;

/// A law with each of its quantities alone.
#[derive(Debug)]
pub struct Fitted {
    pub law: Arc<Law>,
    pub scalars: Vec<Arc<ScalarLaw>>,
}

impl Fitted {
    pub fn new(law: Law) -> Result<Self> {
        let scalars = (0..law.size()).map(|j| law.scalar(j).map(Arc::new)).collect::<Result<_>>()?;
        Ok(Self { law: Arc::new(law), scalars })
    }

    pub fn summary(&self) -> Result<JointSummary> {
        JointSummary::new(self.law.clone(), self.scalars.clone())
    }
}

/// All derived results come from here, whether Ψ was sampled, integrated over or estimated.
#[derive(Debug)]
pub(crate) struct Derived {
    pub(super) components: Arc<Components>,
    pub(super) law: EquivalenceLaw,
    /// The outcomes whose consensus is given.
    pub(super) given: Option<Given>,
    /// If latent scales were integrated out, each law has components of its own, and `components` are those of μ.
    pub(crate) plane: Option<Laws>,
    consensus: OnceLock<Arc<Fitted>>,
    /// The law of 0, which all pairs of studies with equal covariates share.
    no_difference: OnceLock<Arc<Fitted>>,
    summaries: Memo<Variable, Summary>,
    gains: OnceLock<Gains>,
}

impl Derived {
    pub fn new(components: Components) -> Self {
        Self::sharing(Arc::new(components), None)
    }

    /// The same Ψ, with the consensus of some outcomes given.
    pub fn linked(&self, given: &[GivenValue]) -> Self {
        Self::sharing(self.components.clone(), Some(Given::new(self.model(), given)))
    }

    pub fn of_plane(laws: Laws) -> Result<Self> {
        let consensus = Fitted::new(laws.consensus(1.0)?)?;
        let shared = Self::sharing(consensus.law.components.clone(), None);
        Ok(Self { plane: Some(laws), consensus: Arc::new(consensus).into(), ..shared })
    }

    fn sharing(components: Arc<Components>, given: Option<Given>) -> Self {
        Self {
            law: components.model.spec().equivalence_law(),
            components,
            given,
            plane: None,
            consensus: OnceLock::new(),
            no_difference: OnceLock::new(),
            summaries: Memo::default(),
            gains: OnceLock::new(),
        }
    }

    /// The closed forms at one packed Ψ in working units, with residual degrees of equivalence.
    pub fn at_known_psi(model: &Model, psi: &[Extended<f64>]) -> Result<Self> {
        Ok(Self { law: EquivalenceLaw::Residual, ..Self::new(Components::of_known_psi(model, psi)?) })
    }

    pub fn model(&self) -> &Model {
        &self.components.model
    }

    pub fn components(&self) -> &Arc<Components> {
        &self.components
    }

    /// μ, at the reference point.
    pub fn consensus(&self) -> Result<JointSummary> {
        self.fitted(&self.model().data().design.reference)?.summary()
    }

    /// The consensus at other values of the covariates.
    pub fn consensus_at(&self, covariates: &[f64]) -> Result<JointSummary> {
        let (spec, design) = (self.model().spec(), &self.model().data().design);
        let term = |k: usize| Ok((covariates[k] - spec.covariate_mean(k)?) / design.spreads[k]);
        let terms = [Ok(1.0)].into_iter().chain((0..spec.covariates()).map(term));
        self.fitted(&terms.collect::<Result<Vec<f64>>>()?)?.summary()
    }

    /// That of μⱼ or of a slope.
    pub fn summary(&self, variable: Variable) -> Result<Summary> {
        let (terms, j) = self.terms_of(variable)?;
        self.summaries.get(variable, || Summary::of_law(self.fitted(&terms)?.scalars[j].clone()))
    }

    /// The joint law of several of those.
    pub fn coefficients(&self, variables: &[Variable]) -> Result<JointLaw> {
        let each: Vec<_> =
            variables.iter().map(|&variable| self.terms_of(variable)).collect::<Result<_>>()?;
        let fitted = self.of_terms(each.iter().map(|(terms, j)| (&terms[..], *j)))?;
        JointLaw::new(fitted.law, fitted.scalars)
    }

    /// The terms z, and the outcome of (zᵀ ⊗ I) b, that make a variable.
    fn terms_of(&self, variable: Variable) -> Result<(Vec<f64>, usize)> {
        let design = &self.model().data().design;
        Ok(match self.model().layout().checked(variable)? {
            Variable::Mu(j) => (design.reference.clone(), j),
            Variable::Beta(k, j) => (
                (0..design.width()).map(|c| if c == k + 1 { 1.0 / design.spreads[k] } else { 0.0 }).collect(),
                j,
            ),
            _ => refuse!(
                Undefined,
                "{variable} is neither the consensus nor a slope, so it has no summary here."
            ),
        })
    }

    /// That of Σ cⱼ μⱼ.
    pub fn linear_combination(&self, coefficients: &[f64]) -> Result<Summary> {
        let (model, scaling) = (self.model(), self.model().scaling());
        check_coefficients(coefficients, model.outcomes())?;
        let used = (0..coefficients.len()).filter(|&j| coefficients[j] != 0.0);
        let unit = used.clone().map(|j| (coefficients[j] * scaling.unit[j]).abs()).fold(0.0, f64::max);
        let axis = Axis {
            offset: used.clone().map(|j| coefficients[j] * scaling.centre[j]).sum(),
            unit,
            tail_index: used
                .map(|j| model.tail_index(Variable::Mu(j)))
                .fold(self.components.noise_index(), f64::min),
        };
        if !(axis.offset.is_finite() && unit.is_normal()) {
            refuse!(
                Numerical,
                "the combination is beyond the range of double precision. Give coefficients nearer to 1."
            );
        }
        if let Some(laws) = &self.plane {
            return Summary::of_law(Arc::new(laws.consensus(coefficients[0])?.scalar(0)?));
        }
        let of_term =
            |&term: &f64| coefficients.iter().zip(&scaling.unit).map(move |(c, own)| term * (c * own / unit));
        let mut row: Vec<f64> = model.data().design.reference.iter().flat_map(of_term).collect();
        row.resize(model.data().unknowns(), 0.0);
        Summary::of_law(self.of_rows(vec![axis], &row)?.scalars.remove(0))
    }

    /// The law of (zᵀ ⊗ I) b.
    pub fn fitted(&self, terms: &[f64]) -> Result<Arc<Fitted>> {
        let compute = || match &self.plane {
            Some(laws) => Fitted::new(laws.consensus(terms[0])?).map(Arc::new),
            None => self.of_terms((0..self.model().outcomes()).map(|j| (terms, j))).map(Arc::new),
        };
        if terms == self.model().data().design.reference {
            cached(&self.consensus, compute).cloned()
        } else if terms.iter().all(|&term| term == 0.0) {
            cached(&self.no_difference, compute).cloned()
        } else {
            compute()
        }
    }

    pub(super) fn gains(&self) -> Result<&Gains> {
        cached(&self.gains, || Gains::new(&self.components))
    }

    /// Refuses a family that does not part a study's error from its effect.
    pub fn require_effects(model: &Model) -> Result<()> {
        if !matches!(model.spec().family(), Family::Normal | Family::StudentT { .. }) {
            refuse!(
                Unsupported,
                "this family does not part a study's error from its true value, so it defines no degrees of \
                 equivalence, true values or prediction. Use the normal or the t family."
            );
        }
        Ok(())
    }

    /// A study whose numbers fit into working units. The model has checked only those that it includes.
    pub(super) fn usable(&self, study: usize) -> Result<&Study> {
        let (report, data) = (self.model().spec().study(study)?, self.model().data());
        let squares = report.reported().into_iter().flat_map(|j| {
            let offset = (report.values()[j] - data.scaling.centre[j]) / data.scaling.unit[j];
            [offset * offset, report.variance(j) / data.scaling.matrix_unit(j, j)]
        });
        if squares.chain(data.design.terms(study).iter().map(|term| term * term)).any(|square| square > 1e250)
        {
            refuse!(
                Numerical,
                "study {:?}: its value or uncertainty is more than 1e125 times off the scale of the included studies. \
                 Check its exponent and its unit.",
                report.label()
            );
        }
        report.require_digits()?;
        Ok(report)
    }
}

fn check_coefficients(coefficients: &[f64], p: usize) -> Result<()> {
    if coefficients.len() != p {
        refuse!(
            InvalidArgument,
            "there are {} coefficients. Give one for each of {p} outcomes, 0 for those to leave out.",
            coefficients.len()
        );
    }
    if let Some(j) = coefficients.iter().position(|c| !c.is_finite()) {
        refuse!(InvalidArgument, "coefficient {} is not finite. Give finite numbers.", j + 1);
    }
    if coefficients.iter().all(|&c| c == 0.0) {
        refuse!(InvalidArgument, "every coefficient is 0. Give at least one that is not.");
    }
    Ok(())
}
