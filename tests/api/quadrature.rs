//! The quadrature against fine quadrature, importance sampling and closed forms.

use mvrem::DarkUncertainty::{With, Without};
use mvrem::Variable::{Mu, Psi, Rho, Tau};
use mvrem::{
    Draws, ErrorKind, Family, IntervalKind, Method, Model, Options, RegionShape, ScaleConvention, Simd, Spec,
    WarningKind,
};
use serde_json::Value;

use crate::common::{choose, hypertension, read, read_with, sampling_warnings};
use crate::comparison::{
    assert_agrees, figure_of_equivalence, figure_of_joint, made_up, options, univariate,
};

fn integrate(spec: &Spec) -> Draws {
    Model::new(spec).unwrap().integrate(&Options::new()).unwrap()
}

fn rows(table: &str) -> impl Iterator<Item = csv::StringRecord> {
    csv::Reader::from_reader(table.as_bytes()).into_records().map(Result::unwrap)
}

#[test]
fn every_exact_value_is_met_within_a_ten_thousandth_and_its_stated_error() {
    let (mut worst, mut checked, mut last) = (0.0f64, 0, None::<(String, Draws)>);
    for row in rows(include_str!("../data/exact.csv")) {
        let case = format!("{} {}", &row[0], &row[1]);
        if last.as_ref().is_none_or(|(known, _)| *known != case) {
            let Some(mut spec) = read(&row[0]) else { continue };
            choose(&mut spec, "normal", row[1].trim_start_matches("--prior "));
            let draws = Model::new(&spec).unwrap().fit(&Options::new(), Method::Auto).unwrap();
            assert_eq!(draws.method(), Method::Quadrature);
            let kinds: Vec<_> = draws.warnings().unwrap().iter().map(|warning| warning.kind()).collect();
            assert!(
                kinds.iter().all(|&kind| kind == WarningKind::Outlier
                    || kind == WarningKind::FarTail && row[0].contains("mode")),
                "{case}: {kinds:?}"
            );
            last = Some((case.clone(), draws));
        }
        let (draws, truth) = (&last.as_ref().unwrap().1, row[4].parse::<f64>().unwrap());
        let mu = draws.summary(Mu(0)).unwrap();
        let quantile =
            |probability| (mu.quantile(probability).unwrap(), mu.mcse_quantile(probability).unwrap());
        let ((value, error), scale) = match &row[3] {
            "mean" => ((mu.mean().unwrap(), mu.mcse_mean().unwrap()), mu.sd().unwrap()),
            "sd" => ((mu.sd().unwrap(), mu.mcse_sd().unwrap().unwrap()), mu.sd().unwrap()),
            "expanded" => {
                let (name, indices) = row[2].trim_end_matches(']').split_once('[').unwrap();
                let indices: Vec<usize> =
                    indices.split(',').map(|index| index.parse::<usize>().unwrap() - 1).collect();
                let degree =
                    draws.equivalence(indices[0], if name == "d" { With } else { Without }, 0.95).unwrap();
                (
                    (
                        degree.expanded_uncertainty()[indices[1]],
                        degree.mcse_expanded_uncertainty()[indices[1]],
                    ),
                    truth,
                )
            }
            end => (
                quantile(if end == "lower" {
                    0.025
                } else if end == "median" {
                    0.5
                } else {
                    0.975
                }),
                mu.sd().unwrap(),
            ),
        };
        // The table is good to 1e-6 of u.
        let miss = (value - truth).abs() / scale;
        assert!(miss < 1e-4 && miss < 2.0 * error / scale + 2e-6, "{row:?}: {value} with the error {error}");
        (worst, checked) = (worst.max(miss), checked + 1);
    }
    println!("{checked} values, the worst {worst:.1e} off");
    assert!(checked >= 54);
}

