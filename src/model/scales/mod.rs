//! The posterior of the latent scales given b and Ψ. The groups of linked studies are then independent:
//!
//! ```text
//! p(v, s | b, Ψ, y) ∝ Π priors × Π N(rᵍ; 0, Vᵍ)          r = y − X b
//! ```
//!
//! Sources that are coefficients count as part of b, and their prior as part of the first group's likelihood.
//!
//! This is all that the sampler sees of it: the sites, the likelihood of each group, and a rough shape for each site.

mod peaks;
mod site;

pub use self::peaks::{MAX_PEAKS, Peak, Peaks};
pub use self::site::Site;
use super::data::groups::{Group, Groups};
use super::kernels::grouped::covariance;
use super::posterior::Model;
use crate::error::Result;
use crate::numeric::kernel::{Engine, Lanes, Number, Register, kernel};
use crate::numeric::lanes::{Block, LANES};
use crate::numeric::memory;
use crate::numeric::packed;
use crate::numeric::real::{LogProduct, Real};
use crate::numeric::symmetric::triangle;

/// It speaks of the b and Ψ that it was [given](Self::condition_on) last.
pub struct ScalePosterior<V> {
    model: Model,
    engine: Engine,
    sites: Vec<Site>,
    /// The number of sites in each group.
    site_counts: Vec<usize>,
    psi: Vec<V>,
    residuals: Vec<V>,
    /// −½ γᵀ γ
    log_prior_of_sources: Block,
    peaks: Vec<Peaks>,
    /// Room for the largest block of V with a vector, and for the work on one site.
    block: Vec<V>,
    scratch: Vec<Block>,
}

impl<V: Lanes> ScalePosterior<V> {
    /// The model must have latent scales.
    pub fn new(model: &Model, engine: Engine) -> Result<Self> {
        let (data, zeros) = (model.data(), |len| memory::filled(V::splat(0.0), len));
        let (groups, sites) = (groups_of(model), Site::all(groups_of(model), &data.latent)?);
        let mut site_counts = memory::filled(0, groups.count())?;
        sites.iter().for_each(|site| site_counts[site.group] += 1);
        let largest = groups.iter().map(|group| group.values.len()).max().unwrap_or(0);
        Ok(Self {
            model: model.clone(),
            engine,
            site_counts,
            psi: zeros(triangle(data.p))?,
            residuals: zeros(groups.values.len())?,
            log_prior_of_sources: Block::splat(0.0),
            peaks: memory::filled(Peaks::blank(), sites.len())?,
            block: zeros(triangle(largest) + largest)?,
            scratch: memory::filled(Block::splat(0.0), peaks::scratch_len(data.p))?,
            sites,
        })
    }

    /// Group after group.
    pub fn sites(&self) -> &[Site] {
        &self.sites
    }

    pub fn groups(&self) -> usize {
        self.site_counts.len()
    }

    /// The most sites in one group.
    pub fn turns(&self) -> usize {
        self.site_counts.iter().copied().max().unwrap_or(0)
    }

    /// The fewest studies that fix b.
    pub fn terms(&self) -> usize {
        self.model.data().design.width()
    }

    /// Those of each site. They depend on b and Ψ alone.
    pub fn peaks(&self) -> &[Peaks] {
        &self.peaks
    }

    pub fn condition_on(&mut self, b: &[V], psi: &[V]) {
        let (data, groups) = (self.model.data(), groups_of(&self.model));
        let (k, m) = (data.coefficients(), data.links.sources());
        self.psi.copy_from_slice(psi);
        self.log_prior_of_sources =
            b[k..].iter().fold(Block::splat(0.0), |sum, &gamma| sum - (gamma * gamma).block() * 0.5);
        kernel!(self.engine, V, |zero| {
            let b = zero.view(b);
            for (a, (residual, value)) in
                zero.view_mut(&mut self.residuals).iter_mut().zip(&groups.values).enumerate()
            {
                *residual = zero + value.y;
                for (&gamma, &loading) in b[k..].iter().zip(&groups.loadings[a * m..]) {
                    *residual -= gamma * loading;
                }
                for (c, &term) in data.design.terms(value.cell.study).iter().enumerate() {
                    *residual -= b[c * data.p + value.cell.outcome] * term;
                }
            }
        });
        let given = (&self.psi[..], &self.residuals[..]);
        peaks::find(self.engine, groups, &self.sites, given, &mut self.scratch, &mut self.peaks);
    }

    /// Writes log N(rᵍ; 0, Vᵍ), up to a constant, for the groups that have at least `least_sites`.
    pub fn log_likelihoods(&mut self, scales: &[V], least_sites: usize, out: &mut [Block]) {
        let groups = groups_of(&self.model);
        kernel!(self.engine, V, |zero| {
            let (psi, scales, residuals) =
                (zero.view(&self.psi), zero.view(scales), zero.view(&self.residuals));
            for ((group, &sites), out) in groups.iter().zip(&self.site_counts).zip(&mut *out) {
                if sites < least_sites {
                    continue;
                }
                let block = zero.view_mut(&mut self.block);
                *out = match group.values.len() {
                    1 => log_likelihood(group.of_size(1), (psi, scales), residuals, &mut [zero; 2]),
                    _ => log_likelihood(group, (psi, scales), residuals, block),
                }
                .store_block();
            }
        });
        if self.site_counts[0] >= least_sites {
            out[0] += self.log_prior_of_sources;
        }
    }

    /// The multiplications, roughly, in finding the peaks and then the likelihoods of one turn.
    pub fn work(&self) -> usize {
        let cube = |size: usize| size * size * size;
        let of_sites = self.sites.iter().map(|site| (site.scales().len() + 1) * (cube(site.len) + 100));
        let of_groups = groups_of(&self.model).iter().map(|group| cube(group.values.len() + 3) / 6 + 30);
        LANES * (of_sites.sum::<usize>() + of_groups.sum::<usize>())
    }
}

/// `room` is that for the group's block of V and a vector.
#[inline(always)]
fn log_likelihood<V: Real>(group: Group, (psi, scales): (&[V], &[V]), residuals: &[V], room: &mut [V]) -> V {
    let (size, zero) = (group.values.len(), psi[0].constant(0.0));
    let ((block, solved), mut det, mut misfit) =
        (room.split_at_mut(triangle(size)), LogProduct::new(zero), zero);
    covariance(group, psi, scales, block);
    packed::factor(size, block, &mut det);
    for a in 0..size {
        let (row, mut sum) = (&block[triangle(a)..][..a + 1], residuals[group.first_value + a]);
        for k in 0..a {
            sum -= row[k] * solved[k];
        }
        solved[a] = sum;
        misfit += sum * sum * row[a];
    }
    (det.ln() + misfit) * -0.5
}

fn groups_of(model: &Model) -> &Groups {
    model.data().groups.as_ref().expect("a model with latent scales has groups")
}
