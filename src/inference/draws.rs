//! The draws of a run, variable by variable.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use nalgebra::DMatrix;

use super::cached::{Memo, cached};
use super::column::Column;
use super::dark::LogTau;
use super::derived::Derived;
use super::mixture::{Reweighable, Run};
use super::plane::Laws;
use super::sampled::Summariser;
use super::summary::Summary;
use crate::error::{Result, Warning, refuse};
use crate::integrate::Profile;
use crate::integrate::plane::Plane;
use crate::limits::MAX_STORED_VALUES;
use crate::model::{Model, Variable};
use crate::numeric::memory;
use crate::progress::{self, Watch};
use crate::sampler::Options;

/// Draws from the posterior, in several chains of one length, and its quadrature if it was [integrated](Model::fit).
/// Everything else is read from them.
#[derive(Debug)]
pub struct Draws {
    model: Model,
    options: Options,
    /// The variables of a row one after the other, each chain after chain. Summaries share them.
    pub(super) columns: Arc<Vec<f64>>,
    pub(super) acceptance_rate: Option<f64>,
    /// What the run itself has to say.
    pub(super) run_warnings: Vec<Warning>,
    pub(super) summariser: Summariser,
    pub(super) warnings: OnceLock<Vec<Warning>>,
    pub(super) quadrature: Option<Quadrature>,
    /// From the quadrature, or else from the draws once a derived result is asked for.
    pub(super) derived: OnceLock<Derived>,
    /// Its components, once a laboratory is left out.
    pub(super) reweighable: OnceLock<Option<Reweighable>>,
    /// The same run with its latent scales, if `columns` lack those and they are asked for.
    pub(super) whole: OnceLock<Box<Self>>,
}

/// What a quadrature leaves for the summaries of Ψ, τ and ρ.
#[derive(Debug, Default)]
pub(super) struct Quadrature {
    /// For one outcome.
    pub profile: Option<Profile>,
    pub log_tau: OnceLock<Arc<LogTau>>,
    /// For two.
    pub smoothed: Memo<Variable, Summary>,
}

impl Draws {
    /// Room for the draws that `options` ask for, of the first `row_len` variables of a row.
    pub(super) fn zeroed(model: &Model, options: &Options, row_len: usize) -> Result<Self> {
        let (chains, draws) = (options.chains(), options.draws());
        if draws > MAX_STORED_VALUES / (chains * row_len) {
            refuse!(
                LimitExceeded,
                "{chains} chains of {draws} draws of {row_len} variables are more than the {MAX_STORED_VALUES} \
                 numbers that a run may keep. Ask for fewer draws, thin them, or step a chain."
            );
        }
        Ok(Self::new(model, options, memory::filled(0.0, chains * draws * row_len)?))
    }

    /// The results of a quadrature, or of another model's draws, which stay with that.
    pub(super) fn without_run(derived: Derived, options: &Options, quadrature: Option<Quadrature>) -> Self {
        let empty = Self::new(derived.model(), options, Vec::new());
        Self { quadrature, derived: derived.into(), ..empty }
    }

    pub(super) fn of_plane(model: &Model, options: &Options, plane: Plane) -> Result<Self> {
        let quadrature = Quadrature { profile: Some(plane.profile(model)), ..Quadrature::default() };
        Ok(Self::without_run(Derived::of_plane(Laws::new(model, plane))?, options, Some(quadrature)))
    }

    fn new(model: &Model, options: &Options, columns: Vec<f64>) -> Self {
        // The draws may outlive whatever the callback refers to.
        let mut options = options.clone();
        options.clear_progress();
        Self {
            model: model.clone(),
            summariser: Summariser::default(),
            options,
            columns: Arc::new(columns),
            acceptance_rate: None,
            run_warnings: Vec::new(),
            warnings: OnceLock::new(),
            quadrature: None,
            derived: OnceLock::new(),
            reweighable: OnceLock::new(),
            whole: OnceLock::new(),
        }
    }

    /// The columns, to be filled before any summary is made.
    pub(super) fn columns_mut(&mut self) -> &mut [f64] {
        Arc::make_mut(&mut self.columns).as_mut_slice()
    }

