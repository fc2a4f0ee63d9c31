//! Simulation from the general model: uniform ranks under the proper priors, and the coverage of residual degrees.

use mvrem::{DarkUncertainty, EquivalenceLaw, Model, Options, Prior, Repeats, Spec, Structure, Variable};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Cauchy, StandardNormal};

const PRIORS: [Prior; 2] = [Prior::HalfNormal, Prior::HalfCauchy];
const STRUCTURES: [Structure; 4] =
    [Structure::Unstructured, Structure::Diagonal, Structure::Exchangeable, Structure::Exponential];
const SCALES: [f64; 3] = [0.5, 1.0, 3.0];
const POSITIONS: [f64; 3] = [1.0, 2.0, 5.0];

fn normals(len: usize, rng: &mut ChaCha8Rng) -> DVector<f64> {
    DVector::from_fn(len, |_, _| rng.sample(StandardNormal))
}

/// τ and R of three outcomes, from the prior. That of an unstructured R is LKJ(2).
fn draw_from_prior(prior: Prior, structure: Structure, rng: &mut ChaCha8Rng) -> (DVector<f64>, DMatrix<f64>) {
    let tau = DVector::from_fn(3, |j, _| {
        let cauchy = Cauchy::new(0.0, 1.0).unwrap();
        SCALES[j]
            * f64::abs(if prior == Prior::HalfNormal {
                rng.sample(StandardNormal)
            } else {
                rng.sample(cauchy)
            })
    });
    let share: f64 = rng.random();
    let correlation = match structure {
        Structure::Diagonal => DMatrix::identity(3, 3),
        Structure::Exchangeable => {
            DMatrix::from_fn(3, 3, |j, k| if j == k { 1.0 } else { 1.5 * share - 0.5 })
        }
        Structure::Exponential => {
            DMatrix::from_fn(3, 3, |j, k| share.powf((POSITIONS[j] - POSITIONS[k]).abs() / 2.0))
        }
        _ => {
            // The correlations of a Wishart matrix with 2 η + p − 1 degrees of freedom are LKJ(η).
            let directions = DMatrix::from_columns(&[(); 3].map(|()| normals(6, rng).normalize()));
            directions.tr_mul(&directions)
        }
    };
    (tau, correlation)
}

/// Five rows with μ = 0. With `all_parts` they have a covariate with the slope 0, a repeated laboratory, a shared source
/// and a missing value.
fn simulate(tau: &DVector<f64>, correlation: &DMatrix<f64>, all_parts: bool, rng: &mut ChaCha8Rng) -> Spec {
    let mut spec = Spec::new(3).unwrap();
    spec.set_repeats(Repeats::SameLaboratory).unwrap();
    let root = DMatrix::from_diagonal(tau) * correlation.clone().cholesky().unwrap().unpack();
    let (effects, source) = ([(); 5].map(|()| &root * normals(3, rng)), normals(1, rng)[0]);
    for (row, laboratory) in [0, 1, 2, 3, if all_parts { 0 } else { 4 }].into_iter().enumerate() {
        let u = 0.4 + 0.2 * row as f64;
        let mut cov = DMatrix::from_fn(3, 3, |j, k| u * u * if j == k { 1.0 } else { 0.4 });
        let mut x = &effects[laboratory] + cov.clone().cholesky().unwrap().unpack() * normals(3, rng);
        let shared = if all_parts && (row == 1 || row == 2) { 0.8 } else { 0.0 };
        x[0] += shared * source;
        cov[(0, 0)] += shared * shared;
        if all_parts && row == 3 {
            x[1] = f64::NAN;
        }
        spec.add_study(Some(&laboratory.to_string()), x.as_slice(), cov.as_slice()).unwrap();
        spec.add_shared_source(row, 0, "calibrant", shared).unwrap();
    }
    if all_parts {
        spec.add_covariate("date", &[0.0, 1.0, 2.0, 3.0, 4.0]).unwrap();
    }
    spec
}

/// Simulation-based calibration: data are drawn from the prior, and the truth is ranked among the posterior's draws. The
/// flat prior of b is invariant under shifts, so any one true b will do.
///
/// It returns the largest component of Neyman's smooth test over all variables, each of which is standard normal if the
/// ranks are uniform. `spoil` can make the fitted model differ from the true one.
fn departure_from_uniform(prior: Prior, structure: Structure, repetitions: u64, spoil: fn(&mut Spec)) -> f64 {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut components = std::collections::HashMap::<Variable, (f64, [f64; 4])>::new();
    for repetition in 0..repetitions {
        let (tau, correlation) = draw_from_prior(prior, structure, &mut rng);
        let mut spec = simulate(&tau, &correlation, repetition % 2 == 1, &mut rng);
        spec.set_prior(prior);
        spec.set_structure(structure);
        spec.set_tau_scale(&SCALES).unwrap();
        spec.set_lkj(if structure == Structure::Unstructured { 2.0 } else { 1.0 }).unwrap();
        spec.set_positions(if structure == Structure::Exponential { &POSITIONS } else { &[] }).unwrap();
        spoil(&mut spec);
        let (model, mut options) = (Model::new(&spec).unwrap(), Options::new());
        options.set_seed(repetition);
        options.set_chains(1).unwrap();
        options.set_draws(1000).unwrap();
        let draws = model.sample(&options).unwrap();
        for variable in model.variables() {
            let truth = match variable {
                Variable::Tau(j) => tau[j],
                Variable::Rho(j, k) => correlation[(j, k)],
                Variable::Psi(j, k) => tau[j] * tau[k] * correlation[(j, k)],
                _ => 0.0,
            };
            let below = draws.values(variable).unwrap().iter().filter(|&&value| value < truth).count();
            let x = 2.0 * (below as f64 + 0.5) / (draws.len() + 1) as f64 - 1.0;
            let legendre =
                [x, 1.5 * x * x - 0.5, (2.5 * x * x - 1.5) * x, (4.375 * x * x - 3.75) * x * x + 0.375];
            let (count, sums) = components.entry(variable).or_default();
            *count += 1.0;
            (0..4).for_each(|k| sums[k] += legendre[k] * (2.0 * k as f64 + 3.0).sqrt());
        }
    }
    components.values().flat_map(|(count, sums)| sums.map(|sum| sum.abs() / count.sqrt())).fold(0.0, f64::max)
}

