//! Records of formats 1 and 2, which version 1.0.0 wrote. No other file knows of them.
//!
//! Such a record is restated in today's terms and repeated, and the repetition is cut down to what its format had.

use serde_json::{Map, Value, json};

use super::node::{invalid, missing};
use crate::Settings;
use crate::error::Result;
use crate::lists::{Listed, groups};
use crate::numeric::memory;

/// The room that a JSON value takes once it is parsed, with its key and the slack of growing vectors.
const VALUE_BYTES: usize = 300;

const SUMMARY: &str = "mean sd median lower upper rhat ess_bulk ess_tail mcse_mean mcse_sd mcse_median mcse_lower \
    mcse_upper coefficients";
const VECTOR: &str = "study estimate centre standard lower upper covariance correlation mcse_estimate mcse_standard regions \
    | mcse_lower mcse_upper mcse_correlation expanded mcse_expanded";
const DEGREE: &str = "study other included d mcse_d standard expanded covariance p_value mcse_standard mcse_expanded \
    mcse_p_value | en mcse_en";
const RECORD: &str = "version warnings outcomes consensus variables combinations frequentist prediction equivalence \
    leave_one_out bilateral true_values sampling model options input studies \
    | format platform method consistency weights settings refusal separate";

/// The keys of the objects under a key: those of format 1, and after the bar those that format 2 added.
const KEYS: [(&str, &str); 16] = [
    ("separate", RECORD),
    ("outcomes", "name unit"),
    ("consensus prediction true_values", VECTOR),
    ("regions", "scatter k_ellipsoid k_rectangle mcse_k_ellipsoid mcse_k_rectangle"),
    ("variables combinations", SUMMARY),
    ("consistency", "| chi_squared dof p_value birge_ratio"),
    ("weights", "| study share share_without_scales"),
    (
        "frequentist",
        "estimate standard lower upper covariance psi tau cochran_q q_dof q_p_value i_squared log_likelihood converged \
         | beta beta_standard",
    ),
    ("equivalence leave_one_out bilateral", DEGREE),
    ("sampling", "chains draws acceptance_rate stable"),
    (
        "model",
        "prior family dof shape scale_convention | estimator separately tau_scale lkj structure positions effects \
         effects_dof use_dof preset equivalence repeats covariates between shared_sources",
    ),
    ("covariates", "| name reference_point values"),
    ("between shared_sources", "| study outcome other other_outcome r source u"),
    (
        "options",
        "sampler chains draws seed warmup thin start digits max_draws cross_check level interval beta | method",
    ),
    (
        "input",
        "file form encoding separator decimal header_line columns unused_columns skipped_lines correlation \
         correlation_table coverage_factor notes | sha256 sheet",
    ),
    ("studies", "study included values covariance dof"),
];

/// What version 1.1.0 corrected: its name, whether it bears on a fit, and the results that it changes, or "" for all.
type Correction = (&'static str, fn(&Value) -> bool, &'static str);

const MOMENTS: &str = "the moment estimator does not depend on units";
const DEGREES: &str = "equivalence leave_one_out bilateral";
const CORRECTIONS: [Correction; 11] = [
    ("values keep all their digits", is_rounded, ""),
    ("paired readings have n - p degrees of freedom", |fit| uses_dof(fit) && is_given(fit, "paired"), ""),
    ("degrees of freedom scale only a laboratory's own part", |fit| uses_dof(fit) && is_linked(fit), ""),
    (
        "repeated rows count once, and give the instability",
        |fit| fit["model"]["repeats"] == "same-laboratory",
        "",
    ),
    ("correlations between studies reach unlike outcomes", |fit| !unlike_outcomes(fit).is_empty(), ""),
    (MOMENTS, |fit| has_moments(fit) && fit["model"]["estimator"] == "moments", ""),
    (MOMENTS, has_moments, "frequentist"),
    ("the consistency test uses degrees of freedom", uses_dof, "consistency"),
    ("degrees of freedom do not excuse an outlier", uses_dof, DEGREES),
    ("a leave-one-out fit has its own prior scale", has_default_scale, "leave_one_out"),
    (
        "a study alone in its level has no degree",
        |fit| !items(&fit["model"]["covariates"]).is_empty(),
        DEGREES,
    ),
];

