//! Summaries, warnings and plot data, on made-up draws whose law is known.

use mvrem::Variable::{Mu, Psi, Rho, Tau};
use mvrem::{Draws, ErrorKind, IntervalKind, Model, Options, Sampler, Spec, WarningKind};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// A model of n studies of p outcomes.
fn model(p: usize, n: usize) -> Model {
    let mut spec = Spec::new(p).unwrap();
    let identity: Vec<f64> = (0..p * p).map(|k| f64::from(k % (p + 1) == 0)).collect();
    for study in 0..n {
        let x: Vec<f64> = (0..p).map(|j| ((study * p + j) as f64).powi(2).sin()).collect();
        spec.add_study(None, &x, &identity).unwrap();
    }
    Model::new(&spec).unwrap()
}

/// Rows for p = 2 with μ₁ ~ U(0, 1), μ₂ = μ₁ + U(0, 1), τ₁ ~ U(0, 1), τ₂ ~ U(2, 3) and ρ ~ U(−1, 1).
fn uniform_rows(count: usize) -> Vec<[f64; 5]> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let row = |[a, b, c, d, e]: [f64; 5]| {
        let (tau1, tau2, rho) = (1.0 - c, 2.0 + d, 2.0 * e - 1.0);
        [a, a + b, tau1 * tau1, rho * tau1 * tau2, tau2 * tau2]
    };
    (0..count).map(|_| row(rng.random())).collect()
}

fn draws_of(studies: usize, rows: &[[f64; 5]]) -> Draws {
    Draws::from_rows(&model(2, studies), &Options::new(), 4, rows.as_flattened()).unwrap()
}

fn convergence_warnings(draws: &Draws) -> Vec<&str> {
    let warnings = draws.warnings().unwrap().iter();
    warnings.filter(|w| w.kind() == WarningKind::Convergence).map(|w| w.message()).collect()
}

#[test]
fn summaries_of_uniform_draws_are_those_of_their_law() {
    let count = 40_000;
    let draws = draws_of(10, &uniform_rows(count));
    let root = (count as f64).sqrt();
    for (variable, start, width) in
        [(Mu(0), 0.0, 1.0), (Tau(0), 0.0, 1.0), (Tau(1), 2.0, 1.0), (Rho(0, 1), -1.0, 2.0)]
    {
        let summary = draws.summary(variable).unwrap();
        let near = |found: f64, truth: f64, error: f64| {
            assert!((found - truth).abs() < 4.5 * error, "{variable}: {found}, not {truth}");
        };
        let error_at = |a: f64| width * (a * (1.0 - a)).sqrt() / root;
        let near_quantile = |found, a| near(found, start + width * a, error_at(a));
        let sd = width / 12_f64.sqrt();
        let (mean_error, sd_error) = (sd / root, sd * 0.2_f64.sqrt() / root);
        near(summary.mean().unwrap(), start + width / 2.0, mean_error);
        near(summary.sd().unwrap(), sd, sd_error);
        near_quantile(summary.median(), 0.5);
        near_quantile(summary.quantile(0.3).unwrap(), 0.3);
        for (kind, beta) in
            [(IntervalKind::EqualTailed, 0.05), (IntervalKind::LowerTail { beta: 0.001 }, 0.001)]
        {
            let (lower, upper) = summary.interval(0.9, kind).unwrap();
            near_quantile(lower, beta);
            near_quantile(upper, beta + 0.9);
        }
        // An ESS is known to about 3 % here, and the distance between draws 200 ranks apart to 7 %.
        near(summary.mcse_mean().unwrap(), mean_error, 0.015 * mean_error);
        near(summary.mcse_sd().unwrap().unwrap(), sd_error, 0.015 * sd_error);
        near(summary.mcse_quantile(0.5).unwrap(), error_at(0.5), 0.07 * error_at(0.5));
    }
    // The density of Ψ₁₁ = τ₁² falls, so its shortest interval starts at the least draw.
    let psi = draws.summary(Psi(0, 0)).unwrap();
    assert_eq!(
        psi.interval(0.9, IntervalKind::Shortest),
        psi.interval(0.9, IntervalKind::LowerTail { beta: 0.0 })
    );
    for (found, truth) in draws.mu_covariance().unwrap().into_iter().zip([1.0, 1.0, 1.0, 2.0]) {
        assert!((12.0 * found / truth - 1.0).abs() < 4.5 * 1.35 / root);
    }
    assert_eq!(draws.warnings().unwrap(), []);
}

