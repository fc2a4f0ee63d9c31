//! Random mixes of the general model's parts, and its degrees of equivalence in dense matrices.

use mvrem::{Repeats, Spec, Structure};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::problems::{normal_matrix, random_root};

pub const STUDIES: usize = 9;

/// The study that is left out of the consensus.
pub const EXCLUDED: usize = 4;

const SOURCE: &str = "standard";

/// The studies that may have a correlation.
const CORRELATED: [usize; 2] = [6, 7];

/// That of a mix with repeated rows, in each outcome's unit.
const INSTABILITY: f64 = 0.7;

fn unit(outcome: usize) -> f64 {
    30f64.powi(outcome as i32 - 1)
}

/// Problem number `index`, with up to three outcomes in unequal units. The lowest bits of `index` give it a covariate, a
/// laboratory with three rows, correlated studies and missing outcomes. The excluded study shares in each of them.
pub fn mix(index: usize) -> Spec {
    let (rng, p) = (&mut ChaCha8Rng::seed_from_u64(index as u64), 1 + index % 3);
    let [has_covariate, has_repeats, is_correlated, has_gaps] = [0, 1, 2, 3].map(|bit| index >> bit & 1 == 1);
    let (mut spec, dark) = (Spec::new(p).unwrap(), random_root(p, rng) * 2.0);
    let (units, effects) =
        (DMatrix::from_fn(p, p, |j, k| f64::from(j == k) * unit(j)), normal_matrix(p, STUDIES, rng));
    spec.set_repeats(if has_repeats { Repeats::SameLaboratory } else { Repeats::Refused }).unwrap();
    for study in 0..STUDIES {
        let laboratory = if has_repeats && [2, EXCLUDED].contains(&study) { 0 } else { study };
        let root = random_root(p, rng) * rng.random_range(0.5..1.5);
        let mut x =
            &units * (&dark * effects.column(laboratory) + &root * normal_matrix(p, 1, rng)).add_scalar(10.0);
        if has_gaps && p > 1 && [1, 2, EXCLUDED].contains(&study) {
            x[study % p] = f64::NAN;
        }
        let cov = &units * (&root * root.transpose() + DMatrix::identity(p, p)) * &units;
        spec.add_study(Some(&format!("L{laboratory}")), x.as_slice(), cov.as_slice()).unwrap();
        spec.set_study_dof(study, [3.0, 6.0, f64::INFINITY][study % 3]).unwrap();
        let outcome = (study + 1) % p;
        if is_correlated && (2..=5).contains(&study) {
            spec.add_shared_source(study, outcome, SOURCE, 0.8 * units[(outcome, outcome)]).unwrap();
        }
    }
    spec.set_included(EXCLUDED, false).unwrap();
    if has_repeats {
        spec.set_instability(&(0..p).map(|j| INSTABILITY * unit(j)).collect::<Vec<_>>()).unwrap();
    }
    if is_correlated {
        spec.set_correlation_between(CORRELATED[0], 0, CORRELATED[1], p - 1, -0.15).unwrap();
    }
    if has_covariate {
        spec.add_covariate("t", normal_matrix(STUDIES, 1, rng).add_scalar(20.0).as_slice()).unwrap();
        spec.set_reference_point(0, 19.0).unwrap();
    }
    let structures =
        [Structure::Unstructured, Structure::Diagonal, Structure::Exchangeable, Structure::Exponential];
    spec.set_structure(structures[if p > 1 { rng.random_range(0..4) } else { 0 }]);
    spec
}

/// All reported values stacked, those of the excluded studies too. The first p coefficients are μ.
pub struct Dense {
    /// The study and the outcome of each value.
    pub cells: Vec<(usize, usize)>,
    /// For each study, the first one of its laboratory.
    pub laboratories: Vec<usize>,
    pub y: DVector<f64>,
    pub x: DMatrix<f64>,
    /// U + K
    u: DMatrix<f64>,
    /// blockdiag(Oᵢ)
    own: DMatrix<f64>,
    /// It picks the included values.
    included: DMatrix<f64>,
}