/// They hold berkey98, the fewest studies, missing outcomes, and every family.
#[test]
fn every_reference_posterior_of_one_or_two_outcomes_is_met() {
    let (mut checked, mut last) = (0, None::<(Vec<String>, Option<Draws>)>);
    for row in rows(include_str!("../data/posteriors.csv")) {
        let case: Vec<String> = row.iter().take(4).map(str::to_owned).collect();
        if last.as_ref().is_none_or(|(known, _)| *known != case) {
            let spec =
                read_with(&row[0], row[3].parse().unwrap_or(0.0), 1.0).filter(|spec| spec.outcomes() <= 2);
            let draws = spec.map(|mut spec| {
                choose(&mut spec, &row[2], &row[1]);
                integrate(&spec)
            });
            last = Some((case, draws));
        }
        let Some(Ok(summary)) =
            last.as_ref().unwrap().1.as_ref().map(|draws| draws.summary(row[4].parse().unwrap()))
        else {
            continue;
        };
        let ours = match &row[5] {
            "mean" => summary.mean().zip(summary.mcse_mean()),
            // Without a fourth moment the reference's own error is no guide.
            "sd" if row[4].starts_with("mu")
                || last.as_ref().unwrap().1.as_ref().unwrap().model().has_sd(Psi(0, 0))
                    && row[4].starts_with("tau") =>
            {
                summary.sd().zip(summary.mcse_sd().unwrap())
            }
            "sd" => None,
            quantile => {
                let probability = quantile[1..].parse().unwrap();
                Some((summary.quantile(probability).unwrap(), summary.mcse_quantile(probability).unwrap()))
            }
        };
        let truth: f64 = row[6].parse().unwrap();
        // The table has seven digits.
        let error = row[7].parse::<f64>().unwrap().hypot(1e-7 * truth);
        checked +=
            ours.inspect(|&ours| assert_agrees(ours, (truth, error), &format!("{row:?}"))).iter().count();
    }
    assert!(checked >= 60, "{checked}");
}

#[test]
fn regions_true_values_and_degrees_match_importance_sampling() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../data/comparison.json")).unwrap();
    for case in cases {
        let text = |key: &str| case[key].as_str().unwrap();
        let mut spec = read(text("data")).unwrap();
        choose(&mut spec, text("family"), text("prior"));
        if case["covariances"] == false {
            spec.set_scale_convention(ScaleConvention::Dispersion);
        }
        let draws = integrate(&spec);
        for (name, figures) in case["results"].as_object().unwrap() {
            let words: Vec<&str> = name.split(' ').collect();
            let (study, dark) = (
                words.get(1).map_or(0, |word| word.parse().unwrap()),
                if name.ends_with("without") { Without } else { With },
            );
            let left = || draws.model().leave_one_out(study).unwrap().integrate(&Options::new()).unwrap();
            let result = match words[0] {
                "consensus" => Ok(draws.consensus().unwrap()),
                "prediction" => Ok(draws.prediction().unwrap()),
                "true" => Ok(draws.true_value(study).unwrap()),
                "unilateral" => Err(draws.equivalence(study, dark, 0.95).unwrap()),
                "bilateral" => Err(draws.bilateral_equivalence(study, 0, dark, 0.95).unwrap()),
                _ => Err(left().equivalence(study, dark, 0.95).unwrap()),
            };
            for (figure, truth) in figures.as_object().unwrap() {
                let ours = result.as_ref().map_or_else(
                    |degree| figure_of_equivalence(degree, figure),
                    |joint| figure_of_joint(joint, figure),
                );
                // The reference counts 2.4 million draws, and reports no error where it found none.
                let error = truth[1].as_f64().unwrap().max(if figure == "p" { 1.0 / 2.4e6 } else { 0.0 });
                assert_agrees(
                    ours,
                    (truth[0].as_f64().unwrap(), error),
                    &format!("{} {name} {figure}", text("family")),
                );
            }
        }
    }
}

/// With negligible uncertainties μ is Student's t and (n − 1) s² / Ψ is χ², in every family.
#[test]
fn precise_studies_give_the_closed_forms_at_any_level() {
    let values = [9.0, 11.0, 10.5];
    let (mean, squares) = (30.5 / 3.0, 13.0 / 6.0);
    let mut spec = univariate(&values.map(|x| (x, 1e-9)));
    spec.set_scale_convention(ScaleConvention::Dispersion);
    for family in [
        Family::Normal,
        Family::StudentT { dof: 1.5 },
        Family::PowerExponential { shape: 0.6 },
        Family::PowerExponential { shape: 3.0 },
    ] {
        spec.set_family(family).unwrap();
        let draws = integrate(&spec);
        for level in [0.5, 0.95, 0.9999994f64] {
            let half_length = level * (2.0 / (1.0 - level * level) * squares / 6.0).sqrt();
            for kind in [IntervalKind::EqualTailed, IntervalKind::Shortest] {
                let (lower, upper) = draws.summary(Mu(0)).unwrap().interval(level, kind).unwrap();
                assert!(
                    (mean - lower - half_length).abs().max((upper - mean - half_length).abs())
                        < 1e-4 * half_length,
                    "{family:?} {level}: {lower} {upper}"
                );
            }
            assert_eq!(draws.level_warnings(level, IntervalKind::EqualTailed).unwrap(), []);
            if family == Family::Normal {
                let tau = draws.summary(Tau(0)).unwrap().quantile(level).unwrap();
                assert!((tau * tau * -2.0 * level.ln() / squares - 1.0).abs() < 1e-5, "{level}: {tau}");
            }
        }
    }
}

