//! The move that the other tests reach least.

use super::random_walk::walk;
use super::sub_chains::SubChains;
use crate::Model;
use crate::common::read;
use crate::model::target::Target;
use crate::numeric::kernel::{Engine, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::random::{Purpose, stream};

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
