//! A given reference value, and outcomes that are linked to it.

use mvrem::{Analysis, Settings, Spec};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::estimators::{analyse, assert_near, assert_refused, try_analyse};
use crate::problems::{log_uniform, normal_matrix};

const LINK: &str = include_str!("../../examples/link.csv");

fn linked(spec: &Spec, flags: &[(&str, &str)]) -> Analysis {
    let mut settings = Settings::new();
    flags.iter().for_each(|(name, value)| settings.set(name, value).unwrap());
    Analysis::from_spec(spec, &settings).unwrap()
}

/// Every figure is linear in the results and the given values, so its uncertainty follows from finite differences.
#[test]
fn the_uncertainties_of_a_block_are_those_that_propagate() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let (n, p, given) = (6, 4, [(0, 0.3), (2, 0.0)]);
    let roots: Vec<DMatrix<f64>> =
        (0..n).map(|_| normal_matrix(p, p, rng) + DMatrix::identity(p, p) * 2.0).collect();
    let reports = |study: usize, j: usize| study < 4 || (study == 4) == j.is_multiple_of(2);
    let figures = |errors: &DVector<f64>, columns: [&str; 2]| {
        let mut spec = Spec::new(p).unwrap();
        for (study, root) in roots.iter().enumerate() {
            let x = (root * errors.rows(study * p, p))
                .map_with_location(|j, _, x| if reports(study, j) { x } else { f64::NAN });
            spec.add_study(None, x.as_slice(), (root * root.transpose()).as_slice()).unwrap();
        }
        spec.add_covariate("day", &[0.0, 1.0, 3.0, 7.0, 2.0, 5.0])
            .and(spec.set_reference_point(0, 3.0))
            .unwrap();
        let values = [0, 1].map(|k| {
            format!("x{}={:.15}({:.1})", given[k].0 + 1, given[k].1 * errors[n * p + k], given[k].1)
        });
        let flags = [
            ("estimator", "common-effect"),
            ("reference-value", &values[0]),
            ("reference-value", &values[1]),
        ];
        let analysis = linked(&spec, &flags);
        let both = [("reference-value", columns[0]), ("equivalence", columns[1])];
        DVector::from_vec(both.map(|(table, column)| analysis.numbers(table, column).unwrap()).concat())
    };
    let unit = |k: usize| DVector::from_fn(n * p + 2, |i, _| f64::from(i == k));
    let variances: DVector<f64> =
        (0..n * p + 2).map(|k| figures(&unit(k), ["value", "D"]).map(|x| x * x)).sum();
    assert_near(figures(&unit(0), ["u", "u(D)"]).as_slice(), variances.map(f64::sqrt).as_slice(), 1e-9);
}

#[test]
fn the_given_value_never_moves_and_a_regional_laboratory_moves_nothing() {
    for estimator in ["bayes", "common-effect"] {
        let flags = format!("--estimator {estimator} --reference-value KC=12.35(8) --leave-one-out");
        let [first, second] = [LINK, &LINK.replace("-1.95", "70")].map(|table| analyse(table, &flags));
        let [value, u] = ["value", "u"].map(|column| first.numbers("reference-value", column).unwrap());
        assert_eq!((value[0], u[0]), (12.35, 0.08));
        assert_eq!(second.numbers("reference-value", "value").unwrap(), value);
        assert_near(&first.numbers("leave-one-out", "D").unwrap()[..1], &[12.41 - 12.35], 1e-12);
        assert!(mvrem::Audit::verify(&first.render("json").unwrap(), &Settings::new()).unwrap().passed());
    }
    let both = analyse(LINK, "--reference-value KC=12.35(8) --reference-value RMO=-3.2(1)");
    assert_near(&both.numbers("equivalence", "u(D)").unwrap()[..1], &[0.17], 1e-12);
}

#[test]
fn a_given_value_keeps_twenty_digits() {
    let given = "429228004229873.01234";
    let clocks = "lab,x,u\nA,429228004229873.05,0.02\nB,429228004229872.98,0.03\n";
    for (table, d) in
        [(clocks, 0.03766), ("lab,x,u\nA,429228004229900,500\nB,429228004229000,700\n", 26.98766)]
    {
        let analysis = analyse(table, &format!("--reference-value {given}(12) --sigma-pt 1e-14%"));
        assert!(analysis.texts("reference-value", "value").unwrap()[0].starts_with(given));
        assert_near(&analysis.numbers("scores", "z").unwrap()[..1], &[d / 0.0429228004229873], 1e-9);
        assert!(mvrem::Audit::verify(&analysis.render("json").unwrap(), &Settings::new()).unwrap().passed());
    }
}

