//! Speed and memory, each as a ratio measured in one run: `cargo bench --bench speed`.
//!
//! With arguments it serves `benches/stan.py`.

#[allow(dead_code)]
#[path = "../../tests/api/common.rs"]
mod common;
#[allow(unsafe_code)]
mod meters;
mod peer;

use std::hint::black_box;
use std::time::Instant;

use mvrem::{Chain, Draws, Model, Options, Result, Sampler, Simd, Spec};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::meters::{cpu_seconds, watch_heap};

const DATA: [&str; 6] = ["p1_n10", "hypertension", "p2_n100", "p3_n15", "p5_n30", "p10_n50"];

fn model(name: &str) -> Result<Model> {
    Model::new(&common::read(&format!("{name}.csv")).expect("the data set is part of the repository"))
}

fn with_draws(per_chain: usize) -> Result<Options> {
    let mut options = Options::new();
    options.set_draws(per_chain)?;
    Ok(options)
}

/// The smallest bulk or tail effective sample size over μ and Ψ.
fn least_ess(draws: &Draws) -> Result<f64> {
    let summaries = draws.summaries()?;
    let stored = summaries.iter().take(draws.model().row_len());
    Ok(stored.map(|(_, s)| s.ess_bulk().min(s.ess_tail())).fold(f64::INFINITY, f64::min))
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

/// An effective draw beside as many independent normals as it has variables, from the same generator.
fn floor() -> Result<()> {
    const NORMALS: usize = 20_000_000;
    let (mut rng, start) = (ChaCha8Rng::seed_from_u64(1), cpu_seconds());
    black_box((0..NORMALS).map(|_| rng.sample::<f64, _>(StandardNormal)).sum::<f64>());
    let per_normal = (cpu_seconds() - start) / NORMALS as f64;
    for name in DATA {
        let model = model(name)?;
        let options = with_draws(if model.outcomes() < 10 { 10_000 } else { 2_000 })?;
        let (cost, floor) = (1.0 / peer::speed(model.spec(), &options)?, per_normal * model.row_len() as f64);
        println!(
            "{name}: an effective draw takes {:.0} ns, {:.0} times its normals ({:.0} ns)",
            cost * 1e9,
            cost / floor,
            floor * 1e9
        );
    }
    Ok(())
}

fn growth() -> Result<()> {
    for name in ["p2_n100", "p5_n30"] {
        let (usual, options) = (model(name)?, Options::new());
        let mut spec = Spec::new(usual.outcomes())?;
        for study in usual.spec().studies().iter().cycle().take(10 * usual.spec().studies().len()) {
            spec.add_study(None, study.values(), study.covariance())?;
        }
        let studies = time_ratio(5, [(&Model::new(&spec)?, &options), (&usual, &options)])?;
        let draws = time_ratio(5, [(&usual, &with_draws(100_000)?), (&usual, &options)])?;
        println!(
            "{name}: ten times the studies take {studies:.1} times as long, ten times the draws {draws:.1}"
        );
    }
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
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if arguments.is_empty() {
        [fast_path, threads, floor, growth, growth_with_few_correlated, memory]
            .iter()
            .try_for_each(|part| part())
    } else {
        peer::serve(&arguments)
    }
}
