//! Maximum likelihood, REML and the method of moments.

use mvrem::Estimator::{MaximumLikelihood, Moments, Reml};
use mvrem::{ErrorKind, Estimate, Estimator, Spec, Variable, WarningKind};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::common::{data_path, hypertension, read};

const ALL: [Estimator; 3] = [MaximumLikelihood, Reml, Moments];

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?} for {expected:?}"
    );
}

fn warns(estimate: &Estimate, kind: WarningKind) -> bool {
    estimate.warnings().iter().any(|warning| warning.kind() == kind)
}

fn spec_of(studies: &[(&[f64], &[f64])]) -> Spec {
    let mut spec = Spec::new(studies[0].0.len()).unwrap();
    studies.iter().for_each(|(x, cov)| spec.add_study(None, x, cov).unwrap());
    spec
}

fn one_outcome(x: &[f64], u: &[f64]) -> Spec {
    let mut spec = Spec::new(1).unwrap();
    x.iter().zip(u).for_each(|(&x, &u)| spec.add_study(None, &[x], &[u * u]).unwrap());
    spec
}

#[test]
fn the_published_rows_are_reproduced() {
    let rows = [
        (MaximumLikelihood, [-9.47, -4.41], [0.68, 0.44], [3.29, 1.51, 1.51, 1.57], 0.005),
        (Reml, [-9.51, -4.43], [0.73, 0.47], [3.92, 1.81, 1.81, 1.83], 0.005),
        (Moments, [-9.1702, -4.3101], [0.5541, 0.3625], [2.0349, 0.2012, 0.2012, 1.0490], 0.00005),
    ];
    for (estimator, mu, errors, psi, rounding) in rows {
        let estimate = hypertension().estimate(estimator).unwrap();
        assert_near(estimate.mu(), &mu, rounding);
        assert_near(&estimate.standard_errors(), &errors, rounding);
        assert_near(estimate.psi(), &psi, rounding);
        assert_near(&[estimate.cochran_q().unwrap()], &[1543.40], 0.005);
        assert_near(&[estimate.i_squared().unwrap()], &[1.0 - 18.0 / 1543.40], 1e-7);
        let (lower, upper) = estimate.interval(1, 0.95).unwrap();
        assert_near(
            &[lower, upper],
            &[-1.0, 1.0].map(|side| mu[1] + side * 1.959964 * errors[1]),
            3.0 * rounding,
        );
        assert!(estimate.converged() && estimate.warnings().is_empty());
        assert_eq!(estimate.interval(0, 95.0).unwrap_err().kind(), ErrorKind::InvalidArgument);
    }
    if let Some(spec) = read("hsls.csv") {
        // The published figures drop a negative eigenvalue in the table's units. tests/metafor/general.R checks ours.
        assert!(warns(&spec.estimate(Moments).unwrap(), WarningKind::Boundary));
    }
    if let Some(spec) = read("newton_g_si.csv") {
        assert_near(&[spec.estimate(Reml).unwrap().value(Variable::Tau(0)).unwrap()], &[9.47e-15], 0.005e-15);
    }
    if let Some(spec) = read("kc_rf_power.csv") {
        assert_near(&[spec.estimate(Moments).unwrap().q_p_value().unwrap()], &[0.59], 0.005);
    }
}

#[test]
fn likelihood_estimates_equal_those_of_metafor_or_lie_higher() {
    for row in
        csv::Reader::from_path(data_path("metafor.csv").unwrap()).unwrap().records().map(Result::unwrap)
    {
        let Some(spec) = read(&row[0]) else { continue };
        let estimate = spec.estimate(if &row[1] == "ML" { MaximumLikelihood } else { Reml }).unwrap();
        let numbers =
            |column: usize| row[column].split(' ').map(|x| x.parse().unwrap()).collect::<Vec<f64>>();
        let gain = estimate.log_likelihood().unwrap() - numbers(2)[0];
        println!("{} {}: higher by {gain:.1e} {:?}", &row[0], &row[1], estimate.warnings());
        assert!(estimate.converged() && gain > -1e-6);
        if let Some(q) = estimate.cochran_q() {
            assert_near(&[q / numbers(3)[0]], &[1.0], 1e-6);
        }
        // Within 1e-6 of the top, a point is within about √(2e-6) standard errors of it.
        for (j, error) in estimate.standard_errors().into_iter().enumerate().filter(|_| gain < 1e-6) {
            let found = [estimate.mu()[j], error, estimate.value(Variable::Tau(j)).unwrap()];
            assert_near(&found, &[4, 5, 6].map(|column| numbers(column)[j]), 0.005 * error);
        }
    }
}

