//! Precision, the certified value and functions of the reference value.

use std::fs;

use serde_json::Value;

use crate::common::{HYPERTENSION, fit, fit_json, folder, mvrem, number, run};

const FIVE: &str = "lab,x,u\nA,10.1,0.2\nB,9.6,0.3\nC,10.4,0.2\nD,9.9,0.1\nE,10.9,0.25\n";
const ALLOY: &str = include_str!("../../examples/alloy.csv");
const UNBALANCED: &str = "lab,x\nA,10.1\nA,10.3\nA,9.9\nA,10.2\nB,10.9\nB,10.6\nC,9.6\nC,9.9\nC,9.7\nD,10.4\nD,10.4\nD,10.4\nE,11.0\n";

/// Within 4.5 of its stated error, which a right figure misses once in 2 000 times or less, with errors from 16 batches or more.
#[track_caller]
fn assert_within_error(row: &Value, key: &str, truth: f64) {
    let (found, error) = (number(&row[key]), number(&row[format!("mcse_{key}")]));
    assert!(
        (found - truth).abs() <= 4.5 * error + 1e-7 * truth.abs(),
        "{key} is {found} ± {error}, not {truth}"
    );
}

#[test]
fn unbalanced_precision_is_that_of_an_analysis_of_variance() {
    fit(UNBALANCED, "--repeats replicates").failed(1, &["--pool-repeatability"]);
    let record = fit_json(UNBALANCED, "--repeats replicates --pool-repeatability");
    // From R's anova(lm(x ~ lab)), and from qt and qf in the formulas of ISO 5725-2.
    for (key, truth) in [("mean", 10.2615384615), ("s_r", 0.149652374967), ("s_L", 0.436121454502)] {
        assert_within_error(&record["precision"][0], key, truth);
    }
    let limits = [
        ("h_limit_5", 1.571221371),
        ("k_limit_5", 1.589461355),
        ("h_limit_1", 1.715037312),
        ("k_limit_1", 1.771503916),
    ];
    limits.iter().for_each(|&(key, truth)| assert_within_error(&record["mandel"][0], key, truth));
    for (study, n) in record["studies"].as_array().unwrap().iter().zip([4.0, 2.0, 3.0, 3.0, 1.0]) {
        assert_eq!((number(&study["n"][0]), &study["dof"]), (n, &Value::Null));
        assert!((number(&study["covariance"][0][0]) * n / 0.149652374967f64.powi(2) - 1.0).abs() < 1e-10);
    }
}

#[test]
fn equal_readings_are_refused_with_their_remedy_and_an_excluded_laboratory_is_not_pooled() {
    let run = fit(ALLOY, "--repeats replicates --separately").done();
    assert!(run.stderr.contains("Cedar") && run.stderr.contains("--pool-repeatability"), "{}", run.stderr);
    let excluded = fit_json(UNBALANCED, "--repeats replicates --pool-repeatability --exclude B");
    let absent =
        fit_json(&UNBALANCED.replace("B,10.9\nB,10.6\n", ""), "--repeats replicates --pool-repeatability");
    assert_eq!(excluded["studies"][0], absent["studies"][0]);
    assert_eq!((&excluded["precision"], &excluded["mandel"]), (&absent["precision"], &absent["mandel"]));
    fit(FIVE, "--pool-repeatability").failed(1, &["no replicates"]);
}

#[test]
fn a_linear_formula_is_the_combination_and_a_monotone_one_maps_its_interval() {
    for model in ["", "--family t --dof 3", "--family power-exponential --shape 0.5", "--estimator reml"] {
        let flags =
            format!("{model} --no-equivalence --combination 1,-2 --derive f=x1-2*x2 --derive g=exp(f/3)");
        let exact = fit_json(HYPERTENSION, &flags);
        let sampled = (!model.contains("reml"))
            .then(|| fit_json(HYPERTENSION, &format!("{flags} --method sampling --draws 1000")));
        let truth = |key: &str| number(&exact["combinations"][0][key]);
        for derived in sampled.iter().chain([&exact]).map(|record| &record["derived"]) {
            for (key, other) in [("value", "mean"), ("u", "sd"), ("lower", "lower"), ("upper", "upper")] {
                assert_within_error(&derived[0], key, truth(other));
            }
            ["lower", "upper"]
                .iter()
                .for_each(|end| assert_within_error(&derived[1], end, (truth(end) / 3.0).exp()));
        }
    }
}