#[test]
fn moments_that_do_not_exist_are_never_numbers() {
    let rows = uniform_rows(400);
    // How many moments μ and τ have, and how many Ψ has, under the reference prior.
    for (studies, of_mu, of_psi) in [(3, 0, 0), (4, 1, 0), (5, 2, 1), (6, 2, 1), (7, 2, 2)] {
        let draws = draws_of(studies, &rows);
        for (variable, moments) in [(Mu(1), of_mu), (Tau(0), of_mu), (Psi(1, 0), of_psi), (Rho(1, 0), 2)] {
            let summary = draws.summary(variable).unwrap();
            assert_eq!(summary.mean().is_some(), moments >= 1, "{variable} with {studies} studies");
            for second in [summary.sd(), summary.mcse_mean(), summary.mcse_sd().unwrap()] {
                assert_eq!(second.is_some(), moments == 2, "{variable} with {studies} studies");
            }
        }
        assert_eq!(
            draws.mu_covariance().err().map(|e| e.kind()),
            (of_mu < 2).then_some(ErrorKind::Undefined)
        );
        let warned = draws.warnings().unwrap().iter().any(|w| w.kind() == WarningKind::MissingMoments);
        assert_eq!(warned, of_mu < 2);
    }
}

#[test]
fn bad_requests_are_refused_with_the_remedy() {
    let draws = draws_of(10, &uniform_rows(40));
    let summary = draws.summary(Mu(0)).unwrap();
    assert!(
        summary
            .interval(95.0, IntervalKind::Shortest)
            .unwrap_err()
            .message()
            .contains("For 95 %, give 0.95.")
    );
    assert!(summary.quantile(68.27).unwrap_err().message().contains("give 0.6827."));
    for bad in [-0.1, 1.1, f64::NAN, f64::INFINITY] {
        assert!(summary.quantile(bad).is_err() && summary.mcse_quantile(bad).is_err());
        assert!(summary.interval(bad, IntervalKind::EqualTailed).is_err());
        assert!(summary.interval(0.5, IntervalKind::LowerTail { beta: bad }).is_err());
    }
    for percent in 1..100 {
        let (level, beta) = (f64::from(percent) / 100.0, f64::from(100 - percent) / 100.0);
        assert!(summary.interval(level, IntervalKind::LowerTail { beta }).is_ok());
        assert!(summary.interval(level, IntervalKind::LowerTail { beta: beta + 1e-9 }).is_err());
    }
    assert!(draws.summary(Mu(2)).is_err() && draws.summary(Rho(1, 1)).is_err());
    for bad in [0, usize::MAX] {
        assert!(draws.rank_histogram(Mu(0), bad).is_err() && draws.density(Mu(0), bad).is_err());
    }
}

#[test]
fn results_depend_neither_on_the_order_of_calls_nor_on_threads() {
    let rows = uniform_rows(4004);
    let (serial, shared) = (draws_of(10, &rows).summaries().unwrap(), draws_of(10, &rows));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for (variable, expected) in serial.iter().rev() {
                    let found = shared.summary(*variable).unwrap();
                    assert_eq!(format!("{found:?}"), format!("{expected:?}"));
                    assert_eq!(found.mcse_quantile(0.1), expected.mcse_quantile(0.1));
                }
            });
        }
    });
}

#[test]
fn a_chain_that_is_apart_is_named_and_shows_in_the_rank_histogram() {
    let mut rows = uniform_rows(4000);
    rows[1000..2000].iter_mut().for_each(|row| row[1] += 2.0);
    let draws = draws_of(10, &rows);
    let warnings = convergence_warnings(&draws);
    assert!(warnings[0].contains("R-hat is 1.01 or more for mu[2], and"), "{warnings:?}");
    assert!(warnings.iter().all(|warning| !warning.contains("mu[1]")));
    assert_eq!(draws.rank_histogram(Mu(1), 4).unwrap()[4..8], [0, 0, 0, 1000]);
}

