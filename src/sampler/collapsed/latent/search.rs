//! Short runs that end near the modes, whichever studies are the outliers in them.

use rand::RngExt;

use super::path::State;
use super::scales::Source;
use super::sweep::{Sweep, WIDEST};
use crate::error::Result;
use crate::modes;
use crate::numeric::kernel::Lanes;
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::real::Real;
use crate::progress::Watch;
use crate::sampler::collapsed::sub_chains::SubChains;

/// The blocks of runs for each unit of effort.
const BLOCKS: usize = 3;

/// How often a run climbs, and its sweeps after each climb.
const CLIMBS: usize = 4;
const SWEEPS: usize = 3;

/// The scales at which a study has no say in b.
const DISTRUSTED: f64 = 1e10;

/// Where some runs ended, and for each lane the log of the mass around it, very roughly.
pub struct Ends<V> {
    pub state: State<V>,
    pub log_mass: Block,
}

/// Each run starts at one of the target's starting positions, or of the caller's, with b fitted to a few studies at random.
/// It then takes turns to draw the scales and to climb to the mode of Ψ given them, as stochastic EM does.
pub fn run<V: Lanes>(
    chains: &mut SubChains<V>,
    effort: usize,
    mut starts: Vec<Vec<V>>,
    watch: &mut Watch,
) -> Result<Vec<Ends<V>>> {
    let wanted = starts.len() + BLOCKS * effort;
    while starts.len() < wanted {
        starts.extend(chains.target.starting_positions(&mut chains.variates));
    }
    let (mut sweep, mut ends) = (Sweep::new(&chains.target)?, Vec::new());
    let (information, posterior) = (chains.target.difficulty().information, &sweep.scales.posterior);
    let work = (posterior.turns() + 2) * posterior.work() + 2 * chains.target.density_work();
    for start in starts {
        chains.current.position = start;
        trust_a_few(&mut sweep, chains);
        for _ in 0..CLIMBS {
            chains.target.set_scales(&chains.current.scales);
            let summits = modes::ascend(&mut chains.target, chains.current.position.clone(), watch)?;
            chains.place(&summits);
            for _ in 0..SWEEPS {
                watch.work(work)?;
                sweep.begin(chains, true);
                sweep.rescale(chains, WIDEST / 2.0, information);
                sweep.end(chains);
            }
        }
        // The volume is that of b given the rest, and one unit of each logarithm of the position.
        let space = chains.target.space();
        let log_volume =
            space.diagonal().map(|e| sweep.state.position[e].block().ln() * ((space.order + 1) as f64 / 2.0));
        let log_mass = log_volume.fold(sweep.log_density, |sum, term| sum + term);
        ends.push(Ends {
            state: State::of(&sweep)?,
            log_mass: log_mass - sweep.state.pooled.log_det_pooled.block() * 0.5,
        });
    }
    Ok(ends)
}

/// Gives each sub-chain the scales that suit a b from as few studies as fix it.
fn trust_a_few<V: Lanes>(sweep: &mut Sweep<V>, chains: &mut SubChains<V>) {
    let (sites, scales) = (sweep.scales.posterior.sites(), &mut chains.current.scales);
    scales.fill(V::splat(DISTRUSTED));
    for lane in (0..LANES).cycle().take(LANES * sweep.scales.posterior.terms()) {
        for scale in sites[chains.variates.rng().random_range(0..sites.len() as u32) as usize].scales() {
            let mut block = scales[scale.slot].block();
            block.lanes_mut()[lane] = 1.0;
            scales[scale.slot] = V::from_block(block);
        }
    }
    chains.target.evaluate(&mut chains.current);
    sweep.b.copy_from_slice(&chains.current.pooled.mean);
    let psi = chains.current.psi();
    sweep.scales.place(Source::Fresh, &sweep.b, psi, &mut sweep.state.scales, &mut chains.variates);
    // A far draw from the proposal would mislead the first climb.
    sweep.scales.begin(&sweep.b, psi, &sweep.state.scales, &mut chains.variates);
    (0..2).for_each(|_| sweep.scales.refresh(&mut sweep.state.scales, false, &mut chains.variates));
    chains.current.scales.copy_from_slice(&sweep.state.scales);
}