/// There are about 530 components in all, so a correct sampler passes this bound 999 times in 1000.
const MOST_DEPARTURE: f64 = 4.8;

fn check_ranks(repetitions: u64) {
    for (prior, structure) in
        PRIORS.into_iter().flat_map(|prior| STRUCTURES.map(|structure| (prior, structure)))
    {
        let departure = departure_from_uniform(prior, structure, repetitions, |_| ());
        println!("{prior:?}, {structure:?}: the largest component is {departure:.2}");
        assert!(departure < MOST_DEPARTURE);
    }
}

#[test]
fn ranks_are_uniform_for_each_proper_prior_and_structure() {
    check_ranks(60);
}

#[test]
#[ignore = "takes a minute"]
fn ranks_are_uniform_over_many_repetitions() {
    check_ranks(1000);
    let wrong_lkj = |spec: &mut Spec| spec.set_lkj(1.0).unwrap();
    assert!(
        departure_from_uniform(Prior::HalfNormal, Structure::Unstructured, 1000, wrong_lkj) > MOST_DEPARTURE
    );
}

#[test]
fn ranks_show_a_wrong_prior() {
    let wrong_scale = |spec: &mut Spec| spec.set_tau_scale(&[1.0]).unwrap();
    assert!(departure_from_uniform(Prior::HalfNormal, Structure::Diagonal, 60, wrong_scale) > MOST_DEPARTURE);
}

/// The share of residual degrees with |D| ≤ U(D) at 95 % under the reference prior, and its standard error.
///
/// Each u is log-uniform from ½ to 2. With dark uncertainty τ is 1, and without it 0. If `correlated`, every other
/// laboratory has half its variance from one source.
fn coverage(n: usize, dark: DarkUncertainty, correlated: bool, repetitions: usize) -> (f64, f64) {
    let (mut rng, tau) = (ChaCha8Rng::seed_from_u64(n as u64), f64::from(dark == DarkUncertainty::With));
    let covered_share = |_| {
        let (mut spec, source) = (Spec::new(1).unwrap(), normals(1, &mut rng)[0]);
        for study in 0..n {
            let (u, z) = (2f64.powf(rng.random_range(-1.0..1.0)), normals(2, &mut rng));
            let shared = if correlated && study % 2 == 0 { u * 0.5f64.sqrt() } else { 0.0 };
            let x = tau * z[0] + (u * u - shared * shared).sqrt() * z[1] + shared * source;
            spec.add_study(None, &[x], &[u * u]).unwrap();
            if shared > 0.0 {
                spec.add_shared_source(study, 0, "calibrant", shared).unwrap();
            }
        }
        spec.set_equivalence_law(EquivalenceLaw::Residual);
        let fit = Model::new(&spec).unwrap().integrate(&Options::new()).unwrap();
        let is_covered = |&study: &usize| {
            let degree = fit.equivalence(study, dark, 0.95).unwrap();
            degree.estimate()[0].abs() <= degree.expanded_uncertainty()[0]
        };
        (0..n).filter(is_covered).count() as f64 / n as f64
    };
    let shares = DVector::from_iterator(repetitions, (0..repetitions).map(covered_share));
    (shares.mean(), (shares.variance() / (repetitions - 1) as f64).sqrt())
}

/// About `degrees` degrees of equivalence are counted for each figure.
fn check_coverage(sizes: &[usize], degrees: usize) {
    for (&n, correlated) in sizes.iter().flat_map(|n| [(n, false), (n, true)]) {
        for (dark, tight_from) in [(DarkUncertainty::With, 40), (DarkUncertainty::Without, 10)] {
            let (share, error) = coverage(n, dark, correlated, degrees / n);
            println!(
                "n = {n}, correlated {correlated}, {dark:?}: {:.2} ± {:.2} %",
                100.0 * share,
                100.0 * error
            );
            assert!(share + 4.0 * error >= 0.95 && (n < tight_from || share - 4.0 * error <= 0.97));
        }
    }
}

#[test]
fn residual_degrees_cover() {
    check_coverage(&[10, 40], 1200);
}

#[test]
#[ignore = "takes a minute"]
fn residual_degrees_cover_over_many_repetitions() {
    check_coverage(&[3, 4, 6, 10, 20, 40], 24_000);
}
