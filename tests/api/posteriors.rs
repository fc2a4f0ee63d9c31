//! The default sampler against posteriors that were computed without a Markov chain.

use std::collections::BTreeMap;

use mvrem::{Draws, Model, Options, Study, Variable};

use crate::common::{choose, mean_with_error, read_with, sampling_warnings};

/// A row of the reference table: variable, statistic, value and its standard error.
type Truth = (Variable, String, f64, f64);

/// The reference rows by data set, prior, family and assumed correlation.
fn cases() -> BTreeMap<[String; 4], Vec<Truth>> {
    let mut cases = BTreeMap::<_, Vec<Truth>>::new();
    for row in csv::Reader::from_reader(include_str!("../data/posteriors.csv").as_bytes()).records() {
        let row = row.unwrap();
        let truth =
            (row[4].parse().unwrap(), row[5].to_owned(), row[6].parse().unwrap(), row[7].parse().unwrap());
        cases.entry([0, 1, 2, 3].map(|column| row[column].to_owned())).or_default().push(truth);
    }
    cases
}

/// Without it, the error of a standard deviation is too skewed to be judged by a normal law.
fn has_sixth_moment(model: &Model, variable: Variable) -> bool {
    let complete = |study: &&Study| study.is_included() && study.values().iter().all(|x| x.is_finite());
    let surplus = model.spec().studies().iter().filter(complete).count().saturating_sub(model.outcomes());
    match variable {
        Variable::Psi(..) => surplus > 12,
        Variable::Rho(..) => true,
        _ => surplus > 6,
    }
}

/// How many standard errors the draws are from the truth, if they can test it.
fn deviation(draws: &Draws, (variable, statistic, value, error): &Truth) -> Option<f64> {
    let summary = draws.summary(*variable).unwrap();
    let values = draws.values(*variable).unwrap();
    let mean_of = |f: &dyn Fn(f64) -> f64| mean_with_error(&values, f);
    match statistic.as_str() {
        "mean" => summary.mcse_mean().map(|mcse| (summary.mean().unwrap() - value) / mcse.hypot(*error)),
        "sd" if has_sixth_moment(draws.model(), *variable) => {
            let (mean, sd) = (summary.mean().unwrap(), summary.sd().unwrap());
            let (_, of_variance) = mean_of(&|x| ((x - mean) / sd).powi(2));
            Some((sd - value) / (sd * of_variance / 2.0).hypot(*error))
        }
        "sd" => None,
        "q0.0001" if draws.len() < 1_000_000 => None,
        quantile => {
            let probability: f64 = quantile[1..].parse().unwrap();
            let (share, mcse) = mean_of(&|x| f64::from(x < *value));
            let (wider, _) = mean_of(&|x| f64::from(x < value + error));
            let binomial = (probability * (1.0 - probability) / draws.len() as f64).sqrt();
            Some((share - probability) / mcse.max(binomial).hypot(wider - share))
        }
    }
}

/// Checks the cases whose data set is wanted. At `z` a correct sampler fails the whole check once in a thousand.
fn check(wanted: impl Fn(&str) -> bool, seeds: u64, draws_per_chain: usize, z: f64) {
    let (mut deviations, mut failures) = (Vec::new(), Vec::new());
    for (case @ [data, prior, family, correlation], truths) in
        cases().iter().filter(|(case, _)| wanted(&case[0]))
    {
        let Some(mut spec) = read_with(data, correlation.parse().unwrap_or(0.0), 1.0) else { continue };
        choose(&mut spec, family, prior);
        let model = Model::new(&spec).unwrap();
        for seed in 1..=seeds {
            let mut options = Options::new();
            options.set_seed(seed);
            options.set_draws(draws_per_chain).unwrap();
            let draws = model.sample(&options).unwrap();
            failures.extend(sampling_warnings(&draws).iter().map(|w| format!("{case:?} {seed}: {w}")));
            for truth in truths {
                let Some(deviation) = deviation(&draws, truth) else { continue };
                if deviation.is_nan() || deviation.abs() > z {
                    failures.push(format!("{case:?} seed {seed}: {truth:?} is {deviation:.1} errors off"));
                }
                deviations.push(deviation);
            }
        }
    }
    let largest = deviations.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
    let rms = (deviations.iter().map(|d| d * d).sum::<f64>() / deviations.len() as f64).sqrt();
    println!("{} comparisons, root mean square {rms:.2}, largest {largest:.2}", deviations.len());
    assert!(deviations.len() > 100 && failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn default_options_match_every_case() {
    check(|_| true, 1, 10_000, 5.0);
}

#[test]
#[ignore = "takes a minute; tests/long/run.sh runs it"]
fn default_options_match_every_case_on_twenty_seeds() {
    check(|_| true, 20, 10_000, 5.5);
}

#[test]
#[ignore = "takes a minute; tests/long/run.sh runs it"]
fn long_runs_match_the_far_tails() {
    check(|data| data == "hypertension.csv", 1, 500_000, 5.0);
}
