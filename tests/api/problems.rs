//! Seeded random problems of every awkward shape.

use mvrem::{Family, Model, Prior, Spec};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Ordinary,
    /// n = p + 1
    FewestStudies,
    NoDarkUncertainty,
    /// Between-study correlations from 0.99 to 1 - 1e-8 in size.
    CorrelationNearOne,
    /// The largest uncertainty is a million times the smallest.
    Millionfold,
    /// Beyond p + 1 complete studies, most outcomes are missing.
    MostlyMissing,
    /// Precise studies that agree, and rough ones that are far off.
    FarApartModes,
    /// t with 2.1 to 4 degrees of freedom.
    HeavyTails,
}

pub const SHAPES: [Shape; 8] = [
    Shape::Ordinary,
    Shape::FewestStudies,
    Shape::NoDarkUncertainty,
    Shape::CorrelationNearOne,
    Shape::Millionfold,
    Shape::MostlyMissing,
    Shape::FarApartModes,
    Shape::HeavyTails,
];

pub fn normal_matrix(rows: usize, columns: usize, rng: &mut ChaCha8Rng) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |_, _| rng.sample(StandardNormal))
}

/// A square root of a random covariance matrix with variances near 1.
pub fn random_root(p: usize, rng: &mut ChaCha8Rng) -> DMatrix<f64> {
    let wide = normal_matrix(p, p + 3, rng);
    (&wide * wide.transpose() / (p + 3) as f64).cholesky().unwrap().unpack()
}

pub fn log_uniform(low: f64, high: f64, rng: &mut ChaCha8Rng) -> f64 {
    low * (high / low).powf(rng.random())
}

/// Problem number `index`. The shapes and p from 1 to 6 come in turn.
pub fn problem(index: usize) -> (Shape, Model) {
    let rng = &mut ChaCha8Rng::seed_from_u64(index as u64);
    let (shape, p) = (SHAPES[index % SHAPES.len()], 1 + index / SHAPES.len() % 6);
    (shape, Model::new(&random_spec(shape, p, rng)).unwrap())
}

/// With a number of studies that suits the shape.
pub fn random_spec(shape: Shape, p: usize, rng: &mut ChaCha8Rng) -> Spec {
    let extra = match shape {
        Shape::FewestStudies => 0,
        Shape::MostlyMissing => rng.random_range(10..40),
        Shape::FarApartModes => rng.random_range(3..8),
        _ => log_uniform(1.0, 30.0, rng) as usize - 1,
    };
    spec(shape, p, p + 1 + extra, rng)
}

pub fn spec(shape: Shape, p: usize, n: usize, rng: &mut ChaCha8Rng) -> Spec {
    let mut spec = Spec::new(p).unwrap();
    spec.set_prior(if rng.random() { Prior::Reference } else { Prior::Jeffreys });
    if shape == Shape::HeavyTails {
        spec.set_family(Family::StudentT { dof: rng.random_range(2.1..4.0) }).unwrap();
    }
    let dark = match shape {
        Shape::NoDarkUncertainty | Shape::FarApartModes => DMatrix::zeros(p, p),
        Shape::CorrelationNearOne => {
            let mut root = random_root(p, rng) * log_uniform(1e-4, 0.1, rng);
            root.set_column(0, &DVector::from_fn(p, |_, _| if rng.random() { 1.0 } else { -1.0 }));
            root * log_uniform(3.0, 1e3, rng)
        }
        Shape::Millionfold => random_root(p, rng) * log_uniform(1e-4, 1e3, rng),
        _ => random_root(p, rng) * log_uniform(0.3, 10.0, rng),
    };
    let units = DMatrix::from_diagonal(&DVector::from_fn(p, |_, _| log_uniform(1e-6, 1e6, rng)));
    let (gap, distance) = (log_uniform(100.0, 3000.0, rng), rng.random_range(2.0..5.0));
    for study in 0..n {
        let (size, misfit) = match (shape, study) {
            (Shape::Millionfold, 0) => (1e-3, 1.0),
            (Shape::Millionfold, 1) => (1e3, 1.0),
            (Shape::Millionfold, _) => (log_uniform(1e-3, 1e3, rng), 1.0),
            (Shape::FarApartModes, _) if study > p + 1 => (gap, distance),
            (Shape::FarApartModes, _) => (1.0, 1.0),
            _ => (log_uniform(0.4, 2.5, rng), 1.0),
        };
        let root = random_root(p, rng) * size;
        let x = &dark * normal_matrix(p, 1, rng) + &root * normal_matrix(p, 1, rng) * misfit;
        let (mut x, root) = (&units * x.add_scalar(100.0), &units * root);
        if shape == Shape::MostlyMissing && study > p {
            let kept = rng.random_range(0..p);
            (0..p).filter(|&j| j != kept && rng.random_bool(0.85)).for_each(|j| x[j] = f64::NAN);
        }
        let full = &root * root.transpose();
        let cov =
            DMatrix::from_fn(p, p, |i, j| if x[i].is_nan() || x[j].is_nan() { 0.0 } else { full[(i, j)] });
        spec.add_study(None, x.as_slice(), cov.as_slice()).unwrap();
    }
    spec
}
