//! The latent scales given b and Ψ: their proposal, their Metropolis–Hastings steps, and their standard form.
//!
//! The proposal q for the log scales of a site is a mixture of spherical t laws with 4 degrees of freedom, one on each of its
//! peaks. A draw is a function of a [`Standard`] variate, whose own law depends on nothing. In terms of those variates
//! the posterior has the density
//!
//! ```text
//! π(Ψ) × Π (prior / q) × Π N(rᵍ; 0, Vᵍ)  ×  the law of the variates
//! ```
//!
//! Where q is good, the products are near the likelihood with the scales integrated out, and their error changes little with
//! b and Ψ. So a move that holds the variates is nearly one on the marginal posterior of b and Ψ.

use crate::error::Result;
use crate::model::scales::{MAX_PEAKS, Peak, ScalePosterior, Site};
use crate::model::target::Target;
use crate::numeric::kernel::{Engine, Lanes, Number, Register, kernel};
use crate::numeric::lanes::Block;
use crate::numeric::memory;
use crate::numeric::real::Real;
use crate::numeric::variates::Variates;

/// The scales of one site in standard form.
#[derive(Clone, Copy)]
struct Standard {
    /// Uniform on (0, 1). It picks the peak.
    choice: Block,
    /// The distance of each log scale from that peak's centre, in its widths.
    z: [Block; 2],
}

/// One set of scales, site by site.
struct Sites {
    standard: Vec<Standard>,
    log_scales: Vec<[Block; 2]>,
    scales: Vec<[Block; 2]>,
    /// log (prior / q)
    log_weights: Vec<Block>,
    /// For each group.
    log_likelihoods: Vec<Block>,
}

impl Sites {
    fn new(sites: usize, groups: usize) -> Result<Self> {
        let zero = Block::splat(0.0);
        Ok(Self {
            standard: memory::filled(Standard { choice: zero, z: [zero; 2] }, sites)?,
            log_scales: memory::filled([zero; 2], sites)?,
            scales: memory::filled([zero; 2], sites)?,
            log_weights: memory::filled(zero, sites)?,
            log_likelihoods: memory::filled(zero, groups)?,
        })
    }

    fn log_weight(&self) -> Block {
        self.log_weights.iter().chain(&self.log_likelihoods).copied().sum::<Block>()
    }
}

/// Where the standard variates of some [`Sites`] come from.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// They are drawn given the scales. Otherwise the scales follow from them.
    Scales,
    /// They are drawn from their own law.
    Fresh,
    /// Those of the sub-chains, after a random step.
    Nearby,
    /// Those of the sub-chains.
    Held,
}

pub struct ScaleMoves<V> {
    pub posterior: ScalePosterior<V>,
    engine: Engine,
    own: Sites,
    trial: Sites,
    /// For each site, the log of the Hastings factor of the step to `trial`.
    log_hastings: Vec<Block>,
    /// The sub-chains' scales with those of one turn on trial.
    mixed: Vec<V>,
}

impl<V: Lanes> ScaleMoves<V> {
    pub fn new(target: &Target<V>) -> Result<Self> {
        let posterior = target.scale_posterior()?;
        let (sites, groups) = (posterior.sites().len(), posterior.groups());
        Ok(Self {
            posterior,
            engine: target.engine(),
            own: Sites::new(sites, groups)?,
            trial: Sites::new(sites, groups)?,
            log_hastings: memory::filled(Block::splat(0.0), sites)?,
            mixed: target.points()?.scales,
        })
    }

    /// Takes up the sub-chains' state, and draws the standard variates that go with it.
    pub fn begin(&mut self, b: &[V], psi: &[V], scales: &[V], variates: &mut Variates) {
        self.posterior.condition_on(b, psi);
        for (site, own) in self.posterior.sites().iter().zip(&mut self.trial.scales) {
            site.scales().iter().zip(own).for_each(|(scale, own)| *own = scales[scale.slot].block());
        }
        self.make_trial(Source::Scales, variates);
        std::mem::swap(&mut self.own, &mut self.trial);
        self.posterior.log_likelihoods(scales, 0, &mut self.own.log_likelihoods);
    }

    /// Offers each site a fresh draw, and with `walks` also a step from where it stands. It must follow [`Self::begin`].
    pub fn refresh(&mut self, scales: &mut [V], walks: bool, variates: &mut Variates) {
        for &source in &[Source::Fresh, Source::Nearby][..1 + usize::from(walks)] {
            self.make_trial(source, variates);
            self.mixed.copy_from_slice(scales);
            (0..self.posterior.turns()).for_each(|turn| self.decide(turn, scales, variates));
        }
    }

