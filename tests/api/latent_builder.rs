//! The preset reproduces the Consensus Builder's published figures, and `docs/consensus-builder.md` shows them rightly.

use mvrem::{DarkUncertainty, Draws, Model, Options, Variable};

use crate::general_cases::spec_with_flags;

/// The Builder keeps this many draws.
const BUILDER_DRAWS: f64 = 8000.0;

/// Two independent runs differ by this many standard errors in one of the figures about once in a thousand.
const Z: f64 = 4.3;

/// The figures of a row, each with its Monte Carlo error and the effective draws behind that.
fn figures(draws: &Draws, laboratory: &str) -> Vec<(f64, f64, f64)> {
    let [mu, tau] = [Variable::Mu(0), Variable::Tau(0)].map(|variable| draws.summary(variable).unwrap());
    let end = |level: f64| (mu.quantile(level).unwrap(), mu.mcse_quantile(level).unwrap(), mu.ess_tail());
    let mut figures = vec![
        (mu.mean().unwrap(), mu.mcse_mean().unwrap(), mu.ess_bulk()),
        (mu.sd().unwrap(), mu.mcse_sd().unwrap().unwrap(), mu.ess_tail()),
        end(0.025),
        end(0.975),
        (tau.mean().unwrap(), tau.mcse_mean().unwrap(), tau.ess_bulk()),
    ];
    if let Some(study) = draws.model().spec().find_study(laboratory) {
        let degree = draws.equivalence(study, DarkUncertainty::With, 0.95).unwrap();
        let expanded = degree.expanded_uncertainty()[0];
        // The Builder's U(D) is a quantile of plain draws. This is the error of one such draw of a normal law.
        let per_draw = 0.95 * expanded;
        figures.extend([
            (degree.estimate()[0], figures[0].1, figures[0].2),
            (expanded, per_draw / mu.ess_tail().sqrt(), mu.ess_tail()),
        ]);
    }
    figures
}

/// A printed number, and half a unit of its last digit.
fn printed(cell: &str) -> (f64, f64) {
    let decimals = cell.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    (cell.replace('−', "-").parse().unwrap(), 0.5 / 10f64.powi(decimals as i32))
}

#[test]
fn the_preset_reproduces_the_consensus_builder() {
    let lines = include_str!("../../docs/consensus-builder.md").lines();
    let shown: Vec<Vec<&str>> = lines.map(|line| line.split('|').map(str::trim).skip(1).collect()).collect();
    for theirs in csv::Reader::from_reader(include_str!("../data/consensus_builder.csv").as_bytes()).records()
    {
        let theirs = theirs.unwrap();
        let ours = shown.iter().find(|row| row.first() == Some(&&theirs[0])).unwrap();
        assert_eq!(printed(ours[1]), printed(&theirs[2]));
        let effects = if theirs[0].contains("Laplace") { "--effects laplace" } else { "" };
        let flags = format!("--preset consensus-builder {effects}");
        let Some(spec) = spec_with_flags(&theirs[1], &flags) else { continue };
        let draws = Model::new(&spec).unwrap().sample(&Options::new()).unwrap();
        for (column, (value, error, effective)) in
            [2, 3, 4, 5, 6, 8, 9].into_iter().zip(figures(&draws, &theirs[7]))
        {
            // The page's own figures have an error too.
            let (own, of_builder) =
                (if column < 4 { ours[column + 1] } else { "" }, error * (effective / BUILDER_DRAWS).sqrt());
            for (cell, other) in
                [(own, error), (&theirs[column], of_builder)].into_iter().filter(|cell| !cell.0.is_empty())
            {
                let (number, rounding) = printed(cell);
                let z = ((number - value).abs() - rounding) / error.hypot(other);
                assert!(z < Z, "{}: {cell} against {value}, z = {z}", &theirs[0]);
            }
        }
    }
}
