//! Redoes the tables of Bodnar and Bodnar for the hypertension data, beside the values that they print.
//!
//!     cargo run --release --example paper_tables
//!
//! As in the paper, each run has 4 chains of 100 000 draws after 100 000 of burn-in, and its 95 % intervals are
//! equal-tailed for μ and leave 0.0001 below them for Ψ. The t family has 3 degrees of freedom, and the Uᵢ are
//! covariances while Ψ is a dispersion.

use std::error::Error;

use mvrem::{Estimator, Family, IntervalKind, Model, Options, Prior, Sampler, Spec, Variable, WarningKind};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const DATA: &str = include_str!("hypertension.csv");
const PRINTED: &str = include_str!("../tests/data/paper_tables.csv");

const DOF: f64 = 3.0;
const VARIABLES: [Variable; 5] =
    [Variable::Mu(0), Variable::Mu(1), Variable::Psi(0, 0), Variable::Psi(1, 0), Variable::Psi(1, 1)];
const SAMPLERS: [(&str, Sampler); 4] = [
    ("A", Sampler::MetropolisA),
    ("B", Sampler::MetropolisB),
    ("C", Sampler::Gibbs),
    ("default", Sampler::Collapsed),
];

fn main() -> Result<()> {
    let mut spec = Spec::new(2)?;
    for row in csv::Reader::from_reader(DATA.as_bytes()).deserialize() {
        let (label, x1, x2, u1, u2, r): (String, f64, f64, f64, f64, f64) = row?;
        spec.add_study(Some(&label), &[x1, x2], &[u1 * u1, (u1 * u2) * r, (u1 * u2) * r, u2 * u2])?;
    }
    frequentist_table(&spec)?;
    for (family_name, family) in [("normal", Family::Normal), ("t", Family::StudentT { dof: DOF })] {
        for (prior_name, prior) in [("jeffreys", Prior::Jeffreys), ("reference", Prior::Reference)] {
            spec.set_family(family)?;
            spec.set_prior(prior);
            posterior_table(&Model::new(&spec)?, family_name, prior_name)?;
        }
    }
    Ok(())
}

fn frequentist_table(spec: &Spec) -> Result<()> {
    println!("{:8}{}", "", columns(["mu[1]", "se", "mu[2]", "se", "psi[1,1]", "psi[2,1]", "psi[2,2]"], 9));
    for (name, estimator) in
        [("ML", Estimator::MaximumLikelihood), ("REML", Estimator::Reml), ("moments", Estimator::Moments)]
    {
        let estimate = spec.estimate(estimator)?;
        let (mu, se, psi) = (estimate.mu(), estimate.standard_errors(), estimate.psi());
        let numbers = [mu[0], se[0], mu[1], se[1], psi[0], psi[2], psi[3]];
        println!("{name:8}{}", columns(numbers.map(|x| format!("{x:.2}")), 9));
    }
    Ok(())
}

fn posterior_table(model: &Model, family: &str, prior: &str) -> Result<()> {
    let header = columns(["mean", "median", "sd", "lower", "upper", "R-hat"], 8);
    println!("\n{:17}{:>48}  |{:>48}", format!("{family}, {prior}"), "this library", "printed in the paper");
    println!("{:17}{header}  |{header}", "");
    let mut options = Options::new();
    options.set_draws(100_000)?;
    options.set_warmup(100_000)?;
    options.set_threads(4)?;
    for (name, sampler) in SAMPLERS {
        options.set_sampler(sampler);
        let draws = model.sample(&options)?;
        for variable in VARIABLES {
            let (kind, factor) = match variable {
                Variable::Mu(_) => (IntervalKind::EqualTailed, 1.0),
                _ => (
                    IntervalKind::LowerTail { beta: 0.0001 },
                    if family == "t" { (DOF - 2.0) / DOF } else { 1.0 },
                ),
            };
            let summary = draws.summary(variable)?;
            let (lower, upper) = summary.interval(0.95, kind)?;
            let estimates = [summary.mean(), Some(summary.median()), summary.sd(), Some(lower), Some(upper)];
            let estimates = estimates.map(|x| x.map_or("none".to_owned(), |x| format!("{:.2}", factor * x)));
            let printed = printed([family, prior, name, &variable.to_string()])?;
            println!("{name:8}{variable:9}{}{:8.4}  |{printed}", columns(estimates, 8), summary.rhat());
        }
        if draws.warnings()?.iter().any(|warning| warning.kind() == WarningKind::SamplerDisagrees) {
            println!("{:8}({name} fails the check against the default sampler)", "");
        }
    }
    Ok(())
}

/// The paper's row for a family, a prior, an algorithm and a variable, if it has one.
fn printed(key: [&str; 4]) -> Result<String> {
    for row in csv::Reader::from_reader(PRINTED.as_bytes()).records() {
        let row = row?;
        if row.iter().take(key.len()).eq(key) {
            return Ok(columns(row.iter().skip(key.len()), 8));
        }
    }
    Ok(String::new())
}

fn columns(cells: impl IntoIterator<Item = impl AsRef<str>>, width: usize) -> String {
    cells.into_iter().map(|cell| format!("{:>width$}", cell.as_ref())).collect()
}
