//! The estimators of a committee, the Decision Tree's tests and the scores: against R, published figures and brute force.

use mvrem::{Analysis, Settings};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::data_path;

const OF_ONE_OUTCOME: [&str; 7] =
    ["mean", "median", "algorithm-a", "mandel-paule", "power-moderated", "weighted-median", "linear-pool"];

pub fn try_analyse(table: &str, flags: &str) -> mvrem::Result<Analysis> {
    let mut settings = Settings::new();
    for flag in flags.split("--").skip(1).map(str::trim) {
        let (name, value) = flag.split_once(' ').unwrap_or((flag, "true"));
        settings.set(name, value)?;
    }
    Analysis::from_table(table.as_bytes(), &settings)
}

#[track_caller]
pub fn analyse(table: &str, flags: &str) -> Analysis {
    try_analyse(table, flags).unwrap()
}

#[track_caller]
pub fn assert_near(found: &[f64], truth: &[f64], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance;
    assert!(found.len() == truth.len() && found.iter().zip(truth).all(is_near), "{found:?}, not {truth:?}");
}

#[track_caller]
pub fn assert_refused(table: &str, flags: &str, cause: &str) {
    let error = try_analyse(table, flags).unwrap_err();
    assert!(error.message().contains(cause), "{flags}: {error}");
}

/// The first row of some columns of the reference value.
fn figures(analysis: &Analysis, columns: &[&str]) -> Vec<f64> {
    columns.iter().map(|column| analysis.numbers("reference-value", column).unwrap()[0]).collect()
}

fn table(results: impl IntoIterator<Item = (f64, f64)>) -> String {
    let rows = results.into_iter().enumerate().map(|(i, (x, u))| format!("L{i},{x:e},{u:e}\n"));
    "lab,x,u\n".to_owned() + &rows.collect::<String>()
}

/// As `tests/metafor/estimators.R` makes them.
fn made_up(n: usize) -> Vec<(f64, f64)> {
    let mut state = n as u64;
    let mut uniform = || {
        state = state * 48271 % 2147483647;
        state as f64 / 2147483647.0
    };
    let result = |a: [f64; 5]| ((a[0] + a[1] + a[2] + a[3] * a[3]) * (1 + n % 3) as f64, 0.3 + a[4]);
    (0..n).map(|_| result([(); 5].map(|()| uniform()))).collect()
}

fn data(name: &str) -> Option<String> {
    Some(std::fs::read_to_string(data_path(name)?).unwrap())
}

#[test]
fn shapiro_wilk_mandel_paule_and_knapp_hartung_are_those_of_r() {
    for line in include_str!("../data/estimators.csv").lines().skip(1) {
        let cells: Vec<&str> = line.split(',').collect();
        let truth: Vec<f64> = cells[2].split(' ').map(|figure| figure.parse().unwrap()).collect();
        let table = table(made_up(cells[0].parse().unwrap()));
        let Some((estimator, test)) = cells[1].split_once(' ') else {
            let analysis = analyse(&table, "--estimator mean --no-equivalence");
            assert_near(&analysis.numbers("checks", "normality_p").unwrap(), &truth, 1e-6 * truth[0]);
            continue;
        };
        let flags = format!("--estimator {estimator} --no-equivalence --knapp-hartung {}", test == "adhoc");
        assert_near(
            &figures(&analyse(&table, &flags), &["value", "u", "lower", "upper", "tau"]),
            &truth,
            1e-6,
        );
    }
}

#[test]
fn the_test_of_symmetry_counts_all_signs_and_then_samples_them() {
    let median = |x: &[f64]| {
        let mut x = x.to_vec();
        x.sort_by(f64::total_cmp);
        (x[(x.len() - 1) / 2] + x[x.len() / 2]) / 2.0
    };
    let mean = |x: &[f64]| x.iter().sum::<f64>() / x.len() as f64;
    let statistic = |x: &[f64]| {
        let middle = median(x);
        (mean(x) - middle).abs() / mean(&Vec::from_iter(x.iter().map(|x| (x - middle).abs())))
    };
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    for n in (3..=13).chain([21, 70]) {
        let x: Vec<f64> = made_up(n).iter().map(|(x, _)| x * x).collect();
        let (centre, count) = (mean(&x), if n > 20 { 20_000 } else { 1 << n });
        let is_as_large = |&signs: &u32| {
            let mut sign =
                |i| if if n > 20 { rng.random() } else { signs >> i & 1 == 1 } { -1.0 } else { 1.0 };
            statistic(&Vec::from_iter((0..n).map(|i| sign(i) * (x[i] - centre)))) >= statistic(&x) - 1e-9
        };
        let truth = (0..count).filter(is_as_large).count() as f64 / f64::from(count);
        let tolerance = if n > 20 {
            4.0 * (truth * (1.0 - truth) * (5e-5 + (truth / 600.0).max(1e-4))).sqrt()
        } else {
            0.0
        };
        let analysis = analyse(&table(x.iter().map(|&x| (x, 1.0))), "--estimator mean");
        assert_near(&analysis.numbers("checks", "symmetry_p").unwrap(), &[truth], tolerance);
    }
}

