//! How the posterior is integrated or sampled.

use super::row::SettingKind::{Integer, Number};
use super::row::{Row, choice, choices, flag, integer, list, number, put};
use crate::error::{Result, refuse};
use crate::{Method, Options, Sampler, Simd};

#[derive(Clone, Debug, Default)]
pub struct Sampling {
    /// With the progress callback of the whole analysis.
    pub options: Options,
    pub method: Option<Method>,
    pub digits: Option<u32>,
    pub max_draws: usize,
}

pub(super) const ROWS: &[Row<Sampling>] = &[
    Row::choice::<Method>("method", "METHOD", "Where the figures come from; auto integrates one or two outcomes, unless --sampler or --save-draws is given")
        .default("auto")
        .sets(|sampling, value| put(&mut sampling.method, choice::<Method>(value))),
    Row::choice::<Sampler>("sampler", "SAMPLER", "The Markov chain; all but the default are the paper's, and can miss small Psi")
        .default("collapsed")
        .sets(|sampling, value| choice(value).map(|sampler| sampling.options.set_sampler(sampler))),
    Row::new("chains", Integer, "C", "The number of chains")
        .default("4")
        .sets(|sampling, value| sampling.options.set_chains(integer(value)?)),
    Row::new("draws", Integer, "N", "The draws that each chain keeps")
        .default("10000")
        .sets(|sampling, value| sampling.options.set_draws(integer(value)?)),
    Row::new("digits", Integer, "N", "Work on until the consensus is stable to so many significant digits of its uncertainty, and show them")
        .needs_posterior()
        .sets(|sampling, value| put(&mut sampling.digits, digits(value))),
    Row::new("max-draws", Integer, "N", "The most draws of each chain that --digits may take")
        .default("1000000")
        .needs("digits")
        .sets(|sampling, value| put(&mut sampling.max_draws, draws(value))),
    Row::new("seed", Integer, "S", "The same data, settings and seed give the same results")
        .default("1")
        .sets(|sampling, value| integer(value).map(|seed| sampling.options.set_seed(seed))),
    Row::new("threads", Integer, "T", "How many threads may work at once; the results do not depend on it")
        .default("1")
        .unrecorded()
        .sets(|sampling, value| sampling.options.set_threads(integer(value)?)),
    Row::new("warmup", Integer, "N", "The iterations that each chain discards at first [default: the sampler's choice]")
        .sets(|sampling, value| sampling.options.set_warmup(integer(value)?)),
    Row::new("thin", Integer, "N", "Keep the last of every N iterations")
        .default("1")
        .sets(|sampling, value| sampling.options.set_thin(integer(value)?)),
    Row::new("start", Number, "VALUES", "Starting values: mu, then the lower triangle of Psi by columns. The chains take several in turn")
        .list()
        .repeatable()
        .sets(|sampling, value| {
            let rows = [sampling.options.start(), &list(value, number)?].concat();
            sampling.options.set_start(&rows)
        }),
    Row::choice::<Simd>("simd", "SIMD", "The instruction set; the results do not depend on it")
        .default("auto")
        .unrecorded()
        .sets(|sampling, value| sampling.options.set_simd(choice(value)?)),
    Row::flag("no-cross-check", "Do not check the paper's samplers against a short run of the default one")
        .sets(|sampling, value| flag(value).map(|is_off| sampling.options.set_cross_check(!is_off))),
];

choices!(Method { "auto" => Auto, "sampling" => Sampling, "quadrature" => Quadrature });
choices!(Sampler {
    "collapsed" => Collapsed,
    "gibbs" => Gibbs,
    "metropolis-a" => MetropolisA,
    "metropolis-b" => MetropolisB,
});
choices!(Simd { "auto" => Auto, "baseline" => Baseline, "avx2" => Avx2, "avx512" => Avx512 });

fn digits(text: &str) -> Result<u32> {
    match integer::<u64>(text)? {
        digits @ 1..=15 => Ok(digits as u32),
        digits => refuse!(InvalidArgument, "{digits} digits cannot be given. Ask for 1 to 15."),
    }
}

fn draws(text: &str) -> Result<usize> {
    let draws = integer(text)?;
    Options::new().set_draws(draws).map(|()| draws)
}
