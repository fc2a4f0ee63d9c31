//! The consensus as a certificate states it: regions, combinations and stable digits.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use mvrem::RegionShape::{Ellipsoid, Rectangle};
use mvrem::{DarkUncertainty, Draws, ErrorKind, Family, Model, Sampler, Spec, Variable, WarningKind};
use nalgebra::{Matrix2, Vector2};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::common::hypertension;
use crate::comparison::{assert_agrees, fit, made_up, options, univariate};

/// Studies with the given values and negligible uncertainties.
fn precise(values: &[[f64; 2]]) -> Spec {
    let mut spec = Spec::new(2).unwrap();
    values.iter().for_each(|x| spec.add_study(None, x, &[1e-10, 0.0, 0.0, 1e-10]).unwrap());
    spec
}

/// For a normal sample, μ is bivariate t with ν = n − 2 degrees of freedom and dispersion S / (n ν). So its region is
/// Hotelling's, (μ − x̄)ᵀ (S / n)⁻¹ (μ − x̄) ≤ (1 − level)^(−2/ν) − 1, whether or not it has a covariance.
#[test]
fn the_ellipsoid_of_precise_studies_is_hotellings() {
    let values = [
        [1.0, 20.0],
        [2.0, 45.0],
        [4.0, 70.0],
        [0.5, 5.0],
        [3.0, 30.0],
        [2.5, 60.0],
        [1.5, 10.0],
        [3.5, 50.0],
    ];
    for n in [3, 4, 8] {
        let (x, count) = (&values[..n], n as f64);
        let mean = [0, 1].map(|j| x.iter().map(|x| x[j]).sum::<f64>() / count);
        let s =
            |i: usize, j: usize| x.iter().map(|x| (x[i] - mean[i]) * (x[j] - mean[j])).sum::<f64>() / count;
        let consensus = fit(&precise(x), 50_000).consensus().unwrap();
        assert_eq!(consensus.covariance().is_ok(), n == 8);
        let squared_radius = 0.1f64.powf(-2.0 / (count - 2.0)) - 1.0;
        let (factor, scatter) =
            (consensus.coverage_factor(Ellipsoid, 0.9).unwrap(), consensus.scatter().unwrap());
        let relative_error = 2.0 * consensus.mcse_coverage_factor(Ellipsoid, 0.9).unwrap() / factor;
        for (i, j) in [(0, 0), (1, 0), (1, 1)] {
            let ours = factor * factor * scatter[2 * i + j];
            assert_agrees(
                (ours, ours * relative_error),
                (squared_radius * s(i, j), 0.0),
                &format!("n = {n}"),
            );
        }
        // Along the first column of S, the boundary is at this multiple of it.
        let reach = (squared_radius / s(0, 0)).sqrt();
        let inside = |share: f64| {
            let point = [0, 1].map(|j| mean[j] + share * reach * s(j, 0));
            consensus.region_contains(Ellipsoid, 0.9, &point).unwrap()
        };
        assert!(inside(0.9) && inside(-0.9) && !inside(1.1) && !inside(-1.1));
    }
}

/// For a normal sample, a new result is bivariate t too. With S the sums of squares, it lies farther from x̄ than d does with
/// the probability (1 + dᵀ S⁻¹ d / (1 + 1/n))^(−ν/2).
#[test]
fn integrated_joint_p_values_are_hotellings_within_their_errors() {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    for n in [5, 6, 9, 20] {
        let values = Vec::from_iter((0..n).map(|_| [(); 2].map(|()| rng.sample::<f64, _>(StandardNormal))));
        let mean = values.iter().map(|&x| Vector2::from(x)).sum::<Vector2<f64>>() / n as f64;
        let offsets = values.iter().map(|&x| Vector2::from(x) - mean);
        let inverse = offsets.clone().map(|d| d * d.transpose()).sum::<Matrix2<f64>>().try_inverse().unwrap();
        let fit = Model::new(&precise(&values)).unwrap().integrate(&options(1, 100)).unwrap();
        for (study, d) in offsets.enumerate() {
            let truth = (1.0 + d.dot(&(inverse * d)) / (1.0 + 1.0 / n as f64)).powf(1.0 - n as f64 / 2.0);
            let degree = fit.equivalence(study, DarkUncertainty::With, 0.95).unwrap();
            let (p, error) = (degree.p_value().unwrap(), degree.mcse_p_value().unwrap());
            assert!((p - truth).abs() < 3.0 * error && error < 2e-3, "n = {n}: {p} ± {error}, not {truth}");
        }
    }
}