#[test]
fn a_link_that_is_not_defined_is_refused_with_its_cause() {
    let given = "--reference-value KC=12.35(8)";
    assert_refused(
        LINK,
        &format!("{given} --exclude Aster --exclude Birch --exclude Cedar --exclude Daphne"),
        "nothing links it",
    );
    assert_refused(LINK, &format!("{given} --exclude Aster --exclude Birch"), "too few linking laboratories");
    assert_refused(LINK, &format!("{given} --estimator median"), "cannot take --estimator median");
    assert_refused(
        LINK,
        &format!("{given} --equivalence predictive"),
        "cannot take --equivalence predictive",
    );
    assert_refused(LINK, &format!("{given} --structure diagonal"), "cannot take --structure diagonal");
    assert_refused(LINK, &format!("{given} --prior jeffreys"), "Choose --prior reference");
    assert_refused(LINK, &format!("{given} {given}"), "a second value");
    assert_refused(LINK, "--reference-value 12.35(8)", "Name one");
    assert_refused(LINK, "--reference-value 12.35(8) --separately", "Name one");
    assert_refused(LINK, "--reference-value kee=12.35(8)", "no outcome is named \"kee\"");
    assert_refused(LINK, "--reference-value KC=12.35", "standard uncertainty");
}

/// The value rises by 1 a day, and is 13 on day 3, which is also the mean of the days.
const DRIFT: &str = "lab,KC,u_KC,RMO,u_RMO,r,t\nA,10,0.05,5,0.05,0.5,0\nB,11,0.05,6,0.05,0.5,1\nC,12,0.05,7,0.05,0.5,2\n\
    D,13,0.05,8,0.05,0.5,3\nE,14,0.05,9,0.05,0.5,4\nF,15,0.05,10,0.05,0.5,5\nG,16,0.05,11,0.05,0.5,6\n";

#[test]
fn a_given_value_stays_at_its_stated_point() {
    for more in ["", "--separately", "--reference-value RMO=8.00(2)"] {
        let flags = format!(
            "--estimator common-effect --reference-value KC=13.00(2) --covariate t --leave-one-out {more}"
        );
        assert_refused(DRIFT, &flags, "--at t=VALUE");
        let analysis = analyse(DRIFT, &format!("{flags} --at t=3"));
        assert_near(&analysis.numbers("leave-one-out", "D").unwrap(), &[0.0; 14], 1e-9);
        let record = String::from_utf8(analysis.render("json").unwrap()).unwrap();
        assert!(mvrem::Audit::verify(record.as_bytes(), &Settings::new()).unwrap().passed());
        for fewer in
            [analyse(DRIFT, &format!("{flags} --at t=3 --exclude A")), analyse(&record, "--exclude A")]
        {
            assert_near(&fewer.numbers("equivalence", "D").unwrap(), &[0.0; 14], 1e-9);
        }
    }
    let at_the_mean = analyse(DRIFT, "--estimator common-effect --covariate t").render("json").unwrap();
    assert_refused(&String::from_utf8(at_the_mean).unwrap(), "--reference-value KC=13.00(2)", "--at t=VALUE");
}

#[test]
fn a_given_value_stays_at_its_level() {
    let table = "lab,x,u,vial\nA,10,0.1,old\nB,12,0.1,new\nC,10,0.1,old\nD,12,0.1,new\nE,10,0.1,old\n";
    let flags = "--reference-value 10.0(1) --factor vial --leave-one-out";
    assert_near(&analyse(table, flags).numbers("leave-one-out", "D").unwrap(), &[0.0; 5], 1e-9);
    for more in ["--exclude A", "--exclude A --exclude C --exclude E"] {
        assert_refused(table, &format!("{flags} {more}"), "--at vial=LEVEL");
    }
    let stated = analyse(table, &format!("{flags} --exclude A --at vial=old"));
    assert_near(&stated.numbers("equivalence", "D").unwrap(), &[0.0; 5], 1e-9);
}

