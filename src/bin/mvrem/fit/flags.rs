//! The flags of `mvrem fit`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use mvrem::{IntervalKind, Options, Prior, Sampler, ScaleConvention, Simd, Spec};

use crate::choices::{Choice, FamilyFlags};
use crate::failure::{Failure, Result, misuse};
use crate::input::{InputFlags, label};
use crate::report::fit::ReportFlags;
use crate::terminal::all_cores;

/// The probability below the paper's intervals for Ψ.
const PAPER_BETA: f64 = 0.0001;

/// The flags that ask for something computed from draws.
const NEED_DRAWS: [&str; 9] = [
    "digits",
    "interval",
    "leave_one_out",
    "bilateral",
    "bilateral_all",
    "true_values",
    "prediction",
    "combination",
    "save_draws",
];

#[derive(Args, Clone, Debug)]
pub struct Flags {
    /// The table of results, such as study,x1,x2,u1,u2,r12; - for standard input
    pub file: PathBuf,

    #[command(flatten)]
    pub input: InputFlags,
    #[command(flatten)]
    pub model: ModelFlags,
    #[command(flatten)]
    pub sampling: SamplingFlags,
    #[command(flatten)]
    pub results: ResultFlags,
    #[command(flatten)]
    pub output: OutputFlags,
    #[command(flatten)]
    pub report: ReportFlags,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Model")]
pub struct ModelFlags {
    /// The objective prior for the between-study covariance Psi
    #[arg(long, default_value = "reference", value_parser = Prior::parser())]
    pub prior: Prior,

    #[command(flatten)]
    pub family: FamilyFlags,

    /// What the studies' matrices and Psi stand for; the same in the normal family
    #[arg(long, value_name = "CONVENTION", default_value = "covariance", value_parser = ScaleConvention::parser())]
    pub scale_convention: ScaleConvention,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Sampling")]
pub struct SamplingFlags {
    /// The Markov chain; all but the default are the paper's, and can miss small Psi
    #[arg(long, default_value = "collapsed", value_parser = Sampler::parser())]
    pub sampler: Sampler,

    /// The number of chains
    #[arg(long, value_name = "C", default_value_t = Options::new().chains())]
    pub chains: usize,

    /// The draws that each chain keeps
    #[arg(long, value_name = "N", default_value_t = Options::new().draws())]
    pub draws: usize,

    /// Sample on until the consensus is stable to so many significant digits of its uncertainty, and show them
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=15))]
    pub digits: Option<u32>,

    /// The most draws of each chain that --digits may take
    #[arg(long, value_name = "N", default_value_t = 1_000_000, requires = "digits")]
    pub max_draws: usize,

    /// The same data, flags and seed give the same results
    #[arg(long, value_name = "S", default_value_t = Options::new().seed())]
    pub seed: u64,

    /// How many chains run at once; the results do not depend on it [default: all cores]
    #[arg(long, value_name = "T")]
    pub threads: Option<usize>,

    /// The iterations that each chain discards at first [default: the sampler's choice]
    #[arg(long, value_name = "N")]
    pub warmup: Option<usize>,

    /// Keep the last of every N iterations
    #[arg(long, value_name = "N", default_value_t = Options::new().thin())]
    pub thin: usize,

    /// Starting values: mu, then the lower triangle of Psi by columns. If repeated, the chains take them in turn
    #[arg(long, value_name = "VALUES", value_delimiter = ',', allow_hyphen_values = true)]
    pub start: Vec<f64>,

    /// The instruction set; the results do not depend on it
    #[arg(long, default_value = "auto", value_parser = Simd::parser())]
    pub simd: Simd,

    /// Do not check the paper's samplers against a short run of the default one
    #[arg(long)]
    pub no_cross_check: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum IntervalName {
    EqualTailed,
    Shortest,
    LowerTail,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Results")]
pub struct ResultFlags {
    /// The probability that intervals, regions and expanded uncertainties hold
    #[arg(long, value_name = "P", default_value_t = 0.95, value_parser = level)]
    pub level: f64,

    /// The kind of interval; lower-tail leaves the probability --beta below it
    #[arg(long, value_name = "KIND", default_value = "equal-tailed")]
    pub interval: IntervalName,

    /// The probability below a lower-tail interval [default: 0.0001]
    #[arg(long, value_name = "P")]
    pub beta: Option<f64>,

    /// Also give each study's degree of equivalence from a fit without it
    #[arg(long)]
    pub leave_one_out: bool,

    /// Also give this study's degrees of equivalence against each of the others (repeatable)
    #[arg(long, value_name = "LABEL", allow_hyphen_values = true, value_parser = label)]
    pub bilateral: Vec<String>,

    /// The same for every pair of studies
    #[arg(long, conflicts_with = "bilateral")]
    pub bilateral_all: bool,

    /// Leave out the unilateral degrees of equivalence, which take most of the time with many studies
    #[arg(long)]
    pub no_equivalence: bool,

    /// Also give each study's true value
    #[arg(long)]
    pub true_values: bool,

    /// Also give the true value of a new study
    #[arg(long)]
    pub prediction: bool,

    /// Also give a linear combination of the consensus; 1,-1 is the difference of two outcomes (repeatable)
    #[arg(long, value_name = "COEFFICIENTS", allow_hyphen_values = true, value_parser = coefficients)]
    pub combination: Vec<Coefficients>,

    /// Also give the maximum likelihood, REML and moment estimates, with Cochran's Q and I^2
    #[arg(long)]
    pub frequentist: bool,

    /// Give those alone; they need no proper posterior
    #[arg(long, conflicts_with_all = NEED_DRAWS)]
    pub frequentist_only: bool,
}

/// One for each outcome.
#[derive(Clone, Debug)]
pub struct Coefficients(pub Vec<f64>);

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Write JSON, with all digits, in place of the tables
    #[arg(long)]
    pub json: bool,

    /// Show every variable and every study in the tables
    #[arg(long)]
    pub verbose: bool,

    /// Write the draws as CSV, in the form of R's posterior package
    #[arg(long, value_name = "FILE.csv")]
    pub save_draws: Option<PathBuf>,
}