#[test]
fn a_certificate_agrees_with_the_summaries_and_its_regions_hold_their_share() {
    let draws = fit(&hypertension(), 2500);
    let consensus = draws.consensus().unwrap();
    for (j, summary) in [0, 1].map(|j| draws.summary(Variable::Mu(j)).unwrap()).into_iter().enumerate() {
        let (estimate, u) = (consensus.estimate()[j], consensus.standard_uncertainty()[j].unwrap());
        assert_agrees(
            (summary.mean().unwrap(), summary.mcse_mean().unwrap()),
            (estimate, consensus.mcse_estimate()[j]),
            "mean",
        );
        let sd = (summary.sd().unwrap(), summary.mcse_sd().unwrap().unwrap());
        assert_agrees(sd, (u, consensus.mcse_standard_uncertainty()[j]), "sd");
    }
    let mu = [0, 1].map(|j| draws.values(Variable::Mu(j)).unwrap());
    let (estimate, u) = (consensus.estimate(), consensus.standard_uncertainty());
    let k = consensus.coverage_factor(Rectangle, 0.9).unwrap();
    let within = |t: &usize| (0..2).all(|j| (mu[j][*t] - estimate[j]).abs() <= k * u[j].unwrap());
    // Given Ψ the draws of μ are independent, so the count varies by at most √(10 000 × 0.9 × 0.1) = 30.
    assert!((0..10_000).filter(within).count().abs_diff(9000) <= 150);

    let second = consensus.marginal(&[1]).unwrap();
    assert_eq!(second.estimate()[0], estimate[1]);
    let [ellipsoid, rectangle] =
        [Ellipsoid, Rectangle].map(|shape| second.coverage_factor(shape, 0.9).unwrap());
    assert!((ellipsoid - rectangle).abs() < 1e-12 && rectangle < k);
}

#[test]
fn a_linear_combination_has_the_moments_of_its_terms() {
    let draws = fit(&hypertension(), 1000);
    let (consensus, sum) = (draws.consensus().unwrap(), draws.linear_combination(&[1.0, -2.0]).unwrap());
    let (mu, v) = (consensus.estimate(), consensus.covariance().unwrap());
    assert!((sum.mean().unwrap() - (mu[0] - 2.0 * mu[1])).abs() < 1e-12);
    assert!((sum.sd().unwrap() - (v[0] - 4.0 * v[1] + 4.0 * v[3]).sqrt()).abs() < 1e-12);

    // Three studies report the second outcome, too few for its standard deviation.
    let mut spec = Spec::new(2).unwrap();
    for (study, x) in [0.3, 1.1, -0.4, 0.8, 0.1, -0.9, 0.5].into_iter().enumerate() {
        spec.add_study(None, &[x, if study < 3 { x * x } else { f64::NAN }], &[0.1, 0.0, 0.0, 0.1]).unwrap();
    }
    let draws = fit(&spec, 1000);
    assert!(draws.linear_combination(&[3.0, 0.0]).unwrap().sd().is_some());
    assert!(draws.linear_combination(&[3.0, 1.0]).unwrap().sd().is_none());
    let has_u =
        |study| draws.true_value(study).unwrap().standard_uncertainty().iter().map(Option::is_some).collect();
    assert_eq!([0, 5].map::<_, Vec<bool>>(has_u), [[true, true], [true, false]]);
}

/// How often, in data drawn from the model, the 95 % ellipsoid and rectangle hold the consensus, and those of the
/// prediction a new study's true value. The uncertainties are those of the made-up table, times `u_factor`.
fn coverage(family: Family, studies: usize, u_factor: f64, repetitions: u64) -> [f64; 4] {
    let (mu, root) = ([50.0, 1200.0], [0.4, 7.0, 7.0]);
    let (table, mut rng, mut held) = (made_up(), ChaCha8Rng::seed_from_u64(2), [0.0; 4]);
    for seed in 0..repetitions {
        // One t variate scales the whole comparison. This has four degrees of freedom and unit variance.
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let scale = if family == Family::Normal {
            1.0
        } else {
            (2.0 / (0..4).map(|_| normal().powi(2)).sum::<f64>()).sqrt()
        };
        let mut draw = |centre: [f64; 2], root: [f64; 3]| {
            let z = [scale * normal(), scale * normal()];
            [centre[0] + root[0] * z[0], centre[1] + root[1] * z[0] + root[2] * z[1]]
        };
        let mut spec = Spec::new(2).unwrap();
        spec.set_family(family).unwrap();
        for study in table.studies().iter().filter(|study| study.covariance()[1] != 0.0).take(studies) {
            let u: Vec<f64> = study.covariance().iter().map(|entry| entry * u_factor * u_factor).collect();
            let theta = draw(mu, root);
            let x = draw(theta, [u[0].sqrt(), u[1] / u[0].sqrt(), (u[3] - u[1] * u[1] / u[0]).sqrt()]);
            spec.add_study(None, &x, &u).unwrap();
        }
        let mut options = options(seed, 2000);
        options.set_chains(1).unwrap();
        let draws = Model::new(&spec).unwrap().sample(&options).unwrap();
        let targets = [(draws.consensus().unwrap(), mu), (draws.prediction().unwrap(), draw(mu, root))];
        for (k, held) in held.iter_mut().enumerate() {
            let (result, truth) = &targets[k / 2];
            *held += f64::from(result.region_contains([Ellipsoid, Rectangle][k % 2], 0.95, truth).unwrap());
        }
    }
    held.map(|count| count / repetitions as f64)
}

