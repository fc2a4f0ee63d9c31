//! Degrees of equivalence and weights in every mix of the general model's parts, against dense matrices.

use mvrem::DarkUncertainty::{With, Without};
use mvrem::Estimator::{CommonEffect, MaximumLikelihood, Moments, Reml};
use mvrem::{
    DarkUncertainty, Draws, Effects, EquivalenceLaw, ErrorKind, Model, Options, Prior, Spec, Structure,
    Variable,
};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, Exp1};
use statrs::distribution::{self, ContinuousCDF, Normal};

use crate::general_dense::{Dense, EXCLUDED, STUDIES, mix};

/// The normal quantile for 97.5 %.
const K: f64 = 1.959963984540054;

/// Single studies, and pairs within a laboratory, within a group of correlated studies, and across groups.
const DIFFERENCES: [&[usize]; 10] =
    [&[0], &[2], &[3], &[EXCLUDED], &[8], &[0, 2], &[EXCLUDED, 0], &[3, 5], &[7, EXCLUDED], &[1, 8]];

#[track_caller]
fn assert_close(found: f64, expected: f64, scale: f64) {
    assert!((found - expected).abs() <= 1e-7 * scale, "{found} for {expected}");
}

#[test]
fn the_weighted_mean_has_the_textbook_degrees_of_equivalence() {
    // The weights are 4, 1 and 1, so the mean is 2 with the variance 1 / 6.
    let mut spec = Spec::new(1).unwrap();
    for (x, u) in [(1.5, 0.5), (2.0, 1.0), (4.0, 1.0), (7.0, 2.0)] {
        spec.add_study(None, &[x], &[u * u]).unwrap();
    }
    spec.set_included(3, false).unwrap();
    let estimate = spec.estimate(CommonEffect).unwrap();
    assert_close(estimate.consensus().unwrap().expanded_uncertainty(0, 0.95).unwrap(), K / 6f64.sqrt(), 1.0);
    for (study, d, variance) in
        [(0, -0.5, 0.25 - 1.0 / 6.0), (2, 2.0, 1.0 - 1.0 / 6.0), (3, 5.0, 4.0 + 1.0 / 6.0)]
    {
        for dark in [With, Without] {
            let degree = estimate.equivalence(study, dark, 0.95).unwrap();
            assert_close(degree.estimate()[0], d, 1.0);
            assert_close(degree.standard_uncertainty()[0].unwrap().powi(2), variance, 1.0);
            assert_close(degree.en()[0], d / K / variance.sqrt(), 1.0);
        }
    }
    let pair = estimate.bilateral_equivalence(0, 3, With, 0.95).unwrap();
    assert_close(pair.en()[0], -5.5 / K / 4.25f64.sqrt(), 1.0);

    assert_eq!(estimate.equivalence(4, With, 0.95).unwrap_err().kind(), ErrorKind::InvalidArgument);
    spec.set_equivalence_law(EquivalenceLaw::Predictive);
    let refusal = spec.estimate(CommonEffect).unwrap().equivalence(0, With, 0.95).unwrap_err();
    assert!(refusal.message().contains("--equivalence residual"));
}

#[test]
fn a_study_that_alone_fixes_a_slope_has_no_degree_of_equivalence() {
    let mut spec = mix(0);
    spec.add_covariate("loop", &std::array::from_fn::<_, STUDIES, _>(|study| f64::from(study == 8))).unwrap();
    let estimate = spec.estimate(Reml).unwrap();
    assert_eq!(estimate.equivalence(8, With, 0.95).unwrap_err().kind(), ErrorKind::Undefined);
    assert_eq!(estimate.bilateral_equivalence(0, 8, Without, 0.95).unwrap_err().kind(), ErrorKind::Undefined);
    assert!(estimate.equivalence(7, With, 0.95).is_ok());
    assert!(estimate.warnings().iter().any(|warning| warning.laboratory() == Some("L8")));

    // The other study of its level lacks the second outcome.
    let mut spec = mix(10);
    spec.add_covariate("loop", &std::array::from_fn::<_, STUDIES, _>(|study| f64::from(study % 7 == 1)))
        .unwrap();
    let degree = spec.estimate(Reml).unwrap().equivalence(8, With, 0.95).unwrap();
    assert!(degree.expanded_uncertainty()[0] > 0.0 && degree.estimate()[1].is_nan(), "{degree:?}");
}