    /// The log of the two products, where the last refresh left the sub-chains.
    pub fn log_weight(&self) -> Block {
        self.own.log_weight()
    }

    /// Writes the scales that some standard variates give at another b and Ψ, and returns the log of the two products there.
    pub fn place(
        &mut self,
        source: Source,
        b: &[V],
        psi: &[V],
        scales: &mut [V],
        variates: &mut Variates,
    ) -> Block {
        self.posterior.condition_on(b, psi);
        self.make_trial(source, variates);
        self.posterior.sites().iter().zip(&self.trial.scales).for_each(|(site, own)| put(site, own, scales));
        self.posterior.log_likelihoods(scales, 0, &mut self.trial.log_likelihoods);
        self.trial.log_weight()
    }

    /// Accepts or rejects the trial at one site of each group.
    fn decide(&mut self, turn: usize, scales: &mut [V], variates: &mut Variates) {
        let Self { posterior, own, trial, log_hastings, mixed, engine } = self;
        for (site, new) in posterior.sites().iter().zip(&trial.scales).filter(|(site, _)| site.turn == turn) {
            put(site, new, mixed);
        }
        posterior.log_likelihoods(mixed, turn + 1, &mut trial.log_likelihoods);
        kernel!(*engine, Block, |zero| {
            for (i, site) in posterior.sites().iter().enumerate().filter(|(_, site)| site.turn == turn) {
                let before = zero.load(own.log_weights[i]) + zero.load(own.log_likelihoods[site.group]);
                let after = zero.load(trial.log_weights[i]) + zero.load(trial.log_likelihoods[site.group]);
                let (threshold, log_ratio) =
                    (zero.load(variates.log_uniform()), after - before + zero.load(log_hastings[i]));
                let (Standard { choice, z: [first, second] }, new) =
                    (&mut own.standard[i], &trial.standard[i]);
                let [first_scale, second_scale] = &mut own.scales[i];
                for (ours, theirs) in [
                    (choice, new.choice),
                    (first, new.z[0]),
                    (second, new.z[1]),
                    (first_scale, trial.scales[i][0]),
                    (second_scale, trial.scales[i][1]),
                    (&mut own.log_weights[i], trial.log_weights[i]),
                    (&mut own.log_likelihoods[site.group], trial.log_likelihoods[site.group]),
                ] {
                    *ours = threshold.if_below(log_ratio, zero.load(theirs), zero.load(*ours)).store();
                }
            }
        });
        for (site, own) in posterior.sites().iter().zip(&own.scales).filter(|(site, _)| site.turn == turn) {
            put(site, own, mixed);
            put(site, own, scales);
        }
    }

    /// Fills in `trial`, but for its likelihoods. With [`Source::Scales`] it starts from the scales that stand there.
    fn make_trial(&mut self, source: Source, variates: &mut Variates) {
        let Self { posterior, own, trial, log_hastings, engine, .. } = self;
        let (sites, peaks) = (posterior.sites(), posterior.peaks());
        kernel!(*engine, Block, |zero| {
            // Short loops let the processor overlap the work on several sites.
            for (i, site) in sites.iter().enumerate() {
                let (count, standard) = (site.scales().len(), &mut trial.standard[i]);
                (*standard, log_hastings[i]) = (own.standard[i], zero.store());
                match source {
                    Source::Fresh => *standard = fresh(zero, variates),
                    Source::Nearby => log_hastings[i] = step(zero, count, standard, variates).store(),
                    Source::Scales | Source::Held => {}
                }
            }
            for (i, site) in sites.iter().enumerate() {
                let peaks = peaks[i].all();
                for j in 0..site.scales().len() {
                    if source == Source::Scales {
                        trial.log_scales[i][j] = zero.load(trial.scales[i][j]).ln().store();
                    } else {
                        let log_scale = log_scale(zero, peaks, &trial.standard[i], j);
                        (trial.log_scales[i][j], trial.scales[i][j]) =
                            (log_scale.store(), log_scale.exp().store());
                    }
                }
            }
            for (i, site) in sites.iter().enumerate() {
                let terms = terms(zero, peaks[i].all(), &trial.log_scales[i][..site.scales().len()]);
                let mut log_weight = -terms.sum.ln();
                for (j, scale) in site.scales().iter().enumerate() {
                    log_weight += scale
                        .law
                        .log_density(zero.load(trial.log_scales[i][j]), zero.load(trial.scales[i][j]));
                }
                trial.log_weights[i] = log_weight.store();
                if source == Source::Scales {
                    trial.standard[i] = terms.standard(peaks[i].all(), variates);
                }
            }
        });
    }
}

