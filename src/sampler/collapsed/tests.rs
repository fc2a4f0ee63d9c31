//! Each kind of move by itself.

use nalgebra::{DMatrix, DVector};

use super::fit_wishart;
use super::hamiltonian::Hamiltonian;
use super::proposal::Proposal;
use super::random_walk::walk;
use super::sub_chains::SubChains;
use super::wishart::WishartProposal;
use crate::Model;
use crate::common::read;
use crate::model::surrogate::InverseWishart;
use crate::model::target::{Gradient, Target};
use crate::modes::{self, Mode};
use crate::numeric::kernel::{Engine, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::packed::either;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::real::Real;
use crate::numeric::symmetric::triangle;
use crate::numeric::variates::Variates;
use crate::progress::Watch;

fn with_modes(model: &Model) -> (SubChains<Block>, Vec<Mode>) {
    let target = Target::new(model, Engine::default()).unwrap();
    let mut chains = SubChains::new(target, stream(1, Purpose::Chain, 0)).unwrap();
    let modes =
        modes::find(&mut chains.target, Vec::new(), &mut chains.variates, &mut Watch::new(&mut |_| Ok(())));
    (chains, modes.unwrap())
}

#[test]
fn the_wishart_proposal_has_the_density_that_it_states() {
    for (p, dof) in [(1, 1.0), (2, 4.5), (4, 9.0)] {
        let scatter = DMatrix::from_fn(p, p, |i, j| if i == j { 2.0 + i as f64 } else { 0.7 });
        let (power, variates) = (
            (dof + p as f64 + 1.0) / 2.0,
            &mut Variates::new(stream(1, Purpose::Chain, 0), Engine::default()),
        );
        for offset in [0.0, 0.1] {
            let law =
                InverseWishart { offset: DMatrix::identity(p, p) * offset, power, scatter: scatter.clone() };
            let mut proposal = WishartProposal::new(Engine::default(), law).unwrap();
            let [mut position, mut t] = [(); 2].map(|()| vec![Block::splat(0.0); triangle(p)]);
            let mut weighted = Vec::new();
            for _ in 0..2_000 {
                let log_q = proposal.draw(variates, &mut position);
                let again = proposal.log_density(&position, &mut t);
                for lane in 0..LANES {
                    let psi = DMatrix::from_fn(p, p, |i, j| position[either(i, j)].lanes()[lane]);
                    assert!(psi.clone().cholesky().is_some());
                    assert!((again - log_q).lanes()[lane].abs() < 1e-4, "p = {p}");
                    let inverse = (psi + DMatrix::identity(p, p) * offset).try_inverse().unwrap();
                    let trace = (&scatter * &inverse).trace();
                    weighted.push((
                        (power * inverse.determinant().ln() - trace / 2.0 - log_q.lanes()[lane]).exp(),
                        trace,
                    ));
                }
            }
            // Where nothing is cut off, tr(S Ā) is χ² with ν p degrees of freedom.
            let excess = weighted.iter().map(|(weight, trace)| weight * (trace - dof * p as f64));
            let z = excess.clone().sum::<f64>() / excess.map(|term| term * term).sum::<f64>().sqrt();
            assert!(offset > 0.0 || z.abs() < 4.0, "p = {p}: z = {z}");
        }
    }
}

#[test]
fn surrogate_trajectories_and_wishart_steps_give_one_posterior() {
    const BATCHES: usize = 40;
    let (mut chains, modes) = with_modes(&Model::new(&read("p3_n15.csv").unwrap()).unwrap());
    let mut report = |_| Ok(());
    let watch = &mut Watch::new(&mut report);
    let (mut proposal, sample) = fit_wishart::fit(&mut chains, &modes[0], 1.5, watch).unwrap().unwrap();
    let mut hamiltonian = Hamiltonian::new(Proposal::around(&modes[..1]), &mut chains, watch).unwrap();
    assert!(hamiltonian.try_surrogate());
    let start = sample.pick_by_lane(&mut chains.variates);
    // For each entry of Ψ, the mean of a bounded function and its squared error.
    let mut means = |step: &mut dyn FnMut(&mut SubChains<Block>)| {
        chains.place(&start);
        let mut sums = vec![[Block::splat(0.0); BATCHES]; start.len()];
        for iteration in 0..100 * BATCHES {
            step(&mut chains);
            for (sums, &entry) in sums.iter_mut().zip(&chains.current.position) {
                sums[iteration / 100] += entry / (entry.abs() + 0.2) * 0.01;
            }
        }
        let of_entry = |sums: &[Block; BATCHES]| {
            let (all, count) = (sums.iter().flat_map(Block::lanes), (BATCHES * LANES) as f64);
            let mean = all.clone().sum::<f64>() / count;
            (mean, all.map(|sum| (sum - mean) * (sum - mean)).sum::<f64>() / (count * count))
        };
        sums.iter().map(of_entry).collect::<Vec<_>>()
    };
    let by_steps = means(&mut |chains| chains.wishart_step(&mut proposal, false));
    for corrects in [false, true] {
        let mut resumes = false;
        hamiltonian.corrects = corrects;
        let by_trajectories =
            means(&mut |chains| hamiltonian.follow_trajectory(chains, std::mem::replace(&mut resumes, true)));
        for (a, b) in by_trajectories.into_iter().zip(&by_steps) {
            assert!((a.0 - b.0).abs() < 4.5 * (a.1 + b.1).sqrt() && a.1 + b.1 < 1e-4, "{a:?} {b:?}");
        }
    }
}

#[test]
fn levelling_brings_a_surrogate_nearer_to_the_density_at_other_draws() {
    let (mut chains, modes) = with_modes(&Model::new(&read("p5_n30.csv").unwrap()).unwrap());
    let mut report = |_| Ok(());
    let (watch, mut draws) = (&mut Watch::new(&mut report), Vec::new());
    let mut hamiltonian = Hamiltonian::new(Proposal::around(&modes[..1]), &mut chains, watch).unwrap();
    chains.place(&Vec::from_iter(modes[0].position.iter().copied().map(Block::splat)));
    let mut surrogate = chains.target.surrogate(&mut chains.current.clone(), watch).unwrap().unwrap();
    for _ in 0..100 {
        hamiltonian.follow_trajectory(&mut chains, false);
        draws.push(chains.current.clone());
    }
    let (before, target) = (surrogate.clone(), &mut chains.target);
    let used: Vec<Block> = draws[10..16].iter().flat_map(|draw| draw.position.clone()).collect();
    target.level(&mut surrogate, &used, &mut chains.candidate, watch).unwrap();
    let [before, after] = [before, surrogate].map(|of| {
        let errors =
            draws[20..].iter().flat_map(|draw| *target.beyond(Gradient::Surrogate(&of), draw).lanes());
        DVector::from_vec(errors.collect()).variance()
    });
    assert!(after < 0.7 * before, "{before} {after}");
}

#[test]
fn the_random_walk_alone_gives_the_posterior() {
    const DRAWS: usize = 5_000;
    let model = Model::new(&read("hypertension.csv").unwrap()).unwrap();
    let target = Target::new(&model, Engine::default()).unwrap();
    let mut chains = SubChains::new(target, stream(1, Purpose::Chain, 0)).unwrap();
    chains.current.position = [1.0, 0.0, 1.0].map(Block::splat).to_vec();
    chains.target.evaluate(&mut chains.current);
    walk(&mut chains, 1_000, 10.0);
    let mut psi = Vec::new();
    for _ in 0..DRAWS {
        walk(&mut chains, 100, 10.0);
        psi.extend(*(chains.current.position[0] * model.scaling().matrix_unit(0, 0)).lanes());
    }
    for (quantile, truth) in [(1.540, 0.025f64), (5.247, 0.5), (26.11, 0.975)] {
        let share = psi.iter().filter(|&&psi| psi < quantile).count() as f64 / (DRAWS * LANES) as f64;
        // Five standard errors, if half of the 40 000 draws are effective.
        assert!((share - truth).abs() < 5.0 * (truth * (1.0 - truth) / 20_000.0).sqrt(), "{share}");
    }
}
