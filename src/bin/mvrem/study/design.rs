//! What a study simulates and fits: everything on which its results depend.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser};
use mvrem::for_the_command::{Choice, FamilyName};
use mvrem::{Family, Options, Prior, Sampler, Spec};

use crate::failure::{Failure, Result, misuse};

/// The degrees of freedom in the code of the paper's authors.
const PAPER_DOF: f64 = 3.0;

/// The most rows of results: combinations of family, prior, sampler and τ², times variables.
const MOST_SERIES: usize = 100_000;

#[derive(Args, Clone, Debug, PartialEq)]
#[command(next_help_heading = "Design (the defaults are the paper's; lists are separated by commas)")]
pub struct Design {
    /// p, the number of outcomes
    #[arg(long, short = 'p', value_name = "P", default_value_t = 2)]
    pub outcomes: usize,

    /// n, the number of studies in each data set
    #[arg(long, short = 'n', value_name = "N", default_value_t = 10)]
    pub studies: usize,

    /// The factors in Psi = tau2 Xi, where Xi and every U have eigenvalues from 1 to 4
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "0.25,0.5,0.75,1,2")]
    #[arg(allow_hyphen_values = true)]
    pub tau2: Vec<f64>,

    /// The families; each data set is fitted with the one that it came from
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "normal,t", value_parser = one_of(FamilyName::all()))]
    pub family: Vec<FamilyName>,

    /// Degrees of freedom of the t family [default: 3]
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    pub dof: Option<f64>,

    /// Shape of the power-exponential family
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    pub shape: Option<f64>,

    /// The priors
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "reference,jeffreys", value_parser = one_of(vec![Prior::Reference, Prior::Jeffreys]))]
    pub prior: Vec<Prior>,

    /// The samplers, which all get the same data sets
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "metropolis-a,metropolis-b,gibbs,collapsed", value_parser = one_of(Sampler::all()))]
    pub sampler: Vec<Sampler>,

    /// The data sets for each family and tau2
    #[arg(long, value_name = "R", default_value_t = 5_000, value_parser = clap::value_parser!(u32).range(1..))]
    pub repetitions: u32,

    /// The number of chains in each fit
    #[arg(long, value_name = "C", default_value_t = 4)]
    pub chains: usize,

    /// The draws that each chain keeps
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    pub draws: usize,

    /// The iterations that each chain discards at first [default: the sampler's choice, 5000 for the paper's]
    #[arg(long, value_name = "N")]
    pub warmup: Option<usize>,

    /// Double a fit's draws, up to 6 times, until every variable has this bulk and tail ESS
    #[arg(long, value_name = "N")]
    pub min_ess: Option<u32>,

    /// The same design and seed give the same results
    #[arg(long, value_name = "S", default_value_t = Options::new().seed())]
    pub seed: u64,
}

fn one_of<C: Choice + Send + Sync>(all: Vec<C>) -> impl TypedValueParser<Value = C> {
    let names = PossibleValuesParser::new(all.iter().map(|choice| choice.name()));
    names.try_map(move |name| all.iter().copied().find(|choice| choice.name() == name).ok_or("unknown"))
}

/// One combination of the design's lists.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub family: FamilyName,
    pub prior: Prior,
    pub sampler: Sampler,
    pub tau2: f64,
}

impl Design {
    /// Finds what is wrong with the flags.
    pub fn check(&self) -> Result<()> {
        let mut spec = Spec::new(self.outcomes).map_err(Failure::of_flag("--outcomes"))?;
        for &name in &self.family {
            spec.set_family(self.family_called(name)?).map_err(Failure::of_flag("--family"))?;
        }
        let parameters =
            [("dof", self.dof, FamilyName::T), ("shape", self.shape, FamilyName::PowerExponential)];
        for (flag, value, family) in parameters {
            if value.is_some() && !self.family.contains(&family) {
                misuse!(
                    "--{flag} belongs to the {} family. Add that to --family, or leave it out.",
                    family.name()
                );
            }
        }
        if let Some(tau2) = self.tau2.iter().find(|tau2| !(0.0..=1e100).contains(*tau2)) {
            misuse!("--tau2 holds {tau2}. Give numbers from 0 to 1e100.");
        }
        let cells = self.family.len() * self.prior.len() * self.sampler.len() * self.tau2.len();
        let variables = self.outcomes * (self.outcomes + 3) / 2;
        if cells * variables > MOST_SERIES {
            misuse!(
                "{cells} combinations of {variables} variables are more than {MOST_SERIES}. Split the study."
            );
        }
        distinct("--tau2", &self.tau2)?;
        distinct("--family", &self.family)?;
        distinct("--prior", &self.prior)?;
        distinct("--sampler", &self.sampler)?;
        self.options().map(drop)
    }

