//! The independence proposal for b and Ψ together, with the latent scales integrated out.
//!
//! Each mode has its proposal for Ψ. Given Ψ, b is a t with the centre and the shape of its law at that mode's typical scales.
//! So b has its right width at every τ, and modes that differ in who is an outlier have b in different places.

use crate::error::Result;
use crate::model::kernels::Pooled;
use crate::model::target::{Points, Target};
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::Block;
use crate::numeric::real::Real;
use crate::sampler::collapsed::proposal::{ModeProposal, Proposal, log_sum, take_below};
use crate::sampler::collapsed::sub_chains::SubChains;
use crate::sampler::collapsed::t_mixture::dof;

/// The proposal for b in one mode.
#[derive(Clone, Debug)]
pub struct Location<V> {
    /// The same in every lane.
    pub scales: Vec<V>,
    /// The scatter matrix of the t is this times W⁻¹.
    pub inflation: f64,
}

#[derive(Clone, Debug)]
pub struct JointProposal<V> {
    pub of_psi: Proposal,
    /// One for each of its modes.
    pub locations: Vec<Location<V>>,
}

/// The memory that a [`JointProposal`] works in.
pub struct Room<V> {
    /// The law of b in each mode, at the Ψ that was looked at last.
    laws: Vec<Pooled<V>>,
    /// Each mode's weighted log density at the point that was looked at last, and the distance of its b.
    pub terms: Vec<Block>,
    pub distances: Vec<Block>,
    z: Vec<V>,
    shared: Vec<V>,
}

impl<V: Lanes> Room<V> {
    pub fn new(target: &Target<V>, modes: usize) -> Result<Self> {
        let (law, zeros) = (target.points()?.pooled, vec![Block::splat(0.0); modes]);
        let z = law.mean.clone();
        Ok(Self { laws: vec![law; modes], terms: zeros.clone(), distances: zeros, shared: z.clone(), z })
    }
}

impl<V: Lanes> JointProposal<V> {
    pub fn new(modes: impl IntoIterator<Item = (ModeProposal, Location<V>)>) -> Self {
        let (modes, locations) = modes.into_iter().unzip();
        Self { of_psi: Proposal::new(modes), locations }
    }

    /// log q of points whose prior was evaluated. `theta` is scratch.
    pub fn log_density(
        &self,
        target: &mut Target<V>,
        (points, b): (&Points<V>, &[V]),
        room: &mut Room<V>,
        theta: &mut [Block],
    ) -> Block {
        self.find_laws(target, points, room);
        for (term, mode) in room.terms.iter_mut().zip(&self.of_psi.modes) {
            *term = mode.log_density(&points.position, theta);
        }
        self.add_terms_of_b(b, points.position.len(), room)
    }

    /// Draws the position of the candidate and b, evaluates the prior, and returns log q.
    pub fn draw(&self, chains: &mut SubChains<V>, b: &mut [V], room: &mut Room<V>) -> Block {
        let SubChains { target, variates, candidate, theta, spare, .. } = chains;
        let (modes, m) = (&self.of_psi.modes, target.dimension());
        let (choice, mut remaining) = (variates.choice(), 1.0);
        self.of_psi.draw_terms((choice, variates), (theta, spare), &mut candidate.position, &mut room.terms);
        target.evaluate_prior(candidate);

        self.find_laws(target, candidate, room);
        let factor = variates.t_factor(dof(m));
        room.shared.fill_with(|| V::from_block(variates.normal() * factor));
        for ((mode, location), law) in modes.iter().zip(&self.locations).zip(&room.laws) {
            room.z
                .iter_mut()
                .zip(&room.shared)
                .for_each(|(z, &shared)| *z = shared * location.inflation.sqrt());
            law.unwhiten(&mut room.z);
            take_below(choice, remaining, &room.z, b);
            remaining -= mode.weight;
        }
        self.add_terms_of_b(b, m, room)
    }

    fn find_laws(&self, target: &mut Target<V>, points: &Points<V>, room: &mut Room<V>) {
        for (location, law) in self.locations.iter().zip(&mut room.laws) {
            target.pool(points.psi(), &location.scales, law);
        }
    }

    /// Completes the terms, and returns the log of their sum; NaN where no mode can give the point.
    fn add_terms_of_b(&self, b: &[V], m: usize, room: &mut Room<V>) -> Block {
        let (k, nu, lowest) = (b.len() as f64, dof(m) as f64, Block::splat(f64::NEG_INFINITY));
        for (mode, (location, law)) in self.locations.iter().zip(&room.laws).enumerate() {
            room.distances[mode] = law.distance(b, &mut room.z).block() * (1.0 / location.inflation);
            let log_det = law.log_det_precision().block() - k * libm::log(location.inflation);
            let term = room.terms[mode] + (log_det - (room.distances[mode] + nu).ln() * (nu + k)) * 0.5;
            room.terms[mode] = lowest.if_below(term, term, lowest);
        }
        log_sum(room.terms.iter().copied())
    }
}