#[test]
fn the_tree_arrives_at_each_procedure_and_changes_no_result() {
    let spaced = |power: i32| (-7..=7).map(move |i| f64::from(i).powi(power) / 7f64.powi(power));
    let spiked = || spaced(1).map(|x| x / 50.0).chain([-1.0, 1.0]);
    let cases: [(Vec<f64>, f64, &str); 5] = [
        (spaced(1).collect(), 1.0, "--estimator moments"),
        (spiked().collect(), 1.0, "--estimator weighted-median"),
        (spaced(1).collect(), 0.1, "--estimator bayes"),
        (spiked().collect(), 0.1, "--effects laplace"),
        ((0..40).map(|i| f64::from(i).powi(6) / 4e9).collect(), 0.1, "--effects student is nearest"),
    ];
    for (x, u, flags) in cases {
        let table = table(x.into_iter().map(|x| (x, u)));
        let [with, without] =
            ["", "--no-checks"].map(|more| analyse(&table, &format!("--estimator reml {more}")));
        assert_eq!(with.texts("checks", "flags").unwrap(), [flags]);
        assert!(without.rows("checks").is_err());
        assert_eq!(figures(&with, &["value", "u"]), figures(&without, &["value", "u"]));
    }
}

#[test]
fn the_published_figures_come_out() {
    let published = [
        ("sir_ge68_linked.csv", "power-moderated", [15770.0, 30.0], [5.0, 0.5]),
        ("kc_sir_ac225.csv", "power-moderated", [74800.0, 280.0], [5.0, 5.0]),
        ("kc_sir_tb161.csv", "power-moderated", [1704.7, 4.1], [0.05, 0.05]),
        ("kc_sir_ra223.csv", "power-moderated", [54670.0, 140.0], [5.0, 5.0]),
        ("pt_atrazine.csv", "median", [0.2620, 0.0], [5e-5, f64::INFINITY]),
        ("pt_atrazine.csv", "algorithm-a", [0.2570, 0.0085], [5e-5, 5e-5]),
        ("paule_mandel_cadmium.csv", "mandel-paule", [26.7121, 0.0], [5e-5, f64::INFINITY]),
    ];
    for (name, estimator, truth, half_digits) in published {
        let Some(table) = data(name) else { continue };
        let found = figures(&analyse(&table, &format!("--estimator {estimator}")), &["value", "u"]);
        (0..2).for_each(|k| assert_near(&[found[k]], &[truth[k]], half_digits[k]));
    }
    let by_laboratory = [
        (
            "sir_ge68_linked",
            "--estimator power-moderated --expand 2",
            "equivalence",
            &["D", "U(D)"][..],
            1e-3,
            32,
        ),
        (
            "pt_imep111_mercury",
            "--reference-value 0.044(0.0041) --sigma-pt 0.0066",
            "scores",
            &["z", "z_prime", "zeta", "en"],
            1.0,
            84,
        ),
    ];
    for (name, flags, table, columns, unit, count) in by_laboratory {
        let Some((results, published)) =
            data(&format!("{name}.csv")).zip(data(&format!("{name}_published.csv")))
        else {
            continue;
        };
        let analysis = analyse(&results, flags);
        let (labels, mut held) = (analysis.texts(table, "laboratory").unwrap(), 0);
        for cells in published.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
            let row = labels.iter().position(|label| label == cells[0]).unwrap();
            for (column, figure) in columns.iter().zip(&cells[1..]) {
                assert_near(
                    &[unit * analysis.numbers(table, column).unwrap()[row]],
                    &[figure.parse().unwrap()],
                    0.005,
                );
                held += 1;
            }
        }
        assert_eq!(held, count);
    }
}