#[test]
fn short_slow_and_stuck_chains_are_told_apart() {
    let repeated = |count, times| -> Vec<[f64; 5]> {
        uniform_rows(count).into_iter().flat_map(|row| std::iter::repeat_n(row, times)).collect()
    };
    for (rows, expected) in [
        (repeated(4, 1), "chains of length 1."),
        (repeated(20, 1), "chains of length 5."),
        (repeated(200, 1), "ESS is below 400 for"),
        (repeated(4000, 40), "below 5 % of the 160000 draws"),
        (
            repeated(4, 100),
            "cannot be computed for mu[1], mu[2], psi[1,1], psi[2,1], psi[2,2] and 3 other variables",
        ),
        (repeated(1, 400), "cannot be computed"),
    ] {
        let draws = draws_of(10, &rows);
        let warnings = convergence_warnings(&draws);
        assert!(warnings.last().unwrap().contains(expected), "{warnings:?}");
    }
}

#[test]
fn every_variable_of_a_large_model_has_its_own_summary() {
    let (model, count) = (model(12, 20), 9);
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let stored = &model.variables()[..model.row_len()];
    let entry =
        |variable| rng.random::<f64>() + if matches!(variable, &Psi(i, j) if i == j) { 20.0 } else { 0.0 };
    let rows: Vec<f64> = stored.iter().cycle().take(count * stored.len()).map(entry).collect();
    let draws = Draws::from_rows(&model, &Options::new(), 1, &rows).unwrap();
    for (variable, summary) in draws.summaries().unwrap() {
        let mut values = draws.values(variable).unwrap().into_owned();
        values.sort_by(f64::total_cmp);
        assert_eq!((summary.median(), summary.quantile(0.25).unwrap()), (values[4], values[2]), "{variable}");
    }
    assert!(convergence_warnings(&draws).iter().all(|warning| warning.len() < 300));
}

#[test]
fn densities_end_at_the_bounds_of_their_variables() {
    let draws = draws_of(10, &uniform_rows(40_000));
    let (tau, rho) = (draws.density(Tau(0), 101).unwrap(), draws.density(Rho(1, 0), 101).unwrap());
    assert_eq!((tau.x()[0], draws.density(Psi(0, 0), 2).unwrap().x()[0]), (0.0, 0.0));
    assert_eq!((rho.x()[0], rho.x()[100]), (-1.0, 1.0));
    assert!(rho.y().iter().all(|y| (y - 0.5).abs() < 0.1), "{rho:?}");
    assert!(draws.density(Psi(1, 0), 2).unwrap().x()[0] < -2.0);

    let stuck = draws_of(10, &uniform_rows(1).repeat(40));
    assert!(stuck.density(Tau(1), 9).unwrap_err().message().starts_with("tau[2]: "));
}

/// Four chains of 10 000 rows for p = 1. μ is `draw(offset, z)` for a standard normal z and the offset of the row's
/// sub-chain. The 32 offsets have the mean 0 and the standard deviation 1.
fn from_sub_chains(options: &Options, draw: impl Fn(f64, f64) -> f64) -> Draws {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut row = |chain: usize, t: usize| {
        let sub_chain = ((t + 1) * options.thin() - 1) / 256 % 8;
        let offset = ((13 * (8 * chain + sub_chain) % 32) as f64 - 15.5) / 88_f64.sqrt();
        [draw(offset, rng.sample(StandardNormal)), 1.0 + rng.random::<f64>()]
    };
    let rows: Vec<f64> = (0..40_000).flat_map(|i| row(i / 10_000, i % 10_000)).collect();
    Draws::from_rows(&model(1, 10), options, 4, &rows).unwrap()
}

