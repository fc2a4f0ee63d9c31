//! The choice of model.

use super::row::SettingKind::Number;
use super::row::{Row, choice, choices, number, put};
use crate::error::{Result, refuse};
use crate::model::{Family, Prior, ScaleConvention, Spec};

/// Only what was set is here. The rest stays as the spec has it, so the defaults of these rows are those of a new spec.
#[derive(Clone, Debug, Default)]
pub struct Model {
    prior: Option<Prior>,
    family: Option<FamilyName>,
    dof: Option<f64>,
    shape: Option<f64>,
    scale_convention: Option<ScaleConvention>,
}

pub(super) const ROWS: &[Row<Model>] = &[
    Row::choice::<Prior>("prior", "PRIOR", "The prior for the between-study covariance Psi")
        .default("reference")
        .sets(|model, value| put(&mut model.prior, choice::<Prior>(value))),
    Row::choice::<FamilyName>("family", "FAMILY", "One joint law for all values; t makes the scale of all uncertainties uncertain, and downweights no outlier")
        .default("normal")
        .sets(|model, value| put(&mut model.family, choice::<FamilyName>(value))),
    Row::new("dof", Number, "D", "Degrees of freedom of the t family")
        .sets(|model, value| put(&mut model.dof, number(value))),
    Row::new("shape", Number, "B", "Shape of the power-exponential family: 1 is the normal, and less has heavier tails")
        .sets(|model, value| put(&mut model.shape, number(value))),
    Row::choice::<ScaleConvention>("scale-convention", "CONVENTION", "What the studies' matrices and Psi stand for; the same in the normal family")
        .default("covariance")
        .sets(|model, value| put(&mut model.scale_convention, choice::<ScaleConvention>(value))),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum FamilyName {
    Normal,
    T,
    PowerExponential,
}

choices!(FamilyName { "normal" => Normal, "t" => T, "power-exponential" => PowerExponential });
choices!(Prior {
    "reference" => Reference,
    "jeffreys" => Jeffreys,
    "half-normal" => HalfNormal,
    "half-cauchy" => HalfCauchy,
});
choices!(ScaleConvention { "covariance" => Covariance, "dispersion" => Dispersion });

impl Model {
    pub(super) fn check(&self) -> Result<()> {
        self.apply(&mut Spec::new(1)?)
    }

    pub fn apply(&self, spec: &mut Spec) -> Result<()> {
        if let Some(prior) = self.prior {
            spec.set_prior(prior);
        }
        if let Some(convention) = self.scale_convention {
            spec.set_scale_convention(convention);
        }
        if let Some(family) = self.family()? {
            spec.set_family(family).map_err(|error| error.at("--family"))?;
        }
        Ok(())
    }

    fn family(&self) -> Result<Option<Family>> {
        Ok(Some(match (self.family, self.dof, self.shape) {
            (None, None, None) => return Ok(None),
            (Some(FamilyName::Normal), None, None) => Family::Normal,
            (Some(FamilyName::T), Some(dof), None) => Family::StudentT { dof },
            (Some(FamilyName::PowerExponential), None, Some(shape)) => Family::PowerExponential { shape },
            (Some(FamilyName::T), None, _) => {
                refuse!(InvalidArgument, "--family t needs its degrees of freedom. Give --dof D.")
            }
            (Some(FamilyName::PowerExponential), _, None) => {
                refuse!(InvalidArgument, "--family power-exponential needs its shape. Give --shape B.")
            }
            (family, Some(_), _) if family != Some(FamilyName::T) => {
                refuse!(InvalidArgument, "--dof belongs to the t family. Give --family t, or leave it out.")
            }
            _ => refuse!(
                InvalidArgument,
                "--shape belongs to the power-exponential family. Give that --family, or leave it out."
            ),
        }))
    }
}

impl Family {
    /// Its name, its degrees of freedom and its shape, as settings give them.
    pub(crate) fn as_settings(self) -> (&'static str, Option<f64>, Option<f64>) {
        match self {
            Self::Normal => ("normal", None, None),
            Self::StudentT { dof } => ("t", Some(dof), None),
            Self::PowerExponential { shape } => ("power-exponential", None, Some(shape)),
            Self::Custom => ("custom", None, None),
        }
    }
}
