//! What the fast path and threads gain, and what the heap holds: `cargo bench --bench speed`.
//!
//! `benches/run.py` measures all that can be seen from outside.

#[allow(dead_code)]
#[path = "../../tests/api/common.rs"]
mod common;
#[allow(unsafe_code)]
mod meters;

use std::hint::black_box;
use std::time::Instant;

use mvrem::{Chain, Model, Options, Result, Sampler, Simd, Spec};

use crate::meters::watch_heap;

fn model(name: &str) -> Result<Model> {
    Model::new(&common::read(&format!("{name}.csv")).expect("the data set is part of the repository"))
}

fn with_draws(per_chain: usize) -> Result<Options> {
    let mut options = Options::new();
    options.set_draws(per_chain)?;
    Ok(options)
}

/// The seconds that a fit takes.
fn seconds(model: &Model, options: &Options, seed: u64) -> Result<f64> {
    let mut options = options.clone();
    options.set_seed(seed);
    let start = Instant::now();
    black_box(model.sample(&options)?);
    Ok(start.elapsed().as_secs_f64())
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The median over pairs of runs, each with its own seed, of the first one's time over the second one's.
fn time_ratio(pairs: u64, [first, second]: [(&Model, &Options); 2]) -> Result<f64> {
    let ratio = |seed| Ok(seconds(first.0, first.1, seed)? / seconds(second.0, second.1, seed)?);
    (1..=pairs).map(ratio).collect::<Result<_>>().map(median)
}

fn fast_path() -> Result<()> {
    for name in ["hypertension", "p2_n100"] {
        let (model, mut general) = (model(name)?, Options::new());
        general.set_fixed_size(false);
        for simd in [Simd::detect(), Simd::Baseline] {
            general.set_simd(simd)?;
            let ratio = time_ratio(31, [(&model, &general), (&model, &Options::new())])?;
            println!(
                "{name}: the fast path on {:?} is {ratio:.1} times the general path on {simd:?}",
                Simd::detect()
            );
        }
        // Sampler C also takes one density a draw, and is the only way to run the general path without lanes.
        general.set_sampler(Sampler::Gibbs);
        general.set_cross_check(false);
        general.set_warmup(0)?;
        let ratio = time_ratio(31, [(&model, &general), (&model, &Options::new())])?;
        println!("{name}: it is {ratio:.1} times the general path without lanes");
    }
    Ok(())
}

/// Two separate fits at once show what the machine allows, which is less than 2 where cores are shared.
fn threads() -> Result<()> {
    let (model, one, mut two) = (model("p5_n30")?, Options::new(), Options::new());
    two.set_threads(2)?;
    let (mut gains, mut ceilings) = (Vec::new(), Vec::new());
    for seed in 1..=21 {
        let alone = seconds(&model, &one, seed)?;
        gains.push(alone / seconds(&model, &two, seed)?);
        let together: Result<f64> = std::thread::scope(|scope| {
            let other = scope.spawn(|| seconds(&model, &one, seed));
            Ok(seconds(&model, &one, seed)?.max(other.join().expect("a fit does not panic")?))
        });
        ceilings.push(2.0 * alone / together?);
    }
    println!(
        "p5_n30: two threads are {:.2} times one, and two separate fits at once {:.2}",
        median(gains),
        median(ceilings)
    );
    Ok(())
}

/// The general model, with a covariate and a source that five studies share.
fn growth_with_few_correlated() -> Result<()> {
    let usual = model("p2_n100")?;
    let with_studies = |n: usize| {
        let mut spec = Spec::new(2)?;
        for study in usual.spec().studies().iter().cycle().take(n) {
            spec.add_study(None, study.values(), study.covariance())?;
        }
        for study in 0..5 {
            spec.add_shared_source(study, 0, "calibrant", 0.3 * spec.study(study)?.covariance()[0].sqrt())?;
        }
        spec.add_covariate("date", &(0..n).map(|study| study as f64).collect::<Vec<_>>())?;
        Model::new(&spec)
    };
    let options = with_draws(2_000)?;
    for n in [100, 1000] {
        let ratio = time_ratio(3, [(&with_studies(10 * n)?, &options), (&with_studies(n)?, &options)])?;
        println!(
            "five correlated studies and a covariate: ten times {n} studies take {ratio:.1} times as long"
        );
    }
    Ok(())
}

fn memory() -> Result<()> {
    for name in ["hypertension", "p5_n30"] {
        let (model, options) = (model(name)?, with_draws(250_000)?);
        let (draws, heap) = watch_heap(|| model.sample(&options));
        let ratio = heap.peak as f64 / (draws?.len() * model.row_len() * size_of::<f64>()) as f64;
        let (mut chain, mut rows) = (Chain::new(&model, &options, 0)?, vec![0.0; 1000 * model.row_len()]);
        let (stepped, heap) = watch_heap(|| (0..1000).try_for_each(|_| chain.step(1000, &mut rows)));
        stepped?;
        println!(
            "{name}: a million draws peak at {ratio:.3} times their size; stepping as many makes {} allocations \
             and keeps {} bytes more",
            heap.allocations, heap.kept
        );
    }
    Ok(())
}

fn main() -> Result<()> {
    [fast_path, threads, growth_with_few_correlated, memory].iter().try_for_each(|part| part())
}