/// A record of an earlier format.
pub struct Earlier {
    record: Value,
    pub format: u64,
}

impl Earlier {
    /// `format` is what the record says, if anything.
    pub fn new(text: &str, format: Option<u64>) -> Result<Self> {
        let values = text.bytes().filter(|byte| b",[{".contains(byte)).count();
        memory::probe(values.saturating_mul(3 * VALUE_BYTES).saturating_add(4 * text.len()))?;
        let record = parse(text)?;
        let (version, format) = (record["version"].as_str().unwrap_or_default(), format.unwrap_or(1));
        if !version.starts_with("1.0.") && !version.starts_with("0.") {
            return Err(invalid(&format!("version {version:.40} does not write format {format}")));
        }
        if format == 2 && !record["settings"].is_object() || format == 1 && !record["options"].is_object() {
            return Err(missing(if format == 1 { "options" } else { "settings" }));
        }
        Ok(Self { record, format })
    }

    /// The record and its repetition, as they are to be compared, and notes of the warnings that only the latter has.
    pub fn repeat(&self, repeat: &dyn Fn(&str) -> Result<String>) -> Result<(String, String, Vec<String>)> {
        let run = |restated: &Value| parse(&repeat(&restated.to_string())?);
        let (mut recorded, mut restated) = (self.record.clone(), self.restated());
        let mut repeated = run(&restated)?;

        // What was sampled then may be integrated now.
        let is_resampled =
            |old: &Value, new: &Value| old["method"] == "sampling" && new["method"] == "quadrature";
        if fits(&recorded).iter().zip(fits(&repeated)).any(|(old, new)| is_resampled(old, new)) {
            restated["settings"]["method"] = "sampling".into();
            let (sampled, options) = (run(&restated)?, repeated["options"].clone());
            for ((old, new), sampled) in
                fits(&recorded).iter().zip(fits_mut(&mut repeated)).zip(fits(&sampled))
            {
                if is_resampled(old, new) {
                    *new = sampled.clone();
                    new["options"] = options.clone();
                }
            }
            repeated["method"] = "sampling".into();
        }
        // The stated scale is that of the full fit alone.
        if fits(&recorded).iter().any(|fit| has_default_scale(fit) && is_given(fit, "leave-one-out"))
            && !recorded["input"].is_null()
        {
            restated["settings"].as_object_mut().map(|settings| settings.remove("tau-scale"));
            for (new, own) in fits_mut(&mut repeated).iter_mut().zip(fits(&run(&restated)?)) {
                new["leave_one_out"] = own["leave_one_out"].clone();
            }
        }

        let warnings =
            items(&repeated["warnings"]).iter().filter(|new| !items(&recorded["warnings"]).contains(new));
        let warnings = warnings.filter_map(Value::as_str).take(20);
        let warnings = warnings.map(|warning| format!("The repetition also warns: {warning}")).listed();
        self.as_then(&mut recorded, &mut repeated);
        for (old, new) in
            items_mut(&mut recorded, "separate").iter_mut().zip(items_mut(&mut repeated, "separate"))
        {
            self.as_then(old, new);
        }
        self.cut(&mut recorded, &mut repeated, "separate");
        Ok((recorded.to_string(), repeated.to_string(), warnings))
    }