impl Flags {
    /// Finds what is wrong with the flags whatever the file holds.
    pub fn check(&self) -> Result<()> {
        if self.file == Path::new("-") && self.input.correlation_table.as_ref() == Some(&self.file) {
            misuse!(
                "standard input can be read only once. Put the correlations below the results, or in a file."
            );
        }
        self.model.apply(&mut Spec::new(1)?)?;
        self.sampling.options()?;
        self.results.interval_kind().map(drop)
    }
}

impl ModelFlags {
    pub fn apply(&self, spec: &mut Spec) -> Result<()> {
        spec.set_prior(self.prior);
        spec.set_scale_convention(self.scale_convention);
        spec.set_family(self.family.family()?).map_err(Failure::of_flag("--family"))
    }
}

impl SamplingFlags {
    pub fn options(&self) -> Result<Options> {
        let mut options = Options::new();
        options.set_sampler(self.sampler);
        options.set_seed(self.seed);
        options.set_cross_check(!self.no_cross_check);
        options.set_chains(self.chains).map_err(Failure::of_flag("--chains"))?;
        options.set_draws(self.max_draws).map_err(Failure::of_flag("--max-draws"))?;
        options.set_draws(self.draws).map_err(Failure::of_flag("--draws"))?;
        options.set_threads(self.threads.unwrap_or_else(all_cores)).map_err(Failure::of_flag("--threads"))?;
        options.set_thin(self.thin).map_err(Failure::of_flag("--thin"))?;
        options.set_start(&self.start).map_err(Failure::of_flag("--start"))?;
        if let Some(iterations) = self.warmup {
            options.set_warmup(iterations).map_err(Failure::of_flag("--warmup"))?;
        }
        options.set_simd(self.simd).map_err(|error| Failure::from(error).at("--simd"))?;
        Ok(options)
    }
}

impl ResultFlags {
    pub fn interval_kind(&self) -> Result<IntervalKind> {
        Ok(match (self.interval, self.beta) {
            (IntervalName::EqualTailed, None) => IntervalKind::EqualTailed,
            (IntervalName::Shortest, None) => IntervalKind::Shortest,
            (IntervalName::LowerTail, beta) => match beta.unwrap_or(PAPER_BETA) {
                beta if beta >= 0.0 && beta + self.level <= 1.0 => IntervalKind::LowerTail { beta },
                beta => misuse!("--beta is {beta}. Give a probability from 0 to 1 - {}.", self.level),
            },
            (_, Some(_)) => misuse!("--beta belongs to --interval lower-tail. Give that, or leave it out."),
        })
    }
}

fn coefficients(text: &str) -> std::result::Result<Coefficients, &'static str> {
    let numbers = text.split(',').map(|number| number.trim().parse().ok().filter(|c: &f64| c.is_finite()));
    let numbers = numbers.collect::<Option<Vec<f64>>>().filter(|numbers| numbers.iter().any(|&c| c != 0.0));
    numbers.map(Coefficients).ok_or("give a number for each outcome, not all of them 0, as in 1,-1")
}

fn level(text: &str) -> std::result::Result<f64, &'static str> {
    let is_level = |level: &f64| *level > 0.0 && *level < 1.0;
    text.parse().ok().filter(is_level).ok_or("give a probability between 0 and 1, such as 0.95 for 95 %")
}
