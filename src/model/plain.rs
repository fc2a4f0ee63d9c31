//! The posterior density in plain matrices, line for line as `docs/model.md` and `docs/general-model.md` print it.
//!
//! This is the file to hold against the formulas. It is slow, works in the user's units, and shares no arithmetic with the
//! kernels; `tests.rs` holds every kernel to it. Each result is exact up to a constant of the model.

use nalgebra::{DMatrix, DVector};

use super::choices::{Family, Prior, Structure};
use super::data::groups::cells;
use super::spec::{Cell, Spec};

fn log_det(matrix: &DMatrix<f64>) -> f64 {
    matrix.determinant().ln()
}

fn inverse(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    matrix.clone().try_inverse().expect("the matrix is regular")
}

/// The pairs (i, j) of the lower triangle.
fn lower_triangle(p: usize) -> Vec<(usize, usize)> {
    (0..p).flat_map(|i| (0..=i).map(move |j| (i, j))).collect()
}

/// log p(Ψ | X) for independent studies, an unstructured Ψ, an objective prior, and the normal or t family. The matrices
/// are dispersions.
pub fn log_posterior(spec: &Spec, psi: &DMatrix<f64>) -> f64 {
    let p = spec.outcomes();
    let (mut x, mut a, mut log_det_studies, mut n_values) = (Vec::new(), Vec::new(), 0.0, 0.0);
    for study in spec.included() {
        // Aᵢ = (Ψ + Uᵢ)⁻¹ on the reported outcomes, padded with zeros
        let reported = DMatrix::<f64>::identity(p, p).select_rows(&study.reported());
        let block =
            &reported * (psi + DMatrix::from_row_slice(p, p, study.covariance())) * reported.transpose();
        a.push(reported.transpose() * inverse(&block) * &reported);
        x.push(DVector::from_row_slice(study.values()).map(|x| if x.is_nan() { 0.0 } else { x }));
        log_det_studies += log_det(&block);
        n_values += block.nrows() as f64;
    }

    // W = Σ Aᵢ      x̃ = W⁻¹ Σ Aᵢ xᵢ      Q = Σ (xᵢ − x̃)ᵀ Aᵢ (xᵢ − x̃)
    let w: DMatrix<f64> = a.iter().sum();
    let mean = inverse(&w) * a.iter().zip(&x).map(|(a, x)| a * x).sum::<DVector<f64>>();
    let q: f64 = a.iter().zip(&x).map(|(a, x)| (x - &mean).dot(&(a * (x - &mean)))).sum();

    let (kappa, log_g) = match spec.family() {
        Family::StudentT { dof: d } => {
            (1.0 / (n_values + d), -(n_values + d - p as f64) / 2.0 * (1.0 + q / d).ln())
        }
        _ => (0.0, -q / 2.0),
    };

    // F[(ij),(kl)] = ½ Σₛ (Aₛ[i,k] Aₛ[j,l] + Aₛ[i,l] Aₛ[j,k]) − κ W[i,j] W[k,l]
    let entries = lower_triangle(p);
    let f = DMatrix::from_fn(entries.len(), entries.len(), |row, column| {
        let ((i, j), (k, l)) = (entries[row], entries[column]);
        a.iter().map(|a| a[(i, k)] * a[(j, l)] + a[(i, l)] * a[(j, k)]).sum::<f64>() / 2.0
            - kappa * w[(i, j)] * w[(k, l)]
    });
    let log_prior = match spec.prior() {
        Prior::Reference => log_det(&f) / 2.0,
        Prior::Jeffreys => log_det(&f) / 2.0 + log_det(&w) / 2.0,
        Prior::HalfNormal | Prior::HalfCauchy => panic!("a proper prior belongs to the general model"),
    };

    log_prior - log_det(&w) / 2.0 - log_det_studies / 2.0 + log_g
}

/// U over some values.
fn stated(spec: &Spec, cells: &[Cell]) -> DMatrix<f64> {
    DMatrix::from_fn(cells.len(), cells.len(), |a, b| spec.error_covariance(cells[a], cells[b]))
}