impl Dense {
    pub fn new(spec: &Spec) -> Self {
        let instability = if spec.repeats() == Repeats::SameLaboratory { INSTABILITY } else { 0.0 };
        let (p, studies) = (spec.outcomes(), spec.studies());
        let all = (0..studies.len()).flat_map(|study| (0..p).map(move |j| (study, j)));
        let cells: Vec<_> = all.filter(|&(study, j)| !studies[study].values()[j].is_nan()).collect();
        let term = |study: usize, c: usize| match c {
            0 => 1.0,
            _ => spec.covariate_values(c - 1).unwrap()[study] - spec.reference_point(c - 1).unwrap(),
        };
        let covariance = |(a, j): (usize, usize), (b, k): (usize, usize)| {
            if a == b {
                return studies[a].covariance()[j * p + k];
            }
            let variances = studies[a].covariance()[j * (p + 1)] * studies[b].covariance()[k * (p + 1)];
            spec.correlation_between(a, j, b, k).unwrap() * variances.sqrt()
                + spec.shared_source(a, j, SOURCE).unwrap() * spec.shared_source(b, k, SOURCE).unwrap()
        };
        let len = cells.len();
        let included: Vec<usize> = (0..len).filter(|&a| studies[cells[a].0].is_included()).collect();
        let mut dense = Self {
            laboratories: studies.iter().map(|study| spec.find_study(study.label()).unwrap()).collect(),
            y: DVector::from_fn(len, |a, _| studies[cells[a].0].values()[cells[a].1]),
            x: DMatrix::from_fn(len, p * (1 + spec.covariates()), |a, c| {
                f64::from(c % p == cells[a].1) * term(cells[a].0, c / p)
            }),
            u: DMatrix::from_fn(len, len, |a, b| covariance(cells[a], cells[b])),
            own: DMatrix::zeros(len, len),
            included: DMatrix::identity(len, len).select_rows(&included),
            cells,
        };
        dense.own = dense.own_parts(spec);
        dense.u += (0..p).map(|j| dense.repetition(spec, j, instability)).sum::<DMatrix<f64>>();
        dense
    }

    /// Uᵢ less the source, and c Uᵢ for the two studies that have a correlation.
    fn own_parts(&self, spec: &Spec) -> DMatrix<f64> {
        let study = |a: usize| self.cells[a].0;
        let within = self.u.map_with_location(|a, b, u| if study(a) == study(b) { u } else { 0.0 });
        let pair: Vec<usize> = (0..self.cells.len()).filter(|&a| CORRELATED.contains(&study(a))).collect();
        let [u, b] = [&self.u, &within].map(|matrix| matrix.select_rows(&pair).select_columns(&pair));
        let whitener = b.cholesky().unwrap().l().try_inverse().unwrap();
        let c = (&whitener * u * whitener.transpose()).symmetric_eigenvalues().min();
        let shared = |a: usize| spec.shared_source(study(a), self.cells[a].1, SOURCE).unwrap();
        within.map_with_location(|a, b, u| match CORRELATED.contains(&study(a)) {
            true => c * u,
            false => u - f64::from(study(a) == study(b)) * shared(a) * shared(b),
        })
    }

    /// The part of K for one outcome. Only the first laboratory may have several rows.
    fn repetition(&self, spec: &Spec, j: usize, instability: f64) -> DMatrix<f64> {
        let is_row = |&a: &usize| {
            let (study, outcome) = self.cells[a];
            outcome == j && self.laboratories[study] == 0 && spec.studies()[study].is_included()
        };
        let rows: Vec<usize> = (0..self.cells.len()).filter(is_row).collect();
        let u = self.u.select_rows(&rows).select_columns(&rows);
        let common =
            if rows.len() > 1 { u.diagonal().min() - 1.0 / u.try_inverse().unwrap().sum() } else { 0.0 };
        self.u.map_with_location(|a, b, _| {
            f64::from(rows.contains(&a) && rows.contains(&b)) * common
                + f64::from(a == b && self.cells[a].1 == j) * (instability * unit(j)).powi(2)
        })
    }

    /// V, with v for each laboratory and s for each study.
    pub fn covariance(&self, psi: &DMatrix<f64>, v: &[f64], s: &[f64]) -> DMatrix<f64> {
        self.u.map_with_location(|a, b, u| {
            let (own, (a, j), (b, k)) = (self.own[(a, b)], self.cells[a], self.cells[b]);
            let shares_effect = self.laboratories[a] == self.laboratories[b];
            u + (s[a] - 1.0) * own + f64::from(shares_effect) * v[self.laboratories[a]] * psi[(j, k)]
        })
    }

    /// H, which is zero for the excluded values, and W⁻¹.
    pub fn pool(&self, covariance: &DMatrix<f64>) -> (DMatrix<f64>, DMatrix<f64>) {
        let (pick, x) = (&self.included, &self.included * &self.x);
        let weighted = (pick * covariance * pick.transpose()).cholesky().unwrap().solve(&x);
        let variance = x.tr_mul(&weighted).cholesky().unwrap().inverse();
        (&variance * weighted.tr_mul(pick), variance)
    }

    /// E for one study, or for the first of two less the second, and the outcomes of its rows.
    pub fn contrast(&self, studies: &[usize]) -> (DMatrix<f64>, Vec<usize>) {
        let own = self.cells.iter().filter(|cell| cell.0 == studies[0]).map(|cell| cell.1);
        let outcomes: Vec<usize> =
            own.filter(|&j| studies.iter().all(|&study| self.cells.contains(&(study, j)))).collect();
        let entry = |i: usize, a: usize| {
            studies
                .iter()
                .zip([1.0, -1.0])
                .map(|(&study, sign)| sign * f64::from(self.cells[a] == (study, outcomes[i])))
                .sum()
        };
        (DMatrix::from_fn(outcomes.len(), self.cells.len(), entry), outcomes)
    }
}
