//! Degrees of equivalence, true values and the prediction, against independent values.

use mvrem::DarkUncertainty::{With, Without};
use mvrem::{Draws, Equivalence, JointSummary, Model, Options, RegionShape, ScaleConvention, Spec};
use serde_json::Value;

use crate::common::{choose, read};

/// Some 400 figures are checked against errors that are themselves estimated, with about 30 degrees of freedom. A
/// correct library then fails one of them about once in a thousand.
const Z: f64 = 5.8;

pub fn options(seed: u64, draws: usize) -> Options {
    let mut options = Options::new();
    options.set_seed(seed);
    options.set_draws(draws).unwrap();
    options
}

pub fn fit(spec: &Spec, draws: usize) -> Draws {
    Model::new(spec).unwrap().sample(&options(1, draws)).unwrap()
}

pub fn made_up() -> Spec {
    read("comparison_made_up.csv").unwrap()
}

/// One outcome, from pairs of a value and its standard uncertainty.
pub fn univariate(results: &[(f64, f64)]) -> Spec {
    let mut spec = Spec::new(1).unwrap();
    for (study, &(x, u)) in results.iter().enumerate() {
        spec.add_study(Some(&format!("Lab{}", study + 1)), &[x], &[u * u]).unwrap();
    }
    spec
}

/// Both are a value with its standard error.
#[track_caller]
pub fn assert_agrees(ours: (f64, f64), truth: (f64, f64), what: &str) {
    let allowed = Z * ours.1.hypot(truth.1) + 1e-9 * truth.0.abs();
    assert!((ours.0 - truth.0).abs() <= allowed, "{what}: {ours:?} against {truth:?}");
}

/// Splits the name of a figure in the reference file from the outcome at its end.
fn split(name: &str) -> (&str, usize) {
    (name.trim_end_matches(['0', '1']), usize::from(name.ends_with('1')))
}

pub fn figure_of_equivalence(result: &Equivalence, name: &str) -> (f64, f64) {
    let u = |j: usize| (result.standard_uncertainty()[j].unwrap(), result.mcse_standard_uncertainty()[j]);
    match split(name) {
        ("estimate", j) => (result.estimate()[j], result.mcse_estimate()[j]),
        ("u", j) => u(j),
        ("U", j) => (result.expanded_uncertainty()[j], result.mcse_expanded_uncertainty()[j]),
        ("p", _) => (result.p_value().unwrap(), result.mcse_p_value().unwrap()),
        ("r", _) => {
            (result.covariance().unwrap()[1] / (u(0).0 * u(1).0), (u(0).1 / u(0).0).hypot(u(1).1 / u(1).0))
        }
        _ => panic!("unknown figure {name}"),
    }
}

pub fn figure_of_joint(result: &JointSummary, name: &str) -> (f64, f64) {
    let factor = |shape| {
        (result.coverage_factor(shape, 0.95).unwrap(), result.mcse_coverage_factor(shape, 0.95).unwrap())
    };
    match split(name) {
        ("estimate", j) => (result.estimate()[j], result.mcse_estimate()[j]),
        ("u", j) => (result.standard_uncertainty()[j].unwrap(), result.mcse_standard_uncertainty()[j]),
        ("upper", j) => {
            let summary = result.outcome(j).unwrap();
            (summary.quantile(0.975).unwrap(), summary.mcse_quantile(0.975).unwrap())
        }
        ("r", _) => (result.correlation().unwrap()[1], result.mcse_correlation().unwrap()[1]),
        ("ellipsoid", _) => factor(RegionShape::Ellipsoid),
        ("rectangle", _) => factor(RegionShape::Rectangle),
        _ => panic!("unknown figure {name}"),
    }
}

type Figures = Box<dyn Fn(&str) -> (f64, f64)>;