/// An entry of blockdiag(Oᵢ): Uᵢ less the shared sources, or c Uᵢ in a block with correlations.
fn own_part(spec: &Spec, a: Cell, b: Cell) -> f64 {
    if a.study != b.study {
        return 0.0;
    }
    let all = || cells(spec, 0..spec.studies().len());
    let mut block = vec![a];
    while let Some(next) = all().find(|&c| {
        !block.contains(&c) && block.iter().any(|&d| c.study == d.study || spec.error_covariance(c, d) != 0.0)
    }) {
        block.push(next);
    }
    if !spec.correlations().any(|([c, _], r)| r != 0.0 && block.contains(&c)) {
        let part = |cell: Cell, source| spec.shared_source(cell.study, cell.outcome, source).unwrap();
        return spec.error_covariance(a, b)
            - spec.sources().map(|(k, _)| part(a, k) * part(b, k)).sum::<f64>();
    }
    let u = stated(spec, &block);
    let diagonal =
        u.map_with_location(|c, d, entry| if block[c].study == block[d].study { entry } else { 0.0 });
    let whitener = inverse(&diagonal.cholesky().unwrap().l());
    (&whitener * u * whitener.transpose()).symmetric_eigenvalues().min() * spec.error_covariance(a, b)
}

/// The linear mixed model y = X b + Z λ + ε, with all reported values of the included studies stacked.
pub struct MixedModel<'a> {
    spec: &'a Spec,
    cells: Vec<Cell>,
    y: DVector<f64>,
    x: DMatrix<f64>,
    /// U + K
    u: DMatrix<f64>,
    /// blockdiag(Oᵢ)
    own: DMatrix<f64>,
}

impl<'a> MixedModel<'a> {
    pub fn new(spec: &'a Spec) -> Self {
        let (p, studies) = (spec.outcomes(), spec.studies());
        let included = (0..studies.len()).filter(|&study| studies[study].is_included());
        let cells: Vec<Cell> = included
            .flat_map(|study| {
                studies[study].reported().into_iter().map(move |outcome| Cell { study, outcome })
            })
            .collect();
        let term =
            |study: usize, c: usize| if c == 0 { 1.0 } else { spec.covariate_values(c - 1).unwrap()[study] };
        let design = |a: usize, column: usize| {
            if column % p == cells[a].outcome { term(cells[a].study, column / p) } else { 0.0 }
        };
        let mut model = Self {
            y: DVector::from_fn(cells.len(), |a, _| studies[cells[a].study].values()[cells[a].outcome]),
            x: DMatrix::from_fn(cells.len(), p * (1 + spec.covariates()), design),
            u: stated(spec, &cells),
            own: DMatrix::from_fn(cells.len(), cells.len(), |a, b| own_part(spec, cells[a], cells[b])),
            spec,
            cells,
        };
        model.u += (0..p).map(|outcome| model.repetition(outcome)).sum::<DMatrix<f64>>();
        model
    }

    /// The part of K for one outcome.
    fn repetition(&self, outcome: usize) -> DMatrix<f64> {
        let (spec, n) = (self.spec, self.spec.studies().len());
        let rows: Vec<usize> = (0..self.cells.len()).filter(|&a| self.cells[a].outcome == outcome).collect();
        let laboratory = |a: usize| spec.laboratory(self.cells[a].study);
        let block = |rows: &[usize]| self.u.select_rows(rows).select_columns(rows);

        // ω² is the least variance that brings Q about [X Z] down to its degrees of freedom.
        let (x, y) = (self.x.select_rows(&rows), self.y.select_rows(&rows));
        let both = DMatrix::from_fn(rows.len(), x.ncols() + n, |a, c| match c.checked_sub(x.ncols()) {
            None => x[(a, c)],
            Some(g) => f64::from(laboratory(rows[a]) == g),
        });
        let eigen = (&both * both.transpose()).symmetric_eigen();
        let free: Vec<usize> = (0..rows.len()).filter(|&k| eigen.eigenvalues[k] < 1e-9).collect();
        let contrasts = eigen.eigenvectors.select_columns(&free).transpose();
        let q = |extra: f64| {
            let v = block(&rows) + DMatrix::identity(rows.len(), rows.len()) * extra;
            (&contrasts * &y).dot(&(inverse(&(&contrasts * v * contrasts.transpose())) * &contrasts * &y))
        };
        let (mut low, mut high) = (0.0, y.norm_squared());
        for _ in 0..if free.is_empty() { 0 } else { 70 } {
            let middle = (low + high) / 2.0;
            *(if q(middle) > free.len() as f64 { &mut low } else { &mut high }) = middle;
        }
        let omega_squared = spec.given_instability().get(outcome).map_or(low, |omega| omega * omega);

        // min uᵢ² − 1 / (1ᵀ U⁻¹ 1) among the rows of a laboratory
        self.u.map_with_location(|a, b, _| {
            if !(rows.contains(&a) && rows.contains(&b) && laboratory(a) == laboratory(b)) {
                return 0.0;
            }
            let own: Vec<usize> = rows.iter().copied().filter(|&c| laboratory(c) == laboratory(a)).collect();
            let u = block(&own);
            (if own.len() > 1 { u.diagonal().min() - 1.0 / inverse(&u).sum() } else { 0.0 })
                + f64::from(a == b) * omega_squared
        })
    }

