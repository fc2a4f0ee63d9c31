//! Messages name a setting by the command's flag. A host has no flags, so the C interface respells them.

use super::catalogue;
use super::row::{Setting, SettingKind, choices, number};
use crate::error::{Result, Warning, outside_quotes, quoted_len};
use crate::numeric::memory;

/// How the caller writes the name of a setting.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Spelling {
    /// `leave-one-out`
    #[default]
    Names,
    /// `leave_one_out`
    Keywords,
}

choices!(Spelling { "names" => Names, "keywords" => Keywords });

impl Spelling {
    /// Turns `--prior half-cauchy` into `` `prior="half-cauchy"` ``. Text in quotes is the user's, and stays.
    pub fn of(self, message: &str) -> String {
        let settings = if message.contains("--") { catalogue::all() } else { Vec::new() };
        outside_quotes(message, |text| {
            let (setting, rest) = flag_at(text, &settings)?;
            let name = setting.name().replace('-', if self == Self::Keywords { "_" } else { "-" });
            let (value, rest) = value_at(rest, setting).unwrap_or((String::new(), rest));
            Some((format!("`{name}{value}`"), rest))
        })
    }

    pub fn of_warnings(self, warnings: &[Warning]) -> Result<Vec<Warning>> {
        memory::collect(warnings.iter().map(|warning| warning.reworded(|text| self.of(text))))
    }
}

/// The setting whose flag begins `text`, and what follows it.
fn flag_at<'a>(text: &'a str, settings: &'a [Setting]) -> Option<(&'a Setting, &'a str)> {
    let text = text.strip_prefix("--")?;
    let end = text.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(text.len());
    Some((settings.iter().find(|setting| setting.name() == &text[..end])?, &text[end..]))
}

/// The assignment of the value that follows a flag, unless the sentence merely goes on, and what follows that.
fn value_at<'a>(text: &'a str, setting: &Setting) -> Option<(String, &'a str)> {
    let text = text.strip_prefix(' ').filter(|_| setting.kind() != SettingKind::Flag)?;
    if let Some(len) = quoted_len(text) {
        return Some((format!("={}", &text[..len]), &text[len..]));
    }
    let word = text.split(' ').next()?.trim_end_matches(['.', ',', ';', ':', ')']);
    let is_code = setting.kind() == SettingKind::Text && word.contains(|c: char| !c.is_ascii_lowercase());
    let value =
        if word == setting.value_name() || (setting.kind() != SettingKind::Text && number(word).is_ok()) {
            format!("={word}")
        } else if setting.choices().contains(&word) || (is_code && !word.contains(['"', '('])) {
            format!("={word:?}")
        } else {
            return None;
        };
    Some((value, &text[word.len()..]))
}
