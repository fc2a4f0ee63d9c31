//! Sorts and diagnoses the draws of each variable once, when they are first asked for.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, MutexGuard, PoisonError};

use super::cached::cached;
use super::column::Column;
use super::draws::Draws;
use super::sampled::{Quantity, Sampled, Summariser};
use crate::diagnostics::{Layout, NormalScores, Statistics, SubChains, Support, Workspace};
use crate::error::{Result, refuse};
use crate::model::Variable;

/// A run of up to this many draws keeps its workspace between calls. A longer one does so only while
/// [summarising](Draws::summarising).
const KEEP_WORKSPACE: usize = 1 << 18;

impl Draws {
    /// What the draws of one variable say. Threads that race do the work twice, to the same result.
    pub(super) fn sampled(&self, variable: Variable) -> Result<Arc<Sampled>> {
        let variable = self.drawn(variable)?;
        let column = self.column(variable);
        if let Some(sampled) = self.kept().get(&column) {
            return Ok(sampled.clone());
        }
        // Ψⱼⱼ and its square root have the same order.
        let parent = match column {
            Column::Root(start) => self.kept().get(&Column::Stored(start)).cloned(),
            _ => None,
        };
        let support = match variable {
            Variable::Tau(_) | Variable::EffectScale(_) | Variable::ErrorScale(_) => Support::Positive,
            Variable::Psi(i, j) if i == j => Support::Positive,
            Variable::Rho(..) => Support::Correlation,
            Variable::Mu(_) | Variable::Psi(..) | Variable::Beta(..) => Support::Real,
        };
        let (stored, tail_index) = (self.columns_with(variable)?.clone(), self.model().tail_index(variable));
        let sampled = self.summarise(&variable, Quantity { stored, column, tail_index, support }, parent)?;
        Ok(self.kept().entry(column).or_insert(sampled).clone())
    }

    /// The same for any quantity, which is not kept. It has the order of a `parent` of which it is a rising function.
    pub(super) fn summarise(
        &self,
        name: &dyn Display,
        quantity: Quantity,
        parent: Option<Arc<Sampled>>,
    ) -> Result<Arc<Sampled>> {
        let (layout, values) =
            (self.layout()?.clone(), quantity.column.values(&quantity.stored, self.len())?);
        require_finite(name, &values)?;
        let (statistics, order) = self.with_workspace(|workspace| {
            let order = match &parent {
                Some(parent) => parent.order.clone(),
                None => Arc::new(workspace.order(&values)?),
            };
            let parent = parent.as_ref().map(|parent| &parent.statistics);
            Ok((Statistics::new(&values, &order, parent, &layout, workspace)?, order))
        })?;
        Ok(Arc::new(Sampled { quantity, layout, order, statistics }))
    }

    /// [`Summary::rhat`](crate::Summary::rhat) alone. It spares the effective sample sizes, which take most of a summary's time
    /// when the chains mix slowly.
    pub fn rhat(&self, variable: Variable) -> Result<f64> {
        let variable = self.drawn(variable)?;
        if let Some(sampled) = self.kept().get(&self.column(variable)) {
            return Ok(sampled.statistics.rhat);
        }
        let values = self.values(variable)?;
        require_finite(&variable, &values)?;
        self.with_workspace(|workspace| {
            let order = workspace.order(&values)?;
            workspace.rhat(&values, &order, self.layout()?)
        })
    }

    fn layout(&self) -> Result<&Arc<Layout>> {
        let options = self.options();
        cached(&self.summariser.layout, || {
            Ok(Arc::new(Layout {
                chains: options.chains(),
                sub_chains: SubChains::new(options.sub_chains(), options.draws(), |draw| {
                    options.sub_chain(draw)
                })?,
                scores: NormalScores::new(options.chains(), options.draws())?,
                engine: options.engine(),
            }))
        })
    }

    fn kept(&self) -> MutexGuard<'_, BTreeMap<Column, Arc<Sampled>>> {
        self.summariser.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does some work that summarises one variable after another in the same memory, and then gives that back.
    pub(crate) fn summarising<T>(&self, work: impl FnOnce() -> T) -> T {
        let Summariser { holders, workspace, .. } = &self.summariser;
        holders.fetch_add(1, Relaxed);
        let result = work();
        if holders.fetch_sub(1, Relaxed) == 1 {
            *workspace.lock().unwrap_or_else(PoisonError::into_inner) = Workspace::default();
        }
        result
    }

    /// Lends the kept workspace, or a new one if another thread has that.
    fn with_workspace<T>(&self, work: impl FnOnce(&mut Workspace) -> Result<T>) -> Result<T> {
        let is_kept = self.len() <= KEEP_WORKSPACE || self.summariser.holders.load(Relaxed) > 0;
        match self.summariser.workspace.try_lock() {
            Ok(mut kept) if is_kept => work(&mut kept),
            _ => work(&mut Workspace::default()),
        }
    }
}

fn require_finite(name: &dyn Display, values: &[f64]) -> Result<()> {
    if !values.iter().fold(true, |finite, x| finite & x.is_finite()) {
        refuse!(
            Numerical,
            "some draws of {name} are beyond the range of double precision. Give the data in units that bring \
             them nearer to 1."
        );
    }
    Ok(())
}