#[test]
fn no_advice_undoes_a_link() {
    let few = analyse(
        LINK,
        "--reference-value KC=12.35(8) --no-equivalence --method sampling --chains 1 --draws 500",
    );
    let rows = (0..12).map(|i| {
        format!("L{i},{i},1,{}\n", if i < 6 { format!("{},1,,", i % 4) } else { format!(",,{},1", i % 5) })
    });
    let apart = "lab,x1,u1,x2,u2,x3,u3\n".to_owned() + &rows.collect::<String>();
    let refusal = try_analyse(&apart, "--reference-value x1=5(1) --correlation 0").unwrap_err();
    assert!(refusal.message().contains("never reported together"), "{refusal}");
    let messages =
        Vec::from_iter(few.warnings().iter().map(|warning| warning.message()).chain([refusal.message()]));
    assert!(
        messages.iter().filter(|message| message.contains("--prior half-normal")).count() >= 2,
        "{messages:?}"
    );
    assert!(!messages.iter().any(|message| message.contains("--separately") || message.contains("diagonal")));
}

#[test]
fn a_function_of_an_exact_given_value_is_exact() {
    let key = [12.0409, 7.4443, 10.4181, 9.4322, 9.5474, 9.7844, 7.98];
    let regional = [8.2895, 4.6919, 9.2865, 6.738, 6.4716, 6.6803, 5.1852];
    let rows = (0..7).map(|i| format!("L{i},{},0.01,{},0.01,0.3\n", key[i], regional[i]));
    let table = "lab,KC,u_KC,RMO,u_RMO,r\n".to_owned() + &rows.collect::<String>();
    let quick = "--no-equivalence --method quadrature --draws 500";
    let analysis = analyse(&table, &format!("--reference-value KC=10.5(0) --derive y=KC {quick}"));
    assert_eq!(["value", "u"].map(|column| analysis.numbers("derived", column).unwrap()), [[10.5], [0.0]]);
}

/// With negligible uncertainties a link is a regression on the given outcomes, whose interval is Student's.
#[test]
fn the_linked_interval_of_precise_results_is_that_of_least_squares() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    // The linking laboratories, the further ones that report only the given outcomes, and the number of those outcomes.
    for (n, further, q) in [(3, 0, 1), (4, 0, 1), (4, 5, 1), (5, 0, 1), (9, 0, 1), (5, 0, 2), (8, 0, 2)] {
        let (mut spec, mut x) = (Spec::new(q + 1).unwrap(), normal_matrix(q + 1, n + further, rng));
        x.row_mut(q).columns_mut(n, further).fill(f64::NAN);
        for values in x.column_iter() {
            spec.add_study(None, values.as_slice(), (DMatrix::identity(q + 1, q + 1) * 1e-10).as_slice())
                .unwrap();
        }
        // The given values are 0, so the linked one is the intercept.
        let (design, y) = (x.view((0, 0), (q, n)).insert_row(0, 1.0), x.view((q, 0), (1, n)).transpose());
        let (inverse, dof) = ((&design * design.transpose()).try_inverse().unwrap(), (n - q - 1) as f64);
        let b = &inverse * &design * &y;
        let scale = ((y - design.transpose() * &b).norm_squared() / dof * inverse[0]).sqrt();
        let half = scale * StudentsT::new(0.0, 1.0, dof).unwrap().inverse_cdf(0.975);

        let given = [("reference-value", "x1=0(0)"), ("reference-value", "x2=0(0)")];
        let record =
            linked(&spec, &[&given[..q], &[("no-equivalence", "true")]].concat()).render("json").unwrap();
        let consensus = &serde_json::from_slice::<serde_json::Value>(&record).unwrap()["consensus"];
        let u = (dof > 2.0).then(|| scale * (dof / (dof - 2.0)).sqrt());
        for (key, truth) in [("lower", Some(b[0] - half)), ("upper", Some(b[0] + half)), ("standard", u)] {
            let [found, error] = [key, &format!("mcse_{key}")].map(|key| consensus[key][q].as_f64());
            assert_eq!(found.is_some(), truth.is_some(), "{n} laboratories: {key}");
            if let (Some(found), Some(error), Some(truth)) = (found, error, truth) {
                let is_right = (found - truth).abs() < 4.0 * error && error < 0.05 * half;
                assert!(is_right, "{n} laboratories, {q} given: {key} is {found} ± {error}, not {truth}");
            }
        }
    }
}