    /// The corrections that can explain a figure of a result that differs.
    pub fn corrections(&self, subject: &str, figure: &str) -> Vec<&'static str> {
        let is_about = |result: &str| subject.starts_with(result) || figure.starts_with(result);
        let applies = |(_, bears_on, results): &&Correction| {
            fits(&self.record).iter().any(bears_on) && results.split(' ').any(is_about)
        };
        let mut names = CORRECTIONS.iter().filter(applies).map(|(name, ..)| *name).listed();
        names.dedup();
        names
    }

    /// With settings for all that it states and that is no longer the default, and with its data as they are now read.
    pub fn restated(&self) -> Value {
        let (old, mut record) = (&self.record, self.record.clone());
        let mut settings = match self.format {
            1 => first_settings(old),
            _ => old["settings"].as_object().cloned().unwrap_or_default(),
        };
        let mut state = |name: &str, value: String| {
            settings.entry(name).or_insert(value.into());
        };
        if !fits(old).iter().any(uses_dof) && old["model"]["preset"].is_null() && !is_given(old, "use-dof") {
            state("ignore-dof", "true".into());
        }
        // Quadrature made a run unasked.
        if old["settings"]["method"] == "quadrature" && !old["sampling"].is_null() {
            state("sampler", "collapsed".into());
        }
        let scales = fits(old).iter().map(|fit| spelled(&fit["model"]["tau_scale"])).listed();
        if scales.iter().any(|scale| !scale.is_empty()) && old["model"]["preset"].is_null() {
            // An outcome that was refused has none, and needs none.
            let each = scales.iter().map(|scale| if scale.is_empty() { "1" } else { scale });
            state("tau-scale", each.listed().join(","));
        }
        if old["model"]["positions"].is_array() && items(&old["separate"]).is_empty() {
            state("positions", spelled(&old["model"]["positions"]));
        }
        // Only the second verdict needs those fits unasked, and it had none.
        if settings.get("leave-one-out").is_none_or(|is_asked| is_asked == "false") {
            settings.insert("no-leave-one-out".into(), "true".into());
        }
        // It had no effect there.
        if is_given(old, "frequentist-only") && settings.remove("use-dof").is_some() {
            settings.insert("ignore-dof".into(), "true".into());
        }
        record["settings"] = settings.into();
        if uses_dof(old) && is_given(old, "paired") {
            items_mut(&mut record, "studies").iter_mut().for_each(pair_readings);
        }
        if let Some(links) = record.pointer_mut("/model/between").and_then(Value::as_array_mut) {
            links.extend(unlike_outcomes(old));
        }
        record
    }

    /// Makes a fit's repetition say what version 1.0.0 said of the same results.
    fn as_then(&self, old: &mut Value, new: &mut Value) {
        old.as_object_mut().map(|keys| keys.shift_remove("fingerprint"));
        // Messages have been reworded since.
        if old["warnings"].as_array().is_some_and(|all| all.iter().all(Value::is_string)) {
            new["warnings"] = old["warnings"].clone();
        }
        if old["refusal"].is_string() && new["refusal"].is_string() {
            new["refusal"] = old["refusal"].clone();
        }
        if self.format == 2 {
            new["format"] = 2.into();
            new["model"]["use_dof"] = match self.record["input"].is_null() {
                true => (old["model"]["use_dof"] == true).into(),
                false => (is_given(old, "use-dof") || is_given(old, "preset")).into(),
            };
        }
        if self.format == 1 {
            // A run to stable digits is repeated for as many draws as it took.
            if !old["options"]["digits"].is_null() {
                for key in ["digits", "max_draws", "draws"] {
                    new["options"][key] = old["options"][key].clone();
                }
                if new["sampling"].is_object() {
                    new["sampling"]["stable"] = old["sampling"]["stable"].as_bool().into();
                }
            }
            let effective = new["variables"]["mu[1]"]["ess_bulk"].as_f64().unwrap_or(f64::INFINITY);
            first_errors(old, new, effective);
        }
        // These rest on other nodes now, and those of leave-one-out each had a lattice of its own, with other errors. From
        // lattice to lattice a joint p-value moves by more than the error that was stated.
        let is_lattice = new["method"] == "quadrature" && items(&new["outcomes"]).len() == 2;
        for list in ["equivalence", "leave_one_out", "bilateral"].into_iter().filter(|_| is_lattice) {
            for (old, new) in items_mut(old, list).iter_mut().zip(items_mut(new, list)) {
                let errors =
                    new.as_object_mut().into_iter().flatten().filter(|(key, _)| key.starts_with("mcse_"));
                for (key, error) in errors.filter(|(key, _)| old.get(key).is_some()).listed() {
                    if key.starts_with("mcse_p_value") {
                        *error = error.as_f64().map(|error| error.max(1e-3)).into();
                    }
                    if list == "leave_one_out" || key.starts_with("mcse_p_value") {
                        old[key] = error.clone();
                    }
                }
            }
        }
        // Only latent scales had weights.
        let is_plain =
            old["model"]["effects"] == "normal" && old["model"]["preset"].is_null() && !uses_dof(old);
        if is_plain || is_given(old, "frequentist-only") {
            new["weights"] = json!([]);
        }
    }

    /// Takes from the repetition the keys that the format lacks. Errors and U stay, as they set the tolerances.
    fn cut(&self, old: &mut Value, new: &mut Value, under: &str) {
        let (Some(old), Some(new)) = (old.as_object_mut(), new.as_object_mut()) else {
            if let (Value::Array(old), Value::Array(new)) = (old, new) {
                old.iter_mut().zip(new).for_each(|(old, new)| self.cut(old, new, under));
            }
            return;
        };
        let Some((_, keys)) = KEYS.iter().find(|(names, _)| names.split(' ').any(|name| name == under))
        else {
            return;
        };
        let known = keys.split('|').take(self.format as usize).flat_map(str::split_whitespace).listed();
        new.retain(|key, value| {
            let is_known = known.contains(&key.trim_end_matches("_without_dark"));
            if !is_known && (key.starts_with("mcse_") || key == "expanded") {
                old.entry(key).or_insert_with(|| value.clone());
            }
            match (old.get_mut(key), value) {
                // These two have a result under each name.
                (Some(Value::Object(old)), Value::Object(new))
                    if ["variables", "frequentist"].contains(&&key[..]) =>
                {
                    for (name, new) in new {
                        old.get_mut(name).into_iter().for_each(|old| self.cut(old, new, key));
                    }
                }
                (Some(old), new) => self.cut(old, new, key),
                (None, _) => return is_known,
            }
            true
        });
    }
}