/// Hotelling's region, as in `certificate.rs`.
#[test]
fn the_ellipsoid_of_precise_studies_is_hotellings_in_every_family() {
    let values = [[1.0, 20.0], [2.0, 45.0], [4.0, 70.0], [0.5, 5.0], [3.0, 30.0], [2.5, 60.0], [1.5, 10.0]];
    for family in [Family::Normal, Family::StudentT { dof: 3.0 }, Family::PowerExponential { shape: 0.7 }] {
        let mut spec = Spec::new(2).unwrap();
        spec.set_family(family).unwrap();
        values.iter().for_each(|x| spec.add_study(None, x, &[1e-10, 0.0, 0.0, 1e-10]).unwrap());
        let consensus = integrate(&spec).consensus().unwrap();
        // For a t with ν = 5, k² = (ν − 2) (0.1^(−2/ν) − 1).
        let k = consensus.coverage_factor(RegionShape::Ellipsoid, 0.9).unwrap();
        assert!((k / (3.0 * (0.1f64.powf(-0.4) - 1.0)).sqrt() - 1.0).abs() < 1e-4, "{family:?}: {k}");
        let u = consensus.standard_uncertainty()[0].unwrap();
        assert!(
            (consensus.expanded_uncertainty(0, 0.95).unwrap() / u / (2.570582 * 0.6f64.sqrt()) - 1.0).abs()
                < 1e-4,
            "{family:?}"
        );
    }
}

#[test]
fn a_light_mode_that_carries_the_variance_is_pointed_out_by_either_method() {
    let model = Model::new(&read("light_mode.csv").unwrap()).unwrap();
    for method in [Method::Auto, Method::Sampling] {
        let draws = model.fit_until_stable(&Options::new(), method, 1, 0.95, 1_000_000).unwrap();
        let far_tail =
            draws.warnings().unwrap().iter().find(|warning| warning.kind() == WarningKind::FarTail).unwrap();
        assert!(far_tail.message().contains("Report the interval"));
        let consensus = draws.consensus().unwrap();
        let (u, error) =
            (consensus.standard_uncertainty()[0].unwrap(), consensus.mcse_standard_uncertainty()[0]);
        assert!((u - 0.000500).abs() < 2.0 * error + 5e-7, "{method:?}: {u} with the error {error}");
        assert_eq!(draws.is_stable(1, 0.95).unwrap(), method == Method::Auto);
    }
}

#[test]
fn the_error_of_a_degree_takes_in_that_of_its_centre() {
    let mut spec = read("two_modes_made_up.csv").unwrap();
    choose(&mut spec, "normal", "jeffreys");
    let (model, mut squares) = (Model::new(&spec).unwrap(), 0.0);
    let truth = integrate(&spec).equivalence(0, Without, 0.95).unwrap().expanded_uncertainty()[0];
    assert!((truth - 0.00808).abs() < 5e-6);
    for seed in 1..=20 {
        let degree = model.sample(&options(seed, 10_000)).unwrap().equivalence(0, Without, 0.95).unwrap();
        squares +=
            ((degree.expanded_uncertainty()[0] - truth) / degree.mcse_expanded_uncertainty()[0]).powi(2);
    }
    // The 0.1 % points of χ²(20).
    assert!((5.9..45.3).contains(&squares), "{squares}");
}

#[test]
fn a_level_beyond_the_draws_is_integrated_or_warned_of() {
    let (model, kind) = (Model::new(&read("eight_labs.csv").unwrap()).unwrap(), IntervalKind::EqualTailed);
    let integrated = model.fit(&Options::new(), Method::Auto).unwrap();
    let (lower, upper) = integrated.summary(Mu(0)).unwrap().interval(0.9999994, kind).unwrap();
    // From the trapezoid rule on 4 000 values of log τ, with SciPy's normal tails.
    assert!((lower - 25.485299).abs() < 1e-4 && (upper - 41.648540).abs() < 1e-4, "{lower} {upper}");
    assert_eq!(integrated.level_warnings(0.9999994, kind).unwrap(), []);
    let sampled = model.sample(&Options::new()).unwrap();
    assert!(sampled.level_warnings(0.9999994, kind).unwrap()[0].message().contains("draws a chain"));
    assert_eq!(sampled.level_warnings(0.99, kind).unwrap(), []);
}

