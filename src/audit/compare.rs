//! Holds the figures of a record to those of its repetition. It knows them by the names of their keys alone, so a new
//! result needs no code here: a key `x` is judged by the error in `mcse_x`.

use std::collections::BTreeSet;

use serde_json::Value;

use super::record::items;
use super::report::Check;

/// The combined standard errors by which two releases may differ. Chance does that about once in 10⁹ figures.
pub const ERRORS: f64 = 6.0;

/// A difference below this share of a figure's own uncertainty is none.
pub const NEGLIGIBLE: f64 = 1e-4;

/// Keys that say where a record comes from, or are checked on their own.
const NOT_RESULTS: [&str; 8] =
    ["version", "fingerprint", "format", "platform", "warnings", "settings", "input", "separate"];

/// Keys that describe a run and not its results, so that they change with the release. So does every `mcse_`.
const OF_THE_RUN: [&str; 9] =
    ["sampling", "options", "model", "method", "rhat", "ess_bulk", "ess_tail", "converged", "refused"];

/// Keys of figures that have no error of sampling or integration.
const CLOSED_FORMS: [&str; 4] = ["frequentist", "consistency", "coefficients", "studies"];

/// Keys that repeat the data, and count as one result.
const DATA: [&str; 4] = ["studies", "outcomes", "model", "options"];

/// Collects, for each result, the figure that agrees least.
pub struct Comparison {
    is_exact: bool,
    pub checks: Vec<Check>,
    pub figures: usize,
    /// The keys of figures that have no stated error.
    pub unjudged: BTreeSet<String>,
    worst: Option<Check>,
}

/// The recorded value and the repeated one.
#[derive(Clone, Copy)]
struct Pair<'a>(&'a Value, &'a Value);

/// Where a figure stands: in which objects, under which key, and at which indices of its vector or matrix.
#[derive(Clone)]
struct Place<'a> {
    owner: Pair<'a>,
    key: &'a str,
    indices: Vec<usize>,
    is_closed_form: bool,
    name: String,
}

impl Comparison {
    pub fn new(is_exact: bool) -> Self {
        Self { is_exact, checks: Vec::new(), figures: 0, unjudged: BTreeSet::new(), worst: None }
    }

    /// Adds a check for each result of a fit; or, if the fit has a `name`, one for them all.
    pub fn add_fit(&mut self, recorded: &Value, repeated: &Value, name: Option<&str>) {
        let fit = Pair(recorded, repeated);
        for key in self.keys(fit).into_iter().filter(|key| !NOT_RESULTS.contains(key)) {
            let (pair, is_closed_form) = (Pair(&recorded[key], &repeated[key]), CLOSED_FORMS.contains(&key));
            let place = |name: &str| Place {
                owner: fit,
                key,
                indices: Vec::new(),
                is_closed_form,
                name: name.to_owned(),
            };
            let parts =
                if name.is_some() || DATA.contains(&key) { Vec::new() } else { self.results(key, pair) };
            if parts.is_empty() {
                self.walk(pair, &place(if name.is_some() { key } else { "" }));
            }
            for (part, pair) in parts {
                self.walk(pair, &place(""));
                self.close(format!("{key} {part}"));
            }
            if name.is_none() {
                self.close(key.to_owned());
            }
        }
        name.inspect(|name| self.close(format!("outcome {name}")));
    }

