//! The standard form of the elliptical law that a quantity has given Ψ.
//!
//! Draws and known values of Ψ always come with normal components. Only quadrature, which has at most two outcomes, needs
//! the other families.

use std::sync::Arc;

use crate::error::{Result, refuse};
use crate::model::Model;
use crate::model::conditional::Conditionals;
use crate::model::family::Generator;
use crate::model::generator::Tabulated;
use crate::numeric::kernel::Number;
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::piecewise::Piecewise;
use crate::numeric::real::Real;

/// The step of [`log_integral`] that gives a normal density to eight digits.
const STEP: f64 = 0.25;

#[derive(Debug)]
pub enum Shape {
    Normal,
    StudentT(StudentT),
    Tabulated(Box<Marginals>),
}

impl Shape {
    /// That of a model's family, and the factor on W⁻¹ at each node that makes it the dispersion.
    pub fn of_nodes(model: &Model, nodes: &Conditionals, weights: &[Block]) -> Result<(Self, Vec<Block>)> {
        Ok(match &model.posterior().generator {
            Generator::Normal => (Self::Normal, Vec::new()),
            &Generator::StudentT { dof, conditional_dof, .. } => {
                let factors = nodes.iter().map(|node| (node.misfit + dof) * (1.0 / conditional_dof));
                (Self::StudentT(StudentT::new(conditional_dof)?), memory::collect(factors)?)
            }
            Generator::Tabulated(table) => (
                Self::Tabulated(Box::new(Marginals::new(table, model.outcomes(), nodes, weights)?)),
                Vec::new(),
            ),
        })
    }

    /// Variance over dispersion.
    #[inline(always)]
    pub fn variance(&self, block: usize) -> Block {
        match self {
            Self::Normal => Block::splat(1.0),
            Self::StudentT(law) => Block::splat(law.dof / (law.dof - 2.0)),
            Self::Tabulated(laws) => laws.variance(block),
        }
    }

    /// P(z₁ > z) and the density there, for one coordinate z₁. The normal shape has a kernel of its own.
    #[inline(never)]
    pub fn tail(&self, block: usize, z: Block) -> (Block, Block) {
        let size = z.abs().within(0.0, 1e150);
        let (log_tail, log_density) = match self {
            Self::Normal => return crate::numeric::normal::normal_tail(z),
            Self::StudentT(law) => (size.ln_1p().map(|y| law.log_tail(y)), law.log_density(size)),
            Self::Tabulated(laws) => {
                let both = std::array::from_fn::<_, LANES, _>(|lane| {
                    laws.log_tail(block * LANES + lane, size.lanes()[lane])
                });
                (Block::from(both.map(|both| both.0)), Block::from(both.map(|both| both.1)))
            }
        };
        let tail = exp_or_zero(log_tail);
        (z.if_below(Block::splat(0.0), -tail + 1.0, tail), exp_or_zero(log_density))
    }

    /// P(|z| > r) and its density, for a vector z of two coordinates. In two dimensions that is g(Q + r²) / g(Q).
    #[inline(never)]
    pub fn length_tail(&self, block: usize, r: Block) -> (Block, Block) {
        let r = r.within(0.0, 1e150);
        let (log_tail, slope) = match self {
            Self::Normal => (r * r * -0.5, Block::splat(-0.5)),
            Self::StudentT(StudentT { dof, .. }) => {
                ((r * r * (1.0 / dof)).ln_1p() * (-0.5 * dof), (r * r + *dof).recip() * (-0.5 * dof))
            }
            Self::Tabulated(laws) => {
                let Marginals { table, nodes, .. } = &**laws;
                let misfit =
                    Block::from_fn(|lane| nodes[block * LANES + lane].map_or(1.0, |node| node.misfit));
                let beyond = misfit + r * r;
                (
                    beyond.map(|q| table.log_g(q)) - misfit.map(|q| table.log_g(q)),
                    beyond.map(|q| table.log_g_slope(q)),
                )
            }
        };
        let tail = exp_or_zero(log_tail);
        (tail, tail * slope * r * -2.0)
    }
}

fn exp_or_zero(log: Block) -> Block {
    Block::splat(-600.0).if_below(log, log.exp(), Block::splat(0.0))
}

/// log ∫ exp(`log_integrand`) over z > `from`, by the trapezoid rule in t for z = `from` + `scale` exp(t − e⁻ᵗ).
fn log_integral(log_integrand: impl Fn(f64) -> f64, from: f64, scale: f64, step: f64) -> f64 {
    let (reference, mut sum, mut t) = (log_integrand(from + scale / 2.0), 0.0, -3.25);
    while t < 250.0 {
        let decay = libm::exp(-t);
        let offset = scale * libm::exp(t - decay);
        let term = libm::exp(log_integrand(from + offset) - reference) * offset * (1.0 + decay);
        if t > 1.0 && (term < 1e-13 * sum || term.is_nan()) {
            break;
        }
        (sum, t) = (sum + term, t + step);
    }
    reference + libm::log(sum * step)
}

