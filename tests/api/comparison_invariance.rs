//! What the results of a comparison must not depend on, and what they refuse.

use mvrem::DarkUncertainty::{With, Without};
use mvrem::{
    Chain, Draws, ErrorKind, Estimator, Family, Model, RegionShape, Result, Simd, Spec, WarningKind,
};

use crate::common::{choose, read};
use crate::comparison::{
    assert_agrees, figure_of_equivalence, figure_of_joint, fit, made_up, options, univariate,
};

/// The studies in another order, with outcome j mapped to `offset[j] + factor[j] x`.
fn transformed(spec: &Spec, order: &[usize], offset: &[f64], factor: &[f64]) -> Spec {
    let p = spec.outcomes();
    let mut new = Spec::new(p).unwrap();
    new.set_family(spec.family()).unwrap();
    for (position, study) in order.iter().map(|&i| &spec.studies()[i]).enumerate() {
        let x: Vec<f64> = (0..p).map(|j| offset[j] + factor[j] * study.values()[j]).collect();
        let cov: Vec<f64> =
            (0..p * p).map(|e| study.covariance()[e] * (factor[e / p] * factor[e % p])).collect();
        new.add_study(Some(study.label()), &x, &cov).unwrap();
        new.set_included(position, study.is_included()).unwrap();
    }
    new
}

/// Rows of draws, which can be handed to several models.
fn rows(spec: &Spec, count: usize) -> Vec<f64> {
    let model = Model::new(spec).unwrap();
    let mut rows = vec![0.0; count * model.row_len()];
    Chain::new(&model, &options(1, count), 0).unwrap().step(count, &mut rows).unwrap();
    rows
}

fn hand_back(spec: &Spec, rows: &[f64]) -> Draws {
    Draws::from_rows(&Model::new(spec).unwrap(), &options(1, 1), 1, rows).unwrap()
}

/// Every result of one study for two outcomes, in the units of the outcome that it belongs to.
fn numbers(draws: &Draws, label: &str, offset: &[f64], factor: &[f64]) -> Vec<f64> {
    let find = |label| draws.model().spec().find_study(label).unwrap();
    let (study, other) = (find(label), find(if label == "Lab1" { "Lab2" } else { "Lab1" }));
    let mut numbers = Vec::new();
    for dark in [With, Without] {
        for result in
            [draws.equivalence(study, dark, 0.95), draws.bilateral_equivalence(study, other, dark, 0.95)]
        {
            let result = result.unwrap();
            for j in (0..2).filter(|&j| !result.estimate()[j].is_nan()) {
                let u = result.standard_uncertainty()[j].unwrap();
                numbers.extend(
                    [result.estimate()[j], u, result.expanded_uncertainty()[j]].map(|x| x / factor[j]),
                );
            }
            numbers.push(result.p_value().unwrap());
        }
    }
    for result in [draws.true_value(study).unwrap(), draws.prediction().unwrap()] {
        for j in 0..2 {
            numbers.push((result.estimate()[j] - offset[j]) / factor[j]);
            numbers.push(result.standard_uncertainty()[j].unwrap() / factor[j]);
        }
        numbers.push(result.coverage_factor(RegionShape::Ellipsoid, 0.95).unwrap());
    }
    numbers
}

#[test]
fn results_stay_with_their_labels_in_any_order_units_and_offsets() {
    let mut spec = made_up();
    choose(&mut spec, "t(5)", "reference");
    let rows = rows(&spec, 1003);
    let plain = hand_back(&spec, &rows);
    // As text sorts them: Lab1, Lab10, Lab11, Lab12, Lab2, …
    let mut order: Vec<usize> = (0..12).collect();
    order.sort_by_key(|&i| spec.studies()[i].label());
    for (offset, factor) in [([0.0, 0.0], [1.0, 1.0]), ([6.674e-11, -1e107], [1e-16, 1e100])] {
        let [a, b] = factor;
        let map = |r: &[f64]| {
            [offset[0] + a * r[0], offset[1] + b * r[1], a * a * r[2], a * b * r[3], b * b * r[4]]
        };
        let mapped: Vec<f64> = rows.chunks(5).flat_map(map).collect();
        let other = hand_back(&transformed(&spec, &order, &offset, &factor), &mapped);
        for label in spec.studies().iter().map(|study| study.label()) {
            let (before, after) =
                (numbers(&plain, label, &[0.0; 2], &[1.0; 2]), numbers(&other, label, &offset, &factor));
            assert_eq!(before.len(), after.len());
            for (before, after) in before.into_iter().zip(after) {
                assert!(
                    (before - after).abs() <= 1e-6 * (1.0 + before.abs()),
                    "{label}: {before} and {after}"
                );
            }
        }
        order.reverse();
    }
}

