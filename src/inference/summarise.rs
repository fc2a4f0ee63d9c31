//! Summaries of a run. Each variable is sorted once, when it is first asked for.

use std::sync::{Arc, Mutex, OnceLock};

use super::column::Column;
use super::comparison::Effects;
use super::draws::Draws;
use super::summary::{Moments, Summary};
use crate::diagnostics::{self, Chains, NormalScores, Standardiser, Statistics, Workspace};
use crate::error::{Result, Warning, refuse};
use crate::model::Variable;
use crate::numeric::symmetric::lower_by_columns;

/// A run of up to this many draws keeps its workspace between calls. A longer one gives the memory back.
const KEEP_WORKSPACE: usize = 1 << 18;

/// What has been computed from the draws. A summary adds 4 bytes a draw, so those of all variables together
/// are smaller than the draws, and none is ever dropped.
#[derive(Debug, Default)]
pub(super) struct Cache {
    summaries: OnceLock<Vec<OnceLock<Summary>>>,
    scores: OnceLock<NormalScores>,
    workspace: Mutex<Workspace>,
    pub warnings: OnceLock<Vec<Warning>>,
    /// 6 p + 1 numbers a draw, once a degree of equivalence, true value or prediction is asked for.
    pub effects: OnceLock<Effects>,
}

/// The value in `cell`, computed first if there is none. An error is not kept, as memory may yet come free.
/// Threads that race do the work twice, to the same result.
pub(super) fn cached<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => compute().map(|value| cell.get_or_init(|| value)),
    }
}

impl Draws {
    /// The summary of one variable. Asking again costs nothing.
    pub fn summary(&self, variable: Variable) -> Result<Summary> {
        self.with_workspace(|workspace| self.summary_in(variable, workspace))
    }

    /// The summaries of all the model's [`variables`](crate::Model::variables), in their order.
    pub fn summaries(&self) -> Result<Vec<(Variable, Summary)>> {
        let variables = self.model().variables().into_iter();
        self.with_workspace(|workspace| variables.map(|v| Ok((v, self.summary_in(v, workspace)?))).collect())
    }

    /// [`Summary::rhat`] alone. It spares the effective sample sizes, which take most of a summary's time when
    /// the chains mix slowly.
    pub fn rhat(&self, variable: Variable) -> Result<f64> {
        if let Some(summary) = self.slot(variable.checked(self.model().outcomes())?).get() {
            return Ok(summary.rhat());
        }
        let values = self.values(variable)?;
        require_finite(&variable.to_string(), &values)?;
        self.with_workspace(|workspace| {
            let order = workspace.order(&values)?;
            workspace.rhat(Chains::new(&values, self.chains()), &order, self.scores()?)
        })
    }

    /// The posterior covariance matrix of μ, p × p. It is refused if there are too few studies for it to exist.
    pub fn mu_covariance(&self) -> Result<Vec<f64>> {
        let p = self.model().outcomes();
        if let Some(variable) = (0..p).map(Variable::Mu).find(|&mu| !self.model().has_sd(mu)) {
            refuse!(
                Undefined,
                "the covariance matrix of mu does not exist, as there are too few studies for {variable} to have a \
                 standard deviation. Report medians and intervals, or add studies."
            );
        }
        Ok(covariance(&(0..p).map(|j| self.mu(j)).collect::<Vec<_>>()))
    }

    /// The summary of a derived quantity that has one value for each draw.
    pub(crate) fn summarise(&self, values: Vec<f64>, moments: Moments) -> Result<Summary> {
        assert_eq!(values.len(), self.len());
        let (stored, column) = (Arc::new(values), Column::Stored(0));
        self.with_workspace(|workspace| {
            self.compute("a derived quantity", stored, column, None, moments, workspace)
        })
    }

    /// The moments that a variable has.
    pub(super) fn moments(&self, variable: Variable) -> Moments {
        match (self.model().has_mean(variable), self.model().has_sd(variable)) {
            (true, true) => Moments::MeanAndSd,
            (true, false) => Moments::Mean,
            (false, _) => Moments::None,
        }
    }

    fn summary_in(&self, variable: Variable, workspace: &mut Workspace) -> Result<Summary> {
        let variable = variable.checked(self.model().outcomes())?;
        let summary = cached(self.slot(variable), || {
            let moments = self.moments(variable);
            // One order sorts both Ψⱼⱼ and its square root.
            let order = match variable {
                Variable::Tau(j) => self.slot(Variable::Psi(j, j)).get().map(|psi| psi.order.clone()),
                _ => None,
            };
            let name = variable.to_string();
            self.compute(&name, self.columns.clone(), self.column(variable), order, moments, workspace)
        });
        summary.cloned()
    }

    fn compute(
        &self,
        name: &str,
        stored: Arc<Vec<f64>>,
        column: Column,
        order: Option<Arc<Vec<u32>>>,
        moments: Moments,
        workspace: &mut Workspace,
    ) -> Result<Summary> {
        let values = column.values(&stored, self.len())?;
        require_finite(name, &values)?;
        let order = order.map_or_else(|| workspace.order(&values).map(Arc::new), Ok)?;
        let statistics =
            Statistics::new(Chains::new(&values, self.chains()), &order, self.scores()?, workspace)?;
        Ok(Summary { stored, column, chains: self.chains(), order, statistics, moments })
    }

    fn scores(&self) -> Result<&NormalScores> {
        cached(&self.cache.scores, || NormalScores::new(self.chains(), self.draws_per_chain()))
    }

    /// The place of a checked variable: μ, τ, then a square with Ψ in its lower triangle and ρ in its upper.
    fn slot(&self, variable: Variable) -> &OnceLock<Summary> {
        let p = self.model().outcomes();
        let index = match variable {
            Variable::Mu(j) => j,
            Variable::Tau(j) => p + j,
            Variable::Psi(i, j) => (2 + i) * p + j,
            Variable::Rho(i, j) => (2 + j) * p + i,
        };
        &self.cache.summaries.get_or_init(|| vec![OnceLock::new(); (2 + p) * p])[index]
    }

    /// Lends the kept workspace, or a new one if another thread has that.
    fn with_workspace<T>(&self, work: impl FnOnce(&mut Workspace) -> T) -> T {
        match self.cache.workspace.try_lock() {
            Ok(mut kept) if self.len() <= KEEP_WORKSPACE => work(&mut kept),
            _ => work(&mut Workspace::default()),
        }
    }
}

/// The sample covariance matrix of some columns of draws.
pub(super) fn covariance(columns: &[&[f64]]) -> Vec<f64> {
    let p = columns.len();
    let standardisers: Vec<_> = columns.iter().map(|column| Standardiser::new(column)).collect();
    let mut covariance = vec![0.0; p * p];
    for (i, j) in lower_by_columns(p) {
        let entry = diagnostics::covariance([i, j].map(|k| (columns[k], &standardisers[k])));
        (covariance[i * p + j], covariance[j * p + i]) = (entry, entry);
    }
    covariance
}

fn require_finite(name: &str, values: &[f64]) -> Result<()> {
    if !values.iter().fold(true, |finite, x| finite & x.is_finite()) {
        refuse!(
            Numerical,
            "some draws of {name} are beyond the range of double precision. Give the data in units that bring \
             them nearer to 1."
        );
    }
    Ok(())
}
