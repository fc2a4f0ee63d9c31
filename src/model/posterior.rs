//! A spec whose posterior exists.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::choices::{DofUse, Effects, EquivalenceLaw, Family, Prior, ScaleConvention, Structure};
use super::compatibility::{require_compatible, unused_input};
use super::data::Data;
use super::data::latent::LatentScales;
use super::data::scaling::Scaling;
use super::density::{LogPrior, Posterior};
use super::existence::{Tails, covariance, exact};
use super::family::Generator;
use super::kernels::Pooled;
use super::layout::Layout;
use super::spec::{Cell, Spec};
use super::study::{self, Study};
use super::variable::Variable;
use crate::error::{Result, Warning, refuse};
use crate::numeric::kernel::{Engine, Number};
use crate::numeric::lanes::Block;
use crate::numeric::packed::{at, lower_by_rows};
use crate::numeric::symmetric::{Definiteness, definiteness};

/// A proper posterior. It never changes, is cheap to clone, and can be shared by threads.
#[derive(Clone, Debug)]
pub struct Model(Arc<Parts>);

#[derive(Debug)]
struct Parts {
    spec: Spec,
    posterior: Posterior,
    tails: Tails,
    warnings: Vec<Warning>,
}

impl Model {
    /// Builds the model from a copy of `spec`, or says why its posterior does not exist.
    pub fn new(spec: &Spec) -> Result<Self> {
        require_compatible(spec)?;
        covariance::require_definite_studies(spec)?;
        // Too few studies are a plainer cause than what they would do to the design or the family.
        Tails::of_tau(spec, &vec![1; spec.outcomes()])?;
        let n_values = spec.included().flat_map(Study::values).filter(|x| !x.is_nan()).count();
        let generator = Generator::new(spec, n_values)?;
        let inflation = match spec.scale_convention() {
            ScaleConvention::Covariance => generator.inflation(),
            ScaleConvention::Dispersion => 1.0,
        };
        let data = Data::new(spec, inflation, LatentScales::new(spec)?)?;
        data.scaling.require_range(spec)?;
        spec.included().try_for_each(Study::require_digits)?;
        covariance::require_definite_groups(spec, &data)?;
        exact::require_exact_values_to_differ(spec, &data)?;
        let tails = Tails::new(spec, &data)?;

        let mut copy = spec.try_clone()?;
        copy.source = generator.source();
        let method = if spec.family() == Family::Normal { "the paper's samplers" } else { "this family" };
        let warnings =
            [tails.warnings(spec), unused_input(spec, method)?, data.design.warnings(spec)].concat();
        Ok(Self(Arc::new(Parts {
            spec: copy,
            posterior: Posterior::new(spec, data, generator)?,
            tails,
            warnings,
        })))
    }

    /// The model that a classical estimate takes: the studies and the design of `spec`, with normal effects, known
    /// uncertainties and by default the residual law. Ψ is to be given, so no posterior of it need exist. Every outcome must be
    /// reported.
    pub(crate) fn for_known_psi(spec: &Spec) -> Result<Self> {
        let mut spec = spec.try_clone()?;
        spec.set_family(Family::Normal)?;
        spec.set_effects(Effects::Normal)?;
        if !spec.ignores_dof() {
            spec.dof_use = DofUse::Impossible;
        }
        spec.set_preset(None);
        spec.set_prior(Prior::Reference);
        spec.set_equivalence_law(spec.chosen_equivalence_law().unwrap_or(EquivalenceLaw::Residual));
        let data = Data::new(&spec, 1.0, LatentScales::default())?;
        let warnings =
            [unused_input(&spec, "the classical estimators")?, data.design.warnings(&spec)].concat();
        let (tails, posterior) = (Tails::light(&data), Posterior::new(&spec, data, Generator::Normal)?);
        Ok(Self(Arc::new(Parts { spec, posterior, tails, warnings })))
    }

    /// The model for a sampler that cannot use degrees of freedom, if this one uses them by default only.
    pub(crate) fn without_default_dof(&self) -> Result<Option<Self>> {
        if !self.spec().use_dof() || self.spec().requires_dof() {
            return Ok(None);
        }
        let mut spec = self.spec().try_clone()?;
        spec.dof_use = DofUse::Impossible;
        Self::new(&spec).map(Some)
    }

    /// The spec as it stood when the model was built. In place of a caller's generator it holds the table of it.
    pub fn spec(&self) -> &Spec {
        &self.0.spec
    }

    /// p, the number of outcomes.
    pub fn outcomes(&self) -> usize {
        self.0.spec.outcomes()
    }

    /// The length of a row of draws: the p entries of μ, then the lower triangle of Ψ by columns. Where the model has
    /// them, the slopes follow, covariate after covariate, and then the latent scales.
    pub fn row_len(&self) -> usize {
        self.layout().row_len()
    }

    /// What each number of a row of draws is.
    pub fn row_variables(&self) -> Vec<Variable> {
        self.layout().stored().collect()
    }

