//! The studies as the formulas take them: y, X, Z, U and K, in working units.

pub mod design;
pub mod groups;
pub mod latent;
mod own;
pub mod repeats;
pub mod scaling;
mod sources;

use self::design::Design;
use self::groups::{Groups, Links, Value, cells};
use self::latent::LatentScales;
use self::own::OwnParts;
use self::repeats::Repetition;
use self::scaling::Scaling;
use super::spec::{Cell, Spec};
use crate::error::Result;
use crate::numeric::memory;
use crate::numeric::packed::{at, lower_by_rows};
use crate::numeric::symmetric::triangle;

#[derive(Debug)]
pub struct Data {
    /// The number of outcomes.
    pub p: usize,
    pub scaling: Scaling,
    pub design: Design,
    pub links: Links,
    pub latent: LatentScales,
    repetition: Repetition,
    own: OwnParts,
    /// The included studies, each by itself.
    pub studies: Studies,
    /// The same as blocks of V, if there are covariates, links or latent scales. Otherwise `studies` say it all.
    pub groups: Option<Groups>,
}

impl Data {
    /// `inflation` is covariance over dispersion.
    pub fn new(spec: &Spec, inflation: f64, latent: LatentScales) -> Result<Self> {
        let (scaling, design, links) = (Scaling::new(spec, inflation), Design::new(spec)?, Links::new(spec)?);
        let (repetition, own) = (Repetition::new(spec, &design, &links)?, OwnParts::new(spec)?);
        let (p, studies) = (spec.outcomes(), Studies::default());
        let mut data = Self { p, scaling, design, links, latent, repetition, own, studies, groups: None };
        data.studies = Studies::new(spec, &data)?;
        if data.design.width() > 1 || !data.links.is_empty() || !data.latent.scales.is_empty() {
            data.groups = Some(data.blocks(spec, data.links.groups(), None)?);
        }
        Ok(data)
    }

    /// One block of V for each of some groups, with its studies that are included or `wanted`. An empty one is left out.
    pub fn blocks<'a>(
        &self,
        spec: &Spec,
        groups: impl Iterator<Item = &'a [usize]>,
        wanted: Option<usize>,
    ) -> Result<Groups> {
        let mut blocks = Groups::default();
        for group in groups {
            let is_member = |&study: &usize| spec.studies()[study].is_included() || wanted == Some(study);
            let cells: Vec<Cell> = cells(spec, group.iter().copied().filter(is_member)).collect();
            memory::reserve(&mut blocks.values, cells.len())?;
            memory::reserve(&mut blocks.dispersions, triangle(cells.len()))?;
            memory::reserve(&mut blocks.own, triangle(cells.len()))?;
            memory::reserve(&mut blocks.loadings, cells.len() * self.links.sources())?;
            memory::reserve(&mut blocks.sizes, 1)?;
            for &cell in &cells {
                let (laboratory, slots) = (spec.laboratory(cell.study), self.latent.slots(cell.study));
                blocks.values.push(Value { cell, laboratory, slots, y: self.scaling.value(spec, cell) });
                blocks.loadings.extend(self.loadings(spec, cell));
            }
            for (dispersion, own) in
                lower_by_rows(cells.len()).map(|(a, b)| self.in_block(spec, cells[a], cells[b]))
            {
                blocks.dispersions.push(dispersion);
                blocks.own.push(own);
            }
            blocks.sizes.extend(Some(cells.len()).filter(|&size| size > 0));
        }
        Ok(blocks)
    }

    /// An entry of U + K − F Fᵀ, which is block diagonal, and the own part of it.
    pub fn in_block(&self, spec: &Spec, a: Cell, b: Cell) -> (f64, f64) {
        let shared: f64 = self.loadings(spec, a).zip(self.loadings(spec, b)).map(|(a, b)| a * b).sum();
        (self.dispersion(spec, a, b) - shared, self.own_dispersion(spec, a, b))
    }

    /// A row of F: the parts of a value's uncertainty from the sources that are coefficients.
    pub fn loadings(&self, spec: &Spec, cell: Cell) -> impl Iterator<Item = f64> {
        self.links.loadings(spec, cell).map(move |u| u / self.scaling.unit[cell.outcome])
    }

    /// An entry of U + K, the covariance of the errors with every s at 1.
    pub fn dispersion(&self, spec: &Spec, a: Cell, b: Cell) -> f64 {
        (spec.error_covariance(a, b) + self.repetition.covariance(spec, a, b))
            / self.scaling.matrix_unit(a.outcome, b.outcome)
    }

    /// The part of it that a study's s multiplies.
    pub fn own_dispersion(&self, spec: &Spec, a: Cell, b: Cell) -> f64 {
        self.own.covariance(spec, a, b) / self.scaling.matrix_unit(a.outcome, b.outcome)
    }

    /// The length of b.
    pub fn coefficients(&self) -> usize {
        self.p * self.design.width()
    }

    /// That of b and the coefficients γ of the sources, which follow it in the pooling.
    #[inline(always)]
    pub fn unknowns(&self) -> usize {
        self.coefficients() + self.links.sources()
    }

    /// Row j of zᵀ ⊗ I for some terms z, and a 0 for each source.
    pub fn design_row(&self, terms: &[f64], j: usize) -> impl Iterator<Item = f64> {
        (0..self.unknowns())
            .map(move |c| terms.get(c / self.p).copied().filter(|_| c % self.p == j).unwrap_or(0.0))
    }

    /// Whether each block of V is one study with all its outcomes.
    #[inline(always)]
    pub fn has_whole_blocks(&self) -> bool {
        self.studies.is_complete
            && self.links.sources() == 0
            && self.groups.as_ref().is_none_or(|groups| groups.count() == self.studies.n)
    }

    /// N
    pub fn n_values(&self) -> usize {
        self.studies.values.len() - self.studies.missing.iter().filter(|&&missing| missing).count()
    }
}