/// Student's t with ν degrees of freedom.
#[derive(Debug)]
pub struct StudentT {
    pub dof: f64,
    log_constant: f64,
    /// log P(t > z) against log(1 + z).
    table: Piecewise,
}

impl StudentT {
    fn new(dof: f64) -> Result<Self> {
        let log_kernel = |z: f64| -0.5 * (dof + 1.0) * libm::log1p(z * z / dof);
        // The scale is the distance over which the density falls by a factor of about e.
        let log_beyond = |z: f64| {
            log_integral(
                log_kernel,
                z,
                (dof + z * z) / ((dof + 1.0) * z + dof.sqrt() * (dof + 1.0).sqrt()),
                STEP / 2.0,
            )
        };
        let log_constant = -log_beyond(0.0) - std::f64::consts::LN_2;
        let mut breaks = vec![0.0, 0.5];
        while let Some(&last) =
            breaks.last().filter(|&&y| y < 100.0 && log_kernel(libm::expm1(y)) + y > -700.0)
        {
            breaks.push(1.5 * last);
        }
        match Piecewise::fit(|y| log_beyond(libm::expm1(y)) + log_constant, &breaks, 1e-9, 1e-10) {
            Ok(table) if dof >= 0.3 => Ok(Self { dof, log_constant, table }),
            _ => refuse!(Numerical, "the tails of this t family are too heavy"),
        }
    }

    fn log_tail(&self, y: f64) -> f64 {
        let end = self.table.breaks()[self.table.breaks().len() - 1];
        self.table.at(y.min(end)).0 - self.dof * (y - end).max(0.0)
    }

    fn log_density(&self, z: Block) -> Block {
        (z * z * (1.0 / self.dof)).ln_1p() * (-0.5 * (self.dof + 1.0)) + self.log_constant
    }
}

/// Any generator. One coordinate has a density proportional to m(Q + z²), where m is f with the other coordinate, if there
/// is one, integrated out. Its tail is integrated anew at each node.
#[derive(Debug)]
pub struct Marginals {
    table: Arc<Tabulated>,
    /// Its g is m, for two outcomes.
    marginal: Option<Tabulated>,
    /// `None` for a node that has no weight.
    nodes: Vec<Option<Marginal>>,
}

#[derive(Clone, Copy, Debug)]
struct Marginal {
    misfit: f64,
    scale: f64,
    step: f64,
    log_constant: f64,
    variance: f64,
}

impl Marginals {
    fn new(table: &Arc<Tabulated>, p: usize, nodes: &Conditionals, weights: &[Block]) -> Result<Self> {
        let marginal = (p > 1).then(|| table.for_one_outcome()).transpose()?;
        let mut laws =
            Self { table: table.clone(), marginal, nodes: memory::with_capacity(nodes.len() * LANES)? };
        for (node, weight) in nodes.iter().zip(weights) {
            for (&misfit, &weight) in node.misfit.lanes().iter().zip(weight.lanes()) {
                let node = (weight > 0.0).then(|| laws.at(misfit, weight)).transpose()?;
                laws.nodes.push(node);
            }
        }
        Ok(laws)
    }

    fn variance(&self, block: usize) -> Block {
        Block::from_fn(|lane| self.nodes[block * LANES + lane].map_or(1.0, |node| node.variance))
    }

    fn log_m(&self, u: f64) -> f64 {
        self.marginal.as_ref().map_or_else(|| self.table.log_f(u), |marginal| marginal.log_g(u))
    }

    /// The step is halved until the whole integral is the one that g gives.
    fn at(&self, misfit: f64, weight: f64) -> Result<Marginal> {
        let log_m = |z: f64| self.log_m(misfit + z * z);
        let log_half = self.table.log_g(misfit)
            + if self.marginal.is_some() { libm::log(std::f64::consts::FRAC_PI_2) } else { 0.0 };
        let scale = libm::exp(log_half - log_m(0.0));
        let is_fine = |&step: &f64| {
            libm::expm1(log_integral(log_m, 0.0, scale, step) - log_half).abs() * weight.sqrt() < 1e-7
        };
        let Some(step) = (0..6).map(|halvings| STEP / f64::from(1 << halvings)).find(is_fine) else {
            refuse!(Numerical, "the density generator is too abrupt");
        };
        let variance =
            libm::exp(log_integral(|z| log_m(z) + 2.0 * libm::log(z), 0.0, scale, step) - log_half);
        Ok(Marginal { misfit, scale, step, log_constant: -log_half - std::f64::consts::LN_2, variance })
    }

    fn log_tail(&self, node: usize, z: f64) -> (f64, f64) {
        let Some(Marginal { misfit, scale, step, log_constant, .. }) = self.nodes[node] else {
            return (0.0, 0.0);
        };
        let log_density = |z: f64| self.log_m(misfit + z * z) + log_constant;
        match log_density(z) {
            log if log > -100.0 => (log_integral(log_density, z, scale, step), log),
            log => (log, log),
        }
    }
}
