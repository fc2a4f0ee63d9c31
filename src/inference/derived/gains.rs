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
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::packed::{self, at, either};
use crate::numeric::real::LogProduct;
use crate::numeric::symmetric::triangle;
use crate::progress;

/// Inverting V loses as many digits as Vₐₐ (V⁻¹)ₐₐ has.
const MOST_INFLATION: f64 = 1e9;

/// One block of V, with room to solve it.
pub struct Solver<'a> {
    model: &'a Model,
    studies: Groups,
    /// V⁻¹, packed, and T, row after row, as [`Self::solve`] left them.
    pub precision: Vec<Block>,
    pub weighted_design: Vec<Block>,
}

impl<'a> Solver<'a> {
    /// For a study and the included studies of its group.
    pub fn new(model: &'a Model, study: usize) -> Result<Self> {
        let (spec, data, mut studies) = (model.spec(), model.data(), Groups::default());
        let members = data
            .links
            .group_of(study)
            .iter()
            .copied()
            .filter(|&other| other == study || spec.studies()[other].is_included());
        data.add_group(spec, members, &mut studies)?;
        let zeros = |len| memory::filled(Block::splat(0.0), len);
        let (precision, weighted_design) =
            (zeros(studies.dispersions.len())?, zeros(studies.values.len() * data.unknowns())?);
        Ok(Self { model, studies, precision, weighted_design })
    }

    /// One for each group that has an included study.
    pub fn all(model: &'a Model) -> impl Iterator<Item = Result<Self>> {
        let included = |group: &[usize]| {
            group.iter().copied().find(|&study| model.spec().studies()[study].is_included())
        };
        model.data().links.groups().filter_map(included).map(|study| Self::new(model, study))
    }

    pub fn group(&self) -> Group<'_> {
        self.studies.iter().next().expect("a study reports something")
    }

    /// The loadings of the group's values on the sources, value after value.
    pub fn loadings(&self) -> &[f64] {
        &self.studies.loadings
    }

    pub fn solve(&mut self, psi: &[Block], scales: &[Block]) {
        let data = self.model.data();
        if !solve(data, &self.studies, (psi, scales), &mut self.precision, &mut self.weighted_design) {
            let extended =
                |blocks: &[Block]| blocks.iter().copied().map(Extended::from_block).collect::<Vec<_>>();
            let (mut precision, mut design) = (extended(&self.precision), extended(&self.weighted_design));
            solve(data, &self.studies, (&extended(psi), &extended(scales)), &mut precision, &mut design);
            let rounded = self.precision.iter_mut().chain(&mut self.weighted_design);
            rounded
                .zip(precision.iter().chain(&design))
                .for_each(|(rounded, entry)| *rounded = entry.block());
        }
    }

    /// Writes the packed block of the errors' covariance, which is V at Ψ = 0.
    pub fn errors(&self, scales: &[Block], errors: &mut [Block]) {
        grouped::covariance(
            self.group(),
            &vec![Block::splat(0.0); triangle(self.model.outcomes())],
            scales,
            errors,
        );
    }
}

/// Writes V⁻¹ and T of a group, and says whether doubles keep enough of their digits. They do not where the rows of a
/// laboratory share an effect that dwarfs their errors.
fn solve<V: Lanes>(
    data: &Data,
    studies: &Groups,
    (psi, scales): (&[V], &[V]),
    precision: &mut [V],
    weighted_design: &mut [V],
) -> bool {
    let (group, m) = (studies.iter().next().expect("a study reports something"), data.links.sources());
    let size = group.values.len();
    grouped::covariance(group, psi, scales, precision);
    let variances: Vec<V> = (1..size).map(|a| precision[at(a, a)]).collect();
    packed::factor(size, precision, &mut LogProduct::new(psi[0]));
    packed::invert_factored(size, precision);
    weighted_design.fill(V::splat(0.0));
    for (a, row) in weighted_design.chunks_exact_mut(data.unknowns()).enumerate() {
        for (b, value) in group.values.iter().enumerate() {
            for (c, &term) in data.design.terms(value.cell.study).iter().enumerate() {
                row[c * data.p + value.cell.outcome] += precision[either(a, b)] * term;
            }
            for (sum, &loading) in row[data.coefficients()..].iter_mut().zip(&studies.loadings[b * m..]) {
                *sum += precision[either(a, b)] * loading;
            }
        }
    }
    (1..size).zip(variances).all(|(a, variance)| {
        (variance * precision[at(a, a)])
            .block()
            .lanes()
            .iter()
            .all(|inflation| (0.5..MOST_INFLATION).contains(inflation))
    })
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
        let (k, zero) = (components.model.data().unknowns(), Block::splat(0.0));
        let mut gains =
            Self { noise: memory::filled(zero, components.len() * triangle(k))?, linked: BTreeMap::new() };
        for noise in gains.noise.chunks_exact_mut(triangle(k)) {
            (components.model.data().coefficients()..k)
                .for_each(|source| noise[at(source, source)] = zero + 1.0);
        }
        for solver in Solver::all(&components.model) {
            let mut solver = solver?;
            let (values, mut errors) =
                (solver.group().values.to_vec(), memory::filled(zero, solver.precision.len())?);
            let (size, is_linked) =
                (values.len(), values.iter().any(|value| value.cell.study != values[0].cell.study));
            let mut kept = memory::with_capacity(if is_linked { components.len() * size * k } else { 0 })?;
            let [mut column, mut product] = [(); 2].map(|()| vec![zero; size]);
            for (given, noise) in
                components.conditionals.iter().zip(gains.noise.chunks_exact_mut(triangle(k)))
            {
                progress::work(8 * size * size * (size + k))?;
                solver.solve(given.psi, given.scales);
                solver.errors(given.scales, &mut errors);
                let t = &solver.weighted_design;
                for c in 0..k {
                    column.iter_mut().zip(t.chunks_exact(k)).for_each(|(entry, row)| *entry = row[c]);
                    packed::symmetric_times(size, &errors, &column, &mut product);
                    for (row, &product) in t.chunks_exact(k).zip(&product) {
                        (0..=c).for_each(|d| noise[at(c, d)] += row[d] * product);
                    }
                }
                kept.extend_from_slice(if is_linked { t } else { &[] });
            }
            if is_linked {
                gains.linked.insert(values[0].cell.study, kept);
            }
        }
        Ok(gains)
    }

    pub fn noise(&self, block: usize, k: usize) -> &[Block] {
        &self.noise[block * triangle(k)..][..triangle(k)]
    }

    /// T of a solver's group of included studies.
    pub fn weighted_design<'s>(
        &'s self,
        solver: &'s mut Solver,
        block: usize,
        given: Conditional,
    ) -> &'s [Block] {
        let len = solver.weighted_design.len();
        if let Some(kept) = self.linked.get(&solver.group().values[0].cell.study) {
            return &kept[block * len..][..len];
        }
        solver.solve(given.psi, given.scales);
        &solver.weighted_design
    }
}
