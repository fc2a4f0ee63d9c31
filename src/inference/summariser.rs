//! Sorts and diagnoses each column of a run once, when it is first asked for.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use super::cached::cached;
use super::column::Column;
use super::sampled::{Quantity, Sampled};
use crate::diagnostics::{Layout, NormalScores, Statistics, SubChains, Workspace};
use crate::error::{Result, refuse};
use crate::sampler::Options;

/// A run of up to this many draws keeps its workspace between calls. A longer one gives the memory back, unless it is
/// [held](Summariser::holding_workspace).
const KEEP_WORKSPACE: usize = 1 << 18;

/// Makes the summaries of one run. One that it keeps adds 4 bytes a draw, so those of all variables together are
/// smaller than the draws, and none is ever dropped.
#[derive(Debug)]
pub(super) struct Summariser {
    options: Options,
    layout: OnceLock<Arc<Layout>>,
    kept: Mutex<BTreeMap<Column, Arc<Sampled>>>,
    workspace: Mutex<Workspace>,
    holders: AtomicUsize,
}

impl Summariser {
    /// For the draws that `options` ask for.
    pub fn new(options: &Options) -> Self {
        Self {
            options: options.clone(),
            layout: OnceLock::new(),
            kept: Mutex::default(),
            workspace: Mutex::default(),
            holders: AtomicUsize::new(0),
        }
    }

    /// The summary of a column of the run's own draws, which is kept. Threads that race do the work twice, to the
    /// same result.
    pub fn variable(&self, name: impl Display, quantity: Quantity) -> Result<Arc<Sampled>> {
        let column = quantity.column;
        if let Some(sampled) = self.find(column) {
            return Ok(sampled);
        }
        // Ψⱼⱼ and its square root have the same order.
        let parent = match column {
            Column::Root(start) => self.find(Column::Stored(start)),
            _ => None,
        };
        let sampled = self.compute(&name, quantity, parent.as_deref())?;
        Ok(self.kept().entry(column).or_insert(sampled).clone())
    }

    /// R-hat alone, for a column of the run's own draws.
    pub fn rhat(&self, name: impl Display, quantity: Quantity) -> Result<f64> {
        if let Some(sampled) = self.find(quantity.column) {
            return Ok(sampled.statistics.rhat);
        }
        let values = quantity.column.values(&quantity.stored, self.len())?;
        require_finite(&name, &values)?;
        self.with_workspace(|workspace| {
            let order = workspace.order(&values)?;
            workspace.rhat(&values, &order, self.layout()?)
        })
    }

    /// The summary of any quantity, which is not kept. It has the order of a `parent` of which it is a rising function.
    pub fn compute(
        &self,
        name: &dyn Display,
        quantity: Quantity,
        parent: Option<&Sampled>,
    ) -> Result<Arc<Sampled>> {
        let (layout, values) =
            (self.layout()?.clone(), quantity.column.values(&quantity.stored, self.len())?);
        require_finite(name, &values)?;
        let (statistics, order) = self.with_workspace(|workspace| {
            let order = match parent {
                Some(parent) => parent.order.clone(),
                None => Arc::new(workspace.order(&values)?),
            };
            let parent = parent.map(|parent| &parent.statistics);
            Ok((Statistics::new(&values, &order, parent, &layout, workspace)?, order))
        })?;
        Ok(Arc::new(Sampled { quantity, layout, order, statistics }))
    }

    fn len(&self) -> usize {
        self.options.chains() * self.options.draws()
    }

    fn layout(&self) -> Result<&Arc<Layout>> {
        let options = &self.options;
        cached(&self.layout, || {
            Ok(Arc::new(Layout {
                chains: options.chains(),
                sub_chains: SubChains::new(options.sub_chains(), options.draws(), |draw| {
                    options.sub_chain(draw)
                })?,
                scores: NormalScores::new(options.chains(), options.draws())?,
                level: options.simd().level(),
            }))
        })
    }

    fn find(&self, column: Column) -> Option<Arc<Sampled>> {
        self.kept().get(&column).cloned()
    }

    fn kept(&self) -> MutexGuard<'_, BTreeMap<Column, Arc<Sampled>>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does some work that summarises one variable after another in the same memory, and then gives that back.
    pub fn holding_workspace<T>(&self, work: impl FnOnce() -> T) -> T {
        self.holders.fetch_add(1, Relaxed);
        let result = work();
        if self.holders.fetch_sub(1, Relaxed) == 1 {
            *self.workspace.lock().unwrap_or_else(PoisonError::into_inner) = Workspace::default();
        }
        result
    }

    /// Lends the kept workspace, or a new one if another thread has that.
    fn with_workspace<T>(&self, work: impl FnOnce(&mut Workspace) -> Result<T>) -> Result<T> {
        match self.workspace.try_lock() {
            Ok(mut kept) if self.len() <= KEEP_WORKSPACE || self.holders.load(Relaxed) > 0 => work(&mut kept),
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
