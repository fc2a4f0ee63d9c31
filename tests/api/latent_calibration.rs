//! Simulation-based calibration (Talts et al. 2018): if the truth is drawn from the prior and the data from the model, the
//! share of posterior draws below the truth is uniform. The flat prior on b needs no draw, as the model has its shifts.

use mvrem::{Effects, Model, Options, Preset, Prior, Repeats, Spec, Variable};
use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, Exp1, StandardNormal};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::problems::{normal_matrix, random_root};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Student,
    Laplace,
    Dof,
    Builder,
    /// Student effects and degrees of freedom, with a covariate, a repeated laboratory and a shared source.
    Everything,
}

const EFFECTS_DOF: f64 = 2.0;
const INSTABILITY: f64 = 0.2;

/// The uncertainties' sizes, whose median is 1, and their degrees of freedom.
const STUDIES: [(f64, f64); 7] =
    [(0.3, 2.0), (1.0, 1.0), (0.5, 4.0), (2.0, 2.0), (0.1, 3.0), (1.5, 30.0), (3.0, 5.0)];

/// A Cholesky factor of Ψ: half-normal τ of scale 1, and a correlation matrix that is uniform.
fn draw_dark_root(p: usize, rng: &mut ChaCha8Rng) -> DMatrix<f64> {
    loop {
        let mut r = DMatrix::from_fn(p, p, |i, j| if i == j { 1.0 } else { rng.random_range(-1.0..1.0) });
        r.fill_upper_triangle_with_lower_triangle();
        if let Some(root) = r.cholesky() {
            return DMatrix::from_diagonal(&normal_matrix(p, 1, rng).column(0).abs()) * root.unpack();
        }
    }
}

fn draw_inverse_chi_squared(dof: f64, rng: &mut ChaCha8Rng) -> f64 {
    dof / rng.sample(ChiSquared::new(dof).unwrap())
}

fn draw_error_scale(kind: Kind, (size, dof): (f64, f64), rng: &mut ChaCha8Rng) -> f64 {
    loop {
        let s = draw_inverse_chi_squared(dof, rng);
        // The Builder's prior is that times σ / (1 + σ²), which is at most a half.
        let sigma = size * s.sqrt();
        match kind {
            Kind::Student | Kind::Laplace => return 1.0,
            Kind::Builder if !rng.random_bool((2.0 * sigma / (1.0 + sigma * sigma)).min(1.0)) => {}
            _ => return s,
        }
    }
}

/// Data from the model with b = 0, and the true value of some variables.
fn simulate(kind: Kind, p: usize, rng: &mut ChaCha8Rng) -> (Spec, Vec<(Variable, f64)>) {
    let (mut spec, dark, is_linked) =
        (Spec::new(p).unwrap(), draw_dark_root(p, rng), kind == Kind::Everything);
    let psi = &dark * dark.transpose();
    let mut truths = vec![(Variable::Mu(0), 0.0), (Variable::Tau(p - 1), psi[(p - 1, p - 1)].sqrt())];
    truths.extend((p > 1).then(|| (Variable::Rho(1, 0), psi[(1, 0)] / (psi[(0, 0)] * psi[(1, 1)]).sqrt())));
    let effects = match kind {
        Kind::Student | Kind::Everything => Effects::Student { dof: EFFECTS_DOF },
        Kind::Laplace => Effects::Laplace,
        Kind::Dof | Kind::Builder => Effects::Normal,
    };
    spec.set_effects(effects).unwrap();
    spec.set_preset((kind == Kind::Builder).then_some(Preset::ConsensusBuilder));
    spec.set_use_dof(!matches!(kind, Kind::Student | Kind::Laplace));
    spec.set_prior(if kind == Kind::Builder { Prior::HalfCauchy } else { Prior::HalfNormal });
    spec.set_tau_scale(&vec![1.0; p]).unwrap();
    spec.set_repeats(if is_linked { Repeats::SameLaboratory } else { Repeats::Independent }).unwrap();
    spec.set_instability(&[if is_linked { INSTABILITY } else { 0.0 }]).unwrap();
    // A half-normal over another is a half-Cauchy.
    let widening =
        if kind == Kind::Builder { rng.sample::<f64, _>(StandardNormal).abs().recip() } else { 1.0 };
    truths[1].1 *= widening;

    let (source, mut effect): (f64, _) = (rng.sample(StandardNormal), DMatrix::zeros(p, 1));
    let mut results = Vec::new();
    for (study, &(size, dof)) in STUDIES.iter().enumerate() {
        let laboratory = if is_linked && study == 1 { 0 } else { study };
        if laboratory == study {
            let v = match effects {
                Effects::Normal => 1.0,
                Effects::Laplace => rng.sample(Exp1),
                _ => draw_inverse_chi_squared(EFFECTS_DOF, rng),
            };
            effect = &dark * normal_matrix(p, 1, rng) * (v.sqrt() * widening);
            truths
                .extend((study == 0 && effects != Effects::Normal).then_some((Variable::EffectScale(0), v)));
        }
        let s = draw_error_scale(kind, (size, dof), rng);
        truths.extend((study == 1 && spec.use_dof()).then_some((Variable::ErrorScale(1), s)));
        let root = if p == 1 { DMatrix::identity(1, 1) } else { random_root(p, rng) } * size;
        let (mut error, mut cov) = (&root * normal_matrix(p, 1, rng), &root * root.transpose());
        let shared = if is_linked && (1..4).contains(&study) { size } else { 0.0 };
        error *= s.sqrt();
        (error[0], cov[0]) = (error[0] + shared * source, cov[0] + shared * shared);
        let x = &effect + error + normal_matrix(p, 1, rng) * if is_linked { INSTABILITY } else { 0.0 };
        results.push((laboratory, x, cov, shared));
    }
    // The two rows of the first laboratory share as much as lets it count once.
    for j in (0..p).filter(|_| is_linked) {
        let (a, b) = (results[0].2[(j, j)], results[1].2[(j, j)]);
        let common = (a.min(b) - a * b / (a + b)).sqrt() * rng.sample::<f64, _>(StandardNormal);
        results[..2].iter_mut().for_each(|result| result.1[j] += common);
    }
    for (study, ((laboratory, x, cov, shared), (_, dof))) in results.into_iter().zip(STUDIES).enumerate() {
        spec.add_study(Some(&format!("L{laboratory}")), x.as_slice(), cov.as_slice()).unwrap();
        spec.set_study_dof(study, dof).unwrap();
        if shared > 0.0 {
            spec.add_shared_source(study, 0, "standard", shared).unwrap();
        }
    }
    if is_linked {
        spec.add_covariate("t", &[0.0, 5.0, 1.0, 2.0, 3.0, 4.0, 6.0]).unwrap();
        truths.push((Variable::Beta(0, 0), 0.0));
    }
    (spec, truths)
}