#[test]
fn sub_chains_that_disagree_warn_and_widen_the_errors() {
    for thin in [1, 3, 100, 256] {
        let mut options = Options::new();
        options.set_thin(thin).unwrap();
        let check = |draws: &Draws, errors: &[f64], truth: f64| {
            let warnings = convergence_warnings(draws);
            assert!(
                warnings.iter().any(|w| w.contains("in each chain disagree on mu[1], which")),
                "{warnings:?}"
            );
            assert!(errors.iter().all(|error| (error / truth - 1.0).abs() < 0.15), "thin {thin}: {errors:?}");
        };
        // The offsets are 5 % of the variance. They move the mean and every quantile by their own mean.
        let shifted = from_sub_chains(&options, |offset, z| 0.05_f64.sqrt() * offset + 0.95_f64.sqrt() * z);
        let mu = shifted.summary(Mu(0)).unwrap();
        assert!(mu.rhat() < 1.01);
        let errors =
            [mu.mcse_mean().unwrap(), mu.mcse_quantile(0.5).unwrap(), mu.mcse_quantile(0.2).unwrap()];
        check(&shifted, &errors, (0.05_f64 / 32.0).sqrt());

        let scaled = from_sub_chains(&options, |offset, z| (1.0 + 0.2 * offset) * z);
        check(&scaled, &[scaled.summary(Mu(0)).unwrap().mcse_sd().unwrap().unwrap()], 0.2 / 32_f64.sqrt());
    }
}

#[test]
fn sub_chains_that_agree_change_nothing() {
    for thin in [1, 100, 256, 2048] {
        let mut options = Options::new();
        options.set_thin(thin).unwrap();
        let long_tailed = |options: &Options| from_sub_chains(options, |_, z| (3.0 * z).exp());
        let draws = long_tailed(&options);
        // The paper's samplers have no sub-chains.
        options.set_sampler(Sampler::Gibbs);
        let [found, plain] = [&draws, &long_tailed(&options)].map(|draws| {
            let mu = draws.summary(Mu(0)).unwrap();
            (mu.mcse_mean(), mu.mcse_sd(), mu.mcse_quantile(0.025))
        });
        assert_eq!(found, plain);
        assert_eq!(convergence_warnings(&draws), [""; 0]);
    }
}

#[test]
fn rows_may_hold_a_singular_psi_but_no_indefinite_one() {
    let (model, sd) = (model(3, 10), [1e-9, 0.3, 7e5]);
    let with_correlation = |r: f64| {
        let psi = |i: usize, j: usize| sd[i] * sd[j] * if i == j { 1.0 } else { r };
        let row = [0.0, 0.0, 0.0, psi(0, 0), psi(1, 0), psi(2, 0), psi(1, 1), psi(2, 1), psi(2, 2)];
        Draws::from_rows(&model, &Options::new(), 1, &row)
    };
    // The eigenvalues of the correlation matrix are 1 − r, twice, and 1 + 2 r.
    for r in [0.0, 1.0, 1.0 + 1e-15, -0.5, -0.5 - 1e-15] {
        assert!(with_correlation(r).is_ok(), "{r}");
    }
    for r in [-0.9, -0.500_001, 1.000_001, f64::NAN, f64::INFINITY] {
        assert!(with_correlation(r).unwrap_err().message().starts_with("row 1 is not a draw"), "{r}");
    }
}

#[test]
fn the_error_of_a_quantile_beyond_the_draws_reaches_the_truth() {
    // Student's t with 4 degrees of freedom has a quantile function in closed form.
    let quantile = |a: f64| {
        let root = (4.0 * a * (1.0 - a)).sqrt();
        (2.0 * ((root.acos() / 3.0).cos() / root - 1.0).sqrt()).copysign(a - 0.5)
    };
    let rows: Vec<_> =
        uniform_rows(40_000).iter().map(|&[a, b, c, d, e]| [quantile(a), b, c, d, e]).collect();
    let draws = draws_of(10, &rows);
    let (mu, tau) = (draws.summary(Mu(0)).unwrap(), draws.summary(Tau(0)).unwrap());
    for a in [1e-12, 3e-7, 1e-5, 1.0 - 3e-7] {
        assert!((mu.quantile(a).unwrap() - quantile(a)).abs() < mu.mcse_quantile(a).unwrap(), "{a}");
    }
    let level = 1.0 - 6e-7;
    let (lower, upper) = mu.interval(level, IntervalKind::Shortest).unwrap();
    let errors = mu.mcse_interval(level, IntervalKind::Shortest).unwrap();
    assert!(lower - errors.0 < quantile(3e-7) && upper + errors.1 > -quantile(3e-7));
    // τ cannot be below 0, so its least draw is close to the truth.
    assert!(tau.mcse_quantile(1e-12).unwrap() < 1e-3);
}
