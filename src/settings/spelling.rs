//! Messages name a setting by the command's flag. A host has no flags, so the C interface respells them.

use super::catalogue::ALL;
use super::row::{Setting, SettingKind, number, place};
use crate::error::{Result, Warning, outside_quotes, quoted_len};
use crate::numeric::memory;

/// How the caller writes the name of a setting.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Spelling {
    /// `--leave-one-out`
    Flags,
    /// `leave-one-out`
    #[default]
    Names,
    /// `leave_one_out`
    Keywords,
}

impl Spelling {
    /// One of the two that a host can ask for.
    pub fn named(name: &str) -> Result<Self> {
        Ok([Self::Names, Self::Keywords][place(name, vec!["names", "keywords"])?])
    }

    /// Turns `--prior half-cauchy` into `` `prior="half-cauchy"` ``.
    pub fn of(self, message: &str) -> String {
        match self {
            Self::Flags => message.to_owned(),
            Self::Names => respell(message, &|name, value, _| format!("`{name}{value}`")),
            Self::Keywords => {
                respell(message, &|name, value, _| format!("`{}{value}`", name.replace('-', "_")))
            }
        }
    }

    pub fn of_warnings(self, warnings: &[Warning]) -> Result<Vec<Warning>> {
        memory::collect(warnings.iter().map(|warning| warning.reworded(|text| self.of(text))))
    }
}

/// Turns it into `the setting “prior = half-cauchy”`, for a reader who will never run the program.
pub fn in_prose(message: &str) -> String {
    respell(message, &|name, value, before| {
        let has_article =
            [" a ", " an ", " the ", " given ", " another "].iter().any(|word| before.ends_with(word));
        let (name, value) = (name.replace('-', " "), value.replacen('=', " = ", 1).replace('"', ""));
        let lead = if before.ends_with(". ") { "The setting " } else { "the setting " };
        format!("{}“{name}{value}”", if has_article { "" } else { lead })
    })
}

/// `spell` gets a flag's name, the assignment of its value and the text before it. Text in quotes is the user's, and stays.
fn respell(message: &str, spell: &dyn Fn(&str, &str, &str) -> String) -> String {
    outside_quotes(message, |text| {
        let (setting, rest) = flag_at(text)?;
        let (value, rest) = value_at(rest, setting).unwrap_or((String::new(), rest));
        Some((spell(setting.name(), &value, &message[..message.len() - text.len()]), rest))
    })
}

/// The setting whose flag begins `text`, and what follows it.
fn flag_at(text: &str) -> Option<(&Setting, &str)> {
    let text = text.strip_prefix("--")?;
    let end = text.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(text.len());
    Some((ALL.iter().find(|setting| setting.name() == &text[..end])?, &text[end..]))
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
