//! How each value moves the estimate of b: H = W⁻¹ Tᵀ, with T = V⁻¹ X.
//!
//! Where sources are coefficients, X holds their columns too and V is without them. Their prior acts as one more value each.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::inference::mixture::Components;
use crate::model::Model;
use crate::model::conditional::Conditional;
use crate::model::data::Data;
use crate::model::data::groups::{Group, Groups};
use crate::model::kernels::grouped;
use crate::numeric::extended::Extended;
use crate::numeric::kernel::{Engine, Lanes, Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::{LogProduct, Real};
use crate::numeric::symmetric::triangle;
use crate::progress;

/// Inverting V loses as many digits as Vₐₐ (V⁻¹)ₐₐ has.
const MOST_INFLATION: f64 = 1e9;

/// All blocks of V.
pub fn included_groups(model: &Model) -> Result<Groups> {
    model.data().blocks(model.spec(), model.data().links.groups(), None)
}

/// Room to solve any one of some blocks of V.
pub struct Solver<'a> {
    data: &'a Data,
    engine: Engine,
    /// Those of all the groups on the sources, value after value.
    loadings: Vec<f64>,
    /// V⁻¹, packed, and T, row after row, as [`Self::solve`] left them.
    pub precision: Vec<Block>,
    pub weighted_design: Vec<Block>,
    /// The packed covariance of the errors, as [`Self::find_errors`] left it.
    pub errors: Vec<Block>,
    variances: Vec<Block>,
    no_psi: Vec<Block>,
}

impl<'a> Solver<'a> {
    pub fn new(components: &'a Components, groups: &Groups) -> Result<Self> {
        let (data, zeros) = (components.model.data(), |len| memory::filled(Block::splat(0.0), len));
        let size = groups.iter().map(|group| group.values.len()).max().unwrap_or(0);
        Ok(Self {
            data,
            engine: components.engine,
            loadings: memory::collect(groups.loadings.iter().copied())?,
            precision: zeros(triangle(size))?,
            weighted_design: zeros(size * data.unknowns())?,
            errors: zeros(triangle(size))?,
            variances: zeros(size)?,
            no_psi: zeros(triangle(data.p))?,
        })
    }

    pub fn solve(&mut self, group: Group, psi: &[Block], scales: &[Block]) {
        let (data, size) = (self.data, group.values.len());
        let block = (group, &self.loadings[group.first_value * data.links.sources()..]);
        let [precision, design, variances] = [
            &mut self.precision[..triangle(size)],
            &mut self.weighted_design[..size * data.unknowns()],
            &mut self.variances[..size],
        ];
        let is_accurate = kernel!(self.engine, Block, |zero| {
            let room = [zero.view_mut(precision), zero.view_mut(design), zero.view_mut(variances)];
            solve(data, block, (zero.view(psi), zero.view(scales)), room)
        });
        if !is_accurate {
            let extended =
                |blocks: &[Block]| blocks.iter().copied().map(Extended::from_block).collect::<Vec<_>>();
            let mut room = [&*precision, &*design, &*variances].map(extended);
            solve(data, block, (&extended(psi), &extended(scales)), room.each_mut().map(Vec::as_mut_slice));
            let rounded = precision.iter_mut().chain(design);
            rounded.zip(room.iter().flatten()).for_each(|(rounded, entry)| *rounded = entry.block());
        }
    }

    /// They are V at Ψ = 0.
    pub fn find_errors(&mut self, group: Group, scales: &[Block]) {
        grouped::covariance(group, &self.no_psi, scales, &mut self.errors);
    }
}

