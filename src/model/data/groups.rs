//! The blocks of V: groups of studies that are correlated with each other or share a laboratory.

use std::collections::BTreeSet;

use nalgebra::DMatrix;

use super::latent::Slots;
use super::sources::as_coefficients;
use crate::error::{Result, refuse};
use crate::limits::MAX_LINKED_VALUES;
use crate::model::spec::{Cell, Spec};
use crate::model::study::{Study, name_studies};
use crate::numeric::memory;

use crate::numeric::symmetric::{Definiteness, definiteness, triangle};

/// All studies, the excluded ones too, sorted into groups. Most groups are a single study.
///
/// The groups are independent given the [sources that are coefficients](super::sources).
#[derive(Debug)]
pub struct Links {
    /// For each study, the first study of its group.
    first: Vec<usize>,
    /// The studies, group after group, and within a group laboratory after laboratory.
    order: Vec<usize>,
    /// The names of those sources.
    sources: Vec<String>,
}

impl Links {
    /// Refuses a group that is too large, or whose U is indefinite.
    pub fn new(spec: &Spec) -> Result<Self> {
        let mut sources = Vec::new();
        if spec.sources().next().is_some() {
            let blocks = Self::of_errors(spec)?;
            let correlations = spec.correlations().filter(|&(_, correlation)| correlation != 0.0);
            let correlated: BTreeSet<usize> = correlations.map(|([a, _], _)| blocks.first[a.study]).collect();
            sources = as_coefficients(spec, |study| correlated.contains(&blocks.first[study]))?;
        }
        let links = Self::joining(spec, |study| spec.laboratory(study), sources)?;
        links.groups().filter(|group| group.len() > 1).try_for_each(|group| check_group(spec, group))?;
        Ok(links)
    }

    /// The blocks of U alone, in which it does not link two studies that they share a laboratory.
    pub fn of_errors(spec: &Spec) -> Result<Self> {
        Self::joining(spec, |study| study, Vec::new())
    }

    fn joining(spec: &Spec, laboratory: impl Fn(usize) -> usize, sources: Vec<String>) -> Result<Self> {
        let n = spec.studies().len();
        let mut first = memory::collect((0..n).map(laboratory))?;
        for ([a, b], _) in spec.correlations().filter(|&(_, correlation)| correlation != 0.0) {
            join(&mut first, a.study, b.study);
        }
        for (_, shares) in spec.sources().filter(|(name, _)| !sources.iter().any(|source| source == name)) {
            let sharing = shares.filter(|&(_, u)| u != 0.0).map(|(cell, _)| cell.study);
            sharing.clone().zip(sharing.skip(1)).for_each(|(a, b)| join(&mut first, a, b));
        }
        (0..n).for_each(|study| first[study] = first[first[study]]);
        let mut order = memory::collect(0..n)?;
        order.sort_unstable_by_key(|&study| (first[study], spec.laboratory(study), study));
        Ok(Self { first, order, sources })
    }

    /// m, the number of sources that are coefficients.
    #[inline(always)]
    pub fn sources(&self) -> usize {
        self.sources.len()
    }

    /// The part of a value's uncertainty that comes from each of them, in the user's units.
    pub fn loadings(&self, spec: &Spec, cell: Cell) -> impl Iterator<Item = f64> {
        self.sources.iter().map(move |name| spec.shared_source(cell.study, cell.outcome, name).unwrap_or(0.0))
    }

    /// Whether a study has a part from any of them.
    pub fn has_loadings(&self, spec: &Spec, study: usize) -> bool {
        self.sources() > 0
            && cells(spec, [study].into_iter()).any(|cell| self.loadings(spec, cell).any(|u| u != 0.0))
    }

    pub fn groups(&self) -> impl Iterator<Item = &[usize]> {
        self.order.chunk_by(|&a, &b| self.first[a] == self.first[b])
    }

    /// The studies of one study's group.
    pub fn group_of(&self, study: usize) -> &[usize] {
        let end_of = |first: usize| self.order.partition_point(|&other| self.first[other] < first);
        &self.order[end_of(self.first[study])..end_of(self.first[study] + 1)]
    }

    /// Whether all studies are independent.
    pub fn is_empty(&self) -> bool {
        self.sources.is_empty() && self.first.iter().enumerate().all(|(study, &first)| study == first)
    }
}