    /// The results in a list or a map of them, each with its name; none if the key holds one result.
    fn results<'a>(&self, key: &str, pair: Pair<'a>) -> Vec<(String, Pair<'a>)> {
        let name = |number: usize, item: &Value| match (item["study"].as_str(), item["other"].as_str()) {
            (Some(study), Some(other)) => format!("{study} less {other}"),
            (Some(study), None) => study.to_owned(),
            _ => number.to_string(),
        };
        match pair {
            Pair(Value::Array(a), Value::Array(b)) if a.len() == b.len() => {
                (1..).zip(a.iter().zip(b)).map(|(number, (a, b))| (name(number, a), Pair(a, b))).collect()
            }
            Pair(Value::Object(_), Value::Object(_)) if ["variables", "frequentist"].contains(&key) => self
                .keys(pair)
                .into_iter()
                .map(|name| (name.to_owned(), Pair(&pair.0[name], &pair.1[name])))
                .collect(),
            _ => Vec::new(),
        }
    }

    /// Within a release both have the same keys. Across releases the later may have more.
    fn keys<'a>(&self, Pair(recorded, repeated): Pair<'a>) -> Vec<&'a str> {
        let keys = |value: &'a Value| {
            value.as_object().into_iter().flat_map(|object| object.keys().map(String::as_str))
        };
        let added = keys(repeated).filter(|key| self.is_exact && recorded.get(key).is_none());
        let is_result = |key: &&str| !key.starts_with("mcse_") && !OF_THE_RUN.contains(key);
        keys(recorded).chain(added).filter(|key| self.is_exact || is_result(key)).collect()
    }

    fn walk<'a>(&mut self, pair: Pair<'a>, place: &Place<'a>) {
        match pair {
            Pair(Value::Object(_), Value::Object(_)) => {
                for key in self.keys(pair) {
                    let name =
                        if place.name.is_empty() { key.to_owned() } else { format!("{}.{key}", place.name) };
                    let is_closed_form = place.is_closed_form || CLOSED_FORMS.contains(&key);
                    let inner = Place { owner: pair, key, indices: Vec::new(), is_closed_form, name };
                    self.walk(Pair(&pair.0[key], &pair.1[key]), &inner);
                }
            }
            Pair(Value::Array(a), Value::Array(b)) if a.len() == b.len() => {
                for (index, (a, b)) in a.iter().zip(b).enumerate() {
                    let (indices, name) =
                        ([&place.indices[..], &[index]].concat(), format!("{}[{}]", place.name, index + 1));
                    self.walk(Pair(a, b), &Place { indices, name, ..place.clone() });
                }
            }
            // A later release may give what an earlier one refused.
            Pair(recorded, _)
                if !self.is_exact
                    && (recorded.is_null() || recorded.as_array().is_some_and(Vec::is_empty)) => {}
            Pair(Value::Null, Value::Null) => {}
            Pair(Value::Number(_), Value::Number(_)) if !self.is_exact => match allowed(place, pair) {
                Some(allowed) => self.note(pair, place, allowed),
                None => drop(self.unjudged.insert(place.key.to_owned())),
            },
            _ => self.note(pair, place, 0.0),
        }
    }

    fn note(&mut self, Pair(recorded, repeated): Pair, place: &Place, allowed: f64) {
        let brief = |value: &Value| match value {
            Value::Array(list) => format!("{} entries", list.len()).into(),
            Value::Object(_) => "a result".into(),
            _ => value.clone(),
        };
        let (expected, found) = (brief(recorded), brief(repeated));
        let check = Check { subject: String::new(), figure: place.name.clone(), expected, found, allowed };
        self.figures += 1;
        // Among equals, a number says more than a label.
        let rank = |check: &Check| (check.miss(), check.expected.is_number());
        if self.worst.as_ref().is_none_or(|worst| rank(&check) > rank(worst)) {
            self.worst = Some(check);
        }
    }

    fn close(&mut self, subject: String) {
        self.checks.extend(self.worst.take().map(|check| Check { subject, ..check }));
    }
}

/// By how much two releases may differ in a figure; `None` if neither states its error.
fn allowed(place: &Place, Pair(recorded, _): Pair) -> Option<f64> {
    let errors = [place.owner.0, place.owner.1].map(|owner| error(owner, place));
    let error = match errors {
        _ if place.is_closed_form => 0.0,
        [Some(a), Some(b)] => libm::hypot(a, b),
        // Both ran alike, so they err alike.
        [Some(one), None] | [None, Some(one)] => std::f64::consts::SQRT_2 * one,
        [None, None] => return None,
    };
    let size = recorded.as_f64()?.abs();
    Some(ERRORS * error + NEGLIGIBLE * uncertainty(place).unwrap_or(size) + 8.0 * f64::EPSILON * size)
}

