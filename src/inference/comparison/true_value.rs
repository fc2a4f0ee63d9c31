//! The true value θ of a study, which its result x measures with the error of U.
//!
//! ```text
//! a new study:  θ  ~ N(μ, Ψ / w)
//! study i:      θᵢ ~ N(μ + Ψ Aᵢ (xᵢ − μ), (Ψ − Ψ Aᵢ Ψ) / w)
//! ```

use super::blocks::Blocks;
use super::dispersion;
use crate::error::Result;
use crate::inference::draws::Draws;
use crate::inference::joint::JointSummary;
use crate::inference::joint::scatter::square_root;
use crate::inference::sampled::Moments;
use crate::model::kernels::independent::invert_study;
use crate::model::{Family, Study, Variable};
use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::packed::{self, at};
use crate::numeric::real::Real as _;
use crate::numeric::real::{LogProduct, vectorized};

impl Draws {
    /// The true value of a new study, N(μ, Ψ) in the normal family. Its own measurement error is no part of it.
    /// Families other than normal and t are refused.
    pub fn prediction(&self) -> Result<JointSummary> {
        let (effects, unit) = (self.effects()?, &self.model().scaling().unit);
        let summaries = (0..self.model().outcomes()).map(|j| {
            let values =
                self.mu(j).iter().zip(effects.dark[j].values()).map(|(mu, dark)| mu + unit[j] * dark);
            self.summarise(memory::collect(values)?, self.moments(Variable::Mu(j)))
        });
        JointSummary::new(summaries.collect::<Result<_>>()?)
    }

    /// The true value of a study (counted from 0): its result, drawn towards the consensus as far as its
    /// uncertainty allows. It covers the outcomes that the study did not report too, with the moments that μ has
    /// there. Families other than normal and t are refused.
    pub fn true_value(&self, study: usize) -> Result<JointSummary> {
        let study = self.model().spec().study(study)?;
        let columns = Conditioning { draws: self, study }.run()?;
        let held = self.is_held_by_data(study);
        let summaries = columns.into_iter().enumerate().map(|(j, column)| {
            let reported = !study.values()[j].is_nan();
            let moments =
                if held && reported { self.noise_moments() } else { self.moments_through(study, j) };
            self.summarise(memory::collect(column.values().iter().copied())?, moments)
        });
        JointSummary::new(summaries.collect::<Result<_>>()?)
    }

    /// The moments of N(0, 1 / w). Given Ψ it is a t with N + d − p degrees of freedom and a bounded scale.
    pub(super) fn noise_moments(&self) -> Moments {
        let surplus = (self.model().data().n_values() - self.model().outcomes()) as f64;
        match self.model().spec().family() {
            Family::StudentT { dof } if surplus + dof <= 1.0 => Moments::None,
            Family::StudentT { dof } if surplus + dof <= 2.0 => Moments::Mean,
            _ => Moments::MeanAndSd,
        }
    }

    /// Whether Aᵢ (xᵢ − μ) stays bounded as Ψ grows, so that θᵢ keeps within reach of xᵢ however few the studies
    /// are. It does if an included study, such as itself, reports all that it reports.
    fn is_held_by_data(&self, study: &Study) -> bool {
        let reported = study.reported();
        study.is_included()
            || self
                .model()
                .spec()
                .included()
                .any(|other| reported.iter().all(|&j| !other.values()[j].is_nan()))
    }

    /// The moments that θᵢⱼ is sure to have through those of μ.
    fn moments_through(&self, study: &Study, outcome: usize) -> Moments {
        let of_mu = |j| self.moments(Variable::Mu(j));
        match study.values()[outcome].is_nan() {
            true => of_mu(outcome),
            false => study.reported().into_iter().map(of_mu).fold(Moments::MeanAndSd, Moments::min),
        }
    }
}

/// Draws θᵢ by correcting a draw y of a new study's true value and a draw e of its error for what was reported,
/// which needs no square root of Ψ − Ψ Aᵢ Ψ:
///
/// ```text
/// θᵢ = y + Ψ g = xᵢ − e − Uᵢ g,    g = Aᵢ (xᵢ − y − e)
/// ```
struct Conditioning<'a> {
    draws: &'a Draws,
    study: &'a Study,
}

impl Conditioning<'_> {
    fn run(self) -> Result<Vec<Blocks>> {
        let zero = Block::splat(0.0);
        let (draws, x) = (self.draws, self.study.values());
        let (effects, p, unit) = (draws.effects()?, x.len(), &draws.model().scaling().unit);
        let u = dispersion(draws.model(), self.study)?;
        let mut root = u.clone();
        square_root(p, &mut root);
        let [u_lanes, root] =
            [&u, &root].map(|m| m.iter().map(|&entry| zero.constant(entry)).collect::<Vec<Block>>());
        let missing = &x.iter().map(|x| x.is_nan()).collect::<Vec<_>>();
        let offset = |j: usize| if x[j].is_nan() { 0.0 } else { (x[j] - effects.estimate[j]) / unit[j] };
        let offset: Vec<f64> = (0..p).map(offset).collect();
        // Of the two forms, the one with the smaller matrix loses no digits.
        let typical_dark = &draws.spread()?.typical_variance.dark;
        let from_x: Vec<bool> = (0..p).map(|j| !x[j].is_nan() && u[at(j, j)] < typical_dark[j]).collect();

        let mut columns = Blocks::several(p, draws.len())?;
        let (mut psi, mut a) = (u_lanes.clone(), u_lanes.clone());
        let [mut y, mut e, mut residual, mut g, mut psi_g, mut u_g] = std::array::from_fn(|_| vec![zero; p]);
        vectorized!(zero, {
            for block in 0..columns[0].count() {
                draws.read_psi(block, &mut psi);
                invert_study(p, &psi, &u, missing, &mut a, &mut LogProduct::new(zero));
                for j in 0..p {
                    y[j] = effects.consensus[j].get(block, zero) + effects.dark[j].get(block, zero);
                    e[j] = effects.noise[j].get(block, zero);
                }
                packed::lower_times(p, &root, &mut e);
                for j in 0..p {
                    residual[j] = -y[j] - e[j] + offset[j];
                }
                packed::symmetric_times(p, &a, &residual, &mut g);
                packed::symmetric_times(p, &psi, &g, &mut psi_g);
                packed::symmetric_times(p, &u_lanes, &g, &mut u_g);
                for j in 0..p {
                    let theta = match from_x[j] {
                        true => -(e[j] + u_g[j]) * unit[j] + x[j],
                        false => (y[j] + psi_g[j]) * unit[j] + effects.estimate[j],
                    };
                    columns[j].set(block, theta);
                }
            }
        });
        Ok(columns)
    }
}
