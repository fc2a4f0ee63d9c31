//! Which variables a model has, and where they stand in a row of draws.
//!
//! A row holds μ, the lower triangle of Ψ by columns, the slopes covariate after covariate, and the latent scales.

use super::choices::Structure;
use super::data::Data;
use super::spec::Spec;
use super::variable::Variable;
use crate::error::{Result, refuse};
use crate::numeric::packed::at;
use crate::numeric::real::Real;
use crate::numeric::symmetric::{lower_by_columns, triangle};

#[derive(Clone, Copy, Debug)]
pub struct Layout<'a> {
    data: &'a Data,
    is_diagonal: bool,
}

impl<'a> Layout<'a> {
    pub fn new(spec: &Spec, data: &'a Data) -> Self {
        Self { data, is_diagonal: spec.structure() == Structure::Diagonal }
    }

    pub fn row_len(self) -> usize {
        self.first_scale() + self.data.latent.scales.len()
    }

    /// Where the latent scales start.
    pub fn first_scale(self) -> usize {
        self.data.coefficients() + triangle(self.data.p)
    }

    /// What each number of a row is.
    pub fn stored(self) -> impl Iterator<Item = Variable> + Clone + 'a {
        let p = self.data.p;
        let psi = lower_by_columns(p).map(|(i, j)| Variable::Psi(i, j));
        let slopes = (0..self.data.coefficients() - p).map(move |c| Variable::Beta(c / p, c % p));
        (0..p)
            .map(Variable::Mu)
            .chain(psi)
            .chain(slopes)
            .chain(self.data.latent.scales.iter().map(|scale| scale.0))
    }

    /// The variables that are reported: those of a row but the latent scales and the zeros of a diagonal Ψ, then τ and ρ.
    pub fn variables(self) -> Vec<Variable> {
        let p = self.data.p;
        let rho = lower_by_columns(p).map(|(i, j)| Variable::Rho(i, j));
        let all = self.stored().take(self.first_scale()).chain((0..p).map(Variable::Tau)).chain(rho);
        all.filter(|&variable| self.canonical(variable).is_some()).collect()
    }

    /// The same variable, named by the lower triangle, if the model has it.
    pub fn checked(self, variable: Variable) -> Result<Variable> {
        match self.canonical(variable) {
            Some(variable) => Ok(variable),
            None => refuse!(
                InvalidArgument,
                "there is no variable {variable}. Indices run from 1 to {}, and those of rho must differ. Slopes, latent \
                 scales and entries off the diagonal exist only where the model has them.",
                self.data.p
            ),
        }
    }

    fn canonical(self, variable: Variable) -> Option<Variable> {
        let p = self.data.p;
        let is_entry = |i: usize, j: usize| i.max(j) < p && (i == j || !self.is_diagonal);
        match variable {
            Variable::Mu(j) | Variable::Tau(j) => (j < p).then_some(variable),
            Variable::Psi(i, j) => is_entry(i, j).then(|| Variable::Psi(i.max(j), i.min(j))),
            Variable::Rho(i, j) => (is_entry(i, j) && i != j).then(|| Variable::Rho(i.max(j), i.min(j))),
            Variable::Beta(k, j) => (k < self.data.design.width() - 1 && j < p).then_some(variable),
            Variable::EffectScale(_) | Variable::ErrorScale(_) => self.position(variable).map(|_| variable),
        }
    }

    /// Where a variable stands in a row; `None` for τ and ρ, which follow from Ψ.
    pub fn position(self, variable: Variable) -> Option<usize> {
        let (p, latent) = (self.data.p, &self.data.latent);
        match variable {
            Variable::Mu(j) => Some(j),
            Variable::Psi(i, j) => Some(self.position_of_psi(i, j)),
            Variable::Beta(k, j) => Some(p + triangle(p) + k * p + j),
            Variable::EffectScale(study) => latent.slots(study).effect.map(|slot| self.first_scale() + slot),
            Variable::ErrorScale(study) => latent.slots(study).error.map(|slot| self.first_scale() + slot),
            Variable::Tau(_) | Variable::Rho(..) => None,
        }
    }

    pub fn position_of_psi(self, i: usize, j: usize) -> usize {
        let (p, i, j) = (self.data.p, i.max(j), i.min(j));
        p + triangle(p) - triangle(p - j) + (i - j)
    }

    /// The working μ and packed Ψ of a row of draws.
    pub fn read_row(self, row: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (p, scaling) = (self.data.p, &self.data.scaling);
        let mut psi = vec![0.0; triangle(p)];
        for ((i, j), value) in lower_by_columns(p).zip(&row[p..]) {
            psi[at(i, j)] = value / scaling.matrix_unit(i, j);
        }
        ((0..p).map(|j| (row[j] - scaling.centre[j]) / scaling.unit[j]).collect(), psi)
    }
}

/// Writes a row of draws, in the user's units, from the working b, packed Ψ and latent scales.
#[inline(always)]
pub fn write_row<V: Real>(data: &Data, p: usize, b: &[V], psi: &[V], scales: &[V], row: &mut [V]) {
    let (scaling, design, mut column) = (&data.scaling, &data.design, p);
    for j in 0..p {
        let mut mu = b[j];
        for k in 0..b.len() / p - 1 {
            let slope = b[(k + 1) * p + j];
            mu += slope * design.reference[k + 1];
            row[p + triangle(p) + k * p + j] = slope * (scaling.unit[j] / design.spreads[k]);
        }
        row[j] = mu * scaling.unit[j] + scaling.centre[j];
        for i in j..p {
            row[column] = psi[at(i, j)] * scaling.matrix_unit(i, j);
            column += 1;
        }
    }
    for (slot, &scale) in scales.iter().enumerate() {
        row[b.len() + triangle(p) + slot] = scale;
    }
}