#[test]
fn every_estimator_follows_the_unit_and_leaves_out_as_it_excludes() {
    let results = made_up(8);
    let (plain, scaled) =
        (table(results.clone()), table(results.iter().map(|(x, u)| (3e-20 + 1e-22 * x, 1e-22 * u))));
    for estimator in OF_ONE_OUTCOME.into_iter().chain(["birge", "reml --knapp-hartung"]) {
        let flags = format!("--estimator {estimator} --draws 500 --leave-one-out --bilateral L0");
        let [first, second] = [&plain, &scaled].map(|table| analyse(table, &flags));
        let excluded = analyse(&plain, &format!("{flags} --exclude L3"));
        for column in ["D", "u(D)", "U(D)", "U0(D)"] {
            for table in ["equivalence", "leave-one-out", "bilateral"] {
                let back = Vec::from_iter(second.numbers(table, column).unwrap().iter().map(|x| 1e22 * x));
                assert_near(&back, &first.numbers(table, column).unwrap(), 1e-6);
            }
            let left_out = first.numbers("leave-one-out", column).unwrap();
            assert_eq!(left_out[3], excluded.numbers("equivalence", column).unwrap()[3], "{estimator}");
        }
        let record = second.render("json").unwrap();
        assert!(mvrem::Audit::verify(&record, &Settings::new()).unwrap().passed(), "{estimator}");
    }
}

#[test]
fn birge_is_the_common_effect_of_inflated_uncertainties() {
    let rows = |factor: f64| {
        let row = |(i, (x, u)): (usize, (f64, f64))| {
            format!("L{i},{x},{},{u},{u},0.4,{i}\n", x * x, u = u * factor)
        };
        "lab,x1,x2,u1,u2,r12,day\n".to_owned()
            + &made_up(8).into_iter().enumerate().map(row).collect::<String>()
    };
    let [birge, stated] = ["birge", "common-effect"]
        .map(|name| analyse(&rows(1.0), &format!("--covariate day --estimator {name}")));
    let ratio = stated.numbers("consistency", "birge_ratio").unwrap()[0];
    let inflated = analyse(&rows(ratio), "--covariate day --estimator common-effect");
    assert!(ratio > 2.0);
    for (table, column) in
        [("reference-value", "u"), ("reference-value", "upper"), ("slopes", "u"), ("equivalence", "U(D)")]
    {
        assert_near(&birge.numbers(table, column).unwrap(), &inflated.numbers(table, column).unwrap(), 1e-9);
    }
    assert_eq!(birge.numbers("equivalence", "U0(D)"), stated.numbers("equivalence", "U0(D)"));
}

#[test]
fn the_weighted_median_has_the_law_of_its_closed_forms() {
    // With equal results and weights it is the median of three normals, whose variance is 1 − √3 / π and whose covariance
    // with each of them is ⅓.
    let analysis = analyse(&table([(5.0, 1.0); 3]), "--estimator weighted-median");
    let variance = 1.0 - 3f64.sqrt() / std::f64::consts::PI;
    assert_near(&figures(&analysis, &["value", "u"]), &[5.0, variance.sqrt()], 0.01);
    assert_near(
        &analysis.numbers("equivalence", "u(D)").unwrap(),
        &[(1.0 / 3.0 + variance).sqrt(); 3],
        0.016,
    );
    // A result with most of the weight is the median, and has no verdict.
    let analysis = analyse(&table([(5.0, 0.1), (6.0, 1.0), (3.0, 1.0)]), "--estimator weighted-median");
    assert_near(&figures(&analysis, &["u", "lower", "upper", "U"]), &[0.1, 4.804, 5.196, 0.196], 0.006);
    assert!(analysis.numbers("equivalence", "passes own").unwrap()[0].is_nan());
    let halved = analyse(&table([1.0, 2.0, 4.0, 9.0].map(|x| (x, 0.3))), "--estimator weighted-median");
    assert_eq!(figures(&halved, &["value"]), [3.0]);
}

#[test]
fn the_table_of_estimators_has_what_each_gives_alone() {
    let table = table(made_up(7));
    let all = analyse(&table, "--compare-estimators --estimator median");
    let names = all.texts("estimators", "estimator").unwrap();
    assert_eq!(names.len(), 14);
    for (row, name) in names.iter().enumerate() {
        let alone =
            analyse(&table, &format!("--estimator {}", name.replace(", Knapp-Hartung", " --knapp-hartung")));
        let columns = ["value", "u", "lower", "upper"];
        assert_near(
            &columns.map(|column| all.numbers("estimators", column).unwrap()[row]),
            &figures(&alone, &columns),
            1e-9,
        );
    }
}

