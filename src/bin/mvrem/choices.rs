//! The library's choices, as flags and outputs spell them.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use mvrem::{Family, Prior, Sampler, ScaleConvention, Simd};

use crate::failure::{Result, misuse};

/// One of the library's enums, with a name for each value.
pub trait Choice: Copy + PartialEq + Send + Sync + 'static {
    const NAMES: &'static [(&'static str, Self)];

    fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, value)| *value == self).map_or("unknown", |(name, _)| name)
    }

    /// For clap's `value_parser`.
    fn parser() -> impl TypedValueParser<Value = Self> {
        let named =
            |text: String| Self::NAMES.iter().find(|(name, _)| *name == text).map(|&(_, value)| value);
        PossibleValuesParser::new(Self::NAMES.iter().map(|&(name, _)| name))
            .try_map(move |text| named(text).ok_or("unknown"))
    }
}

impl Choice for Prior {
    const NAMES: &[(&str, Self)] = &[("reference", Self::Reference), ("jeffreys", Self::Jeffreys)];
}

impl Choice for ScaleConvention {
    const NAMES: &[(&str, Self)] = &[("covariance", Self::Covariance), ("dispersion", Self::Dispersion)];
}

impl Choice for Sampler {
    const NAMES: &[(&str, Self)] = &[
        ("collapsed", Self::Collapsed),
        ("gibbs", Self::Gibbs),
        ("metropolis-a", Self::MetropolisA),
        ("metropolis-b", Self::MetropolisB),
    ];
}

impl Choice for Simd {
    const NAMES: &[(&str, Self)] =
        &[("auto", Self::Auto), ("baseline", Self::Baseline), ("avx2", Self::Avx2), ("avx512", Self::Avx512)];
}

/// How a flag spells one of the command's own choices.
pub fn name_of(value: &impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum FamilyName {
    Normal,
    T,
    PowerExponential,
}

/// The family and its parameter.
#[derive(Args, Clone, Debug)]
pub struct FamilyFlags {
    /// One joint law for all values; t makes the scale of all uncertainties uncertain, and downweights no outlier
    #[arg(long, default_value = "normal")]
    pub family: FamilyName,

    /// Degrees of freedom of the t family
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    pub dof: Option<f64>,

    /// Shape of the power-exponential family: 1 is the normal, and less has heavier tails
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    pub shape: Option<f64>,
}

impl FamilyFlags {
    pub fn family(&self) -> Result<Family> {
        Ok(match (self.family, self.dof, self.shape) {
            (FamilyName::Normal, None, None) => Family::Normal,
            (FamilyName::T, Some(dof), None) => Family::StudentT { dof },
            (FamilyName::PowerExponential, None, Some(shape)) => Family::PowerExponential { shape },
            (FamilyName::T, None, _) => misuse!("--family t needs its degrees of freedom. Give --dof D."),
            (FamilyName::PowerExponential, _, None) => {
                misuse!("--family power-exponential needs its shape. Give --shape B.")
            }
            (FamilyName::Normal | FamilyName::PowerExponential, Some(_), _) => {
                misuse!("--dof belongs to the t family. Give --family t, or leave it out.")
            }
            (_, _, Some(_)) => misuse!(
                "--shape belongs to the power-exponential family. Give that --family, or leave it out."
            ),
        })
    }

    /// As in "t family with 3 degrees of freedom".
    pub fn describe(&self) -> String {
        let dof = self.dof.map(|dof| format!(" with {dof} degrees of freedom"));
        let shape = self.shape.map(|shape| format!(" with shape {shape}"));
        format!("{} family{}", name_of(&self.family), dof.or(shape).unwrap_or_default())
    }
}