    /// Takes back the rows that [`Chain::step`](crate::Chain::step) wrote: `chains` chains of one length, one
    /// after the other. The seed of `options` seeds the quantities that are derived from them, and
    /// their sampler and thinning tell which sub-chain each row is from, counting from a chain's first draw.
    pub fn from_rows(model: &Model, options: &Options, chains: usize, rows: &[f64]) -> Result<Self> {
        let (p, row_len) = (model.outcomes(), model.row_len());
        let mut options = options.clone();
        options.set_chains(chains)?;
        if rows.is_empty() || !rows.len().is_multiple_of(chains * row_len) {
            refuse!(
                InvalidArgument,
                "there are {} numbers. Give {chains} chains of one length, in rows of {row_len}.",
                rows.len()
            );
        }
        options.set_draws(rows.len() / (chains * row_len))?;
        let mut draws = Self::zeroed(model, &options, row_len)?;
        let len = draws.len();
        let columns = draws.columns_mut();
        for (index, row) in rows.chunks_exact(row_len).enumerate() {
            let psi = |i: usize, j: usize| row[model.layout().position_of_psi(i, j)];
            progress::work(p * row_len + 200)?;
            let has_scales = row[model.layout().first_scale()..].iter().all(|&scale| scale > 0.0);
            if !(row.iter().all(|value| value.is_finite()) && is_covariance(p, psi) && has_scales) {
                refuse!(
                    InvalidArgument,
                    "row {} is not a draw. Give finite rows as a chain writes them: mu, then the lower triangle \
                     of a covariance matrix (one with no negative eigenvalue) by columns.",
                    index + 1
                );
            }
            row.iter().enumerate().for_each(|(column, &value)| columns[column * len + index] = value);
        }
        Ok(draws)
    }

    /// The model that they were drawn from.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The options that they were drawn with, less the progress callback.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The number of chains; 0 if the posterior was only [integrated](Model::integrate).
    pub fn chains(&self) -> usize {
        if self.columns.is_empty() { 0 } else { self.options.chains() }
    }

    /// The number of draws in each chain.
    pub fn draws_per_chain(&self) -> usize {
        if self.columns.is_empty() { 0 } else { self.options.draws() }
    }

    /// The number of draws in all chains together.
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.chains() * self.draws_per_chain()
    }

    /// The share of the proposals after warm-up that were accepted; `None` for draws that were handed back.
    pub fn acceptance_rate(&self) -> Option<f64> {
        self.acceptance_rate
    }

    /// The draws of one variable, chain after chain.
    pub fn values(&self, variable: Variable) -> Result<Cow<'_, [f64]>> {
        let variable = self.drawn(variable)?;
        self.column(variable).values(self.columns_with(variable)?, self.len())
    }

    /// Columns that hold a checked variable. A run that only checks a quadrature keeps no latent scales, and is repeated for them.
    pub(super) fn columns_with(&self, variable: Variable) -> Result<&Arc<Vec<f64>>> {
        match self.column(variable) {
            Column::Stored(start) if start >= self.columns.len() => {
                Ok(&cached(&self.whole, || self.model.sample(&self.options).map(Box::new))?.columns)
            }
            _ => Ok(&self.columns),
        }
    }

    /// Where the draws of a checked variable come from.
    pub(super) fn column(&self, variable: Variable) -> Column {
        let psi = |i, j| self.model.layout().position_of_psi(i, j) * self.len();
        match variable {
            Variable::Tau(j) => Column::Root(psi(j, j)),
            Variable::Rho(i, j) => Column::Correlation(psi(i, j), psi(i, i), psi(j, j)),
            _ => Column::Stored(
                self.model.layout().position(variable).expect("the others stand in a row") * self.len(),
            ),
        }
    }

    /// The draws of μⱼ.
    pub(crate) fn mu(&self, j: usize) -> &[f64] {
        &self.columns[j * self.len()..][..self.len()]
    }

    /// What all derived results come from.
    pub(crate) fn derived(&self) -> Result<&Derived> {
        let run = Run { model: &self.model, options: &self.options, columns: &self.columns };
        cached(&self.derived, || {
            run.components(&mut Watch::new(&mut |_| progress::report())).map(Derived::new)
        })
    }

    /// A variable whose draws there are, named by the lower triangle.
    pub(super) fn drawn(&self, variable: Variable) -> Result<Variable> {
        let variable = self.model.layout().checked(variable)?;
        if self.columns.is_empty() {
            refuse!(
                Undefined,
                "there are no draws of {variable}, as the posterior was only integrated or reweighted. Sample it too."
            );
        }
        Ok(variable)
    }
}

/// Whether a finite matrix has positive variances, and is positive definite but for rounding.
fn is_covariance(p: usize, psi: impl Fn(usize, usize) -> f64) -> bool {
    let sd: Vec<f64> = (0..p).map(|j| psi(j, j).sqrt()).collect();
    let correlation = |i, j| if i == j { 1.0 + 1e-9 } else { psi(i, j) / sd[i] / sd[j] };
    sd.iter().all(|&sd| sd > 0.0) && DMatrix::from_fn(p, p, correlation).cholesky().is_some()
}