fn parse(text: &str) -> Result<Value> {
    text.parse::<Value>().map_err(|error| invalid(&error.to_string()))
}

/// Format 1 has `options`, and shows by its results what else was asked for.
fn first_settings(record: &Value) -> Map<String, Value> {
    let (options, has) = (&record["options"], |key: &str| !items(&record[key]).is_empty());
    let mut settings = Map::new();
    for row in Settings::list().iter().filter(|row| !["digits", "max-draws"].contains(&row.name())) {
        let object = match row.topic() {
            "Input" if ["correlation", "coverage-factor"].contains(&row.name()) => &record["input"],
            "Model" => &record["model"],
            _ => options,
        };
        let text = spelled(&object[row.name().replace('-', "_")]);
        if !text.is_empty() && Some(&text[..]) != row.default_value() {
            settings.insert(row.name().to_owned(), text.into());
        }
    }
    let is_sampled = !record["sampling"].is_null();
    if is_sampled {
        // Naming the sampler has the results sampled, as they were; and as long as they were, whatever --digits took.
        settings.insert("sampler".into(), options["sampler"].clone());
        if !options["digits"].is_null() {
            settings.insert("draws".into(), spelled(&record["sampling"]["draws"]).into());
        }
    }
    let flags = [
        ("no-cross-check", options["cross_check"] == false),
        ("frequentist-only", !is_sampled),
        ("frequentist", record["frequentist"].as_object().is_some_and(|estimates| !estimates.is_empty())),
        ("no-equivalence", !has("equivalence")),
        ("leave-one-out", has("leave_one_out")),
        ("true-values", has("true_values")),
        ("prediction", !record["prediction"].is_null()),
    ];
    settings.extend(flags.map(|(name, is_set)| (name.to_owned(), is_set.to_string().into())));
    let sums = items(&record["combinations"]).iter().map(|sum| spelled(&sum["coefficients"]));
    settings.insert("combination".into(), sums.collect());
    // A study that was named has a pair with each of the others, which no study but the first has among all pairs.
    let (pairs, others) = (items(&record["bilateral"]), items(&record["studies"]).len().saturating_sub(1));
    let named = pairs.chunk_by(|a, b| a["study"] == b["study"]).listed();
    match named.iter().all(|own| own.len() == others) {
        true => {
            settings.insert("bilateral".into(), named.iter().map(|own| own[0]["study"].clone()).collect())
        }
        false => settings.insert("bilateral-all".into(), "true".into()),
    };
    settings
}

