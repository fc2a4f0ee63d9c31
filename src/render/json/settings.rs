//! The table of settings, for hosts that make their keywords from it.

use serde_json::{Value, json};

use crate::settings::{Setting, Settings};

pub fn table_of_settings() -> Value {
    let row = |setting: &Setting| {
        json!({
            "name": setting.name(),
            "topic": setting.topic(),
            "kind": setting.kind().name(),
            "list": setting.is_list(),
            "repeatable": setting.is_repeatable(),
            "default": setting.default_value(),
            "choices": setting.choices(),
            "value_name": setting.value_name(),
            "help": setting.help(),
        })
    };
    Settings::list().iter().map(row).collect()
}
