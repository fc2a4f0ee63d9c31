//! The studies, the model for them, and its posterior density.

mod choices;
mod covariance;
pub(crate) mod density;
mod existence;
pub(crate) mod family;
mod generator;
pub(crate) mod gradient;
pub(crate) mod scaled;
mod simulate;
mod spec;
pub(crate) mod study;
mod variable;

use std::sync::Arc;

pub use choices::{Effects, EquivalenceLaw, Family, Preset, Prior, Repeats, ScaleConvention, Structure};
pub use covariance::covariance;
use nalgebra::DMatrix;
pub use spec::Spec;
pub(crate) use spec::element;
pub use study::Study;
pub use variable::Variable;

use self::density::{Pooled, Posterior};
use self::existence::Surplus;
use self::family::Generator;
use self::scaled::{ScaledStudies, Scaling};
use self::study::name_studies;
use crate::error::{Result, Warning, WarningKind, refuse};
use crate::numeric::dim::{Size, with_dim};
use crate::numeric::memory;
use crate::numeric::packed::lower_by_rows;
use crate::numeric::symmetric::{Definiteness, definiteness, triangle};

/// A proper posterior. It never changes, is cheap to clone, and can be shared by threads.
#[derive(Clone, Debug)]
pub struct Model(Arc<Parts>);

#[derive(Debug)]
struct Parts {
    spec: Spec,
    posterior: Posterior,
    scaling: Scaling,
    surplus: Surplus,
    n_values: usize,
    warnings: Vec<Warning>,
}

impl Model {
    /// Builds the model from a copy of `spec`, or says why its posterior does not exist.
    pub fn new(spec: &Spec) -> Result<Self> {
        let surplus = Surplus::of(spec)?;
        let n_values = spec.included().flat_map(Study::values).filter(|x| !x.is_nan()).count();
        let generator = Generator::new(spec, n_values)?;
        let inflation = match spec.scale_convention() {
            ScaleConvention::Covariance => generator.inflation(),
            ScaleConvention::Dispersion => 1.0,
        };
        let mut copy = spec.try_clone()?;
        copy.source = generator.source();
        let (studies, scaling) = ScaledStudies::new(spec, inflation)?;
        let posterior = Posterior { studies, generator, prior: spec.prior() };
        let warnings = [surplus.warnings(spec), unused_input(spec)].concat();
        Ok(Self(Arc::new(Parts { spec: copy, posterior, scaling, surplus, n_values, warnings })))
    }

    /// The spec as it stood when the model was built. In place of a caller's generator it holds the table of it.
    pub fn spec(&self) -> &Spec {
        &self.0.spec
    }

    /// p, the number of outcomes.
    pub fn outcomes(&self) -> usize {
        self.0.spec.outcomes()
    }

    /// The length of a row of draws: the p entries of μ, then the lower triangle of Ψ by columns.
    pub fn row_len(&self) -> usize {
        self.outcomes() + triangle(self.outcomes())
    }

    /// All variables: those of a row of draws, then τ, then the lower triangle of ρ by columns.
    pub fn variables(&self) -> Vec<Variable> {
        Variable::all(self.outcomes()).collect()
    }

    /// What a reader should know about the data and the model.
    pub fn warnings(&self) -> &[Warning] {
        &self.0.warnings
    }

    /// Whether there are enough studies for the variable's posterior mean to exist.
    pub fn has_mean(&self, variable: Variable) -> bool {
        self.0.surplus.has_moment(variable, 1)
    }

    /// Whether there are enough studies for the variable's posterior standard deviation to exist.
    pub fn has_sd(&self, variable: Variable) -> bool {
        self.0.surplus.has_moment(variable, 2)
    }

    /// log p(Ψ | X), up to a constant that depends on the model only, with respect to Lebesgue measure on
    /// the lower triangle of Ψ. `psi` is p × p, symmetric and positive semi-definite, in the units and the
    /// scale convention of the studies.
    pub fn log_posterior(&self, psi: &[f64]) -> Result<f64> {
        let p = self.outcomes();
        check_psi(psi, p)?;
        let working = |(i, j): (usize, usize)| {
            psi[i * p + j].midpoint(psi[j * p + i]) / self.scaling().matrix_unit(i, j)
        };
        let psi: Vec<f64> = lower_by_rows(p).map(working).collect();
        let (mut precisions, mut pooled) = (self.posterior().precisions(0.0)?, Pooled::new(p, 0.0));
        memory::probe(2 * triangle(triangle(p)) * size_of::<f64>())?;
        let log_density = with_dim!(f64, Size { p, fixed: true }, |dim| self.posterior().log_density(
            dim,
            &psi,
            &mut precisions,
            &mut pooled
        ));
        if !log_density.is_finite() {
            refuse!(
                Numerical,
                "Psi is too far off the scale of the studies for double precision. Check its units."
            );
        }
        Ok(log_density)
    }

    pub(crate) fn posterior(&self) -> &Posterior {
        &self.0.posterior
    }

    /// s: far out, the probability that some τ exceeds t falls as t⁻ˢ.
    pub(crate) fn tail_index(&self) -> usize {
        self.0.surplus.least()
    }

    pub(crate) fn scaling(&self) -> &Scaling {
        &self.0.scaling
    }

    /// N, the number of values that the included studies report.
    pub(crate) fn n_values(&self) -> usize {
        self.0.n_values
    }

    /// The user's Uᵢ and Ψ over the dispersions in the density.
    pub(crate) fn inflation(&self) -> f64 {
        self.0.scaling.inflation
    }
}

/// Refuses a caller's Ψ unless it is p × p, symmetric and positive semi-definite.
fn check_psi(psi: &[f64], p: usize) -> Result<()> {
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

pub(crate) fn unused_input(spec: &Spec) -> Vec<Warning> {
    let mut messages = Vec::new();
    let stray: Vec<&Study> = spec.studies().iter().filter(|study| study.unused_variance).collect();
    if !stray.is_empty() {
        messages.push(format!(
            "{}: an outcome has an uncertainty but no value, and counts as not reported. Check for a lost value.",
            name_studies(&stray)
        ));
    }
    if spec.studies().iter().any(|study| study.dof().is_some()) {
        messages.push(
            "the input gives degrees of freedom for its uncertainties. They are not used: this model takes the \
             uncertainties as known."
                .to_owned(),
        );
    }
    messages.into_iter().map(|message| Warning::new(WarningKind::InputNotUsed, message)).collect()
}
