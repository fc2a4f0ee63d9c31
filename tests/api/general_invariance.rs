//! What a whole analysis must not depend on: units, offsets, the order of rows and outcomes, and whether a study is excluded
//! or deleted. Each problem is a random mix of the model's parts.

use mvrem::{Analysis, Repeats, Settings, Spec};
use nalgebra::DMatrix;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::problems::{log_uniform, normal_matrix, random_root};

const STUDIES: usize = 10;
const EXCLUDED: usize = 6;

/// The rows of the pilot, those that share a source, and those that are correlated.
const REPEATED: [usize; 3] = [0, 4, 9];
const SHARING: [usize; 3] = [1, 5, EXCLUDED];
const CORRELATED: [usize; 2] = [2, 3];

/// Its laboratory, values, covariance, degrees of freedom and covariate.
type Study = (usize, Vec<f64>, DMatrix<f64>, f64, f64);

struct Problem {
    studies: Vec<Study>,
    has_covariate: bool,
    has_links: bool,
    flags: Vec<(&'static str, &'static str)>,
}

/// A way to write a problem down: which rows and outcomes in which order, and x ↦ offset + factor × x for each outcome and
/// then for the covariate.
#[derive(Clone)]
struct Writing {
    rows: Vec<usize>,
    outcomes: Vec<usize>,
    maps: Vec<(f64, f64)>,
}

fn problem(rng: &mut ChaCha8Rng) -> Problem {
    let p = [1, 1, 2, 2, 3][rng.random_range(0..5)];
    let [has_covariate, has_repeats, has_links, has_dof, has_gaps] = [(); 5].map(|()| rng.random_bool(0.4));
    let effects = random_root(p, rng) * normal_matrix(p, STUDIES, rng) * rng.random_range(0.0..2.0);
    let study = |study: usize| {
        let laboratory = if has_repeats && REPEATED.contains(&study) { 0 } else { study };
        let root = random_root(p, rng) * log_uniform(0.5, 2.0, rng);
        let covariance = &root * root.transpose() + DMatrix::identity(p, p);
        let mut x: Vec<f64> = (effects.column(laboratory) + normal_matrix(p, 1, rng) * 2.0).as_slice().into();
        if has_gaps && p > 1 && study % 4 == 3 {
            x[study % p] = f64::NAN;
        }
        let dof = [f64::INFINITY, 3.0, 8.0][usize::from(has_dof) * (study + 1) % 3];
        (laboratory, x, covariance, dof, rng.random())
    };
    let studies = (0..STUDIES).map(study).collect();
    let mut flags = vec![("chains", "1"), ("draws", "4096")];
    let is_independent = !has_repeats && !has_links;
    flags.extend_from_slice(match rng.random_range(0..10) {
        0 => &[("estimator", "common-effect")],
        1 | 2 if is_independent => &[("estimator", "moments")],
        1 => &[("estimator", "reml")],
        2 | 3 => &[("prior", "half-normal")],
        4 if p > 1 => &[("structure", "exponential")],
        5 if p > 1 => &[("structure", "diagonal"), ("prior", "jeffreys")],
        4 | 6 => &[("effects", "student"), ("prior", "half-cauchy")],
        5 | 7 => &[("preset", "consensus-builder"), ("separately", "true")],
        8 => &[("separately", "true")],
        _ => &[],
    });
    Problem { studies, has_covariate, has_links, flags }
}

impl Problem {
    fn spec(&self, Writing { rows, outcomes, maps }: &Writing) -> Spec {
        let (p, mut spec) = (outcomes.len(), Spec::new(outcomes.len()).unwrap());
        if self.studies[REPEATED[1]].0 == 0 {
            spec.set_repeats(Repeats::SameLaboratory).unwrap();
        }
        for (place, &row) in rows.iter().enumerate() {
            let (laboratory, x, covariance, dof, _) = &self.studies[row];
            let x: Vec<f64> = outcomes.iter().map(|&j| maps[j].0 + maps[j].1 * x[j]).collect();
            let entry = |j: usize, k: usize| covariance[(j, k)] * maps[j].1 * maps[k].1;
            let reported = |j: usize| f64::from(!x[j].is_nan());
            let covariance =
                DMatrix::from_fn(p, p, |j, k| entry(outcomes[j], outcomes[k]) * reported(j) * reported(k));
            spec.add_study(Some(&format!("L{laboratory}")), &x, covariance.as_slice()).unwrap();
            spec.set_study_dof(place, *dof).and(spec.set_included(place, row != EXCLUDED)).unwrap();
        }
        let place = |among: &[usize], item: usize| among.iter().position(|&other| other == item);
        if self.has_links {
            for study in SHARING.into_iter().filter_map(|row| place(rows, row)) {
                spec.add_shared_source(study, place(outcomes, 0).unwrap(), "calibrant", 0.9 * maps[0].1)
                    .unwrap();
            }
            let ([a, b], j) = (CORRELATED.map(|row| place(rows, row).unwrap()), (CORRELATED[1] + 1) % p);
            let j = place(outcomes, j).unwrap();
            spec.set_correlation_between(a, j, b, j, 0.1).unwrap();
        }
        if self.has_covariate {
            let values: Vec<f64> =
                rows.iter().map(|&row| maps[p].0 + maps[p].1 * self.studies[row].4).collect();
            spec.add_covariate("t", &values).unwrap();
        }
        if self.flags.contains(&("structure", "exponential")) {
            spec.set_positions(&outcomes.iter().map(|&j| (j * j) as f64).collect::<Vec<_>>()).unwrap();
        }
        spec
    }

