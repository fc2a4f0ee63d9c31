//! A widely shared source is a coefficient of the pooling. It must give what the dense block of V gives.

use mvrem::DarkUncertainty::{With, Without};
use mvrem::Estimator::{CommonEffect, MaximumLikelihood, Moments, Reml};
use mvrem::{
    Analysis, Draws, Effects, Method, Model, Options, Prior, Repeats, Settings, Spec, Structure, Variable,
    limits,
};
use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::assert_same_posterior;
use crate::problems::{normal_matrix, random_root};

const STUDIES: usize = 10;

/// Problem number `index`, with two sources that most studies share. `is_dense` keeps them in one block, by a correlation
/// too small to change any number.
fn problem(index: usize, is_dense: bool) -> Spec {
    let (rng, p) = (&mut ChaCha8Rng::seed_from_u64(index as u64), 1 + index % 2);
    let mut spec = Spec::new(p).unwrap();
    spec.set_repeats(Repeats::SameLaboratory).unwrap();
    for study in 0..STUDIES {
        let mut parts = normal_matrix(p, 2, rng) * 3.0;
        parts.column_mut(study % 2).scale_mut(f64::from(study > 2));
        let root = random_root(p, rng) * rng.random_range(0.3..2.0);
        let covariance =
            &root * root.transpose() + &parts * parts.transpose() + DMatrix::identity(p, p) * 0.1;
        let mut x = normal_matrix(p, 1, rng) * 2.0 + parts.column_sum();
        if p > 1 && study == 5 {
            x[0] = f64::NAN;
        }
        let label = if study == 7 && index.is_multiple_of(3) { 3 } else { study };
        spec.add_study(Some(&label.to_string()), x.as_slice(), covariance.as_slice()).unwrap();
        for (j, source) in (0..2 * p).map(|e| (e / 2, e % 2)).filter(|&(j, _)| !x[j].is_nan()) {
            spec.add_shared_source(study, j, ["calibrant", "constant"][source], parts[(j, source)]).unwrap();
        }
    }
    spec.set_included(4, false).unwrap();
    if index % 4 > 1 {
        spec.add_covariate("t", normal_matrix(STUDIES, 1, rng).as_slice()).unwrap();
    }
    spec.set_prior([Prior::Reference, Prior::Jeffreys, Prior::HalfCauchy][index / 2 % 3]);
    spec.set_structure(if index % 8 == 5 { Structure::Diagonal } else { Structure::Unstructured });
    spec.set_correlation_between(8, 0, 9, 0, if is_dense { 1e-200 } else { 0.0 }).unwrap();
    spec
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_same = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance || a.is_nan() && b.is_nan();
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_same),
        "{found:?} for {expected:?}"
    );
}

fn figures(draws: &Draws) -> Vec<f64> {
    let (mut figures, p) = (Vec::new(), draws.model().outcomes());
    let of_studies = [0, 3, 4, 5].map(|study| draws.true_value(study).unwrap());
    for joint in [draws.consensus().unwrap(), draws.prediction().unwrap()].iter().chain(&of_studies) {
        figures
            .extend((0..p).flat_map(|j| [joint.estimate()[j], joint.expanded_uncertainty(j, 0.9).unwrap()]));
    }
    for (study, dark) in [3, 4, 5].into_iter().flat_map(|study| [(study, With), (study, Without)]) {
        let pair = draws.bilateral_equivalence(study, 7, dark, 0.9).unwrap();
        for degree in [draws.equivalence(study, dark, 0.9).unwrap(), pair] {
            figures.extend([degree.estimate(), degree.expanded_uncertainty()].concat());
        }
    }
    figures.push(draws.linear_combination(&[1.0, -2.0][..p]).unwrap().quantile(0.2).unwrap());
    figures.extend(draws.weights().unwrap().iter().map(|weight| weight.share()[0]));
    figures
}

