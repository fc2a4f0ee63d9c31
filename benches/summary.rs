//! The cost of a full summary beside that of sampling, on the hypertension data: `cargo bench --bench summary`.

use std::hint::black_box;
use std::time::Instant;

use mvrem::{Draws, IntervalKind, Model, Options, Result};

#[allow(dead_code)]
#[path = "../tests/api/common.rs"]
mod common;

/// What `mvrem fit` shows of every variable, and the warnings.
fn summarise(draws: &Draws) -> Result<()> {
    for (_, s) in draws.summaries()? {
        let interval = s.interval(0.95, IntervalKind::EqualTailed)?;
        black_box((
            s.mean(),
            s.sd(),
            s.median(),
            interval,
            s.rhat(),
            s.ess_bulk(),
            s.ess_tail(),
            s.mcse_mean(),
        ));
    }
    black_box(draws.warnings()?);
    Ok(())
}

/// Milliseconds for sampling and for the summary. All runs on one thread, so the least of many timings is
/// the processor time, provided that a core is free.
fn measure(model: &Model, draws_per_chain: usize, runs: usize) -> Result<(f64, f64)> {
    let mut options = Options::new();
    options.set_draws(draws_per_chain)?;
    let (mut sampling, mut summary) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..runs {
        let start = Instant::now();
        let draws = model.sample(&options)?;
        let sampled = Instant::now();
        summarise(&draws)?;
        summary = summary.min(sampled.elapsed().as_secs_f64() * 1e3);
        sampling = sampling.min((sampled - start).as_secs_f64() * 1e3);
    }
    println!("{:>9} {sampling:>12.2} {summary:>11.2} {:>6.2}", 4 * draws_per_chain, summary / sampling);
    Ok((sampling, summary))
}

fn main() -> Result<()> {
    let model = Model::new(&common::hypertension())?;
    println!("    draws  sampling/ms  summary/ms  ratio");
    let (usual, long) = (measure(&model, 10_000, 101)?, measure(&model, 100_000, 21)?);
    println!(
        "At ten times the draws, sampling takes {:.1} times as long and the summary {:.1} times; n log n is {:.1}.",
        long.0 / usual.0,
        long.1 / usual.1,
        10.0 * 4e5_f64.ln() / 4e4_f64.ln()
    );
    Ok(())
}
