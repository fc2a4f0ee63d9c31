//! Bad input gets an error of the right kind that names the study and the cause.

use mvrem::{
    Error, ErrorKind, Family, Model, Options, Prior, ScaleConvention, Spec, Variable, WarningKind, limits,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::common::{hypertension, read};

const NAN: f64 = f64::NAN;

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, kind: ErrorKind, words: &[&str]) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(words.iter().all(|word| error.message().contains(word)), "{error}");
}

/// Studies with unit covariance; bit j of a pattern says that outcome j is reported.
fn with_patterns(p: usize, patterns: &[usize]) -> Spec {
    let mut spec = Spec::new(p).unwrap();
    for (s, pattern) in patterns.iter().enumerate() {
        let x: Vec<f64> = (0..p).map(|j| if pattern >> j & 1 == 1 { (s * j) as f64 } else { NAN }).collect();
        let cov: Vec<f64> = (0..p * p).map(|k| f64::from(k % (p + 1) == 0 && !x[k / p].is_nan())).collect();
        spec.add_study(None, &x, &cov).unwrap();
    }
    spec
}

#[test]
fn a_malformed_study_is_refused_and_leaves_the_spec_as_it_was() {
    let (mut spec, unit) = (hypertension(), [1.0, 0.0, 0.0, 1.0]);
    let mut add = |label, x: &[f64], cov: &[f64]| spec.add_study(Some(label), x, cov);
    assert_refused(add("A", &[1.0], &unit), ErrorKind::InvalidArgument, &["\"A\"", "1 values"]);
    assert_refused(add("A", &[1.0, 2.0], &unit[..3]), ErrorKind::InvalidArgument, &["\"A\"", "3 entries"]);
    assert_refused(add("A", &[1.0, f64::INFINITY], &unit), ErrorKind::InvalidData, &["\"A\"", "infinite"]);
    assert_refused(add("A", &[NAN, NAN], &unit), ErrorKind::InvalidData, &["\"A\"", "no outcome"]);
    assert_refused(
        add("A", &[1.0, 2.0], &[1.0, NAN, 0.0, 1.0]),
        ErrorKind::InvalidData,
        &["\"A\"", "not finite"],
    );
    assert_refused(
        add("A", &[1.0, 2.0], &[1.0, 0.5, 0.0, 1.0]),
        ErrorKind::InvalidData,
        &["\"A\"", "not symmetric"],
    );
    assert_refused(add("3", &[1.0, 2.0], &unit), ErrorKind::InvalidData, &["\"3\"", "duplicate"]);
    assert_eq!(spec.studies(), hypertension().studies());
}

#[test]
fn a_covariance_that_is_not_positive_definite_is_refused() {
    for (cov, kind, cause) in [
        ([4.0, 2.0, 2.0, 1.0], ErrorKind::NoPosterior, "singular"),
        ([1e-200 * 1e-200, 0.0, 0.0, 1.0], ErrorKind::NoPosterior, "singular"),
        ([1.0, 1.1, 1.1, 1.0], ErrorKind::InvalidData, "indefinite"),
        ([-1.0, 0.0, 0.0, 1.0], ErrorKind::InvalidData, "indefinite"),
        ([1e-200, 0.0, 0.0, 1.0], ErrorKind::Numerical, "off the scale"),
        ([1e300, 0.0, 0.0, 1.0], ErrorKind::Numerical, "too large"),
    ] {
        let mut spec = hypertension();
        spec.add_study(Some("odd"), &[1.0, 2.0], &cov).unwrap();
        assert_refused(Model::new(&spec), kind, &["\"odd\"", cause]);
    }
}

#[test]
fn both_singular_laboratories_of_the_accelerometer_comparison_are_named() {
    let Some(spec) = read("ccauv_v_k1.csv") else { return };
    assert_refused(
        Model::new(&spec),
        ErrorKind::NoPosterior,
        &["studies \"BNM-CESTA\" and \"NMIJ\":", "singular"],
    );
}

