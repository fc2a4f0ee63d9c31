//! K, which a laboratory's repeated rows add to the covariance of the errors. For each outcome it has two terms:
//!
//! ```text
//! min uᵢ² − 1 / (1ᵀ U⁻¹ 1)     on every entry among a laboratory's included rows, so that it counts once
//! ω²                           on the diagonal of every row, for the instability of the travelling standard
//! ```

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};

use super::design::Design;
use super::groups::Links;
use crate::error::Result;
use crate::model::choices::Repeats;
use crate::model::spec::{Cell, Spec};
use crate::numeric::excess::excess_variance;
use crate::numeric::memory;
use crate::numeric::roots::absorb;
use crate::numeric::symmetric::{SINGULAR, eigenspace};
use crate::progress;

/// The instability of the travelling standard in one outcome.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Instability {
    /// ω, a standard deviation in the unit of the values.
    pub omega: f64,
    /// The degrees of freedom of the repeated rows that it rests on; `None` if it was given.
    pub dof: Option<usize>,
}

/// K, in the user's units.
#[derive(Debug, Default)]
pub struct Repetition {
    /// One for each outcome, or none.
    instability: Vec<Instability>,
    /// The first term, by laboratory and outcome.
    common: BTreeMap<(usize, usize), f64>,
}

impl Repetition {
    pub fn new(spec: &Spec, design: &Design, links: &Links) -> Result<Self> {
        let given = spec.given_instability().iter().map(|&omega| Instability { omega, dof: None });
        let mut repetition = Self { instability: given.collect(), ..Self::default() };
        if spec.repeats() != Repeats::SameLaboratory {
            return Ok(repetition);
        }
        memory::probe(64 * spec.studies().len() * spec.outcomes())?;
        for outcome in 0..spec.outcomes() {
            let mut differences = Differences { width: design.width() + 1, rows: Vec::new() };
            for group in links.groups().filter(|group| group.len() > 1) {
                let laboratories = repeated_rows(spec, group, outcome);
                for rows in &laboratories {
                    let common = counting_once(&stated(spec, rows));
                    repetition.common.insert((spec.laboratory(rows[0].study), outcome), common);
                }
                if !laboratories.is_empty() && spec.given_instability().is_empty() {
                    differences.add(spec, design, &laboratories)?;
                }
            }
            if spec.given_instability().is_empty() {
                repetition.instability.push(differences.instability()?);
            }
        }
        Ok(repetition)
    }

    /// The entry of K for two reported values.
    pub fn covariance(&self, spec: &Spec, a: Cell, b: Cell) -> f64 {
        if self.instability.is_empty() || a.outcome != b.outcome {
            return 0.0;
        }
        let (laboratory, omega) = (spec.laboratory(a.study), self.instability[a.outcome].omega);
        let is_counted = |cell: Cell| {
            spec.laboratory(cell.study) == laboratory && spec.studies()[cell.study].is_included()
        };
        let common = self.common.get(&(laboratory, a.outcome)).filter(|_| is_counted(a) && is_counted(b));
        common.unwrap_or(&0.0) + if a == b { omega * omega } else { 0.0 }
    }
}

impl Spec {
    /// The instability of each outcome; `None` unless it was given or rows may share a laboratory.
    pub(crate) fn instability(&self) -> Result<Option<Vec<Instability>>> {
        if self.repeats() != Repeats::SameLaboratory && self.given_instability().is_empty() {
            return Ok(None);
        }
        Ok(Some(Repetition::new(self, &Design::new(self)?, &Links::new(self)?)?.instability))
    }
}

/// The included values of an outcome, for each laboratory of a group that has several.
fn repeated_rows(spec: &Spec, group: &[usize], outcome: usize) -> Vec<Vec<Cell>> {
    let reports = |&&study: &&usize| spec.studies()[study].informs(outcome);
    let rows =
        |studies: &[usize]| studies.iter().filter(reports).map(|&study| Cell { study, outcome }).collect();
    let laboratories = group.chunk_by(|&a, &b| spec.laboratory(a) == spec.laboratory(b));
    laboratories.map(rows).filter(|rows: &Vec<Cell>| rows.len() > 1).collect()
}

fn stated(spec: &Spec, cells: &[Cell]) -> DMatrix<f64> {
    DMatrix::from_fn(cells.len(), cells.len(), |a, b| spec.error_covariance(cells[a], cells[b]))
}