#[test]
fn equal_covariances_give_the_closed_forms() {
    // S = [10 2; 2 4] about the mean (1, 2). Each estimate is S / (n or n − 1) − U, where that is definite.
    let x = [[-1.0, 1.0], [0.0, 3.0], [2.0, 1.0], [3.0, 3.0]];
    for u in [[0.5, 0.1, 0.1, 0.25], [0.25, 0.25, 0.25, 0.25], [0.0; 4]] {
        let spec = spec_of(&x.each_ref().map(|x| (&x[..], &u[..])));
        for (estimator, divisor) in [(MaximumLikelihood, 4.0), (Reml, 3.0), (Moments, 3.0)] {
            match spec.estimate(estimator) {
                Err(error) => {
                    assert!(estimator == Moments && u[0] < 0.5 && error.message().contains("singular"))
                }
                Ok(estimate) => {
                    let total = [10.0, 2.0, 2.0, 4.0].map(|s| s / divisor);
                    assert_near(estimate.psi(), &[0, 1, 2, 3].map(|k| total[k] - u[k]), 1e-8);
                    assert_near(estimate.mu_covariance(), &total.map(|v| v / 4.0), 1e-8);
                    assert_near(estimate.mu(), &[1.0, 2.0], 1e-12);
                }
            }
        }
    }
}

#[test]
fn consistent_results_give_exactly_zero() {
    for estimator in ALL {
        for x in [[1.0, 1.1, 0.9], [1.0; 3]] {
            let estimate = one_outcome(&x, &[1.0; 3]).estimate(estimator).unwrap();
            assert_eq!((estimate.psi(), estimate.i_squared()), (&[0.0][..], Some(0.0)));
            assert_near(estimate.mu_covariance(), &[1.0 / 3.0], 1e-14);
            assert!(estimate.converged() && warns(&estimate, WarningKind::Boundary));
        }
    }
}

#[test]
fn a_far_more_precise_study_costs_no_digits() {
    // With two studies, both estimators give τ² = (d² − u₁² − u₂²) / 2.
    for least in [1e-3, 1e-9, 1e-100] {
        for estimator in [Reml, Moments] {
            let estimate = one_outcome(&[0.0, 3.0], &[least, 1.0]).estimate(estimator).unwrap();
            assert_near(estimate.psi(), &[4.0 - least * least / 2.0], 1e-7);
        }
    }
}

#[test]
fn the_highest_of_several_maxima_is_found() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut several = [0; 2];
    for problem in 0..2000 {
        let (restricted, most) = (problem % 2, if problem % 5 == 0 { 60 } else { 8 });
        let u: Vec<f64> =
            (0..rng.random_range(2..most)).map(|_| 10f64.powf(rng.random_range(-3.0..1.0))).collect();
        let x: Vec<f64> = u.iter().map(|u| 3.0 * u * rng.sample::<f64, _>(StandardNormal)).collect();
        let log_likelihood = |tau: f64| {
            let weights = || u.iter().map(|u| 1.0 / (tau * tau + u * u)).zip(&x);
            let total = weights().map(|(w, _)| w).sum::<f64>();
            let mean = weights().map(|(w, x)| w * x).sum::<f64>() / total;
            let of_mean = restricted as f64 * (total / std::f64::consts::TAU / u.len() as f64).ln();
            let terms = weights().map(|(w, x)| (w / std::f64::consts::TAU).ln() - w * (x - mean).powi(2));
            0.5 * (terms.sum::<f64>() - of_mean)
        };
        let grid: Vec<f64> = (-600..300).map(|k| log_likelihood(10f64.powf(f64::from(k) / 100.0))).collect();
        several[restricted] += usize::from(grid.windows(3).any(|w| w[1] < w[0] - 1e-9 && w[1] < w[2] - 1e-9));
        let estimate = one_outcome(&x, &u).estimate([MaximumLikelihood, Reml][restricted]).unwrap();
        let top = log_likelihood(estimate.psi()[0].sqrt());
        assert!(estimate.converged() && grid.iter().all(|&height| height < top + 1e-7), "{x:?} {u:?}");
        assert_near(&[estimate.log_likelihood().unwrap()], &[top], 1e-7);
    }
    assert!(several.iter().all(|&count| count > 100), "{several:?}");
}