/// Format 1 took its figures from plain draws, which err more than today's averages of conditional laws. So the errors
/// of so many `effective` plain draws stand in for both the repetition's and its own.
fn first_errors(old: &mut Value, new: &mut Value, effective: f64) {
    match (old, new) {
        (Value::Array(old), Value::Array(new)) => {
            old.iter_mut().zip(new).for_each(|(old, new)| first_errors(old, new, effective));
        }
        (Value::Object(old), Value::Object(new)) => {
            let figures = Value::from(new.clone());
            for (key, new) in new {
                if let Some(figure) = key.strip_prefix("mcse_") {
                    widen(new, &figures, figure, "", effective.sqrt());
                    old.get_mut(key).into_iter().for_each(|old| *old = new.clone());
                } else if let Some(old) = old.get_mut(key) {
                    first_errors(old, new, effective);
                }
            }
        }
        _ => {}
    }
}

/// `at` points to the error within its vector or matrix, and `root` is that of the number of draws.
fn widen(error: &mut Value, figures: &Value, key: &str, at: &str, root: f64) {
    for (i, inner) in error.as_array_mut().into_iter().flatten().enumerate() {
        widen(inner, figures, key, &format!("{at}/{i}"), root);
    }
    let (figure, suffix) = key.split_at(key.trim_end_matches("_without_dark").len());
    let of = |key: &str| figures.get(format!("{key}{suffix}"))?.pointer(at)?.as_f64();
    let interval = || Some((of("upper")? - of("lower")?) / 4.0);
    let spread = of("sd").or(of("standard")).or_else(interval).or(of("expanded").map(|u| u / 2.0));
    // The standard deviation of what one draw adds to the figure.
    let of_one_draw = match figure {
        "p_value" => of(figure).map(|p| (p * (1.0 - p)).sqrt() + 1.0 / root),
        "correlation" => of(figure).map(|r| 1.0 - r * r),
        "k_ellipsoid" | "k_rectangle" => of(figure).map(|k| 2.0 * k),
        "lower" | "upper" | "expanded" => spread.map(|spread| 3.0 * spread),
        // A bilateral difference is exact.
        "d" if *error == 0.0 => None,
        _ => spread,
    };
    if let (Some(own), Some(of_one_draw)) = (error.as_f64(), of_one_draw) {
        *error = own.max(of_one_draw / root).into();
    }
}

/// The mean of n paired readings of p outcomes has n − p degrees of freedom, and its matrix times (n − 1) / (n − p).
fn pair_readings(study: &mut Value) {
    let reported = items(&study["values"]).iter().filter(|value| !value.is_null()).count() as f64;
    let Some(stated) = study["dof"].as_f64() else { return };
    let dof = stated + 1.0 - reported;
    study["dof"] = dof.into();
    for entry in items_mut(study, "covariance").iter_mut().filter_map(Value::as_array_mut).flatten() {
        *entry = entry.as_f64().map(|entry| entry * (stated / dof)).into();
    }
}