    pub fn family_called(&self, name: FamilyName) -> Result<Family> {
        Ok(match (name, self.shape) {
            (FamilyName::Normal, _) => Family::Normal,
            (FamilyName::T, _) => Family::StudentT { dof: self.dof.unwrap_or(PAPER_DOF) },
            (FamilyName::PowerExponential, Some(shape)) => Family::PowerExponential { shape },
            (FamilyName::PowerExponential, None) => {
                misuse!("the power-exponential family needs its shape. Give --shape B.")
            }
        })
    }

    /// As in `t(3)`.
    pub fn family_label(&self, name: FamilyName) -> String {
        match self.family_called(name) {
            Ok(Family::StudentT { dof: value } | Family::PowerExponential { shape: value }) => {
                format!("{}({value})", name.name())
            }
            _ => name.name().to_owned(),
        }
    }

    /// The options of a fit, but for its sampler and its seed.
    pub fn options(&self) -> Result<Options> {
        let mut options = Options::new();
        options.set_cross_check(false);
        options.set_chains(self.chains).map_err(Failure::of_flag("--chains"))?;
        options.set_draws(self.draws).map_err(Failure::of_flag("--draws"))?;
        if let Some(iterations) = self.warmup {
            options.set_warmup(iterations).map_err(Failure::of_flag("--warmup"))?;
        }
        Ok(options)
    }

    /// Every combination, in the order of the results.
    pub fn cells(&self) -> Vec<Cell> {
        let mut cells = Vec::new();
        for &family in &self.family {
            for &prior in &self.prior {
                for &sampler in &self.sampler {
                    cells.extend(self.tau2.iter().map(|&tau2| Cell { family, prior, sampler, tau2 }));
                }
            }
        }
        cells
    }

    /// The flags that give this design, with every default spelled out.
    pub fn flags(&self) -> Vec<String> {
        fn names(choices: &[impl Choice]) -> Option<String> {
            Some(Vec::from_iter(choices.iter().map(|choice| choice.name())).join(","))
        }
        let flags = [
            ("outcomes", Some(self.outcomes.to_string())),
            ("studies", Some(self.studies.to_string())),
            ("tau2", Some(Vec::from_iter(self.tau2.iter().map(f64::to_string)).join(","))),
            ("family", names(&self.family)),
            ("dof", self.family.contains(&FamilyName::T).then(|| self.dof.unwrap_or(PAPER_DOF).to_string())),
            ("shape", self.shape.map(|shape| shape.to_string())),
            ("prior", names(&self.prior)),
            ("sampler", names(&self.sampler)),
            ("repetitions", Some(self.repetitions.to_string())),
            ("chains", Some(self.chains.to_string())),
            ("draws", Some(self.draws.to_string())),
            ("warmup", self.warmup.map(|iterations| iterations.to_string())),
            ("min-ess", self.min_ess.map(|size| size.to_string())),
            ("seed", Some(self.seed.to_string())),
        ];
        flags.into_iter().filter_map(|(flag, value)| Some(format!("--{flag}={}", value?))).collect()
    }

    /// The inverse of [`Design::flags`].
    pub fn from_flags(flags: &[&str]) -> Option<Self> {
        #[derive(Parser)]
        #[command(no_binary_name = true)]
        struct Alone {
            #[command(flatten)]
            design: Design,
        }
        Alone::try_parse_from(flags).ok().map(|alone| alone.design).filter(|design| design.check().is_ok())
    }
}

fn distinct<T: PartialEq>(flag: &str, values: &[T]) -> Result<()> {
    if (1..values.len()).any(|k| values[..k].contains(&values[k])) {
        misuse!("{flag} holds a value twice. Give each once.");
    }
    Ok(())
}
