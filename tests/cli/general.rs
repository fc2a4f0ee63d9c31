//! The general model through the command: published figures, closed forms, and refusals.

use serde_json::{Value, json};

use crate::common::{HYPERTENSION, fit, fit_json, folder, mvrem, number, numbers, run};
use crate::data::shared;

const CONSISTENT: &str = include_str!("../../examples/consistent.csv");
const DRIFT: &str = include_str!("../../examples/drift.csv");
const LOOPS: &str = include_str!("../../examples/loops.csv");
const OUTLIERS: &str = include_str!("../../examples/outliers.csv");

/// The 97.5 % point of the normal distribution.
const Z: f64 = 1.959_963_984_540_054;

#[track_caller]
fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    let found = numbers(found)[0];
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}

/// The JSON for a file of the shared data, in whose folder the flags name other files.
fn fit_shared(file: &str, flags: &str) -> Option<Value> {
    let path = shared(&format!("data/{file}"))?;
    let mut command = mvrem();
    command.current_dir(path.parent()?).args(["fit", file, "--json"]).args(flags.split_whitespace());
    Some(run(&mut command, "").json())
}

#[test]
fn the_common_effect_has_the_classical_degrees_of_equivalence() {
    let table = "lab,x,u,include\nA,1,3,1\nB,6,4,1\nC,9,1,0\n";
    let result = fit_json(table, "--estimator common-effect --leave-one-out --bilateral A");
    assert_eq!((&result["method"], &result["sampling"]), (&json!("closed-form"), &Value::Null));
    assert_near(&result["consensus"]["estimate"], 2.8, 1e-12);
    assert_near(&result["consensus"]["expanded"], Z * 2.4, 1e-8);
    for (study, (d, u)) in [(-1.8, 1.8), (3.2, 3.2), (6.2, 2.6)].into_iter().enumerate() {
        let degree = &result["equivalence"][study];
        assert_near(&degree["d"], d, 1e-12);
        assert_near(&degree["standard"], u, 1e-10);
        assert_near(&degree["en"], d / (Z * u), 1e-8);
        assert_near(&degree["en_without_dark"], d / (Z * u), 1e-8);
    }
    for degree in [&result["leave_one_out"][0], &result["bilateral"][0]] {
        assert_near(&degree["d"], -5.0, 1e-12);
        assert_near(&degree["standard"], 5.0, 1e-10);
    }
    for (key, expected) in
        [("chi_squared", 1.0), ("dof", 1.0), ("p_value", 0.317_310_5), ("birge_ratio", 1.0)]
    {
        assert_near(&result["consistency"][key], expected, 1e-7);
    }
    let expanded = fit_json(table, "--estimator common-effect --expand 2");
    assert_near(&expanded["equivalence"][0]["en"], -0.5, 1e-10);
}

#[test]
fn ccm_m_k8_is_reproduced_year_by_year() {
    let (file, columns) = ("kc_m_k8_kilogram_long.csv", "--columns lab,measurand,value,u,include,_,_");
    let Some(result) = fit_shared(file, &format!("{columns} --separately --estimator common-effect")) else {
        return;
    };
    let years = result["separate"].as_array().unwrap();
    assert_eq!(years.len(), 3);
    for (year, (mean, u)) in years.iter().zip([(-18.8, 7.5), (-15.2, 7.4), (-10.7, 6.4)]) {
        assert_near(&year["consensus"]["estimate"], mean, 0.15);
        assert_near(&year["consensus"]["standard"], u, 0.15);
    }
    let table = std::fs::read_to_string(shared(&format!("data/{file}")).unwrap()).unwrap();
    for row in table.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
        let year = years.iter().find(|year| year["outcomes"][0]["name"] == row[1]).unwrap();
        let degree = year["equivalence"].as_array().unwrap().iter().find(|d| d["study"] == row[0]).unwrap();
        assert_near(&degree["d"], row[5].parse().unwrap(), 0.15);
        assert_near(&degree["standard"], row[6].parse::<f64>().unwrap() / 2.0, 0.075);
    }
}