/// The links that a table `study_a,study_b,r` now adds: r times the studies' mean correlation of two outcomes.
fn unlike_outcomes(fit: &Value) -> Vec<Value> {
    let (links, p) = (items(&fit["model"]["between"]), items(&fit["outcomes"]).len());
    if fit["input"].is_null() || links.iter().any(|link| link["outcome"] != link["other_outcome"]) {
        return Vec::new();
    }
    let pair = |link: &Value| Some(([link["study"].as_u64()?, link["other"].as_u64()?], link["r"].as_f64()?));
    let mut added = Vec::new();
    for own in groups(links.iter().filter_map(pair).listed(), &|(pair, _)| format!("{pair:?}")) {
        let ([a, b], r) = own[own.len() - 1];
        let studies = [a, b].map(|number| &fit["studies"][(number as usize).wrapping_sub(1)]);
        for (j, k) in (0..p * p).map(|entry| (entry / p, entry % p)).filter(|(j, k)| j != k) {
            let own = |study: &&Value| {
                let entry =
                    |j: usize, k: usize| study["values"][j].as_f64().and(study["covariance"][j][k].as_f64());
                Some(entry(j, k)? / (entry(j, j)? * entry(k, k)?).sqrt())
            };
            let own = studies.iter().filter_map(own).listed();
            let r = r * own.iter().sum::<f64>() / own.len() as f64;
            if r.abs() > 0.0 && !studies[0]["values"][j].is_null() && !studies[1]["values"][k].is_null() {
                added.push(json!({"study": a, "outcome": j + 1, "other": b, "other_outcome": k + 1, "r": r}));
            }
        }
    }
    added
}

/// Whether a double cannot hold some value to a hundredth of its uncertainty.
fn is_rounded(fit: &Value) -> bool {
    items(&fit["studies"]).iter().any(|study| {
        let variances = (0..).map(|j| study["covariance"][j][j].as_f64().unwrap_or(0.0));
        let mut values =
            items(&study["values"]).iter().map(|x| x.as_f64().unwrap_or(0.0).abs()).zip(variances);
        values.any(|(x, variance)| variance > 0.0 && x.next_up() - x > variance.sqrt() / 100.0)
    })
}

fn uses_dof(fit: &Value) -> bool {
    fit["model"]["use_dof"] == true && items(&fit["studies"]).iter().any(|study| !study["dof"].is_null())
}

fn is_linked(fit: &Value) -> bool {
    ["between", "shared_sources"].iter().any(|key| !items(&fit["model"][key]).is_empty())
}

fn has_moments(fit: &Value) -> bool {
    items(&fit["outcomes"]).len() > 1 && fit["frequentist"]["moments"].is_object()
}

fn has_default_scale(fit: &Value) -> bool {
    !fit["model"]["tau_scale"].is_null() && fit["model"]["preset"].is_null() && !is_given(fit, "tau-scale")
}

fn is_given(fit: &Value, setting: &str) -> bool {
    !fit["settings"][setting].is_null()
}

/// Those of its separate outcomes, or else its own.
fn fits(record: &Value) -> &[Value] {
    Some(items(&record["separate"])).filter(|parts| !parts.is_empty()).unwrap_or(std::slice::from_ref(record))
}

fn fits_mut(record: &mut Value) -> &mut [Value] {
    if items(&record["separate"]).is_empty() {
        std::slice::from_mut(record)
    } else {
        items_mut(record, "separate")
    }
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn items_mut<'a>(object: &'a mut Value, key: &str) -> &'a mut [Value] {
    object.get_mut(key).and_then(Value::as_array_mut).map_or(&mut [], Vec::as_mut_slice)
}

fn spelled(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(list) => list.iter().map(spelled).listed().join(","),
        _ => value.to_string(),
    }
}
