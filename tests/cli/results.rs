//! The numbers in `--json`.

use mvrem::{
    DarkUncertainty, Family, IntervalKind, Model, Options, Prior, RegionShape, Sampler, ScaleConvention,
    Variable,
};
use serde_json::{Value, json};

use crate::common::{HYPERTENSION, fit, fit_json, number, numbers};
use crate::data;

const FOUR_LABS: &str = "study,x1,u1,dof\nA,10.1,0.2,8\nB,10.4,0.3,\nC,12.9,0.2,\nD,9.6,0.5,3\n";

fn warnings_with(json: &Value, part: &str) -> usize {
    json["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|warning| warning.as_str().unwrap().contains(part))
        .count()
}

#[test]
fn hypertension_gives_the_exact_posterior() {
    let json = fit_json(HYPERTENSION, "");
    let (mu, psi) = (&json["variables"]["mu[1]"], &json["variables"]["psi[1,1]"]);
    for (summary, key, exact) in [
        (mu, "mean", -9.593_347_27),
        (mu, "sd", 1.002_155_08),
        (psi, "lower", 1.540),
        (psi, "median", 5.247),
        (psi, "upper", 26.11),
    ] {
        let error = number(&summary[format!("mcse_{key}")]);
        assert!(
            (number(&summary[key]) - exact).abs() < 5.0 * error && error < 0.05 * exact.abs(),
            "{key}: {summary}"
        );
    }
    assert!(
        number(&mu["rhat"]) < 1.01 && number(&mu["ess_bulk"]) > 2_000.0 && number(&mu["ess_tail"]) > 2_000.0
    );
    assert_eq!(json["warnings"], json!([]));
}

#[test]
fn every_flag_reaches_the_library_and_is_recorded() {
    let json = fit_json(
        HYPERTENSION,
        "--prior jeffreys --family t --dof 9 --scale-convention dispersion --sampler metropolis-b --chains 2 --draws 300 \
         --seed 18446744073709551615 --warmup 40 --thin 3 --start -9,-4,5,1,2 --no-cross-check --level 0.9 \
         --interval lower-tail --exclude 3 --prediction --true-values --bilateral 2 --combination -1,2",
    );
    let mut spec = data::hypertension();
    spec.set_prior(Prior::Jeffreys);
    spec.set_family(Family::StudentT { dof: 9.0 }).unwrap();
    spec.set_scale_convention(ScaleConvention::Dispersion);
    spec.set_included(2, false).unwrap();
    let mut options = Options::new();
    options.set_sampler(Sampler::MetropolisB);
    options.set_seed(u64::MAX);
    options.set_cross_check(false);
    options
        .set_chains(2)
        .and(options.set_draws(300))
        .and(options.set_warmup(40))
        .and(options.set_thin(3))
        .unwrap();
    options.set_start(&[-9.0, -4.0, 5.0, 1.0, 2.0]).unwrap();
    let draws = Model::new(&spec).unwrap().sample(&options).unwrap();

    let (lower, upper) = draws
        .summary(Variable::Psi(1, 1))
        .unwrap()
        .interval(0.9, IntervalKind::LowerTail { beta: 0.0001 })
        .unwrap();
    assert_eq!(
        [&json["variables"]["psi[2,2]"]["lower"], &json["variables"]["psi[2,2]"]["upper"]],
        [lower, upper]
    );
    let consensus = draws.consensus().unwrap();
    assert_eq!(numbers(&json["consensus"]["estimate"]), consensus.estimate());
    assert_eq!(numbers(&json["consensus"]["correlation"]), consensus.correlation().unwrap());
    assert_eq!(
        json["consensus"]["regions"]["k_ellipsoid"],
        consensus.coverage_factor(RegionShape::Ellipsoid, 0.9).unwrap()
    );
    assert_eq!(numbers(&json["prediction"]["covariance"]), draws.prediction().unwrap().covariance().unwrap());
    assert_eq!(numbers(&json["true_values"][9]["estimate"]), draws.true_value(9).unwrap().estimate());
    assert_eq!(json["combinations"][0]["median"], draws.linear_combination(&[-1.0, 2.0]).unwrap().median());
    for (dark, key) in
        [(DarkUncertainty::With, "expanded"), (DarkUncertainty::Without, "expanded_without_dark")]
    {
        assert_eq!(
            numbers(&json["equivalence"][2][key]),
            draws.equivalence(2, dark, 0.9).unwrap().expanded_uncertainty()
        );
        let pair = draws.bilateral_equivalence(1, 9, dark, 0.9).unwrap();
        assert_eq!(numbers(&json["bilateral"][8][key]), pair.expanded_uncertainty());
    }
    assert_eq!([&json["bilateral"][8]["study"], &json["bilateral"][8]["other"]], ["2", "10"]);
    let model = ["prior", "family", "dof", "shape", "scale_convention"].map(|key| &json["model"][key]);
    assert_eq!(json!(model), json!(["jeffreys", "t", 9.0, null, "dispersion"]));
    assert_eq!(
        json["options"],
        json!({
            "method": "auto", "sampler": "metropolis-b", "chains": 2, "draws": 300, "seed": u64::MAX, "warmup": 40, "thin": 3,
            "start": [-9.0, -4.0, 5.0, 1.0, 2.0], "digits": null, "max_draws": null, "cross_check": false,
            "level": 0.9, "interval": "lower-tail", "beta": 0.0001,
        })
    );
}

#[test]
fn threads_and_instruction_set_change_nothing() {
    let output = |flags: &str| {
        fit(HYPERTENSION, &format!("--draws 300 --leave-one-out --true-values --json {flags}")).done().stdout
    };
    assert_eq!(output("--threads 1"), output("--threads 5 --simd baseline"));
}

#[test]
fn degrees_of_equivalence_of_pcb_28_match_quadrature() {
    let Some(path) = data::data_path("kc_pcb28.csv") else { return };
    let json =
        fit_json(&std::fs::read_to_string(path).unwrap(), "--ignore-dof --leave-one-out --true-values");
    let [with, without, true_value] =
        ["equivalence", "leave_one_out", "true_values"].map(|list| &json[list][5]);
    for (result, key, exact) in [
        (with, "d", 2.208),
        (with, "expanded", 4.308),
        (with, "expanded_without_dark", 1.815),
        (without, "d", 2.850),
        (without, "expanded", 3.154),
        (true_value, "estimate", 35.661),
        (true_value, "standard", 0.382),
    ] {
        assert_eq!(result["study"], "NRC");
        let tolerance = 5.0 * number(&result[format!("mcse_{key}")][0]) + 0.0005;
        assert!((number(&result[key][0]) - exact).abs() < tolerance, "{key}: {result}");
    }
}

#[test]
fn each_result_stays_with_its_label() {
    let value = |label: &str| f64::from(label[3..].parse::<u8>().unwrap());
    let labels = [10, 2, 1, 12, 7, 11, 3, 9, 5, 4, 8, 6].map(|number| format!("Lab{number}"));
    let rows = labels.iter().map(|label| format!("{label},{},0.01\n", value(label)));
    let json = fit_json(
        &format!("study,x1,u1\n{}", rows.collect::<String>()),
        "--draws 500 --exclude Lab7 --true-values --bilateral-all",
    );
    for (index, label) in labels.iter().enumerate() {
        let (degree, true_value) = (&json["equivalence"][index], &json["true_values"][index]);
        assert_eq!([&degree["study"], &true_value["study"]], [label.as_str(); 2]);
        assert_eq!(degree["included"], label != "Lab7");
        assert!(
            (number(&degree["d"][0]) + number(&json["consensus"]["estimate"][0]) - value(label)).abs()
                < 1e-12
        );
        assert!((number(&true_value["estimate"][0]) - value(label)).abs() < 0.01);
    }
    let pairs = json["bilateral"].as_array().unwrap();
    assert_eq!(pairs.len(), 66);
    for pair in pairs {
        assert_eq!(
            pair["d"][0],
            value(pair["study"].as_str().unwrap()) - value(pair["other"].as_str().unwrap())
        );
    }
}

#[test]
fn a_moment_that_does_not_exist_is_null() {
    let json = fit_json(FOUR_LABS, "--ignore-dof --draws 500 --exclude A --exclude B --leave-one-out");
    let mu = &json["variables"]["mu[1]"];
    assert!(["mean", "sd", "mcse_mean"].iter().all(|&key| mu.get(key) == Some(&Value::Null)));
    assert_eq!(
        (&json["consensus"]["estimate"][0], &json["consensus"]["centre"]),
        (&mu["median"], &json!(["median"]))
    );
    assert!(
        json["equivalence"][2]["expanded"][0].is_f64() && json["equivalence"][2]["standard"][0].is_null()
    );
    // Without C or D one study is left; A and B are out already.
    assert!(json["leave_one_out"][2]["d"].is_null());
    assert_eq!(json["leave_one_out"][0]["expanded"], json["equivalence"][0]["expanded"]);
    assert_eq!(warnings_with(&json, "study \"C\" cannot be left out"), 1);
}

#[test]
fn a_refused_result_is_said_once_and_the_others_stand() {
    let json = fit_json(
        FOUR_LABS,
        "--draws 500 --family power-exponential --shape 0.7 --prediction --true-values --frequentist",
    );
    assert!(json["consensus"]["estimate"][0].is_f64() && json["frequentist"]["ml"].is_object());
    assert_eq!((&json["equivalence"], &json["prediction"]), (&json!([]), &Value::Null));
    for part in
        ["no degree of equivalence", "no prediction", "no true value", "this family cannot use the degrees"]
    {
        assert_eq!(warnings_with(&json, part), 1, "{part}: {}", json["warnings"]);
    }
}

#[test]
fn the_frequentist_rows_are_the_published_ones() {
    let json = fit_json(HYPERTENSION, "--frequentist-only");
    for (name, published) in [
        ("ml", [-9.47, -4.41, 0.68, 0.44, 3.29, 1.51, 1.51, 1.57]),
        ("reml", [-9.51, -4.43, 0.73, 0.47, 3.92, 1.81, 1.81, 1.83]),
        ("moments", [-9.17, -4.31, 0.55, 0.36, 2.03, 0.20, 0.20, 1.05]),
    ] {
        let found =
            ["estimate", "standard", "psi"].map(|key| numbers(&json["frequentist"][name][key])).concat();
        assert!(
            found.len() == 8 && found.iter().zip(published).all(|(a, b)| (a - b).abs() <= 0.005),
            "{name}: {found:?}"
        );
    }
}

#[test]
fn sampling_to_stable_digits_says_whether_it_got_there() {
    let json = fit_json(HYPERTENSION, "--method sampling --digits 2 --draws 100 --no-equivalence");
    assert!(json["sampling"]["stable"] == true && number(&json["sampling"]["draws"]) > 100.0);
    let json =
        fit_json(HYPERTENSION, "--method sampling --digits 4 --draws 100 --max-draws 400 --no-equivalence");
    assert!(json["sampling"]["stable"] == false && number(&json["sampling"]["draws"]) <= 400.0);
    assert_eq!(warnings_with(&json, "not stable"), 1);
}

#[test]
fn a_long_list_has_a_line_for_each_entry_and_verifies() {
    let rows: String = (0..150).map(|i| format!("\"é\"\"{i}\",{},0.5\n", f64::from(i).sin())).collect();
    let record =
        fit(&format!("lab,x,u\n{rows}"), "--estimator algorithm-a --sigma-pt robust --json").done().stdout;
    let json: serde_json::Value = serde_json::from_str(&record).unwrap();
    let lines = Vec::from_iter(record.lines().filter(|line| line.contains(r#""é\"7""#)));
    let entries = lines.iter().map(|line| serde_json::from_str(line.trim_end_matches(',')).unwrap());
    let entries: Vec<serde_json::Value> = entries.collect();
    assert_eq!(entries, ["equivalence", "scores", "studies"].map(|key| json[key][7].clone()));
    assert!(json["scores"][7]["z"].is_number() && json["scores"][7].get("statement").is_none());
    crate::common::run(crate::common::mvrem().args(["verify", "-"]), &record).done();
}
