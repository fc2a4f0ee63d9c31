//! What is recorded of each fit.

use mvrem::{Draws, Variable};

use super::design::Design;

/// The probability that the intervals hold.
const LEVEL: f64 = 0.95;

/// The probabilities below the intervals for Ψ₁₁.
const BETAS: [f64; 12] = [0.0001, 0.0025, 0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.035, 0.04, 0.045, 0.05];

/// The parameters from which a data set was drawn.
pub struct Truth {
    pub mu: Vec<f64>,
    /// p × p
    pub psi: Vec<f64>,
}

impl Truth {
    fn of(&self, variable: Variable) -> f64 {
        match variable {
            Variable::Mu(j) => self.mu[j],
            Variable::Psi(i, j) => self.psi[i * self.mu.len() + j],
            _ => unreachable!("only μ and Ψ are measured"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    /// The rank-normalised split R-hat.
    Rhat(Variable),
    /// Whether the equal-tailed interval holds the truth.
    Coverage(Variable),
    /// Whether [q(β), q(0.95 + β)] holds the true Ψ₁₁.
    CoverageAtBeta(f64),
    /// The least bulk or tail ESS among the variables. It is slow for slow chains, so only `--min-ess` takes it.
    Ess,
    AcceptanceRate,
}

impl Measure {
    /// All of them, in the order of the results.
    pub fn all(design: &Design) -> Vec<Self> {
        let (p, ess) = (design.outcomes, design.min_ess.map(|_| Self::Ess));
        let each = variables(p).map(Self::Rhat).chain(variables(p).map(Self::Coverage));
        each.chain(BETAS.map(Self::CoverageAtBeta)).chain(ess).chain([Self::AcceptanceRate]).collect()
    }

    /// Its name, its variable and its β, as a row of the results has them.
    pub fn described(self) -> (&'static str, Option<Variable>, Option<f64>) {
        match self {
            Self::Rhat(variable) => ("rhat", Some(variable), None),
            Self::Coverage(variable) => ("coverage", Some(variable), None),
            Self::CoverageAtBeta(beta) => ("coverage_beta", Some(Variable::Psi(0, 0)), Some(beta)),
            Self::Ess => ("ess", None, None),
            Self::AcceptanceRate => ("acceptance_rate", None, None),
        }
    }

    pub fn take(self, draws: &Draws, truth: &Truth) -> mvrem::Result<f64> {
        // The truth lies between two quantiles when the share of the draws below it lies between their
        // probabilities, and it is neither below nor above all draws.
        let covers = |variable, beta: f64| {
            let truth = truth.of(variable);
            let below = draws.values(variable)?.iter().filter(|&&draw| draw < truth).count();
            let share = below as f64 / draws.len() as f64;
            Ok(f64::from(share > beta && share <= beta + LEVEL && below < draws.len()))
        };
        match self {
            Self::Rhat(variable) => draws.rhat(variable),
            Self::Coverage(variable) => covers(variable, 0.5 * (1.0 - LEVEL)),
            Self::CoverageAtBeta(beta) => covers(Variable::Psi(0, 0), beta),
            Self::Ess => least_ess(draws),
            Self::AcceptanceRate => Ok(draws.acceptance_rate().unwrap_or(f64::NAN)),
        }
    }
}

/// The least bulk or tail ESS of μ and Ψ; 0 if one of them cannot be computed.
pub fn least_ess(draws: &Draws) -> mvrem::Result<f64> {
    variables(draws.model().outcomes()).try_fold(f64::INFINITY, |least, variable| {
        let summary = draws.summary(variable)?;
        Ok(least.min(summary.ess_bulk().max(0.0)).min(summary.ess_tail().max(0.0)))
    })
}

/// μ, then the lower triangle of Ψ by columns.
fn variables(p: usize) -> impl Iterator<Item = Variable> {
    (0..p).map(Variable::Mu).chain((0..p).flat_map(move |j| (j..p).map(move |i| Variable::Psi(i, j))))
}
