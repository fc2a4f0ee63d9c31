//! The analysis as JSON, with all digits. What is not finite or does not exist is `null`.

mod model;
mod results;
mod run;
mod value;

pub use self::run::table_of_settings;
pub use self::value::Json;
pub(crate) use self::value::object;
use crate::analysis::Analysis;
use crate::analysis::fit::Fit;
use crate::analysis::further::FURTHER;
use crate::error::{Error, Result, Warning};
use crate::lists::Listed;
use crate::record::FORMAT;

pub fn record(analysis: &Analysis) -> Result<String> {
    keys(analysis).text()
}

/// The value of one of its keys, if it has that.
pub fn one_key(analysis: &Analysis, key: &str) -> Result<Option<String>> {
    let Json::Object(all) = keys(analysis) else { return Ok(None) };
    all.into_iter().find(|(known, _)| known == key).map(|(_, value)| value.text()).transpose()
}

/// Results are the same to the last bit within one release and one of these.
pub fn platform() -> String {
    format!("{} {}", std::env::consts::ARCH, std::env::consts::OS)
}

/// Every key is always there. A result that was not asked for is empty or `null`.
fn keys<'a>(analysis: &'a Analysis) -> Json<'a> {
    let (spec, asked) = (&analysis.spec, &analysis.settings.results);
    // With frequentist estimates alone, the one that the tables lead with is no reference value.
    let fit = analysis.fit().filter(|_| !asked.frequentist_only);
    let list = |read: &dyn Fn(&'a Fit) -> Json<'a>| fit.map_or(Json::empty(), read);
    let certified = |joint: Option<_>| Json::or_null(joint.map(|joint| results::certified(spec, joint)));
    let outcomes = analysis.outcomes().into_iter().map(|(part, j)| {
        let ((name, unit), origin) = (&part.labels().outcomes[j], part.spec.origins[j]);
        object! {"name": &name[..], "unit": &unit[..], "origin": origin.map(|origin| origin.to_string())}
    });
    let further = FURTHER.iter().enumerate().map(|(position, (name, _))| {
        let table = analysis.further.get(position).and_then(Option::as_ref);
        (name.replace('-', "_").into(), table.map_or(Json::empty(), results::table))
    });
    object! {
        "version": env!("CARGO_PKG_VERSION"),
        "format": FORMAT,
        "platform": platform(),
        "warnings": Json::list(analysis.warnings().iter().map(Warning::message)),
        "group": analysis.group.as_deref(),
        "groups": Json::list(analysis.separate.iter().filter_map(|part| part.group.as_deref())),
        "outcomes": Json::list(outcomes),
        "method": results::method(analysis),
        "consensus": certified(fit.and_then(|fit| fit.consensus.as_ref())),
        "verdicts": results::verdicts(analysis),
        "variables": results::variables(analysis, fit),
        "consistency": Json::or_null(analysis.consistency.map(results::consistency)),
        "weights": list(&|fit| results::weights(spec, fit)),
        "combinations": list(&results::combinations),
        "frequentist": results::frequentist(&analysis.estimates, asked.level),
        "prediction": certified(fit.and_then(|fit| fit.prediction.as_ref())),
        "equivalence": list(&|fit| results::equivalence(spec, fit)),
        "leave_one_out": list(&|fit| results::degrees(spec, &fit.leave_one_out)),
        "bilateral": list(&|fit| results::degrees(spec, &fit.bilateral)),
        "true_values": list(&|fit| results::true_values(spec, fit)),
    }
    .and(Json::Object(further.listed()))
    .and(object! {
        "sampling": Json::or_null(fit.and_then(results::sampling)),
        "model": model::model(analysis),
        "options": run::options(analysis),
        "settings": run::settings(&analysis.settings),
        "input": run::input(analysis),
        "studies": run::studies(spec),
        "refusal": analysis.refusal.as_ref().map(Error::message),
        "separate": Json::list(analysis.separate.iter().map(keys)),
    })
}