#[test]
fn published_classical_figures_are_reproduced() {
    let common = "--estimator common-effect";
    if let Some(g) = fit_shared("newton_g_si.csv", &format!("{common} --between newton_g_between.csv")) {
        assert_near(&g["consensus"]["estimate"], 6.674_30e-11, 0.5e-16);
        assert_near(&g["consensus"]["standard"], 3.789e-16, 0.5e-19);
        assert_near(&g["consistency"]["chi_squared"], 195.68, 0.005);
    }
    if let Some(top) = fit_shared("top_mass_lhc.csv", &format!("{common} --between top_mass_lhc_between.csv"))
    {
        assert_near(&top["consensus"]["estimate"], 173.29, 0.005);
        assert_near(&top["consensus"]["standard"], 0.946_35, 0.5e-5);
        assert_near(&top["consistency"]["chi_squared"], 1.8, 0.05);
    }
    if let Some(carbonates) = fit_shared("intercarb.csv", &format!("{common} --separately")) {
        // The table's values are rounded to 0.0001, as the published means are. Its exact first mean is 0.451165.
        for (j, (mean, u)) in
            [(0.4511, 0.0011), (0.3018, 0.0013), (0.6409, 0.0016), (0.5135, 0.0024)].into_iter().enumerate()
        {
            assert_near(&carbonates["separate"][j]["consensus"]["estimate"], mean, 1e-4);
            assert_near(&carbonates["separate"][j]["consensus"]["standard"], u, 1e-4);
        }
    }
    if let Some(bcg) = fit_shared("bcg_logor.csv", "--estimator ml --covariate ablat --at ablat=0") {
        // The published 0.3710 and 0.1061 belong to τ² = 0.00402. The maximum is at 0.003998, where SciPy gives these.
        assert_near(&bcg["consensus"]["estimate"], 0.371_070_5, 1e-6);
        assert_near(&bcg["consensus"]["standard"], 0.105_971_2, 1e-6);
        assert_near(&bcg["variables"]["beta[1,1]"]["mean"], -0.0327, 0.5e-4);
        assert_near(&bcg["variables"]["beta[1,1]"]["sd"], 0.0034, 0.5e-4);
        assert_near(&bcg["variables"]["psi[1,1]"]["mean"], 0.0040, 0.5e-4);
    }
    if let Some(arms) = fit_shared("bcg_bivariate.csv", "--estimator ml --covariate ablat --at ablat=33") {
        for (key, published) in [
            ("mu[1]", -4.1174),
            ("mu[2]", -4.8257),
            ("beta[1,1]", 0.0725),
            ("beta[1,2]", 0.0391),
            ("rho[2,1]", 1.0),
        ] {
            assert_near(&arms["variables"][key]["mean"], published, 0.5e-4);
        }
    }
    if let Some(teachers) =
        fit_shared("raudenbush1985.csv", "--estimator reml --covariate weeks3 --at weeks3=0")
    {
        assert_near(&teachers["consensus"]["estimate"], 0.4072, 0.5e-4);
        assert_near(&teachers["frequentist"]["reml"]["beta"], -0.1572, 0.5e-4);
        assert_near(&teachers["variables"]["psi[1,1]"]["mean"], 0.0, 0.5e-4);
    }
}