    /// The variables that are reported: μ, Ψ and the slopes as in a row of draws, then τ, then the lower triangle of ρ by
    /// columns. A diagonal Ψ has no entries off its diagonal.
    pub fn variables(&self) -> Vec<Variable> {
        self.layout().variables()
    }

    /// What a reader should know about the data and the model.
    pub fn warnings(&self) -> &[Warning] {
        &self.0.warnings
    }

    /// Whether there are enough studies for the variable's posterior mean to exist.
    pub fn has_mean(&self, variable: Variable) -> bool {
        self.tail_index(variable) > 1.0
    }

    /// Whether there are enough studies for the variable's posterior standard deviation to exist.
    pub fn has_sd(&self, variable: Variable) -> bool {
        self.tail_index(variable) > 2.0
    }

    /// log p(Ψ | X), up to a constant that depends on the model only, with respect to Lebesgue measure on the lower
    /// triangle of Ψ, or on its diagonal if that is the structure. `psi` is p × p, symmetric and positive semi-definite,
    /// in the units and the scale convention of the studies.
    ///
    /// It is refused for the exchangeable and exponential structures, and where there are latent scales.
    pub fn log_posterior(&self, psi: &[f64]) -> Result<f64> {
        let (p, posterior) = (self.outcomes(), self.posterior());
        check_psi(psi, p)?;
        let working = |(i, j): (usize, usize)| {
            psi[i * p + j].midpoint(psi[j * p + i]) / self.scaling().matrix_unit(i, j)
        };
        let psi: Vec<f64> = lower_by_rows(p).map(working).collect();
        if self.spec().structure() == Structure::Diagonal
            && lower_by_rows(p).any(|(i, j)| i != j && psi[at(i, j)] != 0.0)
        {
            refuse!(
                InvalidArgument,
                "Psi is not diagonal, as the structure is. Give zeros off the diagonal."
            );
        }
        let log_proper_prior = match (&posterior.prior, &posterior.structure) {
            (LogPrior::Proper(prior), Some(structure)) => {
                let parameters = structure.parameters(&psi);
                let blocks: Vec<Block> = parameters.iter().copied().map(Block::splat).collect();
                let log_prior = (prior.log_density(&blocks) + structure.log_prior(&blocks)).lanes()[0];
                structure.log_jacobian(&parameters).map(|log_jacobian| log_prior - log_jacobian)
            }
            _ => Some(0.0),
        };
        let Some(log_proper_prior) = log_proper_prior.filter(|_| self.data().latent.scales.is_empty()) else {
            refuse!(
                Unsupported,
                "with this structure, or with latent scales, Psi has no density in closed form. Sample it."
            );
        };
        let (mut pooling, mut pooled) =
            (posterior.pooling(Engine::default())?, Pooled::new(self.data().unknowns()));
        let log_density = posterior.evaluate(&mut pooling, &psi, &mut pooled).0 + log_proper_prior;
        if !log_density.is_finite() {
            refuse!(
                Numerical,
                "Psi is too far off the scale of the studies for double precision. Check its units."
            );
        }
        Ok(log_density)
    }

    /// Whether a study has a degree of equivalence. It has none if it alone fixes a slope, or if no included study has its
    /// level. The model's warnings name those.
    pub(crate) fn has_equivalence(&self, study: usize) -> bool {
        let reported = self.spec().studies()[study].reported();
        reported
            .into_iter()
            .any(|outcome| self.data().design.has_residual(self.spec(), Cell { study, outcome }))
    }

    pub(crate) fn posterior(&self) -> &Posterior {
        &self.0.posterior
    }

    pub(crate) fn data(&self) -> &Data {
        &self.0.posterior.data
    }

    pub(crate) fn scaling(&self) -> &Scaling {
        &self.data().scaling
    }

    pub(crate) fn layout(&self) -> Layout<'_> {
        Layout::new(self.spec(), self.data())
    }

    pub(crate) fn tails(&self) -> &Tails {
        &self.0.tails
    }

    /// The order from which a variable has no moments; 0 if the model lacks it.
    pub(crate) fn tail_index(&self, variable: Variable) -> f64 {
        self.layout().checked(variable).map_or(0.0, |variable| self.tails().index(variable))
    }
}

/// Refuses a caller's Ψ unless it is p × p, symmetric and positive semi-definite.
pub(super) fn check_psi(psi: &[f64], p: usize) -> Result<()> {
    if psi.len() != p * p {
        refuse!(InvalidArgument, "Psi has {} entries. Give all {p} x {p} of them.", psi.len());
    }
    let symmetric = |(i, j)| study::is_symmetric_at(psi, p, i, j);
    if !psi.iter().all(|entry| entry.is_finite()) || !lower_by_rows(p).all(symmetric) {
        refuse!(
            InvalidArgument,
            "Psi is not finite and symmetric. Fill both triangles with the same numbers."
        );
    }
    if definiteness(&DMatrix::from_row_slice(p, p, psi)) == Definiteness::Indefinite {
        refuse!(InvalidArgument, "Psi is indefinite, where there is no density. Give a covariance matrix.");
    }
    Ok(())
}