#[test]
fn the_decision_tree_has_no_advice_for_a_link() {
    let has_advice =
        |flags: &str| analyse(LINK, flags).numbers("checks", "homogeneity_p").is_ok_and(|p| !p.is_empty());
    assert!(has_advice("--estimator common-effect"));
    assert!(!has_advice("--estimator common-effect --reference-value KC=12.35(8)"));
}

/// In per cent with their standard errors: how often U(D) covers 0 for a regional and for a linking laboratory, and how often the
/// linked interval covers the truth. The key comparison's value is the weighted mean of its own results, at the true τ.
fn coverage(flags: &[(&str, &str)], linking: usize, tau: f64, sets: usize) -> [(f64, f64); 3] {
    let rng = &mut ChaCha8Rng::seed_from_u64(linking as u64 * 100 + tau as u64);
    let mut shares = DMatrix::zeros(sets, 3);
    for set in 0..sets {
        let (mut spec, mut sum, mut weights) = (Spec::new(2).unwrap(), 0.0, 0.0);
        for study in 0..linking + 10 {
            let (u, r) = ([(); 2].map(|()| log_uniform(0.5, 2.0, rng)), rng.random_range(0.3..0.9));
            let own =
                DMatrix::from_row_slice(2, 2, &[u[0] * u[0], r * u[0] * u[1], r * u[0] * u[1], u[1] * u[1]]);
            let total = &own + DMatrix::from_row_slice(2, 2, &[1.0, 0.7, 0.7, 1.0]) * (tau * tau);
            let mut x = total.clone().cholesky().unwrap().unpack() * normal_matrix(2, 1, rng);
            if study >= linking {
                x[usize::from(study < linking + 5)] = f64::NAN;
            }
            if !x[0].is_nan() {
                (sum, weights) = (sum + x[0] / total[0], weights + total[0].recip());
            }
            spec.add_study(None, x.as_slice(), own.as_slice()).unwrap();
        }
        let given = format!("x1={:.9}({:.9})", sum / weights, weights.sqrt().recip());
        let quick = [("reference-value", &given[..]), ("no-leave-one-out", "true"), ("no-checks", "true")];
        let analysis = linked(&spec, &[flags, &quick].concat());
        let ratios = analysis.numbers("equivalence", "En").unwrap().split_off(linking + 5);
        let share =
            |ratios: &[f64]| ratios.iter().filter(|en| en.abs() <= 1.0).count() as f64 / ratios.len() as f64;
        let [lower, upper] =
            ["lower", "upper"].map(|end| analysis.numbers("reference-value", end).unwrap()[1]);
        let row =
            [share(&ratios[linking..]), share(&ratios[..linking]), f64::from((lower..upper).contains(&0.0))];
        shares.row_mut(set).copy_from_slice(&row);
    }
    [0, 1, 2].map(|k| {
        (100.0 * shares.column(k).mean(), 100.0 * (shares.column(k).variance() / sets as f64).sqrt())
    })
}

#[test]
fn linked_degrees_cover_with_a_common_effect() {
    for (rate, error) in coverage(&[("estimator", "common-effect")], 2, 0.0, 300) {
        assert!((rate - 95.0).abs() < 3.5 * error, "{rate} ± {error}");
    }
}

#[test]
#[ignore = "takes minutes"]
fn the_table_of_linked_degrees() {
    let common = [("estimator", "common-effect")];
    let posterior = [("method", "sampling"), ("chains", "1"), ("draws", "1024")];
    let of_posterior = [0.0, 1.0, 10.0].map(|tau| (&posterior[..], 4, tau, 1000));
    for (flags, linking, tau, sets) in [(&common[..], 2, 0.0, 4000)].into_iter().chain(of_posterior) {
        let rates = coverage(flags, linking, tau, sets);
        println!("{flags:?}, {linking} linking laboratories, τ = {tau}: {rates:.1?}");
        assert!(rates.iter().all(|(rate, _)| *rate >= 94.0));
    }
}
