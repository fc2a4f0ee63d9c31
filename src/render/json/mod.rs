//! The analysis as JSON, with all digits. What is not finite or does not exist is `null`.

mod document;
mod model;
mod results;
mod run;
mod settings;
mod value;

pub use self::document::{document, one_key, platform, record};
pub use self::settings::table_of_settings;
use self::value::Json;

pub fn text(document: serde_json::Value) -> crate::Result<String> {
    Json::from(document).text()
}
