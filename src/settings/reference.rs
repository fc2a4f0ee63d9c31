//! A given reference value, scores against any, and the grounds for choosing one.

use super::row::SettingKind::Text;
use super::row::{Row, append, flag, number, put};
use crate::error::{Result, refuse};
use crate::inference::derived::GivenValue;
use crate::lists::Listed;
use crate::model::Spec;
use crate::numeric::exact::Exact;
use crate::read::{label, with_all_digits};

/// Its square is still a double.
const LARGEST: f64 = 1e150;

#[derive(Clone, Debug, Default)]
pub struct Reference {
    pub knapp_hartung: bool,
    /// Each with its standard uncertainty.
    pub values: PerOutcome<(Exact, f64)>,
    pub sigma_pt: PerOutcome<Sigma>,
    pub compare_estimators: bool,
    pub no_checks: bool,
}

/// The standard deviation for proficiency assessment.
#[derive(Clone, Copy, Debug)]
pub enum Sigma {
    Absolute(f64),
    /// Of the magnitude of the reference value.
    Share(f64),
    /// The s* of Algorithm A.
    Robust,
}

/// Values of a setting, each for the outcome that it names, or else for all.
#[derive(Clone, Debug)]
pub struct PerOutcome<T>(Vec<(Option<String>, T)>);

pub(super) const ROWS: &[Row<Reference>] = &[
    Row::flag("knapp-hartung", "With moments, mandel-paule, reml or ml: widen u by any misfit that is left, and take Student's t for the interval")
        .needs("estimator")
        .sets(|reference, value| put(&mut reference.knapp_hartung, flag(value))),
    Row::new("reference-value", Text, "[NAME=]VALUE(U)", "A given reference value with its standard uncertainty, as in 0.044(0.0041); the other outcomes of a joint fit are linked to it")
        .repeatable()
        .needs_posterior()
        .essential()
        .sets(|reference, text| reference.values.add(text, value_with_uncertainty)),
    Row::new("sigma-pt", Text, "[NAME=]SIGMA", "Score each result as ISO 13528 does, with this standard deviation: a number, a per cent of the reference value such as 15%, or robust")
        .repeatable()
        .needs_posterior()
        .essential()
        .sets(|reference, text| reference.sigma_pt.add(text, sigma)),
    Row::flag("compare-estimators", "Also give the reference value of every estimator that applies")
        .sets(|reference, value| put(&mut reference.compare_estimators, flag(value))),
    Row::flag("no-checks", "Leave out the NIST Decision Tree's tests of homogeneity, symmetry and normality")
        .sets(|reference, value| put(&mut reference.no_checks, flag(value))),
];