/// The result that the reference file calls, for example, `unilateral 3 without`.
fn result(draws: &Draws, name: &str) -> Figures {
    let words: Vec<&str> = name.split(' ').collect();
    let study = words.get(1).map_or(0, |word| word.parse().unwrap());
    let dark = if name.ends_with("without") { Without } else { With };
    let joint = |result: JointSummary| Box::new(move |name: &str| figure_of_joint(&result, name)) as Figures;
    let equivalence = match words[0] {
        "consensus" => return joint(draws.consensus().unwrap()),
        "prediction" => return joint(draws.prediction().unwrap()),
        "true" => return joint(draws.true_value(study).unwrap()),
        "unilateral" => draws.equivalence(study, dark, 0.95),
        "bilateral" => draws.bilateral_equivalence(study, 0, dark, 0.95),
        "left" => {
            draws.model().sample_leave_one_out(draws.options(), study).unwrap().equivalence(study, dark, 0.95)
        }
        _ => panic!("unknown result {name}"),
    };
    let equivalence = equivalence.unwrap();
    Box::new(move |name| figure_of_equivalence(&equivalence, name))
}

#[test]
fn bivariate_normal_and_t_cases_match_importance_sampling() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../data/comparison.json")).unwrap();
    assert_eq!(cases.len(), 3);
    for case in cases {
        let text = |key: &str| case[key].as_str().unwrap();
        let mut spec = read(text("data")).unwrap();
        choose(&mut spec, text("family"), text("prior"));
        if case["covariances"] == false {
            spec.set_scale_convention(ScaleConvention::Dispersion);
        }
        let draws = fit(&spec, 50_000);
        for (name, figures) in case["results"].as_object().unwrap() {
            let ours = result(&draws, name);
            for (figure, truth) in figures.as_object().unwrap() {
                let (truth, mut error) = (truth[0].as_f64().unwrap(), truth[1].as_f64().unwrap());
                if figure == "p" {
                    // The reference counts 2.4 million draws, and reports no error where it found none.
                    error = error.max(1.0 / 2.4e6);
                }
                assert_agrees(ours(figure), (truth, error), &format!("{} {name} {figure}", text("family")));
            }
        }
    }
}

#[test]
fn pcb_28_matches_quadrature() {
    let Some(spec) = read("kc_pcb28.csv") else { return };
    let draws = fit(&spec, 100_000);
    let columns = [
        ("unilateral # with", "estimate"),
        ("unilateral # with", "U"),
        ("unilateral # without", "U"),
        ("left # with", "estimate"),
        ("left # with", "U"),
        ("true #", "estimate"),
        ("true #", "u"),
    ];
    for (label, row) in [
        ("IRMM", [0.708, 4.667, 2.604, 0.814, 5.333, 34.082, 0.890]),
        ("NIST", [-1.172, 4.284, 1.754, -1.446, 4.911, 32.464, 0.287]),
        ("NRC", [2.208, 4.308, 1.815, 2.850, 3.154, 35.661, 0.382]),
    ] {
        let study = spec.find_study(label).unwrap().to_string();
        for ((name, figure), truth) in columns.into_iter().zip(row) {
            let ours = result(&draws, &name.replace('#', &study))(figure);
            println!("{label} {name} {figure}: {ours:.4?} against {truth}");
            assert_agrees(ours, (truth, 0.0003), &format!("{label} {name} {figure}"));
        }
    }
}