/// The included studies, one after the other.
#[derive(Debug, Default)]
pub struct Studies {
    pub p: usize,
    pub n: usize,
    /// xᵢ; 0 where it was not reported.
    pub values: Vec<f64>,
    /// Uᵢ + Kᵢ as packed dispersions; those of the identity where an outcome was not reported.
    pub dispersions: Vec<f64>,
    /// For each entry of `values`, whether it was not reported.
    pub missing: Vec<bool>,
    /// The same for the entries of `dispersions`.
    gaps: Vec<bool>,
    pub is_complete: bool,
}

impl Studies {
    fn new(spec: &Spec, data: &Data) -> Result<Self> {
        let (p, n, scaling) = (spec.outcomes(), spec.included().count(), &data.scaling);
        let (mut values, mut missing) = (memory::with_capacity(n * p)?, memory::with_capacity(n * p)?);
        let (mut dispersions, mut gaps) =
            (memory::with_capacity(n * triangle(p))?, memory::with_capacity(n * triangle(p))?);
        for (study, report) in spec.studies().iter().enumerate().filter(|(_, study)| study.is_included()) {
            let (cell, is_missing) =
                (|outcome| Cell { study, outcome }, |j: usize| report.values()[j].is_nan());
            let dispersion = |(i, j)| {
                if i == j && is_missing(j) { 1.0 } else { data.dispersion(spec, cell(i), cell(j)) }
            };
            values.extend((0..p).map(|j| if is_missing(j) { 0.0 } else { scaling.value(spec, cell(j)) }));
            dispersions.extend(lower_by_rows(p).map(dispersion));
            missing.extend((0..p).map(is_missing));
            gaps.extend(lower_by_rows(p).map(|(i, j)| is_missing(i) || is_missing(j)));
        }
        Ok(Self { p, n, values, dispersions, is_complete: !missing.contains(&true), missing, gaps })
    }

    /// Which entries of a study's packed matrices belong to outcomes that it did not report; `None` if no study has such.
    #[inline(always)]
    pub fn gaps(&self, p: usize, study: usize) -> Option<&[bool]> {
        (p > 1 && !self.is_complete).then(|| &self.gaps[study * triangle(p)..][..triangle(p)])
    }

    /// The value and the dispersion of outcome j in each study that reports it.
    pub fn outcome(&self, j: usize) -> impl Iterator<Item = (f64, f64)> + Clone {
        let reporting = (0..self.n).filter(move |&s| !self.missing[s * self.p + j]);
        reporting
            .map(move |s| (self.values[s * self.p + j], self.dispersions[s * triangle(self.p) + at(j, j)]))
    }
}