impl<T> Default for PerOutcome<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy> PerOutcome<T> {
    fn add(&mut self, text: &str, read: fn(&str) -> Result<T>) -> Result<()> {
        let (name, value) =
            text.rsplit_once('=').map_or((None, text), |(name, value)| (Some(label(name)), value));
        if self.0.iter().any(|(known, _)| *known == name) {
            refuse!(
                InvalidArgument,
                "\"{text:.80}\" is a second value for its outcome. Give NAME=VALUE once for each."
            );
        }
        append(&mut self.0, read(value.trim()).map(|value| [(name, value)]))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// That of an outcome.
    pub fn of(&self, spec: &Spec, outcome: usize) -> Option<T> {
        self.entry(spec, outcome).map(|(_, value)| *value)
    }

    fn entry(&self, spec: &Spec, outcome: usize) -> Option<&(Option<String>, T)> {
        let find = |name: Option<String>| self.0.iter().find(|(known, _)| *known == name);
        (!self.is_empty()).then(|| names(spec, outcome).into_iter().find_map(find))?
    }

    /// Refuses a value that is for none of these outcomes, or for more than `most`.
    fn check(&self, setting: &str, most: usize, outcomes: &[(&Spec, usize)]) -> Result<()> {
        let all = outcomes.iter().filter(|_| !self.is_empty()).map(|&(spec, j)| names(spec, j)).listed();
        for (name, _) in &self.0 {
            let cause = match (name, all.iter().filter(|names| names.contains(name)).count()) {
                (_, count) if (1..=most).contains(&count) => continue,
                (Some(name), 0) => format!("no outcome is named {name:?}"),
                _ => "one value cannot be that of several outcomes or groups".to_owned(),
            };
            let examples = all.iter().take(6).filter_map(|names| Some(format!("{:?}", names[0].as_ref()?)));
            let advice = "Name one as in NAME=VALUE, with a name such as";
            refuse!(InvalidArgument, "--{setting}: {cause}. {advice} {}.", examples.listed().join(", "));
        }
        Ok(())
    }
}

/// Refuses an amount if the outcomes that take it differ in their unit.
pub(super) fn require_one_unit(setting: &str, remedy: &str, outcomes: &[(&Spec, usize)]) -> Result<()> {
    let mut units = outcomes.iter().map(|&(spec, outcome)| spec.outcome_unit(outcome).unwrap_or_default());
    if let Some(first) = units.next()
        && let Some(other) = units.find(|&unit| unit != first)
    {
        refuse!(
            InvalidArgument,
            "--{setting}: one number cannot serve outcomes in the units {first:?} and {other:?}. Give a per cent, or \
             {remedy}."
        );
    }
    Ok(())
}

/// What a setting may call an outcome, from the most particular name to none.
fn names(spec: &Spec, outcome: usize) -> Vec<Option<String>> {
    let own = spec.outcome_name(outcome).unwrap_or_default().to_owned();
    match &spec.group {
        Some(group) => vec![Some(format!("{group}:{own}")), Some(group.clone()), Some(own), None],
        None => vec![Some(own), None],
    }
}

impl Reference {
    /// Refuses values that are not for these outcomes.
    pub fn check_outcomes(&self, outcomes: &[(&Spec, usize)]) -> Result<()> {
        self.values.check("reference-value", 1, outcomes)?;
        self.sigma_pt.check("sigma-pt", usize::MAX, outcomes)?;
        let mut shared = outcomes.to_vec();
        shared.retain(|&(spec, j)| matches!(self.sigma_pt.entry(spec, j), Some((None, Sigma::Absolute(_)))));
        require_one_unit("sigma-pt", "NAME=SIGMA for each", &shared)
    }

    /// Gives an outcome its reference value as an origin, if a double would lose digits of that and the results have none.
    pub fn keep_digits(&self, spec: &mut Spec) -> Result<()> {
        for outcome in 0..spec.outcomes() {
            let Some((whole, u)) = self.values.of(spec, outcome) else { continue };
            let is_coarse = whole.to_double().abs() * f64::EPSILON > 1e-4 * u;
            let is_rounded = Exact::of_double(whole.to_double()) != Some(whole);
            if spec.origins[outcome].is_none() && is_coarse && is_rounded {
                spec.take_off(outcome, whole)?;
            }
        }
        Ok(())
    }

    /// Whether some outcomes of a spec are given, and the others linked to them.
    pub fn is_link(&self, spec: &Spec) -> bool {
        (1..spec.outcomes()).contains(&self.given(spec).len())
    }

    /// The reference values that are given for the outcomes of a spec.
    pub fn given(&self, spec: &Spec) -> Vec<GivenValue> {
        let given = |outcome: usize| {
            let (whole, u) = self.values.of(spec, outcome)?;
            Some(GivenValue { outcome, value: whole.less(spec.origins[outcome].unwrap_or_default()), u })
        };
        (0..spec.outcomes()).filter_map(given).listed()
    }
}

fn value_with_uncertainty(text: &str) -> Result<(Exact, f64)> {
    match with_all_digits(text)? {
        (value, Some(u)) if value.to_double().abs() < LARGEST && (0.0..LARGEST).contains(&u) => {
            Ok((value, u))
        }
        _ => refuse!(
            InvalidArgument,
            "\"{text:.80}\" is not a value with its standard uncertainty. Write it as 0.044(0.0041), or as 0.044(0) if it is exact."
        ),
    }
}

fn sigma(text: &str) -> Result<Sigma> {
    let (amount, is_share) = text.strip_suffix('%').map_or((text, false), |amount| (amount, true));
    match number(amount) {
        _ if text == "robust" => Ok(Sigma::Robust),
        Ok(size) if size > 0.0 && size.is_normal() => {
            Ok(if is_share { Sigma::Share(size / 100.0) } else { Sigma::Absolute(size) })
        }
        _ => refuse!(
            InvalidArgument,
            "\"{text:.80}\" is no standard deviation. Give a number above 0, a per cent such as 15%, or robust."
        ),
    }
}
