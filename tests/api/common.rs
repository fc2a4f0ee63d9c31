//! Data sets for the tests.

use std::io::Write;
use std::path::{Path, PathBuf};

use mvrem::{Draws, Family, Prior, Repeats, Spec};

/// A file of `../shared`, such as `data/berkey98.csv`. Without that folder the test goes on without the file, and
/// says so in a line that `scripts/test` puts in its table.
pub fn shared(file: &str) -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    if !folder.join("data").exists() {
        // Unlike `eprintln!`, this is shown when the test passes.
        std::io::stderr().write_all(format!("left out: ../shared/{file}\n").as_bytes()).unwrap();
        return None;
    }
    assert!(folder.join(file).exists(), "there is no ../shared/{file}");
    Some(folder.join(file))
}

/// Where a data set is. Those that may not be redistributed are in `../shared`.
pub fn data_path(name: &str) -> Option<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let own = ["examples", "tests/data", "tests/data/faults", "benches/data"]
        .map(|folder| root.join(folder).join(name));
    own.into_iter().find(|path| path.exists()).or_else(|| shared(&format!("data/{name}")))
}

/// Reads a table in the plain layout. `correlation` stands in for empty ones, and every u is multiplied
/// by `u_factor`.
pub fn read_with(name: &str, correlation: f64, u_factor: f64) -> Option<Spec> {
    let mut reader = csv::Reader::from_path(data_path(name)?).unwrap();
    let header = reader.headers().unwrap().clone();
    let p = header.iter().filter(|h| h.strip_prefix('x').is_some_and(|j| j.parse::<usize>().is_ok())).count();
    let include = header.iter().position(|h| h == "include");
    let mut spec = Spec::new(p).unwrap();
    for (study, row) in reader.records().map(Result::unwrap).enumerate() {
        let number = |column: usize| row[column].parse::<f64>().ok();
        let x: Vec<f64> = (0..p).map(|j| number(1 + j).unwrap_or(f64::NAN)).collect();
        let u: Vec<f64> = (0..p).map(|j| number(1 + p + j).unwrap_or(0.0) * u_factor).collect();
        let mut cov = vec![0.0; p * p];
        let mut columns = 1 + 2 * p..;
        for i in 0..p {
            cov[i * p + i] = u[i] * u[i];
            for (j, column) in (i + 1..p).zip(&mut columns) {
                cov[i * p + j] = (u[i] * u[j]) * number(column).unwrap_or(correlation);
                cov[j * p + i] = cov[i * p + j];
            }
        }
        if spec.find_study(&row[0]).is_some() {
            spec.set_repeats(Repeats::Independent).unwrap();
        }
        spec.add_study(Some(&row[0]), &x, &cov).unwrap();
        spec.set_included(study, include.is_none_or(|column| &row[column] != "0")).unwrap();
    }
    Some(spec)
}

pub fn read(name: &str) -> Option<Spec> {
    read_with(name, 0.0, 1.0)
}

pub fn hypertension() -> Spec {
    read("hypertension.csv").unwrap()
}

/// Sets a family and a prior by their names in the reference files.
pub fn choose(spec: &mut Spec, family: &str, prior: &str) {
    let family = match family.trim_end_matches(')').split_once('(') {
        None if family == "normal" => Family::Normal,
        Some(("t", dof)) => Family::StudentT { dof: dof.parse().unwrap() },
        Some(("power-exponential", shape)) => Family::PowerExponential { shape: shape.parse().unwrap() },
        _ => panic!("unknown family {family}"),
    };
    spec.set_family(family).unwrap();
    spec.set_prior(if prior == "jeffreys" { Prior::Jeffreys } else { Prior::Reference });
}

/// Holds the quantiles of one run against those of an independent one. At 5 standard errors of the difference,
/// runs from one posterior fail one of a thousand such comparisons less than once in a thousand.
#[track_caller]
pub fn assert_same_posterior(found: &Draws, truth: &Draws) {
    for (variable, expected) in truth.summaries().unwrap() {
        let (values, summary) = (found.values(variable).unwrap(), found.summary(variable).unwrap());
        let noise: f64 = [&summary, &expected].map(|s| 1.0 / s.ess_bulk().min(s.ess_tail())).iter().sum();
        assert!(noise < 1e-3, "{variable}: too few effective draws to tell");
        for probability in [0.025, 0.25, 0.5, 0.75, 0.975] {
            let point = expected.quantile(probability).unwrap();
            let share = values.iter().filter(|&&x| x < point).count() as f64 / values.len() as f64;
            let z = (share - probability) / (probability * (1.0 - probability) * noise).sqrt();
            assert!(z.abs() < 5.0, "{:?}, {variable} at {probability}: z = {z}", found.options().sampler());
        }
    }
}

/// The mean of f over the draws, and its Monte Carlo error from the means of 200 batches.
pub fn mean_with_error(values: &[f64], f: &dyn Fn(f64) -> f64) -> (f64, f64) {
    let batch_mean = |batch: &[f64]| batch.iter().map(|&x| f(x)).sum::<f64>() / batch.len() as f64;
    let means: Vec<f64> = values.chunks_exact(values.len() / 200).map(batch_mean).collect();
    let (mean, count) = (means.iter().sum::<f64>() / means.len() as f64, means.len() as f64);
    (mean, (means.iter().map(|m| (m - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt())
}

/// The warnings that are about the run, not about the data.
pub fn sampling_warnings(draws: &Draws) -> Vec<String> {
    let further = draws.warnings().unwrap()[draws.model().warnings().len()..].iter();
    further.filter(|warning| warning.kind() != mvrem::WarningKind::Outlier).map(ToString::to_string).collect()
}