#[test]
fn the_model_is_stated_in_full() {
    // The median is 12.395, and the median distance from it 0.035. The scale is twice 1.4826 times that.
    let flags = "--prior half-cauchy --effects student --draws 500";
    let model = &fit_json(CONSISTENT, flags)["model"];
    assert_near(&model["tau_scale"], 0.103_782, 1e-12);
    assert_eq!([&model["effects"], &model["effects_dof"]], [&json!("student"), &json!(3.0)]);
    let text = fit(CONSISTENT, flags).done().stdout;
    assert!(text.contains("τ is half-Cauchy with the scale 0.103782 µm"), "{text}");
    assert!(text.contains("student effects with 3 degrees of freedom"), "{text}");

    let text = fit(HYPERTENSION, "--structure diagonal --frequentist-only").done().stdout;
    assert!(text.contains("diagonal structure"), "{text}");
    assert!(!fit(HYPERTENSION, "--separately --frequentist-only").done().stdout.contains("posterior"));

    let model =
        &fit_json(HYPERTENSION, "--structure exponential --positions 1,5 --tau-scale 2 --draws 500")["model"];
    assert_eq!(model["prior"], "half-cauchy");
    assert_eq!([numbers(&model["tau_scale"]), numbers(&model["positions"])], [[2.0, 2.0], [1.0, 5.0]]);
}

#[test]
fn consistency_is_said_in_words_and_changes_no_model() {
    let agreeing = fit(CONSISTENT, "").done().stdout;
    assert!(agreeing.contains("are consistent with no dark uncertainty"));
    assert!(agreeing.contains("reference prior"));
    assert!(fit(HYPERTENSION, "").done().stdout.contains("scatter more than their stated uncertainties"));
    let singular = "lab,x,u\nA,1,0\nB,2,1\nC,4,1\n";
    assert!(fit_json(singular, "--prior half-normal")["consistency"].is_null());
}

#[test]
fn advice_names_the_choice_that_would_serve() {
    fit("lab,x,u\nA,1,1\n", "").failed(1, &["--prior half-"]);
    fit("lab,x,u\nA,1,0\nB,2,1\nC,4,1\n", "").failed(1, &["\"A\"", "--prior half-"]);
    fit(include_str!("../../examples/spectrum.csv"), "--correlation 0").failed(1, &["--separately"]);
    assert!(fit("lab,x,u\nA,1,1\nB,2,1\n", "").done().stderr.contains("--prior half-"));
    for family in ["", "--family t --dof 4"] {
        assert!(fit(OUTLIERS, family).done().stderr.contains("--effects student"));
    }
    assert_eq!(fit(CONSISTENT, "").done().stderr, "");
}

#[test]
fn slopes_have_their_units_and_their_line() {
    let table = "lab,date,x (g),u\nA,2020-01-01,1,1\nB,2024-01-01,9,1\nC,2028-01-01,17,1\n";
    let flags = "--covariate date --estimator common-effect --at date=2020-01-01";
    let result = fit_json(table, flags);
    assert_near(&result["variables"]["beta[1,1]"]["mean"], 2.0, 1e-10);
    assert_near(&result["variables"]["beta[1,1]"]["sd"], 32f64.sqrt().recip(), 1e-10);
    assert_near(&result["consensus"]["estimate"], 1.0, 1e-9);
    let text = fit(table, flags).done().stdout;
    assert!(text.contains("g per year") && text.contains("holds at date = 2020-01-01"), "{text}");
    assert!(
        fit(LOOPS, "--covariate loop --repeats same-laboratory").done().stdout.contains("loop: two less one")
    );

    let place = folder("trend");
    let flags =
        ["fit", "-", "--covariate", "date", "--repeats", "same-laboratory", "--report", "report.html"];
    run(mvrem().current_dir(&place).args(flags), DRIFT).done();
    let report = std::fs::read_to_string(place.join("report.html")).unwrap();
    assert!(
        report.contains("resistance against date")
            && report.contains(">Pilot (4)<")
            && report.contains("results with one label share one effect")
    );
}

#[test]
fn leaving_out_a_row_leaves_out_its_laboratory() {
    for estimator in ["bayes", "reml"] {
        let flags =
            format!("--covariate date --repeats same-laboratory --instability 0.01 --estimator {estimator}");
        let (all, without) = (
            fit_json(DRIFT, &format!("{flags} --leave-one-out")),
            fit_json(DRIFT, &format!("{flags} --exclude Pilot")),
        );
        for (row, key) in [0, 4].into_iter().flat_map(|row| [(row, "d"), (row, "expanded")]) {
            let expected = &without["equivalence"][row];
            assert_near(
                &all["leave_one_out"][row][key],
                numbers(&expected[key])[0],
                2e-4 * numbers(&expected["expanded"])[0],
            );
        }
    }
}