/// min uᵢ² − 1 / (1ᵀ U⁻¹ 1), which gives the mean of some rows the variance of the best of them. U may be singular.
fn counting_once(u: &DMatrix<f64>) -> f64 {
    let (least, sd) = (u.diagonal().min(), u.diagonal().map(f64::sqrt));
    if least <= 0.0 {
        return 0.0;
    }
    let eigen = u.map_with_location(|a, b, entry| entry / sd[a] / sd[b]).symmetric_eigen();
    let along = eigen.eigenvectors.tr_mul(&sd.map(|sd| least.sqrt() / sd));
    let gain =
        along.zip_map(&eigen.eigenvalues, |along, value| along * along / value.max(f64::EPSILON)).sum();
    least * (1.0 - 1.0 / gain).max(0.0)
}

/// Orthonormal contrasts within the laboratories, turned so that their errors are independent. They are free of Z, so
/// their Q about X is that of the values about [X Z], and ω² adds to each of their variances.
struct Differences {
    width: usize,
    /// For each contrast its covariates, its value and its variance.
    rows: Vec<f64>,
}

impl Differences {
    /// Adds those of the laboratories of one group.
    fn add(&mut self, spec: &Spec, design: &Design, laboratories: &[Vec<Cell>]) -> Result<()> {
        let (cells, slopes) = (laboratories.concat(), self.width - 2);
        progress::work(10 * cells.len().pow(3))?;
        let mut contrasts = DMatrix::zeros(cells.len() - laboratories.len(), cells.len());
        let (mut numbers, mut first) = (DMatrix::zeros(cells.len(), slopes + 1), 0);
        for (before, rows) in laboratories.iter().enumerate() {
            let number = |row: usize, c: usize| match c < slopes {
                true => design.terms(rows[row].study)[1 + c],
                false => spec.studies()[rows[row].study].values()[rows[row].outcome],
            };
            // Helmert's: each row against the mean of those before it.
            for row in 1..rows.len() {
                let (contrast, length) = (first - before + row - 1, ((row * (row + 1)) as f64).sqrt());
                contrasts.view_mut((contrast, first), (1, row)).fill(-1.0 / length);
                contrasts[(contrast, first + row)] = row as f64 / length;
                (0..=slopes).for_each(|c| numbers[(first + row, c)] = number(row, c) - number(0, c));
            }
            first += rows.len();
        }
        let eigen = (&contrasts * stated(spec, &cells) * contrasts.transpose()).symmetric_eigen();
        let turned = eigen.eigenvectors.tr_mul(&(contrasts * numbers));
        memory::reserve(&mut self.rows, self.width * turned.nrows())?;
        for (row, &variance) in turned.row_iter().zip(&eigen.eigenvalues) {
            self.rows.extend(row.iter().copied().chain([variance.max(0.0)]));
        }
        Ok(())
    }

    /// The least ω that brings Q down to its degrees of freedom.
    fn instability(&self) -> Result<Instability> {
        let (slopes, rows) = (self.width - 2, self.rows.chunks_exact(self.width));
        let seen = self.seen_directions();
        let dof = rows.len() - seen.len();
        let squares: f64 = rows.clone().map(|row| row[slopes] * row[slopes]).sum();
        let misfit = |extra: f64| {
            progress::work(self.rows.len() * (self.width + 20))?;
            let size = seen.len() + 1;
            let (mut factor, mut weighted) = (DMatrix::zeros(size, size), Vec::with_capacity(size));
            for row in rows.clone() {
                let along = |direction: &DVector<f64>| direction.iter().zip(row).map(|(d, z)| d * z).sum();
                let sd = (row[slopes + 1] + extra).sqrt();
                weighted.clear();
                weighted.extend(seen.iter().map(along).chain([row[slopes]]).map(|entry: f64| entry / sd));
                absorb(&mut factor, &mut weighted);
            }
            Ok(factor[(size - 1, size - 1)].powi(2))
        };
        // Q is at most Σ y² / ω².
        Ok(Instability { omega: excess_variance(squares, dof, misfit)?.sqrt(), dof: Some(dof) })
    }

    /// The directions of the slopes in which the covariates differ within laboratories.
    fn seen_directions(&self) -> Vec<DVector<f64>> {
        let slopes = self.width - 2;
        if slopes == 0 {
            return Vec::new();
        }
        let mut gram = DMatrix::zeros(slopes, slopes);
        for terms in self.rows.chunks_exact(self.width).map(|row| DVector::from_column_slice(&row[..slopes]))
        {
            gram.ger(1.0, &terms, &terms, 1.0);
        }
        eigenspace(gram, |value| value > SINGULAR).0.column_iter().map(Into::into).collect()
    }
}
