//! The analysis as JSON, with all digits. What is not finite or does not exist is `null`.

mod model;
mod results;
mod run;
mod value;

use std::borrow::Cow;

pub use self::run::table_of_settings;
pub use self::value::Json;
pub(crate) use self::value::object;
use crate::Spec;
use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::analysis::further::FURTHER;
use crate::error::{Error, Result, Warning};

use crate::record::FORMAT;

pub fn record(analysis: &Analysis) -> Result<String> {
    whole(analysis).text()
}

/// The value of one of its keys, if it has that.
pub fn one_key(analysis: &Analysis, key: &str) -> Result<Option<String>> {
    keys(analysis, Some(key)).pop().map(|(_, value)| value.text()).transpose()
}

/// Results are the same to the last bit within one release and one of these.
pub fn platform() -> String {
    format!("{} {}", std::env::consts::ARCH, std::env::consts::OS)
}

fn whole(analysis: &Analysis) -> Json<'_> {
    Json::Object(keys(analysis, None))
}

/// Every key, or `only` one, for which the others are not worked out. A result that was not asked for is empty or `null`.
fn keys<'a>(analysis: &'a Analysis, only: Option<&str>) -> Vec<(Cow<'a, str>, Json<'a>)> {
    let (spec, asked, mut keys) = (&analysis.spec, &analysis.settings.results, Vec::new());
    let mut add = |key: &str, value: &dyn Fn() -> Json<'a>| {
        if only.is_none_or(|only| only == key) {
            keys.push((key.to_owned().into(), value()));
        }
    };
    // With frequentist estimates alone, the one that the tables lead with is no reference value.
    let fit = analysis.fit().filter(|_| !asked.frequentist_only);
    let list = |read: fn(&'a Spec, &'a Fit) -> Json<'a>| fit.map_or(Json::empty(), |fit| read(spec, fit));
    let certified = |joint: Option<_>| Json::or_null(joint.map(|joint| results::certified(spec, joint)));
    let outcome = |(part, j): (&Analysis, usize)| {
        let ((name, unit), origin) = (&part.labels().outcomes[j], part.spec.origins[j]);
        object! {"name": &name[..], "unit": &unit[..], "origin": origin.map(|origin| origin.to_string())}
    };
    add("version", &|| env!("CARGO_PKG_VERSION").into());
    add("format", &|| FORMAT.into());
    add("platform", &|| platform().into());
    add("warnings", &|| Json::list(analysis.warnings().iter().map(Warning::message)));
    add("group", &|| analysis.group.as_deref().into());
    add("groups", &|| Json::list(analysis.separate.iter().filter_map(|part| part.group.as_deref())));
    add("outcomes", &|| Json::list(analysis.outcomes().into_iter().map(outcome)));
    add("method", &|| results::method(analysis).into());
    add("consensus", &|| certified(fit.and_then(|fit| fit.consensus.as_ref())));
    add("verdicts", &|| results::verdicts(analysis));
    add("variables", &|| results::variables(analysis, fit));
    add("consistency", &|| Json::or_null(analysis.consistency.map(results::consistency)));
    add("weights", &|| list(results::weights));
    add("combinations", &|| list(|_, fit| results::combinations(fit)));
    add("frequentist", &|| results::frequentist(&analysis.estimates, asked.level));
    add("prediction", &|| certified(fit.and_then(|fit| fit.prediction.as_ref())));
    add("equivalence", &|| list(results::equivalence));
    add("leave_one_out", &|| list(|spec, fit| results::degrees(spec, &fit.leave_one_out)));
    add("bilateral", &|| list(|spec, fit| results::degrees(spec, &fit.bilateral)));
    add("true_values", &|| list(results::true_values));
    for (name, _) in FURTHER {
        add(&name.replace('-', "_"), &|| analysis.further_table(name).map_or(Json::empty(), results::table));
    }
    add("sampling", &|| Json::or_null(fit.and_then(results::sampling)));
    add("model", &|| model::model(analysis));
    add("options", &|| run::options(analysis));
    add("settings", &|| run::settings(&analysis.settings));
    add("input", &|| run::input(analysis));
    add("studies", &|| run::studies(spec));
    add("refusal", &|| analysis.refusal.as_ref().map(Error::message).into());
    add("separate", &|| Json::list(analysis.separate.iter().map(whole)));
    keys
}
