//! The sets of latent scales that move together.

use crate::error::Result;
use crate::model::data::groups::Groups;
use crate::model::data::latent::{LatentScales, ScaleLaw};
use crate::numeric::memory;

#[derive(Clone, Copy, Debug)]
pub struct Scale {
    /// Where it stands in the list of scales.
    pub slot: usize,
    pub law: ScaleLaw,
    /// What it multiplies: 0 for Ψ, and 1 for Oᵢ.
    pub(super) part: usize,
}

/// The scales that can explain the residual of one study: its s, and with the first study of a laboratory the v of that.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub group: usize,
    /// Its place among the sites of its group.
    pub turn: usize,
    /// Whether other studies share its group.
    pub is_linked: bool,
    scales: [Scale; 2],
    count: usize,
    /// The study has `len` values, from `offset` on in a group that starts at `first_value` and `first_entry`.
    pub(super) len: usize,
    pub(super) offset: usize,
    pub(super) first_value: usize,
    pub(super) first_entry: usize,
}

impl Site {
    pub(super) fn all(groups: &Groups, latent: &LatentScales) -> Result<Vec<Self>> {
        let mut sites = memory::with_capacity(latent.scales.len())?;
        for (index, group) in groups.iter().enumerate() {
            let (first_site, mut offset) = (sites.len(), 0);
            for study in group.values.chunk_by(|a, b| a.cell.study == b.cell.study) {
                let is_first = offset == 0 || group.values[offset - 1].laboratory != study[0].laboratory;
                let slots = [study[0].slots.effect.filter(|_| is_first), study[0].slots.error];
                let mut scales = (0..2).filter_map(|part| {
                    slots[part].map(|slot| Scale { slot, law: latent.scales[slot].1, part })
                });
                if let Some(first) = scales.next() {
                    let second = scales.next();
                    sites.push(Self {
                        group: index,
                        turn: sites.len() - first_site,
                        is_linked: study.len() < group.values.len(),
                        scales: [first, second.unwrap_or(first)],
                        count: 1 + usize::from(second.is_some()),
                        len: study.len(),
                        offset,
                        first_value: group.first_value,
                        first_entry: group.first_entry,
                    });
                }
                offset += study.len();
            }
        }
        Ok(sites)
    }

    /// One or two.
    #[inline(always)]
    pub fn scales(&self) -> &[Scale] {
        &self.scales[..self.count]
    }
}