/// With negligible uncertainties the results are a normal sample, so μ and a new value follow Student's t with n − 1
/// degrees of freedom.
#[test]
fn precise_studies_give_students_intervals_with_and_without_moments() {
    let values = [9.0, 11.0, 10.5, 8.0, 12.5];
    for (n, t) in [(2, 12.706205), (3, 4.302653), (5, 2.776445)] {
        let (x, count) = (&values[..n], n as f64);
        let mean = x.iter().sum::<f64>() / count;
        let s = (x.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
        let draws = fit(&univariate(&x.iter().map(|&x| (x, 1e-6)).collect::<Vec<_>>()), 25_000);
        let check = |name: &str, figure: &str, truth: f64| {
            assert_agrees(result(&draws, name)(figure), (truth, 1e-5), &format!("n = {n}, {name} {figure}"));
        };
        check("unilateral 1 with", "estimate", x[1] - mean);
        check("unilateral 1 with", "U", t * s * (1.0 + 1.0 / count).sqrt());
        check("unilateral 1 without", "U", t * s / count.sqrt());
        check("bilateral 1 with", "U", t * s * 2f64.sqrt());
        check("prediction", "upper", mean + t * s * (1.0 + 1.0 / count).sqrt());
        check("true 1", "u", 1e-6);

        let (unilateral, consensus) = (draws.equivalence(1, With, 0.95).unwrap(), draws.consensus().unwrap());
        assert_eq!(unilateral.estimate()[0], x[1] - consensus.estimate()[0]);
        let exists = n == 5;
        assert_eq!(unilateral.standard_uncertainty()[0].is_some(), exists);
        assert_eq!((unilateral.covariance().is_ok(), unilateral.warnings().is_empty()), (exists, exists));
        assert_eq!((consensus.correlation().is_ok(), consensus.warnings().is_empty()), (exists, exists));
        assert_eq!(consensus.estimate()[0] == consensus.outcome(0).unwrap().median(), !exists);
        assert_eq!(draws.prediction().unwrap().standard_uncertainty()[0].is_some(), exists);
        assert_eq!(draws.bilateral_equivalence(1, 0, With, 0.95).unwrap().covariance().is_ok(), exists);
    }
}

#[test]
fn a_bilateral_result_without_dark_uncertainty_is_exact() {
    let draws = fit(&univariate(&[(1.0, 0.3), (2.0, 0.4)]), 100);
    for (level, factor) in [(0.01, 0.012533469508), (0.95, 1.959963984540), (1.0 - 1e-9, 6.109410209)] {
        let result = draws.bilateral_equivalence(0, 1, Without, level).unwrap();
        assert_eq!(result.estimate(), [-1.0]);
        assert!((result.standard_uncertainty()[0].unwrap() - 0.5).abs() < 1e-14);
        assert!((result.expanded_uncertainty()[0] / (0.5 * factor) - 1.0).abs() < 1e-7, "{result:?}");
        assert!((result.p_value().unwrap() - 0.045500263896).abs() < 1e-10);
    }
}

#[test]
fn the_joint_measure_flags_a_study_that_passes_each_outcome() {
    let spec = made_up();
    let result = fit(&spec, 5000).equivalence(spec.find_study("Lab10").unwrap(), With, 0.95).unwrap();
    assert!(
        result.estimate().iter().zip(result.expanded_uncertainty()).all(|(d, expanded)| d.abs() < *expanded)
    );
    assert!(result.p_value().unwrap() < 0.01, "{result:?}");
}

/// The spread over seeds is the truth. With 40 of them it is known to 11 %, so a factor of 1.7 is over 4.5 errors.
#[test]
fn the_stated_monte_carlo_errors_are_the_spread_over_seeds() {
    let mut spec = made_up();
    choose(&mut spec, "t(6)", "jeffreys");
    let model = Model::new(&spec).unwrap();
    let runs: Vec<Draws> = (0..40).map(|seed| model.sample(&options(seed, 2000)).unwrap()).collect();
    for (name, figures) in [
        ("unilateral 2 with", &["estimate0", "u1", "U0", "p"][..]),
        ("unilateral 5 without", &["u0", "U1", "p"]),
        ("unilateral 4 with", &["p"]),
        ("bilateral 6 with", &["u0", "U1", "p"]),
        ("consensus", &["r"]),
    ] {
        let results: Vec<Figures> = runs.iter().map(|draws| result(draws, name)).collect();
        for figure in figures {
            let (values, errors): (Vec<f64>, Vec<f64>) = results.iter().map(|result| result(figure)).unzip();
            let mean = values.iter().sum::<f64>() / 40.0;
            let spread = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 39.0).sqrt();
            let stated = (errors.iter().map(|error| error * error).sum::<f64>() / 40.0).sqrt();
            println!("{name} {figure}: {mean} {spread} {stated}");
            assert!((1.0 / 1.7..1.7).contains(&(stated / spread)), "{name} {figure}: {stated} for {spread}");
        }
    }
}