/// Pairs of equally precise studies with the correlation r. Their sums and differences are independent, with the variances
/// τ² + 1 ± r.
#[test]
fn a_maximum_far_below_the_uncertainties_of_linked_studies_is_found() {
    let (mut rng, mut far_below) = (ChaCha8Rng::seed_from_u64(2), 0);
    for _ in 0..200 {
        let mut pair = || {
            let r = 1.0 - 10f64.powf(rng.random_range(-7.0..-0.5));
            let [sum, difference] =
                [1.0 + r, 1.0 - r].map(|v| v.sqrt() * rng.sample::<f64, _>(StandardNormal));
            (r, sum, difference * rng.random_range(0.0..5.0))
        };
        let pairs = [pair(), pair(), pair()];
        let x: Vec<f64> =
            pairs.iter().flat_map(|(_, s, d)| [s + d, s - d].map(|x| x / 2f64.sqrt())).collect();
        let mut spec = one_outcome(&x, &[1.0; 6]);
        (0..3).for_each(|k| spec.set_correlation_between(2 * k, 0, 2 * k + 1, 0, pairs[k].0).unwrap());
        let height = |psi: f64| {
            let weighted =
                |of: &dyn Fn(f64) -> f64| pairs.iter().map(|(r, s, _)| of(*s) / (psi + 1.0 + r)).sum::<f64>();
            let mean = weighted(&|s| s) / weighted(&|_| 1.0);
            let of_pair = |(r, _, d): &(f64, f64, f64)| {
                ((psi + 1.0 + r) * (psi + (1.0 - r))).ln() + d * d / (psi + (1.0 - r))
            };
            -0.5 * (weighted(&|s| (s - mean).powi(2)) + pairs.iter().map(of_pair).sum::<f64>())
        };
        let psi = spec.estimate(MaximumLikelihood).unwrap().psi()[0];
        assert!(
            (-1200..200).all(|k| height(10f64.powf(f64::from(k) / 100.0)) < height(psi) + 1e-6),
            "{pairs:?}"
        );
        far_below += usize::from(psi < 1e-3);
    }
    assert!(far_below > 20);
}

#[test]
fn a_far_more_precise_study_leaves_a_maximum_at_zero_on_the_boundary() {
    for u in [1e-4, 1e-5, 3e-6, 1e-6, 1e-8] {
        let estimate = one_outcome(&[10.0, 10.1], &[u, 0.5]).estimate(Reml).unwrap();
        assert!(estimate.psi() == [0.0] && warns(&estimate, WarningKind::Boundary), "{u}");
    }
}

/// Three outcomes with Ψ = 9 I + 4, where study i leaves out outcome i mod 5.
fn incomplete(n: usize, rng: &mut ChaCha8Rng, units: [f64; 3]) -> Spec {
    let mut spec = Spec::new(3).unwrap();
    for i in 0..n {
        let u = 0.5 + (i % 3) as f64 / 2.0;
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let common = (4.0 + u * u).sqrt() * normal();
        let x =
            [0, 1, 2].map(|j| if j == i % 5 { f64::NAN } else { common + (9.0 + u * u).sqrt() * normal() });
        let cov = (0..9).map(|k| units[k / 3] * units[k % 3] * u * u * if k % 4 == 0 { 2.0 } else { 1.0 });
        spec.add_study(None, &[0, 1, 2].map(|j| units[j] * (x[j] + 100.0)), &cov.collect::<Vec<_>>())
            .unwrap();
    }
    spec
}