/// Over many seeds, the misses of the lattices in one, two and three normal variables have the size of their stated errors.
#[test]
fn the_errors_of_a_function_are_honest() {
    for (further, sum) in ["x", "x+a", "x+a+b"].into_iter().enumerate() {
        // exp of a normal variable with the mean 0 and this variance.
        let variance = 0.16 + 0.09 * further as f64;
        let (mean, end) = ((variance / 2.0).exp(), (1.959963985 * variance.sqrt()).exp());
        let truths =
            [("value", mean), ("u", mean * variance.exp_m1().sqrt()), ("lower", 1.0 / end), ("upper", end)];
        let mut squares = [0.0; 4];
        for seed in 0..100 {
            let mut settings = mvrem::Settings::new();
            settings.set("reference-value", "0(0.4)").unwrap();
            settings.set("seed", &seed.to_string()).unwrap();
            settings.set("derive", &format!("f=exp({sum})")).unwrap();
            for name in &["a", "b"][..further] {
                settings.set("constant", &format!("{name}=0(0.3)")).unwrap();
            }
            let record =
                mvrem::Analysis::from_table(FIVE.as_bytes(), &settings).unwrap().render("json").unwrap();
            let row = &serde_json::from_slice::<Value>(&record).unwrap()["derived"][0];
            for (square, (key, truth)) in squares.iter_mut().zip(truths) {
                *square +=
                    ((number(&row[key]) - truth) / number(&row[format!("mcse_{key}")])).powi(2) / 100.0;
            }
        }
        // With errors from 16 batches the mean square is 15/13 ± 0.18, before their margin of a fifth.
        // The least error of a moment keeps those lower still.
        assert!(squares.iter().all(|&square| square < 1.85), "{sum}: {squares:?}");
        assert!(squares[2..].iter().all(|&square| square > 0.45), "{sum}: {squares:?}");
    }
}

#[test]
fn correlations_and_the_prediction_are_kept() {
    let record = fit_json(HYPERTENSION, "--no-equivalence --prediction --derive a=x1 --derive b=x2");
    for (row, of) in [(0, "consensus"), (2, "prediction")] {
        assert_within_error(&record["derived"][row], "r_b", number(&record[of]["correlation"][0][1]));
        assert_within_error(&record["derived"][row + 1], "u", number(&record[of]["standard"][1]));
    }
}

#[test]
fn every_reference_value_gives_its_own_law() {
    let settings = mvrem::Settings::list();
    let estimators = settings.iter().find(|setting| setting.name() == "estimator").unwrap().choices();
    for flags in estimators.iter().map(|name| format!("--estimator {name}")) {
        let record =
            fit_json(FIVE, &format!("{flags} --no-equivalence --derive f=x --add-uncertainty tiny=1e-9"));
        for (table, key, truth) in
            [("derived", "lower", "lower"), ("derived", "upper", "upper"), ("certificate", "U", "expanded")]
        {
            println!("{flags}");
            assert_within_error(&record[table][0], key, number(&record["consensus"][truth][0]));
        }
    }
}

#[test]
fn a_function_without_moments_has_its_median() {
    let three = "lab,x,u\nA,10.1,0.2\nB,9.6,0.3\nC,10.4,0.2\n";
    for (table, formula) in [(FIVE, "1/(x-10)"), (FIVE, "(x-10)^-2"), (FIVE, "exp(10*x)"), (three, "x")] {
        let row = &fit_json(table, &format!("--derive f={formula}"))["derived"][0];
        assert_eq!((&row["u"], row["estimate"].as_str()), (&Value::Null, Some("median")), "{formula}");
    }
}

#[test]
fn a_phase_near_half_a_turn_is_not_torn() {
    let flags = "--by frequency --no-equivalence --derive phase=atan2(Im,Re) --derive turned=atan2(-Im,-Re)";
    let derived = &fit_json(include_str!("../../examples/reflection.csv"), flags)["separate"][0]["derived"];
    let [phase, turned] = [0, 1].map(|row| ["value", "lower", "upper"].map(|key| number(&derived[row][key])));
    assert!(turned[1] < 0.0 && turned[2] > 0.0);
    assert!(
        phase
            .iter()
            .zip(turned)
            .all(|(phase, turned)| ((phase - turned).abs() - std::f64::consts::PI).abs() < 1e-9)
    );
}

#[test]
fn a_formula_that_cannot_be_right_is_refused() {
    let clock = "lab,x,u\nA,429228004229873.03,0.1\nB,429228004229873.21,0.1\nC,429228004229872.95,0.1\n";
    fit(clock, "--derive f=x-429228004229873").failed(1, &["13 significant digits"]);
    fit(FIVE, "--derive f=x+1e17").failed(1, &["13 significant digits"]);
    fit(FIVE, "--derive f=ln(x-10)").failed(1, &["\"ln\" leaves its domain"]);
    for (flags, part) in [
        ("--derive f=2*y", "\"y\" is not known"),
        ("--derive f=f", "\"f\" is not known"),
        ("--derive f=x1/x2 --separately", "joint fit"),
        ("--derive x1=x2", "is an outcome"),
        ("--derive f=x1 --constant f=2", "taken"),
        ("--derive f=2x1", "product with *"),
        ("--derive f=log(x1)", "no function"),
        ("--derive f=x1 --constant c=1,5", "cannot be read"),
        ("--add-uncertainty a=-1", "no standard uncertainty"),
        ("--add-uncertainty a=1 --add-uncertainty a=2", "twice"),
    ] {
        let run = fit(HYPERTENSION, flags);
        assert!(run.status > 0 && run.stderr.contains(part), "{flags}: {}", run.stderr);
    }
}