#[test]
fn classical_degrees_have_their_closed_form() {
    for index in 0..48 {
        let (spec, ones) = (mix(index), [1.0; STUDIES]);
        let (dense, p) = (Dense::new(&spec), spec.outcomes());
        let has_moments = index & 6 == 0 && spec.structure() == Structure::Unstructured;
        for estimator in
            [CommonEffect, MaximumLikelihood, Reml].into_iter().chain(has_moments.then_some(Moments))
        {
            println!("problem {index}, {estimator:?}");
            let estimate = spec.estimate(estimator).unwrap();
            let psi = DMatrix::from_row_slice(p, p, estimate.psi());
            let (h, variance) = dense.pool(&dense.covariance(&psi, &ones, &ones));
            let consensus = estimate.consensus().unwrap();
            for j in 0..p {
                let u = variance[(j, j)].sqrt();
                assert_close(consensus.estimate()[j], (&h * &dense.y)[j], u);
                assert_close(consensus.expanded_uncertainty(j, 0.95).unwrap(), K * u, u);
            }
            for (studies, dark) in
                DIFFERENCES.into_iter().flat_map(|studies| [(studies, With), (studies, Without)])
            {
                let (e, outcomes) = dense.contrast(studies);
                let degree = match *studies {
                    [study, other] => estimate.bilateral_equivalence(study, other, dark, 0.95),
                    _ => estimate.equivalence(studies[0], dark, 0.95),
                };
                let (degree, l) = (degree.unwrap(), &e - &e * &dense.x * &h);
                let total = dense.covariance(&(&psi * f64::from(dark == With)), &ones, &ones);
                let (d, covariance) = (&l * &dense.y, &l * total * l.transpose());
                let u = covariance.diagonal().map(f64::sqrt);
                for (a, &j) in outcomes.iter().enumerate() {
                    assert_close(degree.estimate()[j], d[a], u[a]);
                    assert_close(degree.expanded_uncertainty()[j], K * u[a], u[a]);
                    for (b, &k) in outcomes.iter().enumerate() {
                        assert_close(
                            degree.covariance().unwrap()[j * p + k],
                            covariance[(a, b)],
                            u[a] * u[b],
                        );
                    }
                }
                let distance = d.dot(&covariance.cholesky().unwrap().solve(&d));
                let p_value = distribution::ChiSquared::new(d.len() as f64).unwrap().sf(distance);
                assert_close(degree.p_value().unwrap(), p_value, 10.0);
            }
        }
    }
}

/// One draw of Ψ and the latent scales, with H and W⁻¹ there.
struct Given {
    psi: DMatrix<f64>,
    v: Vec<f64>,
    s: Vec<f64>,
    h: DMatrix<f64>,
    variance: DMatrix<f64>,
}

fn draw_inverse_chi_squared(dof: f64, rng: &mut ChaCha8Rng) -> f64 {
    dof / rng.sample(ChiSquared::new(dof).unwrap())
}

fn all_given(draws: &Draws, dense: &Dense) -> Vec<Given> {
    let p = draws.model().outcomes();
    let column = |variable| draws.values(variable).ok();
    let psi: Vec<_> = (0..p * p).map(|e| column(Variable::Psi(e / p, e % p))).collect();
    let v: Vec<_> = (0..STUDIES).map(|study| column(Variable::EffectScale(study))).collect();
    let s: Vec<_> = (0..STUDIES).map(|study| column(Variable::ErrorScale(study))).collect();
    let given = |draw: usize| {
        let psi = DMatrix::from_iterator(
            p,
            p,
            psi.iter().map(|entry| entry.as_ref().map_or(0.0, |entry| entry[draw])),
        );
        let [v, s]: [Vec<f64>; 2] = [&v, &s]
            .map(|all| all.iter().map(|scale| scale.as_ref().map_or(1.0, |scale| scale[draw])).collect());
        let (h, variance) = dense.pool(&dense.covariance(&psi, &v, &s));
        Given { psi, v, s, h, variance }
    };
    (0..draws.len()).map(given).collect()
}