/// The normal scores of the truths among the draws. The last is that of a quantity that holds the data too, which a
/// sampler that drew from the prior would get wrong: the first study's residual over its standard deviation.
fn scores(kind: Kind, p: usize, rng: &mut ChaCha8Rng) -> Vec<f64> {
    let (spec, truths) = simulate(kind, p, rng);
    let mut options = Options::new();
    options.set_chains(1).and(options.set_draws(2048)).unwrap();
    options.set_seed(rng.random());
    let draws = Model::new(&spec).unwrap().sample(&options).unwrap();
    let score = |values: &[f64], truth: f64| {
        let below = values.iter().filter(|&&value| value < truth).count() as f64;
        Normal::standard().inverse_cdf((below + 0.5) / (values.len() as f64 + 1.0))
    };
    let mut scores: Vec<f64> =
        truths.iter().map(|&(v, truth)| score(&draws.values(v).unwrap(), truth)).collect();
    let (study, j) = (&spec.studies()[0], p - 1);
    let misfit = |fitted: f64, tau: f64| (study.values()[j] - fitted).abs() / tau.hypot(STUDIES[0].0);
    let [mut fitted, tau] =
        [Variable::Mu(j), Variable::Tau(j)].map(|v| draws.values(v).unwrap().into_owned());
    // One true b serves only for a quantity that a shift of b leaves alone, so the residual must be from the line.
    if let Ok(slopes) = draws.values(Variable::Beta(0, j)) {
        let distance = spec.covariate_values(0).unwrap()[0] - spec.reference_point(0).unwrap();
        fitted.iter_mut().zip(&*slopes).for_each(|(fitted, slope)| *fitted += slope * distance);
    }
    let misfits: Vec<f64> = fitted.iter().zip(&tau).map(|(&fitted, &tau)| misfit(fitted, tau)).collect();
    scores.push(score(&misfits, misfit(0.0, truths[1].1)));
    scores
}

/// The scores of each quantity must have the mean 0 and the mean square 1. At 4.3 standard errors, a correct sampler fails
/// one of the hundred comparisons of all kinds about twice in a thousand.
fn calibrate(kinds: &[Kind], p: usize, replicates: usize) {
    for &kind in kinds {
        let rng = &mut ChaCha8Rng::seed_from_u64(10 * p as u64 + kind as u64);
        let (all, n) = ((0..replicates).map(|_| scores(kind, p, rng)).collect::<Vec<_>>(), replicates as f64);
        let mut worst: f64 = 0.0;
        for quantity in 0..all[0].len() {
            let [mean, square] =
                [1, 2].map(|power| all.iter().map(|s| s[quantity].powi(power)).sum::<f64>() / n);
            // The cube root of χ² is nearly normal (Wilson and Hilferty 1931).
            let variance = 2.0 / (9.0 * n);
            for z in [mean * n.sqrt(), (square.cbrt() - 1.0 + variance) / variance.sqrt()] {
                assert!(z.abs() < 4.3, "{kind:?}, p = {p}, quantity {quantity}: z = {z}");
                worst = worst.max(z.abs());
            }
        }
        println!("{kind:?}, p = {p}: the largest z is {worst:.1}");
    }
}

/// The Builder's model is for one outcome.
const KINDS: [Kind; 5] = [Kind::Student, Kind::Laplace, Kind::Dof, Kind::Everything, Kind::Builder];

#[test]
fn a_slice_of_the_calibration_holds() {
    calibrate(&KINDS, 1, 24);
    calibrate(&[Kind::Everything], 3, 8);
}

#[test]
#[ignore = "takes minutes"]
fn calibration_holds_for_one_outcome() {
    calibrate(&KINDS, 1, 500);
}

#[test]
#[ignore = "takes minutes"]
fn calibration_holds_for_three_outcomes() {
    calibrate(&KINDS[..4], 3, 300);
}
