//! The included studies, centred and scaled, and their weighted least squares at one value of Ψ.
//!
//! Ψ is given by a root G, with Ψ = G G′, and no sum of squares is ever formed: a singular Ψ far above the
//! Uᵢ would leave few digits of Ψ + Uᵢ.

use nalgebra::{DMatrix, DMatrixView, DVector, DVectorView};

use crate::error::{Result, refuse};
use crate::model::{Spec, Study};
use crate::numeric::memory;
use crate::numeric::roots::{absorb, positive_root};
use crate::numeric::symmetric::SINGULAR;

pub struct Data<'a> {
    pub studies: Vec<&'a Study>,
    /// For each outcome, the number of studies that report it.
    pub counts: Vec<usize>,
    /// The value of each outcome's most precise study, whose residual then keeps its digits.
    pub centre: DVector<f64>,
    /// The largest distance from the centre, or else the least uncertainty.
    pub unit: DVector<f64>,
    /// The xᵢ, with 0 for an outcome that was not reported.
    values: Vec<f64>,
    /// Lower triangular roots of the Uᵢ, with a variance of 1 for an outcome that was not reported.
    roots: Vec<f64>,
}

/// The studies pooled at one value of Ψ.
pub struct Pooled {
    /// x̃, the precision-weighted mean
    pub mean: DVector<f64>,
    /// T, upper triangular, with T T′ = W⁻¹
    pub spread: DMatrix<f64>,
    /// Q, the weighted sum of squares about x̃
    pub misfit: f64,
    /// Σ log det(Ψ + Uᵢ)
    pub log_det_studies: f64,
    /// log det W
    pub log_det_precision: f64,
}

/// One p × p matrix for each study.
pub struct Matrices {
    p: usize,
    entries: Vec<f64>,
}

impl Matrices {
    pub fn zeros(data: &Data) -> Result<Self> {
        Ok(Self { p: data.outcomes(), entries: memory::filled(0.0, data.roots.len())? })
    }

    pub fn from_fn(data: &Data, matrix: impl Fn(usize) -> DMatrix<f64>) -> Result<Self> {
        let mut matrices = Self::zeros(data)?;
        (0..data.studies.len()).for_each(|study| matrices.set(study, &matrix(study)));
        Ok(matrices)
    }

    /// One matrix, column after column.
    pub fn entries(&self, study: usize) -> &[f64] {
        &self.entries[study * self.p * self.p..][..self.p * self.p]
    }

    pub fn get(&self, study: usize) -> DMatrixView<'_, f64> {
        DMatrixView::from_slice(self.entries(study), self.p, self.p)
    }

    pub fn set(&mut self, study: usize, matrix: &DMatrix<f64>) {
        self.entries[study * matrix.len()..][..matrix.len()].copy_from_slice(matrix.as_slice());
    }
}

impl<'a> Data<'a> {
    /// Every outcome must be reported, and every Uᵢ positive semi-definite.
    pub fn new(spec: &'a Spec, counts: Vec<usize>) -> Result<Self> {
        let p = spec.outcomes();
        let mut studies = memory::with_capacity(spec.included().count())?;
        studies.extend(spec.included());
        let (mut centre, mut unit) = (DVector::zeros(p), DVector::zeros(p));
        for j in 0..p {
            let reports = || reports(&studies, j);
            let (best, least) = reports().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
            let width = reports().fold(least, |width, (x, _)| width.max((x - best).abs()));
            let widest = reports().fold(0.0, |widest, (_, u)| u.max(widest));
            centre[j] = best;
            unit[j] = [width, widest].into_iter().find(|&unit| unit > 0.0).unwrap_or(1.0);
            if !(width * width).is_finite() {
                refuse!(
                    Numerical,
                    "the values of outcome {} lie so far apart that their variance overflows. Use a larger unit.",
                    spec.describe_outcome(j)
                );
            }
        }
        let mut values = memory::with_capacity(studies.len() * p)?;
        let mut roots = memory::with_capacity(studies.len() * p * p)?;
        for study in &studies {
            let scaled = study.values().iter().enumerate().map(|(j, x)| (x - centre[j]) / unit[j]);
            values.extend(scaled.map(|x| if x.is_nan() { 0.0 } else { x }));
            roots.extend_from_slice(scaled_root(study, &unit).as_slice());
        }
        Ok(Self { studies, counts, centre, unit, values, roots })
    }

    /// p
    pub fn outcomes(&self) -> usize {
        self.counts.len()
    }

    /// N
    pub fn n_values(&self) -> usize {
        self.counts.iter().sum()
    }