#[test]
fn a_shuffled_table_gives_each_label_its_leave_one_out_result() {
    let spec = made_up();
    let shuffled = transformed(&spec, &[9, 0, 10, 11, 1, 7, 2, 5, 3, 8, 6, 4], &[0.0; 2], &[1.0; 2]);
    for label in ["Lab1", "Lab2", "Lab10", "Lab11"] {
        let [before, after] = [&spec, &shuffled].map(|spec| {
            let study = spec.find_study(label).unwrap();
            let draws = Model::new(spec).unwrap().sample_leave_one_out(&options(1, 2000), study).unwrap();
            draws.equivalence(study, With, 0.95).unwrap()
        });
        for name in ["estimate0", "estimate1", "U0", "U1"] {
            assert_agrees(figure_of_equivalence(&before, name), figure_of_equivalence(&after, name), label);
        }
    }
}

#[test]
fn newtons_constant_in_si_units_matches_it_in_convenient_ones() {
    let Some(si) = read("newton_g_si.csv") else { return };
    let order: Vec<usize> = (0..si.studies().len()).collect();
    let (ours, convenient) = (fit(&si, 5000), fit(&transformed(&si, &order, &[-66_743.0], &[1e15]), 5000));
    let scaled = |(value, error): (f64, f64)| (value * 1e15, error * 1e15);
    for study in order {
        let [a, b] = [&ours, &convenient].map(|draws| draws.equivalence(study, Without, 0.95).unwrap());
        for name in ["estimate", "u", "U"] {
            assert_agrees(scaled(figure_of_equivalence(&a, name)), figure_of_equivalence(&b, name), name);
        }
        let [a, b] =
            [&ours, &convenient].map(|draws| figure_of_joint(&draws.true_value(study).unwrap(), "u"));
        assert_agrees(scaled(a), b, "true value");
    }
}

#[test]
fn results_do_not_depend_on_the_order_of_calls_or_the_instruction_set() {
    let mut spec = made_up();
    choose(&mut spec, "t(5)", "reference");
    let (model, rows) = (Model::new(&spec).unwrap(), rows(&spec, 501));
    let of = |draws: &Draws, label| numbers(draws, label, &[0.0; 2], &[1.0; 2]);
    let first = of(&hand_back(&spec, &rows), "Lab7");
    for simd in [Simd::Baseline, Simd::Avx2, Simd::Avx512].into_iter().filter(|simd| simd.is_available()) {
        let mut options = options(1, 1);
        options.set_simd(simd).unwrap();
        options.set_fixed_size(simd != Simd::Baseline);
        let draws = Draws::from_rows(&model, &options, 1, &rows).unwrap();
        draws.prediction().unwrap();
        of(&draws, "Lab5");
        assert_eq!(of(&draws, "Lab7"), first, "{simd:?}");
    }
}

#[test]
fn excluded_studies_change_nothing_and_may_be_exact_or_vague() {
    let results = [(10.0, 0.5), (11.0, 0.4), (9.5, 0.6), (10.2, 0.3), (10.9, 0.5), (9.1, 0.7)];
    let mut spec = univariate(&results);
    spec.set_family(Family::StudentT { dof: 3.0 }).unwrap();
    let alone = fit(&spec, 5000);
    for (study, variance) in [(6, 0.0), (7, 0.0), (8, 1e60)] {
        spec.add_study(None, &[1e3], &[variance]).unwrap();
        spec.set_included(study, false).unwrap();
    }
    let draws = fit(&spec, 5000);
    let [a, b] = [&alone, &draws].map(|draws| format!("{:?}", draws.equivalence(0, With, 0.95).unwrap()));
    assert_eq!(a, b);

    let (exact, u) = (draws.equivalence(6, Without, 0.95).unwrap(), draws.consensus().unwrap());
    assert!(
        (exact.standard_uncertainty()[0].unwrap() / u.standard_uncertainty()[0].unwrap() - 1.0).abs() < 1e-12
    );
    assert_eq!(draws.true_value(6).unwrap().estimate(), [1e3]);
    let pair = draws.bilateral_equivalence(6, 7, Without, 0.95).unwrap();
    assert_eq!((pair.expanded_uncertainty()[0], pair.p_value()), (0.0, None));
    // A result that says nothing leaves the study as unknown as a new one.
    let [vague, new] = [draws.true_value(8), draws.prediction()].map(|result| result.unwrap().estimate()[0]);
    assert!((vague - new).abs() < 1e-9);
}

#[test]
fn unreported_outcomes_have_no_degree_of_equivalence_but_a_true_value() {
    let draws = fit(&made_up(), 500);
    let result = draws.equivalence(4, With, 0.95).unwrap();
    assert!(result.estimate()[1].is_nan() && result.expanded_uncertainty()[1].is_nan());
    assert_eq!(result.standard_uncertainty()[1], None);
    let known: Vec<bool> = result.covariance().unwrap().iter().map(|entry| entry.is_finite()).collect();
    assert_eq!(known, [true, false, false, false]);
    assert!(draws.true_value(4).unwrap().standard_uncertainty()[1].is_some());
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.message().contains(words), "{error:?}");
}

