//! One lattice for all modes, with even steps in log τ₁, log τ₂ and atanh ρ.
//!
//! With few studies the tails run along ridges: one τ grows alone, or Ψ nears a matrix of rank one. In these coordinates
//! every such ridge is straight and keeps its width, where a [stretched](super::stretched) lattice would lose it between
//! its nodes. A structure's parameters get even steps in their logarithms.

use super::evaluator::{Evaluator, Placement};
use super::lattice::{Index, Lattice};
use crate::error::Result;
use crate::model::target::Space;
use crate::modes::Mode;
use crate::numeric::kernel::{Lanes, Number};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::real::Real;

/// How far each coordinate reaches from the heaviest mode, unless that takes more indices than the second limit.
const FARTHEST: f64 = 40.0;
const MOST_REACH: usize = 250;

/// The step along each axis, over their geometric mean. With equal steps the nodes would line up along the ridges, and sample
/// each at a few distances from its crest only.
const ASPECT: [f64; 3] = [1.272, 0.786, 1.0];

/// A peak can hide between the nodes if the log density falls by more than this within half a step, both ways.
const STEEP: f64 = 2.0;

pub struct Even {
    space: Space,
    /// The cosine and sine by which Ψ is turned.
    turn: (f64, f64),
    step: f64,
    /// The coordinates of each mode; the first is the origin.
    peaks: Vec<[f64; 3]>,
    coordinates: [Block; 3],
}

impl Even {
    /// It stands at the heaviest mode. If `may_turn`, τ and ρ are taken along the axes of that mode's Ψ, so that a
    /// correlation near 1 makes no narrow ridge. Ridges of single outcomes, as missing values make them, forbid that.
    pub fn new(space: Space, modes: &[Mode], may_turn: bool, step: f64) -> Self {
        let angle = match modes[0].position[..] {
            [a, b, c] if may_turn && space.order == 2 => libm::atan2(2.0 * b, a - c) / 2.0,
            _ => 0.0,
        };
        let (sin, cos) = libm::sincos(angle);
        let peak = |mode: &Mode| match mode.position[..] {
            [a, b, c] if space.order == 2 => {
                let form =
                    |u: (f64, f64), v: (f64, f64)| u.0 * (a * v.0 + b * v.1) + u.1 * (b * v.0 + c * v.1);
                let (first, second) = ((cos, sin), (-sin, cos));
                let taus = [first, second].map(|axis| form(axis, axis).max(f64::EPSILON * (a + c)).sqrt());
                let rho =
                    (form(first, second) / (taus[0] * taus[1])).clamp(f64::EPSILON - 1.0, 1.0 - f64::EPSILON);
                [libm::log(taus[0]), libm::log(taus[1]), libm::atanh(rho)]
            }
            _ => std::array::from_fn(|e| mode.position.get(e).map_or(0.0, |&square| libm::log(square) / 2.0)),
        };
        let peaks: Vec<[f64; 3]> = modes.iter().map(peak).collect();
        Self { space, turn: (cos, sin), step, coordinates: peaks[0].map(Block::splat), peaks }
    }

    /// Whether a mode is wide enough for the nodes to see it.
    pub fn resolves(&mut self, mode: usize, evaluator: &mut Evaluator) -> Result<bool> {
        // Lanes 2 e and 2 e + 1 stand beside the peak along axis e, and the last stands on it.
        self.coordinates = std::array::from_fn(|e| {
            let side = |lane: usize| if lane / 2 == e { lane as f64 % 2.0 - 0.5 } else { 0.0 };
            Block::from_fn(side) * (self.step * ASPECT[e]) + self.peaks[mode][e]
        });
        let logs = *evaluator.log_weight(self)?.lanes();
        Ok(logs.chunks(2).all(|sides| sides.iter().any(|&log| log > logs[LANES - 1] - STEEP)))
    }
}

impl Lattice for Even {
    fn reach(&self) -> usize {
        ((FARTHEST / self.step) as usize).min(MOST_REACH)
    }

    fn seeds(&self) -> Vec<Index> {
        let reach = self.reach() as f64;
        let index = |peak: &[f64; 3], e: usize| {
            (((peak[e] - self.peaks[0][e]) / (self.step * ASPECT[e])).round().clamp(-reach, reach) + reach)
                as u16
        };
        self.peaks.iter().map(|peak| std::array::from_fn(|e| index(peak, e))).collect()
    }

    fn go_to(&mut self, indices: &[Index; LANES], is_shifted: bool) {
        let first = if is_shifted { 0.5 } else { 0.0 } - self.reach() as f64;
        self.coordinates = std::array::from_fn(|e| {
            (Block::from(indices.map(|index| f64::from(index[e]))) + first) * (self.step * ASPECT[e])
                + self.peaks[0][e]
        });
    }
}

impl Placement for Even {
    fn place<V: Lanes>(&mut self, position: &mut [V]) -> Block {
        if self.space.order == 1 {
            let mut log_volume = Block::splat(0.0);
            for (square, &log_root) in position.iter_mut().zip(&self.coordinates) {
                *square = V::from_block((log_root * 2.0).exp());
                log_volume += log_root * 2.0;
            }
            return log_volume;
        }
        let ([log_first, log_second, z], (cos, sin)) = (self.coordinates, self.turn);
        let (first, second, growth) = (log_first.exp(), log_second.exp(), z.exp());
        let cosh = (growth + growth.recip()) * 0.5;
        // Ψ = R L Lᵀ Rᵀ, where L has τ₁, ρ τ₂ and √(1 − ρ²) τ₂, and R is the turn.
        let [l11, l21, l22] = [first, second * (growth - cosh) / cosh, second / cosh].map(V::from_block);
        let (upper, lower) = ([l11 * cos - l21 * sin, -l22 * sin], [l11 * sin + l21 * cos, l22 * cos]);
        for (entry, (u, v)) in position.iter_mut().zip([(upper, upper), (lower, upper), (lower, lower)]) {
            *entry = u[0] * v[0] + u[1] * v[1];
        }
        (log_first + log_second) * 3.0 - cosh.ln() * 2.0
    }
}