#[test]
fn digits_are_refined_by_quadrature_and_given_up_at_once_by_sampling() {
    let model = Model::new(&hypertension()).unwrap();
    for digits in [3, 5] {
        let integrated =
            model.fit_until_stable(&Options::new(), Method::Auto, digits, 0.95, 1_000_000).unwrap();
        assert_eq!(integrated.draws_per_chain(), 10_000);
        assert_eq!(integrated.is_stable(digits, 0.95).unwrap(), sampling_warnings(&integrated).is_empty());
        assert!(digits > 3 || sampling_warnings(&integrated).is_empty());
    }
    let sampled = model.fit_until_stable(&Options::new(), Method::Sampling, 3, 0.95, 1_000_000).unwrap();
    assert!(
        sampled.draws_per_chain() == 10_000 && sampling_warnings(&sampled)[0].contains("not stable to 3")
    );
}

#[test]
fn a_run_that_misses_part_of_the_posterior_disagrees_with_the_quadrature() {
    // Without warm-up, chains that start in one mode of the paper's sampler stay there.
    let (model, mut options) = (Model::new(&read("two_modes_made_up.csv").unwrap()).unwrap(), Options::new());
    options.set_sampler(mvrem::Sampler::Gibbs);
    options.set_cross_check(false);
    let warnings = sampling_warnings(&model.fit(&options, Method::Quadrature).unwrap());
    assert!(warnings.iter().any(|warning| warning.contains("disagree with the quadrature")), "{warnings:?}");
}

#[test]
fn integrated_results_depend_on_neither_the_seed_nor_the_instruction_set() {
    let model = Model::new(&made_up()).unwrap();
    let figures = |draws: Draws| {
        let k = draws.consensus().unwrap().coverage_factor(RegionShape::Rectangle, 0.95).unwrap();
        format!("{:?} {:?} {k}", draws.consensus().unwrap(), draws.equivalence(3, With, 0.95).unwrap())
    };
    let mut other = options(7, 500);
    other.set_simd(Simd::Baseline).unwrap();
    assert_eq!(
        figures(model.integrate(&Options::new()).unwrap()),
        figures(model.fit(&other, Method::Auto).unwrap())
    );
}

/// With negligible uncertainties Ψ is inverse Wishart with n − 1 degrees of freedom, so Sⱼⱼ / Ψⱼⱼ is χ²(n − 2). The values make
/// S diagonal, and then ρ is distributed as a sample correlation: √(n − 2) ρ / √(1 − ρ²) is t(n − 2).
#[test]
fn the_nodes_give_tau_and_rho_of_two_outcomes_within_their_errors() {
    use statrs::distribution::{ChiSquared, ContinuousCDF, StudentsT};
    for n in [8, 16, 80] {
        let (mut spec, dof) = (Spec::new(2).unwrap(), f64::from(n) - 2.0);
        for k in 0..n {
            let x = [f64::from(k % 2) * 2.0 - 1.0, f64::from(k / 2 % 2) * 6.0 - 3.0];
            spec.add_study(None, &x, &[1e-10, 0.0, 0.0, 1e-10]).unwrap();
        }
        let draws = integrate(&spec);
        for probability in [0.025, 0.3, 0.5, 0.975] {
            let tau =
                3.0 * (f64::from(n) / ChiSquared::new(dof).unwrap().inverse_cdf(1.0 - probability)).sqrt();
            let t = StudentsT::new(0.0, 1.0, dof).unwrap().inverse_cdf(probability);
            for (variable, truth) in
                [(Tau(1), tau), (Psi(1, 1), tau * tau), (Rho(1, 0), t / (dof + t * t).sqrt())]
            {
                let summary = draws.summary(variable).unwrap();
                let (miss, error) = (
                    summary.quantile(probability).unwrap() - truth,
                    summary.mcse_quantile(probability).unwrap(),
                );
                assert!(
                    miss.abs() < 2.0 * error && miss.abs() < 0.02 * summary.sd().unwrap(),
                    "{n} {variable} {probability}: {miss} {error}"
                );
            }
        }
    }
}

#[test]
fn what_quadrature_cannot_give_is_refused() {
    let draws = integrate(&hypertension());
    assert!(draws.len() == 0 && draws.summary(Mu(1)).unwrap().rhat().is_nan());
    assert_eq!(draws.summaries().unwrap().len(), 8);
    for error in [draws.values(Mu(0)).unwrap_err(), draws.density(Mu(0), 9).unwrap_err()] {
        assert_eq!(error.kind(), ErrorKind::Undefined);
    }
    let model = Model::new(&read("p3_n15.csv").unwrap()).unwrap();
    assert_eq!(model.fit(&options(1, 10), Method::Quadrature).unwrap_err().kind(), ErrorKind::Unsupported);
    assert_eq!(model.fit(&options(1, 10), Method::Auto).unwrap().method(), Method::Sampling);
}