#[test]
fn scores_are_judged_at_their_limits() {
    let results = table([10.2, 10.21, 10.3, 9.7, 10.0].map(|x| (x, 0.1)));
    for sigma in ["0.1", "1%"] {
        let analysis = analyse(&results, &format!("--reference-value 10(0) --sigma-pt {sigma}"));
        let signals = ["satisfactory", "questionable", "unsatisfactory", "unsatisfactory", "satisfactory"];
        assert_eq!(analysis.texts("scores", "z_signal").unwrap(), signals);
        assert_eq!(analysis.texts("scores", "en_signal").unwrap()[..2], [signals[0], signals[2]]);
        assert!(analysis.texts("scores", "statement").unwrap()[1].contains("z = 2.10 is questionable"));
    }
    // u = 1.25 s* / √n
    let robust = analyse(&results, "--estimator algorithm-a --sigma-pt robust");
    assert_near(
        &[robust.numbers("scores", "sigma_pt").unwrap()[0] * 1.25 / 5f64.sqrt()],
        &figures(&robust, &["u"]),
        1e-12,
    );
}

#[test]
fn results_may_lack_uncertainties_where_none_is_needed() {
    let bare = include_str!("../../examples/proficiency.csv");
    let partly = "lab,x,u,U\nA,1.0,0.1,0.3\nB,1.5,,\nC,0.8,0.2,0.4\n";
    for flags in
        ["--estimator mean", "--estimator median", "--estimator algorithm-a", "--reference-value 2.4(1)"]
    {
        for table in [bare, partly] {
            let analysis =
                analyse(table, &format!("{flags} --sigma-pt 0.2 --compare-estimators --bilateral-all"));
            assert!(analysis.numbers("equivalence", "D").unwrap().iter().all(|d| d.is_finite()));
            assert!(analysis.numbers("equivalence", "U(D)").unwrap()[1].is_nan());
            assert!(analysis.numbers("scores", "zeta").unwrap()[1].is_nan());
            assert!(analysis.rows("estimators").unwrap() <= 4 && analysis.render("html").is_ok());
            assert!(
                mvrem::Audit::verify(&analysis.render("json").unwrap(), &Settings::new()).unwrap().passed()
            );
        }
    }
    // En takes a laboratory's own U.
    assert_near(
        &analyse(partly, "--reference-value 0.5(2) --sigma-pt 1").numbers("scores", "en").unwrap()[..1],
        &[1.0],
        1e-12,
    );
    for table in [bare, "lab,value\nA,1\nB,2\nC,4\n"] {
        assert_refused(table, "--estimator linear-pool", "mean, median and algorithm-a");
    }
    let clocks = "lab,x\nA,429228004229873.01\nB,429228004229873.03\nC,429228004229873.02\n";
    assert_near(
        &analyse(clocks, "--estimator median").numbers("equivalence", "D").unwrap(),
        &[-0.01, 0.01, 0.0],
        1e-12,
    );
}

#[test]
fn each_group_has_its_own_given_value() {
    let levels = "lab,level,x\nA,low,1.0\nB,low,1.2\nA,high,5.0\nB,high,5.5\n";
    let flags = "--by level --reference-value low=1.0(1) --reference-value high:x1=5.0(1) --sigma-pt 10%";
    assert_near(&analyse(levels, flags).numbers("scores", "z").unwrap(), &[0.0, 2.0, 0.0, 1.0], 1e-12);
    assert_refused(levels, "--by level --reference-value x1=1.0(1)", "several outcomes or groups");
}

#[test]
fn the_edge_of_a_degree_is_that_of_its_ellipse() {
    let results = "lab,Re,Im,u_Re,u_Im,r\nA,0,0,1e-6,1e-6,0\nB,3,4,1,2,0.5\n";
    let analysis = analyse(results, "--estimator common-effect --exclude B");
    // Dᵀ U⁻¹ D, against the 95 % point of χ²(2).
    let squared: f64 = (9.0 - 2.0 * 0.5 * 3.0 * 2.0 + 4.0) / 0.75;
    let edge = 5.0 * (-2.0 * 0.05f64.ln() / squared).sqrt();
    assert_near(
        &["magnitude", "edge"].map(|column| analysis.numbers("joint", column).unwrap()[1]),
        &[5.0, edge],
        1e-3,
    );
    let unlike = analyse(
        "lab,length (mm),mass (kg),u_length,u_mass,r\nA,0,0,1,1,0\nB,3,4,1,2,0.5\n",
        "--estimator common-effect",
    );
    assert!(unlike.numbers("joint", "magnitude").unwrap().iter().all(|length| length.is_nan()));
    // Under the posterior, D is past the edge just where its p-value is below 5 %.
    let analysis = analyse(include_str!("../../examples/hypertension.csv"), "--no-leave-one-out");
    let [length, edge, p] =
        ["magnitude", "edge0", "p0"].map(|column| analysis.numbers("joint", column).unwrap());
    assert!((0..p.len()).all(|i| (length[i] > edge[i]) == (p[i] < 0.05)) && p.iter().any(|&p| p < 0.05));
}