#[test]
fn the_expanded_uncertainty_holds_the_level_of_the_sum() {
    for model in ["", "--family t --dof 3", "--method sampling"] {
        let sum = "--derive f=x+e --constant e=0(0.3) --add-uncertainty e=0.3";
        // These data are symmetric, so the interval is centred on the value.
        let record = fit_json(
            "lab,x,u\nA,-1,0.2\nB,-0.3,0.3\nC,0,0.2\nD,0.3,0.3\nE,1,0.2\n",
            &format!("{model} {sum}"),
        );
        let (certificate, derived) = (&record["certificate"][0], &record["derived"][0]);
        let error = number(&certificate["mcse_U"]) + number(&derived["mcse_upper"]);
        assert!((number(&certificate["U"]) - number(&derived["upper"])).abs() < 4.5 * error, "{model}");
    }
}

#[test]
fn an_exact_value_is_shown_with_its_own_digits() {
    let text = fit(FIVE, "--reference-value 10.357(0) --derive f=2*x").done().stdout;
    assert!(text.contains("[10.357, 10.357]") && text.contains("[20.714, 20.714]"), "{text}");
}

#[test]
fn one_amount_does_not_serve_two_units() {
    let table =
        "lab,Cu (mg/kg),u_Cu,Zn (%),u_Zn\nA,10.1,0.1,2.0,0.05\nB,9.8,0.1,2.1,0.05\nC,10.3,0.2,1.9,0.05\n";
    for fits in ["--separately", "--correlation 0"] {
        let analyse = |flags: &str| fit(table, &format!("--estimator common-effect {fits} {flags}"));
        analyse("--add-uncertainty h=0.1").failed(1, &["--add-uncertainty", "mg/kg"]);
        analyse("--sigma-pt 0.1").failed(1, &["--sigma-pt", "mg/kg"]);
        analyse("--add-uncertainty h=1% --sigma-pt 0.1 --sigma-pt Zn=0.2").done();
    }
}

#[test]
fn a_certificate_rounds_up_and_keeps_every_digit_of_its_value() {
    let line = |value: &str, term: &str| {
        let flags = format!("--estimator common-effect --expand 2 --add-uncertainty a={term}");
        let text = fit(&format!("lab,x,u\nA,{value},0.03\n"), &flags).done().stdout;
        let row = text.lines().skip_while(|line| !line.starts_with("Certified")).nth(2).unwrap();
        Vec::from_iter(row.split_whitespace().take(2)).join(" ")
    };
    assert_eq!(line("2.98765", "0.001"), "2.988 0.061");
    assert_eq!(line("2.98765", "0.04"), "2.99 0.10");
    assert_eq!(line("2.98765", "0.0393"), "2.988 0.099");
    assert_eq!(line("2.98765", "0.0395"), "2.99 0.10");
    assert_eq!(line("429228004229873.03136", "1e-14%"), "429228004229873.03 0.11");
}

#[test]
fn a_table_of_terms_reaches_each_outcome_and_the_record_verifies() {
    let path = folder("certificate").join("terms.csv");
    let with_terms = |terms: &str, split: &str| {
        fs::write(&path, terms).unwrap();
        let flags = format!("--repeats replicates --pool-repeatability {split} --json");
        run(
            mvrem().args(["fit", "-", "--uncertainty-table"]).arg(&path).args(flags.split_whitespace()),
            ALLOY,
        )
    };
    for split in ["", "--separately --derive f=2*x", "--by measurand"] {
        let record = with_terms(include_str!("../../examples/alloy_terms.csv"), split).json();
        let parts = record["separate"].as_array().unwrap().iter().chain([&record]);
        let budget = Vec::from_iter(parts.flat_map(|part| part["budget"].as_array().unwrap()));
        assert_eq!((budget.len(), number(&budget[1]["u"]), number(&budget[4]["u"])), (5, 0.008, 0.002));
        assert!((number(&budget[2]["u_rel"]) - 0.001).abs() < 1e-15);
        assert!((budget[..3].iter().map(|row| number(&row["share"])).sum::<f64>() - 1.0).abs() < 1e-12);
        let verify = |text: String| run(mvrem().args(["verify", "-"]), &text).status;
        assert_eq!(verify(record.to_string()), 0, "{split}");
        assert_eq!(verify(record.to_string().replacen("\"n\":[3", "\"n\":[4", 1)), 1, "{split}");
    }
    for (terms, part) in [
        ("outcome,source,u\nCo,a,1\n", "\"Co\""),
        ("source,u\na,1\n", "column outcome"),
        ("outcome,source,U (k=2)\nCu,a,1\n", "outcome,source,u"),
        ("outcome,source,u\nCu,a,-1\n", "negative"),
        ("outcome,source,u\nCu,a,1\nCu,a,2\n", "twice"),
    ] {
        with_terms(terms, "--separately").failed(1, &[part]);
    }
    assert!(with_terms("outcome;source;u\nCu;a;0,01\n", "--separately").done().stderr.contains("Mn"));
}
