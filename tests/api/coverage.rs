//! How often a whole analysis is right, for each row of the pilot's guide, on data from that row's own model.
//!
//! `cargo test --test api the_table_of_coverage -- --ignored --nocapture` prints the table of `docs/comparison.md`.
//! `MVREM_ROWS` may name a part of the rows' first two cells, to run those alone.

use mvrem::{Analysis, Repeats, Settings, Spec, WarningKind};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};

use crate::problems::{log_uniform, normal_matrix};

/// What the data have beyond independent laboratories, each with a u from ½ to 2 and a normal effect.
#[derive(Clone, Copy, PartialEq)]
enum Data {
    Plain,
    /// So many outcomes, whose errors are correlated by 0.3, and whose effects j and k by a function of |j − k|.
    Outcomes(usize, [f64; 2]),
    /// The first laboratory measures four times a standard that drifts, and has this instability.
    Drift(f64),
    Loops,
    /// Every other laboratory has half its variance from one source.
    Calibrant,
    /// Each u is estimated from 3 to 6 replicates.
    Replicates,
    /// The effects are t with 3 degrees of freedom.
    HeavyTails,
}
use Data::{Calibrant, Drift, HeavyTails, Loops, Outcomes, Plain, Replicates};

/// The flags, the data, the number of laboratories, and that of data sets for each τ.
struct Row(&'static str, Data, usize, usize);

const ROWS: &[Row] = &[
    Row("", Plain, 5, 1000),
    Row("", Plain, 12, 500),
    Row("", Outcomes(2, [0.6, 0.0]), 8, 150),
    Row("--prior half-normal", Plain, 2, 1000),
    Row("--prior half-normal", Plain, 3, 2000),
    Row("--prior half-normal", Plain, 4, 1000),
    Row("--prior half-cauchy", Plain, 2, 1000),
    Row("--prior half-cauchy", Plain, 3, 2000),
    Row("--prior half-cauchy", Plain, 4, 1000),
    Row("--estimator common-effect", Plain, 8, 2000),
    Row("--estimator moments", Plain, 8, 1000),
    Row("--estimator reml", Plain, 8, 400),
    Row("--estimator ml", Plain, 8, 400),
    Row("--estimator moments --knapp-hartung", Plain, 8, 1000),
    Row("--estimator mandel-paule", Plain, 8, 1000),
    Row("--estimator birge", Plain, 8, 1000),
    Row("--estimator power-moderated", Plain, 8, 2000),
    Row("--estimator mean", Plain, 8, 2000),
    Row("--estimator median", Plain, 8, 2000),
    Row("--estimator algorithm-a", Plain, 8, 2000),
    Row("--estimator algorithm-a", Plain, 40, 1000),
    Row("--estimator weighted-median", Plain, 8, 1000),
    Row("--estimator linear-pool", Plain, 8, 2000),
    Row("--separately", Outcomes(3, [0.6, 0.36]), 8, 300),
    Row("--structure exponential", Outcomes(3, [0.6, 0.36]), 8, 100),
    Row("--structure exchangeable", Outcomes(3, [0.6, 0.6]), 8, 100),
    Row("--structure diagonal", Outcomes(3, [0.0, 0.0]), 8, 100),
    Row("--covariate date --repeats same-laboratory", Drift(0.0), 8, 500),
    Row("--covariate date --repeats same-laboratory", Drift(5.0), 8, 300),
    Row("--factor loop", Loops, 8, 500),
    Row("--between FILE", Calibrant, 8, 500),
    Row("", Replicates, 8, 300),
    Row("--preset consensus-builder", Replicates, 8, 300),
    Row("--effects student", HeavyTails, 8, 300),
];

/// In units of the typical u.
const TAUS: [f64; 3] = [0.0, 1.0, 10.0];

/// The flags that the spec of the data already holds.
const OF_THE_DATA: [&str; 4] = ["covariate", "factor", "repeats", "between"];

impl Data {
    fn words(self) -> String {
        match self {
            Outcomes(p, _) => format!(", {p} outcomes"),
            Drift(omega) if omega > 0.0 => format!(", ω = {omega} u"),
            Replicates => ", 2 to 5 dof".to_owned(),
            _ => String::new(),
        }
    }

    /// Results about a consensus of 0. Those of the last laboratory are `off` by so many of its uncertainties.
    fn draw(self, laboratories: usize, tau: f64, off: f64, rng: &mut ChaCha8Rng) -> Spec {
        let (p, correlations) =
            if let Outcomes(p, correlations) = self { (p, correlations) } else { (1, [0.0; 2]) };
        let root = |of_gap: [f64; 2]| {
            DMatrix::from_fn(p, p, |j, k| if j == k { 1.0 } else { of_gap[j.abs_diff(k) - 1] })
                .cholesky()
                .unwrap()
                .unpack()
        };
        let (repeats, omega) = if let Drift(omega) = self { (4, omega) } else { (1, 0.0) };
        let (mut spec, rows) = (Spec::new(p).unwrap(), laboratories + repeats - 1);
        spec.set_repeats(if repeats > 1 { Repeats::SameLaboratory } else { Repeats::Refused }).unwrap();
        let (source, mut covariate) = (rng.sample::<f64, _>(StandardNormal), Vec::new());
        let root_of_chi_squared =
            |dof: f64, rng: &mut ChaCha8Rng| (rng.sample(ChiSquared::new(dof).unwrap()) / dof).sqrt();
        for laboratory in 0..laboratories {
            let spread = if self == HeavyTails { tau / root_of_chi_squared(3.0, rng) } else { tau };
            let mut effect = root(correlations) * normal_matrix(p, 1, rng) * spread;
            let (sd, count) = (
                DVector::from_fn(p, |_, _| log_uniform(0.5, 2.0, rng)),
                if laboratory == 0 { repeats } else { 1 },
            );
            // The rows of one laboratory share as much as lets it count once.
            effect[0] += sd[0] * (1.0 - 1.0 / count as f64).sqrt() * rng.sample::<f64, _>(StandardNormal);
            for turn in 0..count {
                let (study, errors) = (spec.studies().len(), DMatrix::from_diagonal(&sd) * root([0.3; 2]));
                let mut error = &errors * normal_matrix(p, 1, rng);
                let shared =
                    if self == Calibrant && laboratory % 2 == 1 { sd[0] * 0.5f64.sqrt() } else { 0.0 };
                error[0] = error[0] * (1.0 - (shared / sd[0]).powi(2)).sqrt() + shared * source;
                covariate.push(match self {
                    Drift(_) if laboratory == 0 => turn as f64 / (count - 1) as f64 - 0.5,
                    Drift(_) => laboratory as f64 / laboratories as f64 - 0.5,
                    Loops => (laboratory % 2) as f64 - 0.5,
                    _ => 0.0,
                });
                let dof = if self == Replicates { f64::from(rng.random_range(2..=5)) } else { f64::INFINITY };
                let stated = errors * if dof.is_finite() { root_of_chi_squared(dof, rng) } else { 1.0 };
                let shift = 20.0 * covariate[study] + omega * rng.sample::<f64, _>(StandardNormal);
                let x = (&effect + error + &sd * if study + 1 == rows { off } else { 0.0 }).add_scalar(shift);
                spec.add_study(
                    Some(&laboratory.to_string()),
                    x.as_slice(),
                    (&stated * stated.transpose()).as_slice(),
                )
                .unwrap();
                spec.set_study_dof(study, dof).unwrap();
                if shared > 0.0 {
                    spec.add_shared_source(study, 0, "calibrant", shared).unwrap();
                }
            }
        }
        if matches!(self, Drift(_) | Loops) {
            spec.add_covariate("z", &covariate).and(spec.set_reference_point(0, 0.0)).unwrap();
        }
        spec
    }
}

/// A share that each data set gives, as that of its outcomes or of its laboratories.
#[derive(Clone, Default)]
struct Rate(Vec<f64>);

impl Rate {
    fn add(&mut self, events: impl Iterator<Item = bool>) {
        let events: Vec<f64> = events.map(f64::from).collect();
        self.0.extend((!events.is_empty()).then(|| events.iter().sum::<f64>() / events.len() as f64));
    }

    /// In per cent, with its standard error.
    fn estimate(&self) -> Option<(f64, f64)> {
        let shares = (self.0.len() > 1).then(|| DVector::from_column_slice(&self.0))?;
        Some((100.0 * shares.mean(), 100.0 * (shares.variance() / (shares.len() - 1) as f64).sqrt()))
    }

    /// Whether it passes a `limit` in per cent by more than three standard errors.
    fn exceeds(&self, limit: f64) -> bool {
        self.estimate().is_some_and(|(rate, error)| rate > limit + 3.0 * error)
    }
}

/// How often each thing went wrong or was flagged.
#[derive(Clone, Default)]
struct Rates {
    missed: Rate,
    rejected: Rate,
    /// The two verdicts, of all laboratories and of the last.
    failed: [Rate; 2],
    last_failed: [Rate; 2],
    groups: Rate,
}

impl Row {
    fn name(&self) -> String {
        (if self.0.is_empty() { "none".to_owned() } else { format!("`{}`", self.0) }) + &self.1.words()
    }

    /// Whether the limits hold for it: it is Bayesian, with a stable standard and at least three laboratories.
    fn is_held(&self) -> bool {
        !self.0.contains("--estimator") && !matches!(self.1, Drift(omega) if omega > 0.0) && self.2 >= 3
    }

    fn simulate(&self, (tau, off): (f64, f64), sets: usize, rates: &mut Rates) {
        let mut settings = Settings::new();
        // The length of a run bears on the Monte Carlo error alone.
        for flag in format!("--chains 1 --draws 2048 {}", self.0).split("--").skip(1).map(str::trim) {
            let (name, value) = flag.split_once(' ').unwrap_or((flag, "true"));
            let is_unused = name == "chains" || name == "draws";
            if !(OF_THE_DATA.contains(&name)
                || is_unused && self.0.contains("--estimator") && !self.0.contains("weighted"))
            {
                settings.set(name, value).unwrap();
            }
        }
        let name = format!("{} {} {tau} {off}", self.name(), self.2);
        let rng = &mut ChaCha8Rng::seed_from_u64(
            name.bytes().fold(0, |seed: u64, byte| seed.wrapping_mul(31).wrapping_add(byte.into())),
        );
        for _ in 0..sets {
            let analysis = Analysis::from_spec(&self.1.draw(self.2, tau, off, rng), &settings).unwrap();
            let column = |table: &str, column: &str| analysis.numbers(table, column).unwrap();
            let ends = column("reference-value", "lower").into_iter().zip(column("reference-value", "upper"));
            rates.missed.add(ends.map(|(lower, upper)| !(lower..upper).contains(&0.0)));
            rates.rejected.add(column("consistency", "p").into_iter().map(|p| p < 0.05));
            let (labels, last) =
                (analysis.texts("equivalence", "laboratory").unwrap(), (self.2 - 1).to_string());
            for (which, verdict) in ["passes own", "passes among others"].into_iter().enumerate() {
                let passes = analysis.numbers("equivalence", verdict).unwrap_or_default();
                let judged = passes.iter().zip(&labels).filter(|(passes, _)| !passes.is_nan());
                rates.failed[which].add(judged.clone().map(|(&passes, _)| passes == 0.0));
                rates.last_failed[which]
                    .add(judged.filter(|row| *row.1 == last).map(|(&passes, _)| passes == 0.0));
            }
            let groups =
                analysis.warnings().iter().filter(|warning| warning.kind() == WarningKind::TwoGroups).count();
            rates.groups.add(
                (0..column("reference-value", "lower").len()).map(|j| j < groups).filter(|_| self.2 >= 8),
            );
        }
    }
}

/// The limits that the rates at each τ do not keep.
fn breaches(name: &str, rates: &[Rates; 3]) -> Vec<String> {
    let mut limits = vec![
        ("the test", 0.0, &rates[0].rejected, 7.0),
        ("the first verdict", 0.0, &rates[0].failed[0], 7.0),
    ];
    for (at, tau) in rates.iter().zip(TAUS) {
        limits.extend([
            ("the interval", tau, &at.missed, 7.0),
            ("the second verdict", tau, &at.failed[1], 8.0),
            ("groups", tau, &at.groups, 2.0),
        ]);
    }
    let breaches = limits.into_iter().filter(|&(_, _, rate, limit)| rate.exceeds(limit));
    breaches
        .map(|(what, tau, rate, _)| format!("{name}: {what} at τ = {tau} errs in {:?} %", rate.estimate()))
        .collect()
}

#[test]
fn the_bayesian_rows_together_keep_the_limits_and_catch_an_outlier() {
    let (mut rates, mut with_outlier) = (<[Rates; 3]>::default(), Rates::default());
    for row in ROWS.iter().filter(|row| row.is_held()) {
        rates.iter_mut().zip(TAUS).for_each(|(rates, tau)| row.simulate((tau, 0.0), row.3 / 100, rates));
        row.simulate((0.0, 10.0), 1, &mut with_outlier);
    }
    assert_eq!(breaches("all rows", &rates), [""; 0]);
    assert!(with_outlier.last_failed[1].exceeds(20.0) && rates[2].rejected.exceeds(80.0));
}

#[test]
#[ignore = "takes ten minutes"]
fn the_table_of_coverage() {
    let (chosen, mut all_breaches) = (std::env::var("MVREM_ROWS").unwrap_or_default(), Vec::new());
    for row in ROWS.iter().filter(|row| format!("{} | {} |", row.name(), row.2).contains(&chosen)) {
        let (mut rates, mut with_outlier) = (<[Rates; 3]>::default(), Rates::default());
        rates.iter_mut().zip(TAUS).for_each(|(rates, tau)| row.simulate((tau, 0.0), row.3, rates));
        row.simulate((0.0, 10.0), row.3 / 4, &mut with_outlier);
        let shown = |rate: &Rate| rate.estimate().map_or("–".to_owned(), |(rate, _)| format!("{rate:.0}"));
        let covered = rates.each_ref().map(|at| at.missed.estimate().unwrap());
        let groups =
            rates.iter().filter_map(|at| at.groups.estimate()).map(|groups| groups.0).reduce(f64::max);
        let cells = [
            row.name(),
            row.2.to_string(),
            covered.map(|(missed, _)| format!("{:.1}", 100.0 - missed)).join(" / "),
            format!("{:.1}", covered.iter().map(|missed| missed.1).fold(0.0, f64::max)),
            shown(&rates[0].rejected),
            shown(&rates[0].failed[0]),
            rates.each_ref().map(|at| shown(&at.failed[1])).join(" / "),
            groups.map_or("–".to_owned(), |rate| format!("{rate:.1}")),
            with_outlier.last_failed.each_ref().map(shown).join(" / "),
        ];
        println!("| {} |", cells.join(" | ").replace("– / – / –", "–"));
        all_breaches.extend(breaches(&row.name(), &rates).into_iter().filter(|_| row.is_held()));
    }
    assert_eq!(all_breaches, [""; 0]);
}