/// Writes V⁻¹ and T of a group with its loadings on the sources, and says whether doubles keep enough of their digits. They do
/// not where the rows of a laboratory share an effect that dwarfs their errors.
#[inline(always)]
fn solve<V: Real>(
    data: &Data,
    (group, loadings): (Group, &[f64]),
    (psi, scales): (&[V], &[V]),
    [precision, weighted_design, variances]: [&mut [V]; 3],
) -> bool {
    let (size, m, zero) = (group.values.len(), data.links.sources(), psi[0].constant(0.0));
    grouped::covariance(group, psi, scales, precision);
    for a in 1..size {
        variances[a] = precision[at(a, a)];
    }
    packed::factor(size, precision, &mut LogProduct::new(zero));
    packed::invert_factored(size, precision);
    weighted_design.fill(zero);
    for (b, value) in group.values.iter().enumerate() {
        let terms = data.design.terms(value.cell.study);
        for a in 0..size {
            let (row, entry) = (&mut weighted_design[a * data.unknowns()..], precision[either(a, b)]);
            for (c, &term) in terms.iter().enumerate() {
                row[c * data.p + value.cell.outcome] += entry * term;
            }
            for source in 0..m {
                row[data.coefficients() + source] += entry * loadings[b * m + source];
            }
        }
    }
    let mut faults = zero;
    for a in 1..size {
        let inflation = variances[a] * precision[at(a, a)];
        faults += inflation.if_below(zero + 0.5, zero + 1.0, zero);
        faults += inflation.if_below(zero + MOST_INFLATION, zero, zero + 1.0);
    }
    !zero.is_ever_below(faults)
}

/// What the residuals of all studies share.
#[derive(Debug)]
pub struct Gains {
    /// Tᵀ V T with Ψ = 0 in V, packed, for each block of components.
    noise: Vec<Block>,
    /// T of each group of several included studies, by the first of them, block after block. That of a single study is
    /// cheap to make again.
    linked: BTreeMap<usize, Vec<Block>>,
}

impl Gains {
    pub fn new(components: &Components) -> Result<Self> {
        let (data, zero) = (components.model.data(), Block::splat(0.0));
        let (k, groups) = (data.unknowns(), included_groups(&components.model)?);
        let mut gains =
            Self { noise: memory::filled(zero, components.len() * triangle(k))?, linked: BTreeMap::new() };
        for noise in gains.noise.chunks_exact_mut(triangle(k)) {
            (data.coefficients()..k).for_each(|source| noise[at(source, source)] = zero + 1.0);
        }
        let mut solver = Solver::new(components, &groups)?;
        let [mut column, mut product] = [(); 2].map(|()| solver.variances.clone());
        for group in groups.iter() {
            let (size, first) = (group.values.len(), group.values[0].cell.study);
            let is_linked = group.values.iter().any(|value| value.cell.study != first);
            let mut kept =
                if is_linked { memory::with_capacity(components.len() * size * k)? } else { Vec::new() };
            for (given, noise) in
                components.conditionals.iter().zip(gains.noise.chunks_exact_mut(triangle(k)))
            {
                progress::work(8 * size * size * (size + k))?;
                solver.solve(group, given.psi, given.scales);
                solver.find_errors(group, given.scales);
                let t = &solver.weighted_design[..size * k];
                for c in 0..k {
                    (0..size).for_each(|a| column[a] = t[a * k + c]);
                    packed::symmetric_times(size, &solver.errors, &column[..size], &mut product[..size]);
                    for a in 0..size {
                        (0..=c).for_each(|d| noise[at(c, d)] += t[a * k + d] * product[a]);
                    }
                }
                kept.extend_from_slice(if is_linked { t } else { &[] });
            }
            if is_linked {
                gains.linked.insert(first, kept);
            }
        }
        Ok(gains)
    }

    pub fn noise(&self, block: usize, k: usize) -> &[Block] {
        &self.noise[block * triangle(k)..][..triangle(k)]
    }

    /// T of a group of included studies.
    pub fn weighted_design<'s>(
        &'s self,
        solver: &'s mut Solver,
        group: Group,
        (block, given): (usize, Conditional),
    ) -> &'s [Block] {
        let len = group.values.len() * given.mean.len();
        if let Some(kept) = self.linked.get(&group.values[0].cell.study) {
            return &kept[block * len..][..len];
        }
        solver.solve(group, given.psi, given.scales);
        &solver.weighted_design[..len]
    }
}