#[test]
fn what_is_not_defined_is_refused_with_its_cause() {
    let wide = "lab,x1,x2,u1,u2,r12\nA,1,2,1,1,0\nB,2,1,1,1,0\nC,4,5,1,1,0\n";
    let dated = "lab,x,u,day\nA,1,1,1\nB,2,1,2\nC,4,1,3\nD,3,1,5\n";
    for estimator in OF_ONE_OUTCOME {
        let flags = format!("--estimator {estimator}");
        assert_refused(wide, &flags, "--separately");
        assert_eq!(analyse(wide, &format!("{flags} --separately")).rows("reference-value"), Ok(2));
        assert_refused(dated, &format!("{flags} --covariate day"), "cannot take covariates");
        assert_refused(dated, &format!("{flags} --repeats same-laboratory"), "share a laboratory");
        assert_refused(dated, &format!("{flags} --effects student"), "cannot take --effects");
        assert_refused("lab,x,u\nA,1,1\n", &flags, "needs");
    }
    let tied = table([1.0, 1.0, 1.0, 2.0, 3.0].map(|x| (x, 1.0)));
    assert_refused(&table([(1.0, 1.0); 4]), "--estimator mean", "all equal");
    for flags in ["--estimator median", "--estimator algorithm-a", "--estimator mean --sigma-pt robust"] {
        assert_refused(&tied, flags, "more than half");
    }
    for sigma in ["0", "-1", "0%", "nan", "wide"] {
        assert_refused(&tied, &format!("--sigma-pt {sigma}"), "above 0");
    }
    assert_refused(&tied, "--reference-value 0(0.1) --sigma-pt 5%", "reference value of 0");
    assert_refused(&tied, "--estimator birge --knapp-hartung", "not defined for --estimator birge");
    assert_refused(&tied, "--sigma-pt lead=1", "no outcome is named \"lead\"");
}

/// Uncertainties that differ widely give the likelihood a second maximum, which may appear only without a laboratory.
#[test]
fn the_search_without_a_laboratory_finds_the_maximum_of_the_whole_one() {
    let rng = &mut ChaCha8Rng::seed_from_u64(5);
    for estimator in ["reml", "ml"].repeat(30) {
        let result = |_| {
            let u = libm::exp(rng.random_range(-3.0..1.0));
            (u * rng.random_range(-2.0..2.0) * if rng.random_bool(0.2) { 4.0 } else { 1.0 }, u)
        };
        let (table, flags) = (table((0..6).map(result)), format!("--estimator {estimator} --no-checks"));
        let found =
            analyse(&table, &format!("{flags} --leave-one-out")).numbers("leave-one-out", "U(D)").unwrap();
        for (study, found) in found.into_iter().enumerate() {
            let refit = analyse(&table, &format!("{flags} --no-leave-one-out --exclude L{study}"));
            assert_near(&[found], &[refit.numbers("equivalence", "U(D)").unwrap()[study]], 1e-6 * found);
        }
    }
}

/// Without L0 the likelihood has two maxima, and climbs from both ends and the middle of the range of τ all reach the lower.
/// The truth is the highest point of a fine grid.
#[test]
fn a_narrow_maximum_is_found_without_a_laboratory() {
    let x = [-0.0134449, 23.5099, -0.0194278, 1.17504, 0.0108254, -2.53892, -0.00605075];
    let u = [0.2246, 5.016, 0.06721, 0.3967, 0.04432, 0.2187, 0.05129];
    let height_and_mean = |tau: f64| {
        let others = || x.iter().zip(u).skip(1).map(|(x, u)| (x, 1.0 / (u * u + tau * tau)));
        let mean = others().map(|(x, w)| w * x).sum::<f64>() / others().map(|(_, w)| w).sum::<f64>();
        (others().map(|(x, w)| libm::log(w) - w * (x - mean) * (x - mean)).sum::<f64>(), mean)
    };
    let grid = (0..30_000).map(|step| height_and_mean(f64::from(step) * 1e-3));
    let (_, mean) = grid.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    let analysis = analyse(&table(x.into_iter().zip(u)), "--estimator ml --leave-one-out");
    assert_near(&analysis.numbers("leave-one-out", "D").unwrap()[..1], &[x[0] - mean], 1e-3);
    assert!(analysis.warnings().iter().any(|warning| warning.message().contains("local maximum")));
}
