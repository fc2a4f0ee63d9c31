//! The general model against `tests/data/general.csv`, and its refusals.

use mvrem::{Draws, ErrorKind, Method, Model, Options, Prior, Repeats, Result, Spec, WarningKind, limits};

use crate::general_cases::{Quantity, Truth, cases};

/// How many combined errors a fit is from the truth.
fn deviation(draws: &Draws, truth: &Truth) -> Result<f64> {
    let (value, error) = match truth.quantity {
        Quantity::Quantile(variable, probability) => {
            let summary = draws.summary(variable)?;
            (summary.quantile(probability)?, summary.mcse_quantile(probability)?)
        }
        Quantity::Expanded { study, outcome, dark } => {
            let degree = draws.equivalence(study, dark, 0.95)?;
            (degree.expanded_uncertainty()[outcome], degree.mcse_expanded_uncertainty()[outcome])
        }
    };
    Ok((value - truth.value) / error.hypot(truth.error))
}

/// Holds every case within six combined errors, with default options and no warning about convergence: by sampling, and by
/// quadrature where that applies.
fn check(seeds: u64) {
    let (mut compared, mut failures) = (0, Vec::new());
    for case in cases() {
        let Some(spec) = case.spec() else { continue };
        let model = Model::new(&spec).unwrap();
        for method in
            [Method::Sampling, Method::Auto].into_iter().take(1 + usize::from(model.can_integrate()))
        {
            let (name, mut deviations) = (format!("{} {} by {method:?}", case.data, case.flags), Vec::new());
            for seed in 1..=seeds {
                let mut options = Options::new();
                options.set_seed(seed);
                let draws = model.fit(&options, method).unwrap();
                for warning in draws.warnings().unwrap() {
                    if matches!(warning.kind(), WarningKind::Convergence | WarningKind::SamplerDisagrees) {
                        failures.push(format!("{name}, seed {seed}: {warning}"));
                    }
                }
                // Integrated degrees of equivalence are the same for every seed.
                let is_new = |truth: &&Truth| {
                    seed == 1
                        || method == Method::Sampling
                        || matches!(truth.quantity, Quantity::Quantile(..))
                };
                for truth in case.truths.iter().filter(is_new) {
                    let deviation = deviation(&draws, truth).unwrap();
                    if deviation.is_nan() || deviation.abs() > 6.0 {
                        failures.push(format!(
                            "{name}, seed {seed}: {:?} is {deviation:.1} errors off",
                            truth.quantity
                        ));
                    }
                    deviations.push(deviation);
                }
            }
            let largest = deviations.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
            let rms = (deviations.iter().map(|d| d * d).sum::<f64>() / deviations.len() as f64).sqrt();
            println!(
                "{name}: {} comparisons, root mean square {rms:.2}, largest {largest:.2}",
                deviations.len()
            );
            compared += deviations.len();
        }
    }
    assert!(compared > 0 && failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn default_options_match_every_case() {
    check(1);
}

#[test]
#[ignore = "takes a minute"]
fn default_options_match_every_case_on_twenty_seeds() {
    check(20);
}

/// Laboratories A, B, … with the values 0, 1, 4, 9, … and u = 1.
fn laboratories(count: u8) -> Spec {
    let mut spec = Spec::new(1).unwrap();
    for i in 0..count {
        spec.add_study(Some(&char::from(b'A' + i).to_string()), &[f64::from(i * i)], &[1.0]).unwrap();
    }
    spec
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, words: &[&str]) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && words.iter().all(|word| error.message().contains(word)), "{error:?}");
}

/// The posterior, the classical estimators and the consistency test all refuse it alike.
#[track_caller]
fn assert_all_refuse(spec: &Spec, kind: ErrorKind, words: &[&str]) {
    assert_refused(Model::new(spec), kind, words);
    assert_refused(spec.estimate(mvrem::Estimator::Reml), kind, words);
    assert_refused(spec.consistency(), kind, words);
}