/// A draw of v*.
fn draw_effect_scale(effects: Effects, rng: &mut ChaCha8Rng) -> f64 {
    match effects {
        Effects::Student { dof } => draw_inverse_chi_squared(dof, rng),
        Effects::Laplace => rng.sample(Exp1),
        _ => 1.0,
    }
}

/// The mean and the variances of a difference, given one draw and a `fresh` v* and s* for each of its studies.
fn law_of_difference(
    (spec, dense): (&Spec, &Dense),
    given: &Given,
    (studies, dark): (&[usize], DarkUncertainty),
    mut fresh: impl FnMut(usize) -> (f64, f64),
) -> (DVector<f64>, DVector<f64>) {
    let (e, mut v, mut s) = (dense.contrast(studies).0, given.v.clone(), given.s.clone());
    studies.iter().for_each(|&study| (v[dense.laboratories[study]], s[study]) = fresh(study));
    let (xi, total) = (&e * &dense.x, dense.covariance(&(&given.psi * f64::from(dark == With)), &v, &s));
    let l = &e - &xi * &given.h;
    let covariance = match spec.equivalence_law() {
        EquivalenceLaw::Residual => &l * total * l.transpose(),
        _ => &e * total * e.transpose() + &xi * &given.variance * xi.transpose(),
    };
    (l * &dense.y, covariance.diagonal())
}

/// Both sides use the same draws, so they differ only by the fresh scales, whose noise is at most that of all the terms.
fn check_degrees(draws: &Draws, dense: &Dense, all: &[Given], rng: &mut ChaCha8Rng) {
    let (spec, count) = (draws.model().spec(), all.len() as f64);
    for (studies, dark) in DIFFERENCES.into_iter().flat_map(|studies| [(studies, With), (studies, Without)]) {
        let degree = match *studies {
            [study, other] => draws.bilateral_equivalence(study, other, dark, 0.95).unwrap(),
            _ => draws.equivalence(studies[0], dark, 0.95).unwrap(),
        };
        let laws_with = |fresh: &mut dyn FnMut(usize) -> (f64, f64)| {
            let law = |given| law_of_difference((spec, dense), given, (studies, dark), &mut *fresh);
            all.iter().map(law).collect::<Vec<_>>()
        };
        let dof = |study: usize| spec.studies()[study].dof().filter(|_| spec.use_dof());
        let laws = laws_with(&mut |study| {
            let v = draw_effect_scale(spec.effects(), rng);
            (v, dof(study).map_or(1.0, |dof| draw_inverse_chi_squared(dof, rng)))
        });
        let has_fresh_error = studies.iter().any(|&study| dof(study).is_some());
        // A variance is linear in v* and s*, so their means give u(D) without noise.
        let mean_effect = match spec.effects() {
            Effects::Student { dof } => Some(dof / (dof - 2.0)),
            Effects::Laplace if dark == With => None,
            _ => Some(1.0),
        };
        let at_mean =
            mean_effect.map(|v| laws_with(&mut |study| (v, dof(study).map_or(1.0, |dof| dof / (dof - 2.0)))));
        for (a, j) in dense.contrast(studies).1.into_iter().enumerate() {
            let (d, expanded) = (degree.estimate()[j], degree.expanded_uncertainty()[j]);
            assert_close(d, laws.iter().map(|law| law.0[a]).sum::<f64>() / count, expanded);
            let inside = DVector::from_fn(all.len(), |draw, _| {
                let law = Normal::new(laws[draw].0[a], laws[draw].1[a].sqrt()).unwrap();
                law.cdf(d + expanded) - law.cdf(d - expanded)
            });
            if let Some(laws) = &at_mean {
                let variance = laws.iter().map(|law| law.1[a] + (law.0[a] - d).powi(2)).sum::<f64>() / count;
                assert_close(degree.standard_uncertainty()[j].unwrap().powi(2), variance, variance);
            }
            let is_fresh = has_fresh_error || dark == With && spec.effects() != Effects::Normal;
            let tolerance =
                1e-6 + if is_fresh { 5.0 * (2.0 * inside.variance() / count).sqrt() } else { 0.0 };
            assert!(
                (inside.mean() - 0.95).abs() < tolerance,
                "{studies:?}, {dark:?}, outcome {j}: {}",
                inside.mean()
            );
        }
    }
}

