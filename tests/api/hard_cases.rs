//! The default sampler on awkward problems, and against an exact posterior with many outcomes.

use mvrem::{Draws, Model, Options, Prior, Spec, Variable, WarningKind};
use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::common::{mean_with_error, sampling_warnings};
use crate::problems::{self, Shape, normal_matrix, random_root};

/// Whether every variable has R-hat below 1.01 and bulk and tail ESS above 5 % of the draws.
fn converged(draws: &Draws) -> bool {
    let least = 0.05 * draws.len() as f64;
    draws
        .summaries()
        .unwrap()
        .iter()
        .all(|(_, s)| s.rhat() < 1.01 && s.ess_bulk() > least && s.ess_tail() > least)
}

fn on_all_cores() -> Options {
    let mut options = Options::new();
    options.set_threads(std::thread::available_parallelism().unwrap().get()).unwrap();
    options
}

/// Returns the number of problems that fell short. Each of them must say so.
fn sweep(indices: impl Iterator<Item = usize>) -> usize {
    let falls_short = |&index: &usize| {
        let (shape, model) = problems::problem(index);
        let draws = model.sample(&on_all_cores()).unwrap();
        if converged(&draws) {
            return false;
        }
        println!("problem {index} ({shape:?}, p = {}) falls short", model.outcomes());
        assert!(draws.warnings().unwrap().iter().any(|warning| warning.kind() == WarningKind::Convergence));
        true
    };
    indices.filter(falls_short).count()
}

#[test]
fn a_slice_of_the_sweep_converges() {
    // Every shape with up to four outcomes. At a rate of 1 %, three fall short once in 250 slices.
    assert!(sweep(0..32) <= 2);
}

/// Some of these have a shoulder at small Ψ, where the inverse Wishart proposal leaves a tenth of the draws effective.
#[test]
fn a_quarter_of_the_draws_of_any_easy_problem_are_effective() {
    for (shape, p) in [(Shape::Ordinary, 1), (Shape::HeavyTails, 1), (Shape::Ordinary, 2)] {
        for seed in 0..30 {
            let spec = problems::random_spec(shape, p, &mut ChaCha8Rng::seed_from_u64(seed));
            let draws = Model::new(&spec).unwrap().sample(&Options::new()).unwrap();
            let tau = draws.summary(Variable::Tau(0)).unwrap();
            assert!(tau.ess_tail() > 0.25 * draws.len() as f64, "{shape:?}, p = {p}, problem {seed}");
        }
    }
}

#[test]
#[ignore = "takes seconds; tests/long/run.sh runs it"]
fn far_tails_and_light_modes_of_posteriors_hold_no_chain() {
    // The tails of the first reach beyond double precision. The second has a mode with a twentieth of the mass, in
    // which Psi explains only some of the rough studies. The third has a shoulder that no t mixture fits.
    assert_eq!(sweep([124, 126, 204].into_iter()), 0);
}

#[test]
#[ignore = "takes 25 CPU minutes"]
fn the_whole_sweep_converges() {
    let short = sweep(0..2000);
    println!("{short} of 2000 problems fall short");
    assert!(short <= 20);
}

#[test]
fn fourteen_outcomes_converge_with_twenty_studies() {
    let spec = problems::spec(Shape::Ordinary, 14, 20, &mut ChaCha8Rng::seed_from_u64(1));
    let mut options = on_all_cores();
    options.set_draws(2048).unwrap();
    assert!(converged(&Model::new(&spec).unwrap().sample(&options).unwrap()));
}

/// With every Uᵢ = U, Ψ + U is inverse Wishart with scale S and ν − 1 degrees of freedom, restricted to
/// positive definite Ψ, and μ | Ψ is normal about the plain mean. Rejection draws from that exactly.
fn check_equal_uncertainties(p: usize, n: usize, prior: Prior, dark: impl Fn(usize) -> f64) {
    let rng = &mut ChaCha8Rng::seed_from_u64(p as u64);
    let root = random_root(p, rng);
    let spread = DMatrix::from_diagonal(&DVector::from_fn(p, |j, _| dark(j).hypot(1.0)));
    let (u, x) = (&root * root.transpose(), &root * spread * normal_matrix(p, n, rng));
    let mut spec = Spec::new(p).unwrap();
    spec.set_prior(prior);
    x.column_iter().for_each(|x| spec.add_study(None, x.as_slice(), u.as_slice()).unwrap());
    let mut options = on_all_cores();
    options.set_draws(5000).unwrap();
    let draws = Model::new(&spec).unwrap().sample(&options).unwrap();
    assert_eq!(sampling_warnings(&draws), [""; 0]);

    let mean = x.column_mean();
    let scale_root = (&x * x.transpose() - &mean * mean.transpose() * n as f64).cholesky().unwrap().unpack();
    let mut exact: Vec<(DMatrix<f64>, DMatrix<f64>)> = Vec::new();
    let mut tries = 0;
    while exact.len() < 10_000 {
        tries += 1;
        let z = normal_matrix(p, if prior == Prior::Jeffreys { n } else { n - 1 }, rng);
        let total_root =
            (&z * z.transpose()).cholesky().unwrap().l().solve_lower_triangular(&scale_root.transpose());
        let total_root = total_root.unwrap().transpose();
        let psi = &total_root * total_root.transpose() - &u;
        if psi.clone().cholesky().is_some() {
            let mu = total_root * normal_matrix(p, 1, rng) / (n as f64).sqrt();
            exact.push((DMatrix::from_fn(p, 1, |j, _| mu[j] + mean[j]), psi));
        }
    }
    println!("p = {p}: the restriction keeps {:.0} %", 100.0 * exact.len() as f64 / f64::from(tries));
    for variable in draws.model().variables() {
        let value = |(mu, psi): &(DMatrix<f64>, DMatrix<f64>)| match variable {
            Variable::Mu(j) => mu[j],
            Variable::Psi(i, j) => psi[(i, j)],
            Variable::Tau(j) => psi[(j, j)].sqrt(),
            Variable::Rho(i, j) => psi[(i, j)] / (psi[(i, i)] * psi[(j, j)]).sqrt(),
            _ => unreachable!(),
        };
        let mut truth: Vec<f64> = exact.iter().map(value).collect();
        truth.sort_by(f64::total_cmp);
        for probability in [0.025, 0.25, 0.5, 0.75, 0.975] {
            let point = truth[(probability * truth.len() as f64) as usize];
            let (share, mcse) = mean_with_error(&draws.values(variable).unwrap(), &|x| f64::from(x < point));
            let z = (share - probability)
                / mcse.hypot((probability * (1.0 - probability) / truth.len() as f64).sqrt());
            assert!(z.abs() < 5.0, "{variable} at {probability}: z = {z}");
        }
    }
}

#[test]
fn five_outcomes_match_the_exact_posterior() {
    check_equal_uncertainties(5, 15, Prior::Reference, |j| 0.7 + j as f64 / 2.0);
}

#[test]
fn six_outcomes_with_little_dark_uncertainty_match_the_exact_posterior() {
    // So few draws of the inverse Wishart law are positive definite that the sampler takes trajectories.
    check_equal_uncertainties(6, 20, Prior::Reference, |_| 1.1);
}

#[test]
fn ten_outcomes_match_the_exact_posterior() {
    check_equal_uncertainties(10, 30, Prior::Jeffreys, |j| 1.2 + j as f64 / 4.0);
}

#[test]
fn the_fewest_studies_match_the_exact_posterior() {
    check_equal_uncertainties(4, 5, Prior::Reference, |_| 3.0);
}