/// Union–find: each study points to an earlier one of its group, and the first to itself.
fn join(first: &mut [usize], a: usize, b: usize) {
    let [a, b] = [a, b].map(|mut study| {
        while first[study] != study {
            first[study] = first[first[study]];
            study = first[study];
        }
        study
    });
    first[a.max(b)] = a.min(b);
}

fn check_group(spec: &Spec, group: &[usize]) -> Result<()> {
    let count = cells(spec, group.iter().copied()).count();
    if count > MAX_LINKED_VALUES {
        refuse!(
            LimitExceeded,
            "the rows of {} are correlated or share a laboratory, and have {count} values together. The limit is \
             {MAX_LINKED_VALUES}. Leave out negligible correlations, or fit the outcomes separately.",
            name_group(spec, group)
        );
    }
    let cells: Vec<Cell> = cells(spec, group.iter().copied()).collect();
    let errors = DMatrix::from_fn(count, count, |a, b| spec.error_covariance(cells[a], cells[b]));
    let each_is_possible =
        group.iter().all(|&study| spec.studies()[study].definiteness() != Definiteness::Indefinite);
    if each_is_possible && definiteness(&errors) == Definiteness::Indefinite {
        refuse!(
            InvalidData,
            "{}: with the covariances between them, their covariance matrix is indefinite, which no covariance can be. \
             Check for correlations that were rounded or contradict each other.",
            name_group(spec, group)
        );
    }
    Ok(())
}

/// Names studies, given by their positions, in a message.
pub fn name_group(spec: &Spec, studies: &[usize]) -> String {
    name_studies(&studies.iter().map(|&study| &spec.studies()[study]).collect::<Vec<&Study>>())
}

/// The values that some studies report, study after study.
pub fn cells(spec: &Spec, studies: impl Iterator<Item = usize>) -> impl Iterator<Item = Cell> {
    let all = studies.flat_map(|study| (0..spec.outcomes()).map(move |outcome| Cell { study, outcome }));
    all.filter(|cell| !spec.studies()[cell.study].values()[cell.outcome].is_nan())
}

/// An entry of y.
#[derive(Clone, Copy, Debug)]
pub struct Value {
    pub cell: Cell,
    pub laboratory: usize,
    pub slots: Slots,
    /// In working units.
    pub y: f64,
}

/// The values of some groups, with their blocks of U + K less the sources that are coefficients.
#[derive(Debug, Default)]
pub struct Groups {
    pub values: Vec<Value>,
    /// The packed block of each group, in working units.
    pub dispersions: Vec<f64>,
    /// The same of blockdiag(Oᵢ), the part that the scales s multiply.
    pub own: Vec<f64>,
    /// F: the loadings of each value on those sources, in working units.
    pub loadings: Vec<f64>,
    pub(super) sizes: Vec<usize>,
}

/// One block of V.
#[derive(Clone, Copy)]
pub struct Group<'a> {
    /// Those of one laboratory stand together.
    pub values: &'a [Value],
    pub dispersions: &'a [f64],
    pub own: &'a [f64],
    /// Where its values, and its packed block, start among those of all groups.
    pub first_value: usize,
    pub first_entry: usize,
}

impl Groups {
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = Group<'_>> {
        self.sizes.iter().scan((0, 0), |next, &size| {
            let (first_value, first_entry) = *next;
            *next = (first_value + size, first_entry + triangle(size));
            let (values, dispersions) =
                (&self.values[first_value..next.0], &self.dispersions[first_entry..next.1]);
            Some(Group { values, dispersions, own: &self.own[first_entry..next.1], first_value, first_entry })
        })
    }
}

impl<'a> Group<'a> {
    /// The same group, of a size that the caller knows. If that is a constant, the loops over it unroll.
    #[inline(always)]
    pub fn of_size(self, size: usize) -> Self {
        let (dispersions, own) = (&self.dispersions[..triangle(size)], &self.own[..triangle(size)]);
        Self { values: &self.values[..size], dispersions, own, ..self }
    }

    /// The positions of each laboratory's values.
    #[inline(always)]
    pub fn laboratories(self) -> impl Iterator<Item = std::ops::Range<usize>> + Clone + 'a {
        self.values.chunk_by(|a, b| a.laboratory == b.laboratory).scan(0, |end, values| {
            *end += values.len();
            Some(*end - values.len()..*end)
        })
    }
}
