//! Which method gives the figures, and inputs on which sampling alone misleads.

use serde_json::Value;

use crate::common::{HYPERTENSION, fit, fit_json, folder, mvrem, number, numbers, run};

const LIGHT_MODE: &str = include_str!("../data/faults/light_mode.csv");
const EIGHT_LABS: &str = include_str!("../data/faults/eight_labs.csv");
const TWO_MODES: &str = include_str!("../data/two_modes_made_up.csv");

fn warns_of(result: &Value, words: &str) -> bool {
    result["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(words))
}

#[test]
fn auto_integrates_unless_the_draws_are_what_is_wanted() {
    let method = |flags: &str| fit_json(HYPERTENSION, &format!("--draws 500 {flags}"))["method"].clone();
    for flags in ["", "--method auto", "--family t --dof 4", "--method quadrature --sampler gibbs"] {
        assert_eq!(method(flags), "quadrature", "{flags}");
    }
    for flags in
        ["--method sampling", "--sampler collapsed", "--method auto --sampler gibbs", "--effects laplace"]
    {
        assert_eq!(method(flags), "sampling", "{flags}");
    }
    let flags = ["fit", "-", "--json", "--draws", "500", "--save-draws", "draws.csv"];
    assert_eq!(
        run(mvrem().current_dir(folder("method")).args(flags), HYPERTENSION).json()["method"],
        "sampling"
    );
}

#[test]
fn quadrature_makes_a_run_only_for_its_draws() {
    let [alone, checked] =
        ["quadrature", "auto"].map(|method| fit_json(HYPERTENSION, &format!("--method {method}")));
    assert!(alone["sampling"].is_null() && alone["consensus"] == checked["consensus"]);
    for variable in ["tau[1]", "tau[2]", "rho[2,1]", "psi[2,1]"] {
        let (ours, drawn) = (&alone["variables"][variable], &checked["variables"][variable]);
        for key in ["mean", "median", "lower", "upper"] {
            let error = number(&ours[format!("mcse_{key}")]).hypot(number(&drawn[format!("mcse_{key}")]));
            assert!((number(&ours[key]) - number(&drawn[key])).abs() < 5.0 * error, "{ours} for {drawn}");
        }
    }
    let flags =
        ["fit", "-", "--json", "--draws", "500", "--method", "quadrature", "--save-draws", "draws.csv"];
    let saved = run(mvrem().current_dir(folder("quadrature")).args(flags), HYPERTENSION).json();
    assert!(saved["method"] == "quadrature" && saved["sampling"]["draws"] == 500);
}

/// A function of the consensus is drawn from a law whose components have negative weights.
#[test]
fn a_formula_keeps_the_figures_of_integrated_latent_scales() {
    let result = fit_json(EIGHT_LABS, "--effects student --derive twice=2*x1");
    let (twice, consensus) = (&result["derived"][0], &result["consensus"]);
    assert_eq!(result["method"], "quadrature");
    for (key, own) in [("value", "estimate"), ("u", "standard"), ("lower", "lower"), ("upper", "upper")] {
        let miss = number(&twice[key]) - 2.0 * number(&consensus[own][0]);
        assert!(miss.abs() < 5.0 * number(&twice[format!("mcse_{key}")]), "{twice} for {consensus}");
    }
}

#[test]
fn integrated_figures_do_not_depend_on_the_seed_and_keep_their_digits() {
    let [one, other] = ["1", "2"].map(|seed| fit_json(HYPERTENSION, &format!("--seed {seed} --digits 3")));
    assert_eq!((&one["consensus"], &one["equivalence"]), (&other["consensus"], &other["equivalence"]));
    assert!(one["sampling"]["stable"] == true && one["sampling"]["draws"] == 10_000);
    assert!(number(&one["variables"]["mu[1]"]["rhat"]) < 1.01);

    let text = fit(include_str!("../../examples/outliers.csv"), "--exclude A --exclude K").done().stdout;
    let numbers = text
        .lines()
        .find(|line| line.starts_with("  Pb"))
        .unwrap()
        .split([' ', '[', ']', ','])
        .filter_map(|cell| cell.split_once('.'));
    assert_eq!(
        numbers.map(|(_, decimals)| decimals.len()).collect::<Vec<_>>(),
        [3, 3, 3, 2, 3, 3, 3],
        "{text}"
    );
}

/// A far mode with a mass near 1e-7 carries the variance.
#[test]
fn a_light_mode_is_counted_and_named() {
    let result = fit_json(LIGHT_MODE, "--digits 1");
    assert!((numbers(&result["consensus"]["standard"])[0] / 0.000_500_001 - 1.0).abs() < 1e-4);
    assert!(warns_of(&result, "interval"), "{}", result["warnings"]);
    assert!(warns_of(&fit_json(LIGHT_MODE, "--digits 1 --method sampling"), "interval"));
}

#[test]
fn the_error_of_a_degree_includes_that_of_its_centre() {
    let figures = |flags: &str| {
        let degree = &fit_json(TWO_MODES, &format!("--prior jeffreys {flags}"))["equivalence"][0];
        ["expanded_without_dark", "mcse_expanded_without_dark"].map(|key| numbers(&degree[key])[0])
    };
    let [exact, _] = figures("");
    assert!((exact - 0.008_08).abs() < 0.5e-5, "{exact}");
    for seed in 1..=5 {
        let [sampled, error] = figures(&format!("--method sampling --seed {seed}"));
        assert!((sampled - exact).abs() < 5.0 * error, "seed {seed}: {sampled} ± {error}");
    }
}

#[test]
fn a_level_beyond_the_draws_is_integrated_or_warned_of() {
    let result = fit_json(EIGHT_LABS, "--level 0.9999994");
    // By the trapezoid rule on 20 001 values of log Ψ, in NumPy.
    for (end, expected) in [("lower", 25.485_30), ("upper", 41.648_54)] {
        assert!((numbers(&result["consensus"][end])[0] - expected).abs() < 1e-4, "{}", result["consensus"]);
    }
    assert!(warns_of(&fit_json(EIGHT_LABS, "--level 0.9999994 --method sampling"), "draws"));
}

/// With p + 3 studies the grid reaches values of Ψ that doubles round to an indefinite matrix.
#[test]
fn true_values_of_few_studies_are_those_of_sampling() {
    let table = "lab,a,b,u_a,u_b,r\nA,1.02,20.3,0.10,0.4,0.3\nB,1.25,21.9,0.15,0.3,0.5\nC,0.81,19.2,0.10,0.5,0.2\n\
                 D,1.13,20.1,0.20,0.6,0.4\nE,0.66,20.8,0.12,0.3,0.1\nF,1.40,,0.10,,\n";
    let [exact, drawn] = ["quadrature", "sampling"].map(|method| {
        fit_json(table, &format!("--exclude F --true-values --no-equivalence --method {method}"))
    });
    for (study, key, j) in (0..6).flat_map(|study| [(study, "lower", 0), (study, "upper", 1)]) {
        let (exact, drawn) = (&exact["true_values"][study], &drawn["true_values"][study]);
        let miss = number(&exact[key][j]) - number(&drawn[key][j]);
        assert!(miss.abs() < 5.0 * number(&drawn[format!("mcse_{key}")][j]), "{exact} for {drawn}");
    }
}
