//! Holds the table of `docs/consensus-builder.md` true: our rows are ours, and they reproduce the Builder's.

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
    let rows: Vec<Vec<&str>> = lines.map(|line| line.split('|').map(str::trim).collect()).collect();
    let pairs: Vec<_> = rows.windows(2).filter(|pair| pair[0].get(2) == Some(&"Builder")).collect();
    assert_eq!(pairs.len(), 9);
    for pair in pairs {
        let (theirs, ours) = (&pair[0], &pair[1]);
        let effects = if theirs[1].contains("Laplace") { "--effects laplace" } else { "" };
        let flags = format!("--preset consensus-builder {effects}");
        let Some(spec) = spec_with_flags(ours[1].trim_matches('`'), &flags) else { continue };
        let draws = Model::new(&spec).unwrap().sample(&Options::new()).unwrap();
        let figures = figures(&draws, theirs[8]);
        println!(
            "{}: {:?}",
            theirs[1],
            figures.iter().map(|f| format!("{:.6} ± {:.1e}", f.0, f.1)).collect::<Vec<_>>()
        );
        for (column, (value, error, effective)) in [3, 4, 5, 6, 7, 9, 10].into_iter().zip(figures) {
            // The table's own run has an error too. The Builder's figures in brackets are misprints.
            let of_builder = error * (effective / BUILDER_DRAWS).sqrt();
            for (cell, other) in [(ours[column], error), (theirs[column], of_builder)] {
                if !cell.is_empty() && !cell.starts_with('(') {
                    let (number, rounding) = printed(cell);
                    let z = ((number - value).abs() - rounding) / error.hypot(other);
                    assert!(z < Z, "{}: {cell} against {value}, z = {z}", theirs[1]);
                }
            }
        }
    }
}