    pub fn reported(&self, study: usize, outcome: usize) -> bool {
        !self.studies[study].values()[outcome].is_nan()
    }

    /// xᵢ
    pub fn values(&self, study: usize) -> DVectorView<'_, f64> {
        DVectorView::from_slice(&self.values[study * self.outcomes()..], self.outcomes())
    }

    /// The scaled standard uncertainties with which an outcome was reported.
    pub fn uncertainties(&self, outcome: usize) -> impl Iterator<Item = f64> {
        reports(&self.studies, outcome).map(move |(_, u)| u / self.unit[outcome])
    }

    /// Pools the studies at Ψ = G G′, unless some Ψ + Uᵢ is singular. Leaves in `whiteners` the Zᵢ with
    /// Zᵢ′ Zᵢ = Aᵢ.
    pub fn pool(&self, g: &DMatrix<f64>, whiteners: &mut Matrices) -> Option<Pooled> {
        let p = self.outcomes();
        let (mut root, mut whitener) = (DMatrix::zeros(p, p), DMatrix::zeros(p, p));
        // The root of Σ [Zᵢ, Zᵢ xᵢ]′ [Zᵢ, Zᵢ xᵢ], as in least squares by QR.
        let mut normal = DMatrix::zeros(p + 1, p + 1);
        let (mut row, mut log_det_studies) = (vec![0.0; p + 1], 0.0);
        for (i, own) in self.roots.chunks_exact(p * p).enumerate() {
            let selector = |j: usize| f64::from(self.reported(i, j));
            root.copy_from_slice(own);
            for column in g.column_iter() {
                (0..p).for_each(|j| row[j] = selector(j) * column[j]);
                absorb(&mut root, &mut row[..p]);
            }
            whitener.fill(0.0);
            (0..p).for_each(|j| whitener[(j, j)] = selector(j));
            root.solve_lower_triangular_mut(&mut whitener).then_some(())?;
            log_det_studies += log_det(&root, p);
            for z in whitener.row_iter() {
                (0..p).for_each(|j| row[j] = z[j]);
                row[p] = z.tr_dot(&self.values(i));
                absorb(&mut normal, &mut row);
            }
            whiteners.set(i, &whitener);
        }
        let spread = normal.view((0, 0), (p, p)).tr_solve_lower_triangular(&DMatrix::identity(p, p))?;
        let pooled = Pooled {
            mean: &spread * normal.row(p).columns(0, p).transpose(),
            spread,
            misfit: normal[(p, p)] * normal[(p, p)],
            log_det_studies,
            log_det_precision: log_det(&normal, p),
        };
        (pooled.misfit + log_det_studies + pooled.log_det_precision).is_finite().then_some(pooled)
    }

    /// The covariance matrix in the user's units that has this root in scaled ones.
    pub fn covariance(&self, root: &DMatrix<f64>) -> DMatrix<f64> {
        let root = DMatrix::from_diagonal(&self.unit) * root;
        &root * root.transpose()
    }
}

/// The value and the standard uncertainty of each report of an outcome.
fn reports(studies: &[&Study], j: usize) -> impl Iterator<Item = (f64, f64)> {
    let report = move |s: &&Study| (s.values()[j], s.covariance()[j * (s.values().len() + 1)].sqrt());
    studies.iter().map(report).filter(|(x, _)| !x.is_nan())
}

/// log det(L L′) for the leading p × p block of a triangular L.
fn log_det(root: &DMatrix<f64>, p: usize) -> f64 {
    2.0 * (0..p).map(|j| libm::log(root[(j, j)])).sum::<f64>()
}

fn scaled_root(study: &Study, unit: &DVector<f64>) -> DMatrix<f64> {
    let (p, cov) = (unit.len(), study.covariance());
    let u = |j: usize| cov[j * p + j].sqrt();
    let correlation = DMatrix::from_fn(p, p, |j, k| match cov[j * p + k] {
        _ if j == k => 1.0,
        0.0 => 0.0,
        entry => entry / u(j) / u(k),
    });
    let regular = (&correlation - DMatrix::from_diagonal_element(p, p, SINGULAR)).cholesky().is_some();
    let root = match correlation.clone().cholesky() {
        Some(cholesky) if regular => cholesky.unpack(),
        _ => positive_root(correlation, SINGULAR),
    };
    let sd = DVector::from_fn(p, |j, _| if study.values()[j].is_nan() { 1.0 } else { u(j) / unit[j] });
    let mut triangular = DMatrix::zeros(p, p);
    for column in root.column_iter() {
        absorb(&mut triangular, column.component_mul(&sd).as_mut_slice());
    }
    triangular
}