#[test]
fn leaving_one_out_is_refused_by_name_or_warns_of_what_it_loses() {
    let results = [(1.0, 0.3), (2.0, 0.4), (1.2, 0.2), (1.9, 0.5)];
    let two = fit(&univariate(&results[..2]), 500);
    assert_refused(
        two.model().sample_leave_one_out(two.options(), 1),
        ErrorKind::NoPosterior,
        "\"Lab2\" cannot be left",
    );
    assert!(two.equivalence(1, With, 0.95).unwrap().expanded_uncertainty()[0] > 0.0);

    let four = Model::new(&univariate(&results)).unwrap();
    let three = four.sample_leave_one_out(&options(1, 500), 0).unwrap();
    assert!(four.warnings().is_empty());
    assert!(three.warnings().unwrap().iter().any(|warning| warning.kind() == WarningKind::MissingMoments));
}

#[test]
fn bad_requests_are_refused() {
    use ErrorKind::{InvalidArgument, Numerical, Undefined, Unsupported};
    let mut spec = made_up();
    spec.add_study(Some("Slip"), &[1e200, 1.0], &[1.0, 0.0, 0.0, 1.0]).unwrap();
    spec.set_included(12, false).unwrap();
    let draws = fit(&spec, 100);
    assert_refused(draws.equivalence(13, With, 0.95), InvalidArgument, "no study at index 13");
    assert_refused(draws.true_value(usize::MAX), InvalidArgument, "no study");
    assert_refused(draws.equivalence(0, With, 95.0), InvalidArgument, "give 0.95");
    assert_refused(draws.equivalence(12, With, 0.95), Numerical, "\"Slip\"");
    assert_refused(draws.bilateral_equivalence(2, 2, With, 0.95), InvalidArgument, "\"Lab3\"");
    assert_refused(draws.bilateral_equivalence(4, 7, With, 0.95), Undefined, "\"Lab5\" and \"Lab8\"");
    for coefficients in [&[1.0][..], &[1.0, f64::NAN], &[0.0, 0.0]] {
        assert_refused(draws.linear_combination(coefficients), InvalidArgument, "coefficient");
    }
    let consensus = draws.consensus().unwrap();
    for outcomes in [&[][..], &[2], &[1, 1]] {
        assert_refused(consensus.marginal(outcomes), InvalidArgument, "outcome");
    }
    for point in [&[1.0][..], &[1.0, f64::NAN]] {
        assert_refused(
            consensus.region_contains(RegionShape::Rectangle, 0.9, point),
            InvalidArgument,
            "point",
        );
    }
    assert_refused(draws.is_stable(0, 0.95), InvalidArgument, "digits");

    spec.set_family(Family::PowerExponential { shape: 0.8 }).unwrap();
    let draws = fit(&spec, 100);
    assert_refused(draws.equivalence(0, With, 0.95), Unsupported, "normal or the t");
    assert_refused(draws.bilateral_equivalence(0, 1, Without, 0.95), Unsupported, "normal or the t");
    assert_refused(draws.true_value(0), Unsupported, "normal or the t");
    assert_refused(draws.prediction(), Unsupported, "normal or the t");
    assert_refused(draws.model().sample_leave_one_out(draws.options(), 0), Unsupported, "normal or the t");
    assert!(draws.consensus().unwrap().coverage_factor(RegionShape::Ellipsoid, 0.95).unwrap() > 2.0);
}

#[test]
fn a_handful_of_draws_gives_results_or_refusals() {
    for studies in [&[0, 1, 2][..], &[0, 1, 2, 3, 5, 6, 8]] {
        let spec = transformed(&made_up(), studies, &[0.0; 2], &[1.0; 2]);
        for count in [1, 2, 3, 9] {
            let draws = hand_back(&spec, &rows(&spec, count));
            assert!(draws.equivalence(0, With, 0.95).unwrap().expanded_uncertainty()[0] > 0.0);
            assert!(!draws.is_stable(1, 0.95).unwrap());
            for result in [draws.consensus(), draws.prediction(), draws.true_value(0)] {
                match result.unwrap().coverage_factor(RegionShape::Ellipsoid, 0.95) {
                    Ok(factor) => assert!(factor > 0.0 && count > 1),
                    Err(error) => assert!(error.kind() == ErrorKind::Undefined && count < 9, "{error}"),
                }
            }
        }
    }
}

#[test]
fn an_uncertainty_that_the_double_of_its_value_cannot_hold_is_refused() {
    // Above 1, doubles lie 2.2e-16 apart.
    let spec = |u: f64| univariate(&[(1.0, u), (1.1, 0.1), (0.8, 0.1), (1.2, 0.1), (0.9, 0.1)]);
    assert!(fit(&spec(1.2e-14), 500).true_value(0).is_ok());
    let mut coarse = spec(1e-14);
    for refusal in
        [Model::new(&coarse).err(), coarse.estimate(Estimator::Reml).err(), coarse.consistency().err()]
    {
        assert!(refusal.unwrap().message().contains("nominal value"));
    }
    coarse.set_included(0, false).unwrap();
    let estimate = coarse.estimate(Estimator::Reml).unwrap();
    assert!(estimate.equivalence(0, With, 0.95).is_err() && estimate.equivalence(1, With, 0.95).is_ok());
}