/// Writes the scales of one site into the list of all.
fn put<V: Lanes>(site: &Site, own: &[Block; 2], scales: &mut [V]) {
    site.scales().iter().zip(own).for_each(|(scale, &own)| scales[scale.slot] = V::from_block(own));
}

/// Bailey's (1994) polar method. The pair is a spherical t, and so is its first entry.
#[inline(always)]
fn fresh<W: Register<Stored = Block>>(zero: W, variates: &mut Variates) -> Standard {
    let radius = (zero.load(variates.uniform()).sqrt().recip() - 1.0).sqrt() * 2.0;
    let (cos, sin) = (zero.load(variates.choice()) - 0.5).cos_sin_of_turns();
    Standard { choice: variates.choice(), z: [(radius * cos).store(), (radius * sin).store()] }
}

/// The density of a spherical t in one or two dimensions at this squared distance, up to a constant.
#[inline(always)]
fn t_density<W: Real>(dimension: usize, distance: W) -> W {
    let base = (distance * 0.25 + 1.0).recip();
    base * base * if dimension == 1 { base.sqrt() } else { base }
}

/// Adds a normal step of a random size to z, and returns the log of the change in its density.
#[inline(always)]
fn step<W: Register<Stored = Block>>(
    zero: W,
    count: usize,
    standard: &mut Standard,
    variates: &mut Variates,
) -> W {
    let (size, mut before, mut after) = (zero.load(variates.uniform()) * 3.0, zero, zero);
    for z in &mut standard.z[..count] {
        let (old, new) = (zero.load(*z), zero.load(*z) + size * zero.load(variates.normal()));
        (before, after, *z) = (before + old * old, after + new * new, new.store());
    }
    (t_density(count, after) / t_density(count, before)).ln()
}

/// The logarithm of scale j of a site. Each peak overwrites the lanes that chose it or a later one.
#[inline(always)]
fn log_scale<W: Register<Stored = Block>>(zero: W, peaks: &[Peak], standard: &Standard, j: usize) -> W {
    let (choice, z, mut passed, mut chosen) =
        (zero.load(standard.choice), zero.load(standard.z[j]), zero, zero);
    for peak in peaks {
        chosen = choice.if_below(passed, chosen, zero.load(peak.centre[j]) + zero.load(peak.width[j]) * z);
        passed += zero.load(peak.weight);
    }
    chosen
}

/// q at some log scales: each peak's z and its weighted density, and the sum of those.
struct Terms<W> {
    z: [[W; 2]; MAX_PEAKS],
    densities: [W; MAX_PEAKS],
    sum: W,
}

#[inline(always)]
fn terms<W: Register<Stored = Block>>(zero: W, peaks: &[Peak], log_scales: &[Block]) -> Terms<W> {
    let mut terms = Terms { z: [[zero; 2]; MAX_PEAKS], densities: [zero; MAX_PEAKS], sum: zero };
    for (c, peak) in peaks.iter().enumerate() {
        let (mut distance, mut height) = (zero, zero.load(peak.weight));
        for j in 0..log_scales.len() {
            let per_width = zero.load(peak.width[j]).recip();
            terms.z[c][j] = (zero.load(log_scales[j]) - zero.load(peak.centre[j])) * per_width;
            (distance, height) = (distance + terms.z[c][j] * terms.z[c][j], height * per_width);
        }
        terms.densities[c] = height * t_density(log_scales.len(), distance);
        terms.sum += terms.densities[c];
    }
    terms
}

impl<W: Register<Stored = Block>> Terms<W> {
    /// A draw of the standard variates given the scales. One uniform picks a peak by its density, and then the choice
    /// among those that lead to that peak.
    #[inline(always)]
    fn standard(&self, peaks: &[Peak], variates: &mut Variates) -> Standard {
        let zero = self.sum.constant(0.0);
        let (mut ahead, mut passed, mut chosen) = (zero.load(variates.uniform()) * self.sum, zero, [zero; 3]);
        for (c, peak) in peaks.iter().enumerate() {
            let weight = zero.load(peak.weight);
            let own = [passed + weight * (ahead / self.densities[c]), self.z[c][0], self.z[c][1]];
            for e in 0..own.len() {
                chosen[e] = ahead.if_below(zero, chosen[e], own[e]);
            }
            (ahead, passed) = (ahead - self.densities[c], passed + weight);
        }
        Standard { choice: chosen[0].store(), z: [chosen[1].store(), chosen[2].store()] }
    }
}
