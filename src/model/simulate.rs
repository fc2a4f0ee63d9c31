//! Data drawn from the model.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::posterior::{Model, check_psi};
use super::spec::Spec;
use crate::error::{Result, refuse};
use crate::numeric::random::{Purpose, stream};
use crate::numeric::roots::{absorb, positive_root};

impl Model {
    /// A copy of the spec whose included studies have new values, drawn from the model at the consensus `mu`
    /// and the p × p between-study covariance `psi`, which may be singular.
    ///
    /// The Uᵢ, the family, the scale convention and the pattern of missing outcomes are the model's; its
    /// values play no role. Excluded studies are no part of the model and keep theirs.
    pub fn simulate(&self, mu: &[f64], psi: &[f64], seed: u64) -> Result<Spec> {
        let p = self.outcomes();
        if mu.len() != p || !mu.iter().all(|value| value.is_finite()) {
            refuse!(
                InvalidArgument,
                "mu has {} entries, or one that is not finite. Give {p} finite numbers.",
                mu.len()
            );
        }
        check_psi(psi, p)?;
        if self.data().groups.is_some() {
            refuse!(
                Unsupported,
                "data are simulated for independent studies without covariates or latent scales only."
            );
        }
        let between = root(DMatrix::from_fn(p, p, |i, j| psi[i * p + j].midpoint(psi[j * p + i])));
        let (mut spec, mut rng) = (self.spec().try_clone()?, stream(seed, Purpose::Simulation, 0));

        // First (Ψ + Uᵢ)^½ zᵢ, with one standard normal z of N values.
        let mut chi_squared = 0.0;
        for study in spec.included_mut() {
            let seen = study.reported();
            let within =
                DMatrix::from_fn(seen.len(), seen.len(), |i, j| study.covariance()[seen[i] * p + seen[j]]);
            let mut total = DMatrix::zeros(seen.len(), seen.len());
            for column in root(within).column_iter() {
                absorb(&mut total, column.into_owned().as_mut_slice());
            }
            for column in between.column_iter() {
                absorb(&mut total, column.select_rows(&seen).as_mut_slice());
            }
            let z = DVector::<f64>::from_fn(seen.len(), |_, _| rng.sample(StandardNormal));
            chi_squared += z.norm_squared();
            let values = study.values_mut()?;
            seen.iter().zip(&(total * z)).for_each(|(&j, &deviation)| values[j] = deviation);
        }

        // Then z is given the length R of the family, and the matrices are turned into dispersions.
        let law = self
            .posterior()
            .generator
            .radial_law(self.data().n_values(), 0)
            .expect("f is a density generator");
        let factor = (law.draw(chi_squared, &mut rng) / chi_squared / self.scaling().inflation).sqrt();
        for study in spec.included_mut() {
            for (x, mu) in study.values_mut()?.iter_mut().zip(mu).filter(|(x, _)| !x.is_nan()) {
                *x = mu + factor * *x;
                if !x.is_finite() {
                    refuse!(Numerical, "a simulated value overflowed. Use a smaller Psi, or lighter tails.");
                }
            }
        }
        Ok(spec)
    }
}

/// A root of a positive semi-definite matrix, found on the correlation scale, where it was judged to be one.
fn root(covariance: DMatrix<f64>) -> DMatrix<f64> {
    let sd = covariance.diagonal().map(f64::sqrt);
    let correlation =
        covariance.map_with_location(|i, j, entry| if entry == 0.0 { 0.0 } else { entry / sd[i] / sd[j] });
    DMatrix::from_diagonal(&sd) * positive_root(correlation, 0.0)
}