fn check_weights(draws: &Draws, dense: &Dense, all: &[Given]) {
    let (weights, ones) = (draws.weights().unwrap(), [1.0; STUDIES]);
    let share = all.iter().map(|given| &given.h).sum::<DMatrix<f64>>() / all.len() as f64;
    let without = all.iter().map(|given| dense.pool(&dense.covariance(&given.psi, &ones, &ones)).0);
    let without = without.sum::<DMatrix<f64>>() / all.len() as f64;
    for (a, &(study, j)) in dense.cells.iter().enumerate() {
        assert_close(weights[study].share()[j], share[(j, a)], 1.0);
        assert_close(weights[study].share_without_scales()[j], without[(j, a)], 1.0);
    }
}

#[test]
fn sampled_degrees_and_weights_are_the_mixtures_of_their_dense_laws() {
    for index in 0..20 {
        let (mut spec, mut options, rng) = (mix(index), Options::new(), &mut ChaCha8Rng::seed_from_u64(1));
        let effects =
            [Effects::Normal, Effects::Student { dof: 4.0 }, Effects::Laplace][index.div_ceil(2) % 5 % 3];
        spec.set_effects(effects).unwrap();
        spec.set_use_dof(index % 5 < 3);
        spec.set_prior(Prior::HalfNormal);
        if index >= 16 {
            spec.set_equivalence_law(EquivalenceLaw::Residual);
        }
        options.set_chains(1).and(options.set_draws(768)).unwrap();
        let (draws, dense) = (Model::new(&spec).unwrap().sample(&options).unwrap(), Dense::new(&spec));
        println!("problem {index}");
        let all = all_given(&draws, &dense);
        check_degrees(&draws, &dense, &all, rng);
        check_weights(&draws, &dense, &all);
    }
}

#[test]
fn leaving_one_out_excludes_its_laboratory() {
    let mut spec = mix(7);
    spec.set_prior(Prior::HalfNormal);
    spec.set_effects(Effects::Student { dof: 3.0 }).unwrap();
    spec.set_use_dof(true);
    spec.add_covariate("at its mean", &[1.0, 5.0, 2.0, 0.0, 9.0, 3.0, 7.0, 1.0, 8.0]).unwrap();
    let model = Model::new(&spec).unwrap().leave_one_out(2).unwrap();
    let is_left = model.spec().studies().iter().map(|study| study.is_included());
    assert!(is_left.eq((0..STUDIES).map(|study| ![0, 2, EXCLUDED].contains(&study))));
    assert_ne!(model.spec().tau_scale().unwrap(), spec.tau_scale().unwrap());
    spec.set_included(0, false).and(spec.set_included(2, false)).unwrap();
    assert_eq!(model.spec().tau_scale().unwrap(), spec.tau_scale().unwrap());
    assert_eq!([0, 1].map(|k| model.spec().reference_point(k).unwrap()), [19.0, 4.0]);

    let (mut options, rng) = (Options::new(), &mut ChaCha8Rng::seed_from_u64(1));
    options.set_chains(1).and(options.set_draws(768)).unwrap();
    let (draws, dense) = (model.sample(&options).unwrap(), Dense::new(model.spec()));
    let all = all_given(&draws, &dense);
    check_degrees(&draws, &dense, &all, rng);
    check_weights(&draws, &dense, &all);
}