    /// Z blockdiag(v Ψ) Zᵀ, where v is a function of the laboratory.
    fn between(&self, psi: &DMatrix<f64>, v: &dyn Fn(usize) -> f64) -> DMatrix<f64> {
        let laboratory = |a: usize| self.spec.laboratory(self.cells[a].study);
        self.u.map_with_location(|a, b, _| match laboratory(a) == laboratory(b) {
            true => v(laboratory(a)) * psi[(self.cells[a].outcome, self.cells[b].outcome)],
            false => 0.0,
        })
    }

    /// −½ logdet V − ½ logdet W − ½ Q, where s is a function of the study.
    pub fn log_likelihood(
        &self,
        psi: &DMatrix<f64>,
        v: &dyn Fn(usize) -> f64,
        s: &dyn Fn(usize) -> f64,
    ) -> f64 {
        let (y, x) = (&self.y, &self.x);
        let scaled = self.own.map_with_location(|a, _, own| (s(self.cells[a].study) - 1.0) * own);
        let covariance = self.between(psi, v) + &self.u + scaled;
        let precision = inverse(&covariance);
        let w = x.transpose() * &precision * x;
        let h = inverse(&w) * x.transpose() * &precision;
        let residual = y - x * h * y;
        let q = residual.dot(&(&precision * &residual));
        -log_det(&covariance) / 2.0 - log_det(&w) / 2.0 - q / 2.0
    }

    /// log π: a density of the free entries of Ψ if the prior is objective, and otherwise one of τ and R.
    pub fn log_prior(&self, psi: &DMatrix<f64>) -> f64 {
        let (spec, p) = (self.spec, self.spec.outcomes());
        let precision = inverse(&(self.between(psi, &|_| 1.0) + &self.u));
        let w = self.x.transpose() * &precision * &self.x;

        // F[a,b] = tr(V⁻¹ ∂V/∂a V⁻¹ ∂V/∂b) over the free entries of Ψ
        let is_free = |&(i, j): &(usize, usize)| i == j || spec.structure() == Structure::Unstructured;
        let derivative =
            |(i, j)| DMatrix::from_fn(p, p, |k, l| f64::from((k, l) == (i, j) || (l, k) == (i, j)));
        let scores: Vec<DMatrix<f64>> = lower_triangle(p)
            .into_iter()
            .filter(is_free)
            .map(|entry| &precision * self.between(&derivative(entry), &|_| 1.0))
            .collect();
        let f = DMatrix::from_fn(scores.len(), scores.len(), |a, b| (&scores[a] * &scores[b]).trace());

        let tau = psi.diagonal().map(f64::sqrt);
        let ratios = tau.component_div(&DVector::from_vec(spec.tau_scale().unwrap()));
        // The ρ of the exchangeable and exponential structures is uniform, and their η is 1.
        let lkj = (spec.lkj() - 1.0) * log_det(&psi.component_div(&(&tau * tau.transpose())));
        match spec.prior() {
            Prior::Reference => log_det(&f) / 2.0,
            Prior::Jeffreys => log_det(&f) / 2.0 + log_det(&w) / 2.0,
            Prior::HalfNormal => ratios.map(|ratio| -ratio * ratio / 2.0).sum() + lkj,
            Prior::HalfCauchy => ratios.map(|ratio| -(1.0 + ratio * ratio).ln()).sum() + lkj,
        }
    }
}