#[test]
fn a_design_without_full_rank_is_refused_with_the_covariate() {
    let mut spec = laboratories(5);
    spec.add_covariate("loop", &[0.0, 0.0, 0.0, 0.0, 1.0]).unwrap();
    assert!(Model::new(&spec).is_ok());
    spec.set_included(4, false).unwrap();
    assert_all_refuse(
        &spec,
        ErrorKind::InvalidData,
        &["\"loop\" is constant", "4 included studies", "full rank"],
    );

    let (mut spec, celsius) = (laboratories(5), [19.7, 20.1, 20.3, 22.9, 21.0]);
    spec.add_covariate("celsius", &celsius).unwrap();
    spec.add_covariate("fahrenheit", &celsius.map(|t| 1.8 * t + 32.0)).unwrap();
    assert_all_refuse(
        &spec,
        ErrorKind::InvalidData,
        &["\"fahrenheit\"", "follows from the covariates before it"],
    );

    // The mean of these differs from each of them by rounding.
    let mut spec = laboratories(6);
    spec.add_covariate("pressure", &[0.1; 6]).unwrap();
    assert_all_refuse(&spec, ErrorKind::InvalidData, &["\"pressure\" is constant"]);
}

#[test]
fn a_missing_covariate_is_refused_with_the_study() {
    let mut spec = laboratories(4);
    let words = ["study \"C\"", "\"date\"", "missing"];
    assert_refused(spec.add_covariate("date", &[1.0, 2.0, f64::NAN, 4.0]), ErrorKind::InvalidData, &words);
    spec.add_covariate("date", &[1.0, 2.0, 3.0, 4.0]).unwrap();
    spec.add_study(Some("late"), &[1.0], &[1.0]).unwrap();
    assert_all_refuse(
        &spec,
        ErrorKind::InvalidData,
        &["study \"late\"", "no value of the covariate \"date\""],
    );
}

#[test]
fn an_impossible_covariance_between_studies_is_refused_with_the_studies() {
    let mut spec = laboratories(5);
    let words = ["studies \"A\" and \"B\"", "1.2"];
    assert_refused(spec.set_correlation_between(0, 0, 1, 0, 1.2), ErrorKind::InvalidData, &words);
    let words = ["study \"E\"", "\"calibrant\"", "more than its standard uncertainty"];
    assert_refused(spec.add_shared_source(4, 0, "calibrant", 1.1), ErrorKind::InvalidData, &words);
    for (a, b, r) in [(1, 2, 0.9), (2, 3, 0.9), (1, 3, -0.9)] {
        spec.set_correlation_between(a, 0, b, 0, r).unwrap();
    }
    assert_all_refuse(&spec, ErrorKind::InvalidData, &["studies \"B\", \"C\" and \"D\"", "indefinite"]);
}

#[test]
fn a_source_that_leaves_an_indefinite_own_part_is_refused_with_the_source() {
    let mut spec = Spec::new(2).unwrap();
    for study in 0..5 {
        spec.add_study(None, &[study as f64, (study * study) as f64], &[1.0, 0.0, 0.0, 1.0]).unwrap();
    }
    // Study 1 states no correlation, though the source alone gives its errors one of 0.64.
    for (study, outcome, u) in [(0, 0, 0.8), (0, 1, 0.8), (1, 0, 0.1)] {
        spec.add_shared_source(study, outcome, "calibrant", u).unwrap();
    }
    assert_all_refuse(&spec, ErrorKind::InvalidData, &["study \"1\"", "\"calibrant\"", "contradict"]);
}

#[test]
fn a_scale_that_is_not_positive_is_refused() {
    let mut spec = laboratories(3);
    for scale in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(
            spec.set_tau_scale(&[scale]),
            ErrorKind::InvalidArgument,
            &["scale of tau", "positive"],
        );
        assert_refused(spec.set_lkj(scale), ErrorKind::InvalidArgument, &["LKJ", "positive"]);
    }
    let mut exact = Spec::new(1).unwrap();
    exact.add_study(None, &[1.0], &[0.0]).unwrap();
    exact.set_prior(Prior::HalfNormal);
    assert_refused(Model::new(&exact), ErrorKind::InvalidData, &["outcome 1", "no scale", "--tau-scale"]);
}

#[test]
fn too_large_a_group_is_refused_with_its_studies_and_the_limit() {
    let mut spec = laboratories(3);
    spec.set_repeats(Repeats::SameLaboratory).unwrap();
    (1..limits::MAX_LINKED_VALUES).for_each(|i| spec.add_study(Some("B"), &[i as f64], &[1.0]).unwrap());
    assert_eq!(spec.consistency().unwrap().unwrap().dof(), limits::MAX_LINKED_VALUES + 1);
    spec.set_correlation_between(0, 0, 1, 0, 0.01).unwrap();
    assert_all_refuse(
        &spec,
        ErrorKind::LimitExceeded,
        &["studies \"A\" and \"B\"", "257 values", "limit is 256"],
    );
}