#[test]
fn too_few_studies_are_refused_for_the_outcomes_concerned() {
    let refused = |p, patterns: &[usize], words: &[&str]| {
        assert_refused(Model::new(&with_patterns(p, patterns)), ErrorKind::NoPosterior, words);
    };
    refused(2, &[], &["too few", "at least 3"]);
    refused(2, &[3, 3], &["too few", "at least 3", "only 2"]);
    refused(3, &[7, 7, 1, 1, 1, 1], &["outcomes 2 and 3", "at least 3"]);
    refused(3, &[3, 3, 3, 6, 6, 6], &["outcomes 1 and 3", "never reported together"]);
}

#[test]
fn doubtful_input_is_warned_of() {
    let kinds =
        |spec: &Spec| Model::new(spec).unwrap().warnings().iter().map(|w| w.kind()).collect::<Vec<_>>();
    assert_eq!(kinds(&hypertension()), []);
    assert_eq!(kinds(&with_patterns(2, &[3, 3, 1, 1, 2, 2])), [WarningKind::MayBeImproper]);
    assert_eq!(kinds(&with_patterns(2, &[3; 4])), [WarningKind::MissingMoments]);
    let mut spec = hypertension();
    spec.add_study(None, &[1.0, NAN], &[1.0, 0.0, 0.0, 1.0]).unwrap();
    assert_eq!(kinds(&spec), [WarningKind::InputNotUsed]);
}

#[test]
fn bad_degrees_of_freedom_are_refused() {
    let mut spec = hypertension();
    for dof in [0.0, -1.0, NAN, f64::INFINITY] {
        assert_refused(
            spec.set_family(Family::StudentT { dof }),
            ErrorKind::InvalidArgument,
            &["degrees of freedom"],
        );
    }
    spec.set_family(Family::StudentT { dof: 2.0 }).unwrap();
    assert_refused(Model::new(&spec), ErrorKind::InvalidArgument, &["no covariance"]);
    spec.set_scale_convention(ScaleConvention::Dispersion);
    assert!(Model::new(&spec).is_ok());
}

#[test]
fn requests_past_the_limits_are_refused_at_once() {
    assert_refused(Spec::new(limits::MAX_OUTCOMES + 1), ErrorKind::LimitExceeded, &["limit"]);
    let mut options = Options::new();
    assert_refused(options.set_chains(0), ErrorKind::InvalidArgument, &["chains"]);
    assert_refused(options.set_draws(usize::MAX), ErrorKind::LimitExceeded, &["draws"]);
    options.set_draws(limits::MAX_STORED_VALUES / 10).unwrap();
    assert_refused(
        Model::new(&hypertension()).unwrap().sample(&options),
        ErrorKind::LimitExceeded,
        &["fewer draws"],
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn existence_follows_the_least_surplus_over_all_subsets(patterns in prop::collection::vec(1..16usize, 0..14), jeffreys: bool) {
        let mut spec = with_patterns(4, &patterns);
        spec.set_prior(if jeffreys { Prior::Jeffreys } else { Prior::Reference });
        let of_set = |set: usize| patterns.iter().filter(|&&p| p & set != 0).count() as i32 - set.count_ones() as i32;
        let surplus = |j: usize| (1..16).filter(|set| set >> j & 1 == 1).map(of_set).min().unwrap() + i32::from(jeffreys);
        let paired = [3, 5, 6, 9, 10, 12].iter().all(|pair| patterns.iter().any(|p| p & pair == *pair));
        let model = Model::new(&spec);
        prop_assert_eq!(model.is_ok(), paired && (0..4).all(|j| surplus(j) >= 1));
        for (model, j) in model.iter().flat_map(|model| (0..4).map(move |j| (model, j))) {
            let found = [Variable::Tau(j), Variable::Psi(j, j)].map(|v| [model.has_mean(v), model.has_sd(v)]);
            prop_assert_eq!(found, [[2, 3], [3, 5]].map(|needs| needs.map(|need| surplus(j) >= need)));
        }
    }
}