/// The entry of a number, a vector or a matrix.
fn entry(owner: &Value, key: &str, indices: &[usize]) -> Option<f64> {
    indices.iter().try_fold(&owner[key], |value, &index| items(value).get(index))?.as_f64()
}

/// A key's own part, and the suffix that it shares with the others of its group.
fn split(key: &str) -> (&str, &str) {
    key.split_at(key.find("_without_dark").unwrap_or(key.len()))
}

/// The stated standard error of a figure.
fn error(owner: &Value, place: &Place) -> Option<f64> {
    let ((key, suffix), indices) = (split(place.key), &place.indices[..]);
    let (&[i, j], "covariance") = (indices, key) else {
        return entry(owner, &format!("mcse_{}", place.key), indices)
            .or_else(|| implied_error(owner, key, indices));
    };
    // Of uᵢ uⱼ rᵢⱼ, with the parts of the error added as if they all had one sign.
    let of = |key: &str, index: usize| entry(owner, &format!("{key}{suffix}"), &[index]);
    let (u, v) = (of("standard", i)?, of("standard", j)?);
    let of_correlation = entry(owner, "mcse_correlation", indices)
        .or_else(|| implied_error(owner, "correlation", indices))
        .unwrap_or(0.0);
    Some(of("mcse_standard", i)? * v + u * of("mcse_standard", j)? + u * v * of_correlation)
}

/// Format 1 states no error for the interval and the correlations of a vector. It took them from plain draws, which err
/// far more than averaged conditional laws, so the repetition's errors cannot stand in for its own.
fn implied_error(owner: &Value, key: &str, indices: &[usize]) -> Option<f64> {
    let of = |key: &str, index: usize| entry(owner, key, &[index]);
    match (key, indices) {
        // A normal quantile at z errs by √(a (1 − a)) / φ(z) < 1.6 exp(z² / 4) times as much as the mean.
        ("lower" | "upper", &[j]) => {
            let z = (of(key, j)? - of("estimate", j)?) / of("standard", j)?;
            Some(1.6 * libm::exp(z * z / 4.0) * of("mcse_estimate", j)?)
        }
        // It errs by (1 − r²) / √N where u errs by u / √(2 N).
        ("correlation", &[i, j]) => {
            let (r, share) =
                (entry(owner, key, indices)?, |k| Some(of("mcse_standard", k)? / of("standard", k)?));
            Some((1.0 - r * r) * std::f64::consts::SQRT_2 * share(i)?.max(share(j)?))
        }
        _ => None,
    }
}

/// The uncertainty of the quantity that a figure is about, in the figure's unit, if the record has one.
fn uncertainty(place: &Place) -> Option<f64> {
    let (owner, (key, suffix)) = (place.owner.0, split(place.key));
    let spread = |indices: &[usize]| {
        let of = |key: &str| entry(owner, key, indices);
        let stated = ["sd", "standard", "expanded"].iter().find_map(|key| of(&format!("{key}{suffix}")));
        let spread = stated.or_else(|| Some((of("upper")? - of("lower")?) / 4.0))?;
        Some(if ["tau", "psi"].contains(&key) { spread + of("tau").unwrap_or(0.0) } else { spread })
    };
    match (key, &place.indices[..]) {
        ("correlation" | "p_value" | "q_p_value" | "i_squared" | "log_likelihood", _) => Some(1.0),
        ("coefficients", _) => None,
        ("beta" | "beta_standard", indices) => entry(owner, "beta_standard", indices),
        (_, &[i, j]) => Some(spread(&[i])? * spread(&[j])?),
        (_, indices) => spread(indices),
    }
}