#[test]
fn every_result_is_that_of_the_dense_block() {
    for index in [0, 1, 2, 3, 4, 5, 6, 10] {
        let both = [false, true].map(|is_dense| problem(index, is_dense));
        let [found, dense] =
            both.each_ref().map(|spec| Model::new(spec).unwrap().integrate(&Options::new()).unwrap());
        assert_same(&figures(&found), &figures(&dense), 1e-3);
        for estimator in [CommonEffect, MaximumLikelihood, Reml] {
            let [found, dense] = both.each_ref().map(|spec| spec.estimate(estimator).unwrap());
            assert_same(found.coefficient_covariance(), dense.coefficient_covariance(), 1e-6);
            assert_same(found.mu(), dense.mu(), 1e-6);
            assert_same(&[found.log_likelihood().unwrap()], &[dense.log_likelihood().unwrap()], 1e-8);
        }
        assert!(both[0].estimate(Moments).is_err());
        let [found, dense] = both.map(|mut spec| {
            spec.add_study(
                Some("apart"),
                &[9.0, 3.0][..spec.outcomes()],
                DMatrix::<f64>::identity(spec.outcomes(), spec.outcomes()).as_slice(),
            )
            .unwrap();
            spec.set_study_dof(0, 2.0).and(spec.set_study_dof(STUDIES, 2.0)).unwrap();
            spec.consistency()
                .ok()
                .flatten()
                .map_or([f64::NAN; 2], |test| [test.chi_squared(), test.chi_squared_with_dof().unwrap()])
        });
        assert!(index % 4 > 1 || found[1] < found[0]);
        assert_same(&found, &dense, 1e-7);
    }
}

#[test]
fn a_linked_reference_value_is_that_of_the_dense_block() {
    let mut settings = Settings::new();
    settings.set("estimator", "common-effect").and(settings.set("reference-value", "x1=1.5(0.4)")).unwrap();
    let [found, dense] = [false, true].map(|is_dense| {
        let mut spec = problem(3, is_dense);
        (0..spec.covariates()).for_each(|k| spec.set_reference_point(k, 0.0).unwrap());
        Analysis::from_spec(&spec, &settings).unwrap()
    });
    for (table, column) in [("reference-value", "value"), ("reference-value", "U"), ("equivalence", "U(D)")] {
        assert_same(&found.numbers(table, column).unwrap(), &dense.numbers(table, column).unwrap(), 1e-8);
    }
}

#[test]
fn latent_scales_have_the_posterior_of_the_dense_block() {
    for index in [0, 3] {
        let [found, dense] = [false, true].map(|is_dense| {
            let mut spec = problem(index, is_dense);
            spec.set_effects(Effects::Student { dof: 3.0 }).unwrap();
            Model::new(&spec).unwrap().fit(&Options::new(), Method::Sampling).unwrap()
        });
        assert_same_posterior(&found, &dense);
    }
}

#[test]
fn any_number_of_laboratories_may_share_a_source() {
    let (mut spec, n) = (Spec::new(1).unwrap(), 8 * limits::MAX_LINKED_VALUES);
    for study in 0..n {
        spec.add_study(None, &[if study % 2 == 0 { 1.0 } else { -1.0 }], &[0.5]).unwrap();
        spec.add_shared_source(study, 0, "calibrant", 0.5).unwrap();
    }
    // The sample variance is τ² + 0.25, and the source adds 0.25 to that of the mean.
    let (estimate, variance) = (spec.estimate(Reml).unwrap(), n as f64 / (n - 1) as f64);
    assert_same(
        &[estimate.psi()[0], estimate.mu_covariance()[0]],
        &[variance - 0.25, 0.25 + variance / n as f64],
        1e-7,
    );
    let draws = Model::new(&spec).unwrap().integrate(&Options::new()).unwrap();
    assert_same(&[draws.summary(Variable::Mu(0)).unwrap().sd().unwrap()], &estimate.standard_errors(), 1e-5);
    assert_same(draws.equivalence(0, With, 0.95).unwrap().expanded_uncertainty(), &[1.96], 2e-3);
}