#[test]
fn weights_show_who_was_downweighted() {
    let result = fit_json(OUTLIERS, "--effects student --effects-dof 2 --draws 2000");
    let share = |key: &str| {
        result["weights"].as_array().unwrap().iter().map(|w| number(&w[key][0])).collect::<Vec<_>>()
    };
    let (with, without) = (share("share"), share("share_without_scales"));
    assert!(
        (with.iter().sum::<f64>() - 1.0).abs() < 1e-9 && (without.iter().sum::<f64>() - 1.0).abs() < 1e-9
    );
    assert!(with[0] < 0.1 * without[0] && with[3] > 0.5 * without[3], "{with:?} {without:?}");
    let plain = &fit_json(OUTLIERS, "")["weights"][0];
    assert_eq!(plain["share"], plain["share_without_scales"]);
}

#[test]
fn a_classical_estimator_refuses_what_it_would_ignore() {
    for part in [
        "--equivalence predictive",
        "--family t --dof 4",
        "--effects laplace",
        "--use-dof",
        "--preset consensus-builder",
    ] {
        let name = part.split(' ').next().unwrap();
        fit(CONSISTENT, &format!("--estimator reml {part}")).failed(1, &["--estimator reml", name]);
    }
    assert!(
        fit(CONSISTENT, "--estimator ml --prior jeffreys").done().stderr.contains("--prior plays no role")
    );
    fit(CONSISTENT, "--estimator ml --save-draws unwritten.csv").failed(2, &["--save-draws"]);
    fit(CONSISTENT, "--reference-value 1(0.1) --save-draws unwritten.csv")
        .failed(2, &["--save-draws", "--reference-value"]);
}

#[test]
fn bad_input_is_refused_with_the_study_and_the_cause() {
    for (flags, words) in [
        ("--prior half-normal --tau-scale 0", "positive"),
        ("--prior half-normal --tau-scale 1,-2", "positive"),
        ("--prior half-normal --lkj 0", "LKJ"),
        ("--effects student --effects-dof 0.5", "from 1 up"),
        ("--effects-dof 2", "--effects student"),
        ("--structure exponential --positions nan", "finite"),
        ("--separately --combination 1", "--separately"),
        ("--separately --save-draws unwritten.csv", "--separately"),
    ] {
        fit(CONSISTENT, flags).failed(2, &[words]);
    }
    for (flags, words) in [
        ("--tau-scale 1", "--prior half-cauchy"),
        ("--prior half-normal --tau-scale 1,2,3", "3 scales"),
        ("--structure exchangeable --prior jeffreys", "proper prior"),
        ("--structure diagonal --family t --dof 4", "normal family"),
        ("--preset consensus-builder", "--separately"),
        ("--effects student --method quadrature", "--method sampling"),
    ] {
        fit(HYPERTENSION, flags).failed(1, &[words]);
    }
    let table = "lab,x,u,day,week,load\nA,1,1,1,2,1\nB,2,1,2,4,\nC,4,1,3,6,3\nD,3,1,4,8,1\nE,3,1,5,10,2\n";
    fit(table, "--covariate day --covariate week").failed(1, &["\"week\""]);
    fit(table, "--covariate load").failed(1, &["\"B\"", "\"load\""]);
    let place = folder("between");
    for (between, words) in
        [("A,Z,0.5\n", ["\"Z\"", "between.csv"]), ("A,B,0.9\nB,C,0.9\nA,C,-0.9\n", ["\"A\"", "indefinite"])]
    {
        std::fs::write(place.join("between.csv"), format!("study_a,study_b,r\n{between}")).unwrap();
        run(mvrem().current_dir(&place).args(["fit", "-", "--between", "between.csv"]), table)
            .failed(1, &words);
    }
}
