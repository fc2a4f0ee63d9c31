//! The studies as the formulas take them: y, X, Z and U, in working units.

pub mod design;
pub mod groups;
pub mod latent;
pub mod scaling;

use self::design::Design;
use self::groups::{Groups, Links};
use self::latent::LatentScales;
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
    /// The included studies, each by itself.
    pub studies: Studies,
    /// The same as blocks of V, if there are covariates, links or latent scales. Otherwise `studies` say it all.
    pub groups: Option<Groups>,
}

impl Data {
    /// `inflation` is covariance over dispersion.
    pub fn new(spec: &Spec, inflation: f64, latent: LatentScales) -> Result<Self> {
        let (scaling, design, links) = (Scaling::new(spec, inflation), Design::new(spec)?, Links::new(spec)?);
        let mut groups = None;
        if design.width() > 1 || !links.is_empty() || !latent.scales.is_empty() {
            let groups = groups.insert(Groups::default());
            for group in links.groups() {
                let included = group.iter().copied().filter(|&study| spec.studies()[study].is_included());
                groups.push(spec, &scaling, &latent, included)?;
            }
        }
        let studies = Studies::new(spec, &scaling)?;
        Ok(Self { p: spec.outcomes(), scaling, design, links, latent, studies, groups })
    }

    /// The length of b.
    pub fn coefficients(&self) -> usize {
        self.p * self.design.width()
    }

    /// Whether each block of V is one study with all its outcomes.
    #[inline(always)]
    pub fn has_whole_blocks(&self) -> bool {
        self.studies.is_complete && self.groups.as_ref().is_none_or(|groups| groups.count() == self.studies.n)
    }

    /// N
    pub fn n_values(&self) -> usize {
        self.studies.values.len() - self.studies.missing.iter().filter(|&&missing| missing).count()
    }
}

/// The included studies, one after the other.
#[derive(Debug)]
pub struct Studies {
    pub p: usize,
    pub n: usize,
    /// xᵢ; 0 where it was not reported.
    pub values: Vec<f64>,
    /// Uᵢ as packed dispersions; those of the identity where an outcome was not reported.
    pub dispersions: Vec<f64>,
    /// For each entry of `values`, whether it was not reported.
    pub missing: Vec<bool>,
    pub is_complete: bool,
}

impl Studies {
    fn new(spec: &Spec, scaling: &Scaling) -> Result<Self> {
        let (p, n) = (spec.outcomes(), spec.included().count());
        let (mut values, mut missing) = (memory::with_capacity(n * p)?, memory::with_capacity(n * p)?);
        let mut dispersions = memory::with_capacity(n * triangle(p))?;
        for (study, report) in spec.studies().iter().enumerate().filter(|(_, study)| study.is_included()) {
            let (cell, is_missing) =
                (|outcome| Cell { study, outcome }, |j: usize| report.values()[j].is_nan());
            let dispersion = |(i, j)| {
                if i == j && is_missing(j) { 1.0 } else { scaling.dispersion(spec, cell(i), cell(j)) }
            };
            values.extend((0..p).map(|j| if is_missing(j) { 0.0 } else { scaling.value(spec, cell(j)) }));
            dispersions.extend(lower_by_rows(p).map(dispersion));
            missing.extend((0..p).map(is_missing));
        }
        Ok(Self { p, n, values, dispersions, is_complete: !missing.contains(&true), missing })
    }

    /// The value and the dispersion of outcome j in each study that reports it.
    pub fn outcome(&self, j: usize) -> impl Iterator<Item = (f64, f64)> + Clone {
        let reporting = (0..self.n).filter(move |&s| !self.missing[s * self.p + j]);
        reporting
            .map(move |s| (self.values[s * self.p + j], self.dispersions[s * triangle(self.p) + at(j, j)]))
    }
}