    /// Each figure with its name, in the problem's own units and order, and how far it may be off.
    fn figures(&self, writing: &Writing) -> Vec<(String, f64, f64)> {
        let (spec, mut settings, mut figures) = (self.spec(writing), Settings::new(), Vec::new());
        self.flags.iter().for_each(|(name, value)| settings.set(name, value).unwrap());
        let record = Analysis::from_spec(&spec, &settings).unwrap().render("json").unwrap();
        let record: Value = serde_json::from_slice(&record).unwrap();
        let number = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
        for outcome in 0..spec.outcomes() {
            let ((offset, factor), place) =
                (writing.maps[outcome], writing.outcomes.iter().position(|&j| j == outcome).unwrap());
            let is_separate = record["separate"][place].is_object();
            let (fit, j) = if is_separate { (&record["separate"][place], 0) } else { (&record, place) };
            let mut add = |name: String, of: &Value, key: &str, offset: f64| {
                let (value, error) = (number(&of[key][j]), number(&of[format!("mcse_{key}")][j]));
                // An error is 0 where the result is exact; a search or a quadrature then sets the tolerance.
                let tolerance = 5.0 * error.max(0.0) / factor + 3e-4;
                figures.push((
                    format!("{name} {key} of outcome {outcome}"),
                    (value - offset) / factor,
                    tolerance,
                ));
            };
            ["estimate", "lower", "upper"]
                .into_iter()
                .for_each(|key| add(String::new(), &fit["consensus"], key, offset));
            ["tau_scale", "instability"]
                .into_iter()
                .for_each(|key| add(String::new(), &fit["model"], key, 0.0));
            let is_listed = |row: &&usize| !(is_separate && self.studies[**row].1[outcome].is_nan());
            for row in (0..STUDIES).filter(|&row| row != EXCLUDED && is_listed(&&row)) {
                let place = writing.rows.iter().filter(is_listed).position(|&other| other == row).unwrap();
                for table in ["equivalence", "leave_one_out"] {
                    for key in ["d", "expanded", "expanded_without_dark"] {
                        add(format!("{table} {row}"), &fit[table][place], key, 0.0);
                    }
                }
            }
            for key in ["chi_squared", "chi_squared_with_dof", "p_value"] {
                figures.push((format!("{key} of outcome {outcome}"), number(&fit["consistency"][key]), 1e-6));
            }
        }
        figures
    }
}

/// The tolerances of two figures add in quadrature.
fn check(problems: std::ops::Range<u64>) {
    let (mut compared, mut failures) = (0, Vec::new());
    for index in problems {
        let rng = &mut ChaCha8Rng::seed_from_u64(index);
        let problem = problem(rng);
        let p = problem.studies[0].1.len();
        let plain = Writing {
            rows: (0..STUDIES).collect(),
            outcomes: (0..p).collect(),
            maps: vec![(0.0, 1.0); p + 1],
        };
        let mut other = plain.clone();
        other.rows.shuffle(rng);
        other.rows.retain(|&row| row != EXCLUDED || index % 2 == 0);
        other.outcomes.reverse();
        for map in &mut other.maps {
            let factor = log_uniform(1e-12, 1e12, rng);
            *map = (factor * rng.random_range(-1e5..1e5), factor);
        }
        for ((name, a, of_a), (_, b, of_b)) in
            problem.figures(&plain).into_iter().zip(problem.figures(&other))
        {
            compared += usize::from(!a.is_nan());
            if a.is_nan() != b.is_nan() || (a - b).abs() > of_a.hypot(of_b) {
                failures
                    .push(format!("problem {index} {:?}: {name} is {a} or {b} ± {of_a:.1e}", problem.flags));
            }
        }
    }
    println!("{compared} figures were compared");
    assert!(compared > 500 && failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn no_result_depends_on_how_the_problem_is_written() {
    check(0..12);
}

#[test]
#[ignore = "takes a minute"]
fn no_result_of_many_problems_depends_on_how_they_are_written() {
    check(12..150);
}
