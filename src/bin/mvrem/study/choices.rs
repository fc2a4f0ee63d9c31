//! The families, priors and samplers of the paper's study, as its flags and outputs spell them.

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use mvrem::{Prior, Sampler};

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

impl Choice for Sampler {
    const NAMES: &[(&str, Self)] = &[
        ("collapsed", Self::Collapsed),
        ("gibbs", Self::Gibbs),
        ("metropolis-a", Self::MetropolisA),
        ("metropolis-b", Self::MetropolisB),
    ];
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