#[test]
fn moments_are_unbiased_with_missing_outcomes() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let estimates: Vec<Estimate> =
        (0..2000).map(|_| incomplete(25, &mut rng, [1.0; 3]).estimate(Moments).unwrap()).collect();
    for k in 0..9 {
        let errors = || estimates.iter().map(|e| e.psi()[k] - if k % 4 == 0 { 13.0 } else { 4.0 });
        let z = errors().sum::<f64>() / errors().map(|e| e * e).sum::<f64>().sqrt();
        assert!(z.abs() < 4.0, "entry {k}: z = {z}");
    }
}

#[test]
fn units_play_no_role() {
    let units = [1e-60, 3.0, 1e45];
    for seed in 0..10 {
        let [plain, scaled] =
            [[1.0; 3], units].map(|units| incomplete(8, &mut ChaCha8Rng::seed_from_u64(seed), units));
        for estimator in ALL {
            let (plain, scaled) = (plain.estimate(estimator).unwrap(), scaled.estimate(estimator).unwrap());
            assert!(plain.converged() && scaled.converged());
            assert_eq!(warns(&plain, WarningKind::Boundary), warns(&scaled, WarningKind::Boundary));
            if estimator != Moments || plain.warnings().is_empty() {
                let psi: Vec<f64> = (0..9).map(|k| scaled.psi()[k] / units[k / 3] / units[k % 3]).collect();
                assert_near(&psi, plain.psi(), 1e-5);
                assert_near(&[0, 1, 2].map(|j| scaled.mu()[j] / units[j]), plain.mu(), 1e-6);
            }
        }
    }
}

#[test]
fn data_without_a_posterior_are_served_where_the_estimator_is_defined() {
    let kind = |spec: &Spec, estimator| spec.estimate(estimator).unwrap_err().kind();
    let mut single = one_outcome(&[3.0, 50.0], &[2.0, 1.0]);
    single.set_included(1, false).unwrap();
    assert_near(single.estimate(MaximumLikelihood).unwrap().mu_covariance(), &[4.0], 1e-12);
    assert_eq!([Reml, Moments].map(|estimator| kind(&single, estimator)), [ErrorKind::Undefined; 2]);
    assert_eq!(kind(&Spec::new(2).unwrap(), MaximumLikelihood), ErrorKind::Undefined);
    assert_eq!(
        kind(&spec_of(&[(&[0.0; 2][..], &[1.0, 2.0, 2.0, 1.0][..]); 3]), Reml),
        ErrorKind::InvalidData
    );

    // An exact result among consistent ones fixes the consensus.
    let exact = one_outcome(&[1.0, 1.2, 0.7], &[0.0, 1.0, 1.0]);
    assert_eq!(
        [MaximumLikelihood, Moments].map(|estimator| kind(&exact, estimator)),
        [ErrorKind::Undefined; 2]
    );
    let estimate = exact.estimate(Reml).unwrap();
    assert_eq!((estimate.psi(), estimate.cochran_q()), (&[0.0][..], None));
    assert_near(&[estimate.mu()[0], estimate.mu_covariance()[0]], &[1.0, 0.0], 1e-8);

    let (nan, u) = (f64::NAN, &[1.0, 0.0, 0.0, 1.0][..]);
    let apart = spec_of(&[(&[0.0, nan], u), (&[4.0, nan], u), (&[nan, 0.0], u), (&[nan, 6.0], u)]);
    let estimate = apart.estimate(Reml).unwrap();
    assert_near(&[estimate.psi()[0], estimate.psi()[3]], &[7.0, 17.0], 1e-7);
    assert!(estimate.value(Variable::Rho(1, 0)).is_err() && warns(&estimate, WarningKind::NotUnique));
    assert_eq!(kind(&apart, Moments), ErrorKind::Undefined);

    for spec in ["platinum.csv", "ccauv_v_k1.csv"].into_iter().filter_map(read) {
        assert!(spec.estimate(Reml).unwrap().converged());
    }
}