/// With negligible uncertainties the ellipsoids are Hotelling's exact confidence regions. The rectangles hold more
/// often: each side comes from a t with n − p degrees of freedom, where the exact one has n − 1.
#[test]
fn regions_hold_their_probability_in_simulation() {
    for (family, studies) in [(Family::Normal, 10), (Family::StudentT { dof: 4.0 }, 4)] {
        let (shares, tolerance) =
            (coverage(family, studies, 0.001, 600), 4.0 * (0.95 * 0.05 / 600.0f64).sqrt());
        for [ellipsoid, rectangle] in shares.as_chunks().0 {
            assert!((ellipsoid - 0.95).abs() < tolerance, "{family:?}: {shares:?}");
            assert!((0.95 - tolerance..1.0).contains(rectangle), "{family:?}: {shares:?}");
        }
    }
}

#[test]
#[ignore = "prints the table of docs/comparison.md"]
fn coverage_table() {
    let t = Family::StudentT { dof: 4.0 };
    for (family, studies, u_factor) in [
        (Family::Normal, 10, 0.001),
        (Family::Normal, 10, 1.0),
        (Family::Normal, 10, 4.0),
        (Family::Normal, 4, 1.0),
        (t, 10, 1.0),
    ] {
        let shares = coverage(family, studies, u_factor, 4000);
        println!("{family:?}, {studies} studies, u x {u_factor}: {shares:.3?}");
        assert!(shares.iter().all(|&share| share > 0.93));
    }
}

fn assert_same(a: &Draws, b: &Draws) {
    for variable in a.model().variables() {
        assert_eq!(a.values(variable).unwrap(), b.values(variable).unwrap());
    }
    assert_eq!(a.acceptance_rate(), b.acceptance_rate());
}

#[test]
fn extended_chains_equal_a_plain_run_and_report_progress() {
    let model = Model::new(&made_up()).unwrap();
    let (mut start, told) = (options(3, 50), Arc::new(Mutex::new(Vec::new())));
    start.set_threads(2).unwrap();
    start.set_thin(2).unwrap();
    let log = told.clone();
    start.set_progress(move |share| {
        log.lock().unwrap().push(share);
        ControlFlow::Continue(())
    });
    let draws = model.sample_until_stable(&start, 1, 0.95, usize::MAX).unwrap();
    assert!(
        draws.draws_per_chain() > 50
            && draws.is_stable(1, 0.95).unwrap()
            && !draws.is_stable(3, 0.95).unwrap()
    );
    assert_same(&draws, &model.sample(draws.options()).unwrap());
    let told = told.lock().unwrap();
    assert!(told.is_sorted() && told.last() == Some(&1.0), "{told:?}");

    start.set_progress(|share| if share > 0.5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) });
    assert_eq!(
        model.sample_until_stable(&start, 9, 0.95, usize::MAX).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
}

#[test]
fn the_cap_ends_the_run_with_a_warning() {
    let model = Model::new(&hypertension()).unwrap();
    for (sampler, first) in [(Sampler::Collapsed, 10_000), (Sampler::Gibbs, 700)] {
        let mut start = options(1, first);
        start.set_sampler(sampler);
        let draws = model.sample_until_stable(&start, 4, 0.95, 3000).unwrap();
        assert_eq!((draws.draws_per_chain(), draws.is_stable(4, 0.95).unwrap()), (3000, false));
        let plain = model.sample(draws.options()).unwrap();
        assert_same(&draws, &plain);
        let (ours, others) = (draws.warnings().unwrap(), plain.warnings().unwrap());
        let added: Vec<_> = ours.iter().filter(|warning| !others.contains(warning)).collect();
        assert!(ours.len() == others.len() + 1 && added[0].kind() == WarningKind::Convergence);
        assert!(added[0].message().contains("not stable to 4 significant digits"), "{added:?}");
    }
}

/// Each figure is meant to be within the tolerance 19 times in 20, and the ends of the interval are the hardest. The
/// truth is the t law with 7 degrees of freedom.
#[test]
fn stable_digits_are_right() {
    let results = [8.0, 8.5, 9.5, 9.5, 10.5, 10.5, 11.0, 12.5].map(|x| (x, 1e-6));
    let error = (results.iter().map(|(x, _)| (x - 10.0f64).powi(2)).sum::<f64>() / 56.0).sqrt();
    let model = Model::new(&univariate(&results)).unwrap();
    let mut misses = 0;
    for seed in 0..100 {
        let mut start = options(seed, 100);
        start.set_chains(2).unwrap();
        let summary =
            model.sample_until_stable(&start, 1, 0.95, 1_000_000).unwrap().summary(Variable::Mu(0)).unwrap();
        let ours = [summary.mean(), summary.sd(), summary.quantile(0.025).ok(), summary.quantile(0.975).ok()];
        let truth = [10.0, error * 1.4f64.sqrt(), 10.0 - 2.364624 * error, 10.0 + 2.364624 * error];
        misses += ours.iter().zip(truth).filter(|(ours, truth)| (ours.unwrap() - truth).abs() > 0.05).count();
    }
    // At 5 % for each end, more than 21 has a probability below a thousandth.
    assert!(misses <= 21, "{misses}");
}
