//! A row of the table of settings, and the reading of its value from text.

use std::mem;
use std::str::FromStr;

use crate::error::{Result, refuse};
use crate::lists::Listed;

/// What a setting's value is, or each item of it if it is a [list](Setting::is_list).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SettingKind {
    /// `true` or `false`. On the command line it takes no value.
    Flag,
    /// A whole number that is not negative.
    Integer,
    /// A number with a decimal point.
    Number,
    /// Any text.
    Text,
    /// One of its [choices](Setting::choices).
    Choice,
    /// A second file: its value is the file's name, and [`Settings::set_table`](crate::Settings::set_table) takes
    /// its contents.
    Table,
}

impl SettingKind {
    pub(crate) fn name(self) -> &'static str {
        ["flag", "integer", "number", "text", "choice", "table"][self as usize]
    }
}

/// The description of one setting.
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    name: &'static str,
    pub(super) topic: &'static str,
    kind: SettingKind,
    value_name: &'static str,
    default: Option<&'static str>,
    help: &'static str,
    choices: fn() -> Vec<&'static str>,
    is_list: bool,
    is_repeatable: bool,
    is_essential: bool,
    /// The setting without which it means nothing.
    pub(super) needs: Option<&'static str>,
    /// The setting that cannot be given with it.
    pub(super) excludes: Option<&'static str>,
    pub(super) needs_posterior: bool,
    /// Whether a record holds it. One that changes no output is left out.
    pub(super) is_recorded: bool,
}

impl Setting {
    /// The long flag of `mvrem fit`, without its dashes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The heading under which it is listed, such as `Sampling`.
    pub fn topic(&self) -> &'static str {
        self.topic
    }

    /// What its value is.
    pub fn kind(&self) -> SettingKind {
        self.kind
    }

    /// What stands for its value in a synopsis, such as `N`; empty for a flag.
    pub fn value_name(&self) -> &'static str {
        self.value_name
    }

    /// The value that holds unless it is set, if there is one that does not depend on the data.
    pub fn default_value(&self) -> Option<&'static str> {
        self.default
    }

    /// What it does, in one line.
    pub fn help(&self) -> &'static str {
        self.help
    }

    /// The values that it takes; empty unless its kind is [`SettingKind::Choice`].
    pub fn choices(&self) -> Vec<&'static str> {
        (self.choices)()
    }

    /// Whether one value holds several items, with commas between them. `\,` is a comma within an item.
    pub fn is_list(&self) -> bool {
        self.is_list
    }

    /// Whether setting it again adds to the earlier values, instead of replacing them.
    pub fn is_repeatable(&self) -> bool {
        self.is_repeatable
    }

    /// Whether it is one of the few that the pilot of a comparison needs, which a short help shows.
    pub fn is_essential(&self) -> bool {
        self.is_essential
    }
}

/// Puts a value into the settings of one topic. If it fails, they are as they were.
type Setter<T> = fn(&mut T, &str) -> Result<()>;

/// A setting, and where its value goes.
pub(super) struct Row<T> {
    pub setting: Setting,
    pub set: Setter<T>,
}

impl<T> Row<T> {
    pub const fn new(
        name: &'static str,
        kind: SettingKind,
        value_name: &'static str,
        help: &'static str,
    ) -> Self {
        let setting = Setting {
            name,
            topic: "",
            kind,
            value_name,
            default: None,
            help,
            choices: Vec::new,
            is_list: false,
            is_repeatable: false,
            is_essential: false,
            needs: None,
            excludes: None,
            needs_posterior: false,
            is_recorded: true,
        };
        Self { setting, set: |_, _| Ok(()) }
    }

    pub const fn flag(name: &'static str, help: &'static str) -> Self {
        Self::new(name, SettingKind::Flag, "", help).default("false")
    }

    pub const fn choice<C: Choice>(name: &'static str, value_name: &'static str, help: &'static str) -> Self {
        let mut row = Self::new(name, SettingKind::Choice, value_name, help);
        row.setting.choices = C::names;
        row
    }

    pub const fn default(mut self, value: &'static str) -> Self {
        self.setting.default = Some(value);
        self
    }

    pub const fn list(mut self) -> Self {
        self.setting.is_list = true;
        self
    }

    pub const fn repeatable(mut self) -> Self {
        self.setting.is_repeatable = true;
        self
    }

    pub const fn essential(mut self) -> Self {
        self.setting.is_essential = true;
        self
    }

    pub const fn needs(mut self, other: &'static str) -> Self {
        self.setting.needs = Some(other);
        self
    }

    pub const fn excludes(mut self, other: &'static str) -> Self {
        self.setting.excludes = Some(other);
        self
    }

    /// For a setting that asks for something computed from the posterior.
    pub const fn needs_posterior(mut self) -> Self {
        self.setting.needs_posterior = true;
        self
    }

    pub const fn unrecorded(mut self) -> Self {
        self.setting.is_recorded = false;
        self
    }

    pub const fn sets(mut self, set: Setter<T>) -> Self {
        self.set = set;
        self
    }
}

/// An enum whose values settings and outputs spell by name.
#[allow(missing_docs)]
pub trait Choice: Copy + PartialEq + 'static {
    fn all() -> Vec<Self>;
    fn name(self) -> &'static str;

    fn names() -> Vec<&'static str> {
        Self::all().into_iter().map(Self::name).listed()
    }
}

/// Implements [`Choice`] from a list of names and variants.
macro_rules! choices {
    ($type:ty { $($name:literal => $variant:ident),+ $(,)? }) => {
        impl $crate::settings::row::Choice for $type {
            fn all() -> Vec<Self> {
                vec![$(Self::$variant),+]
            }

            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }
    };
}
pub(super) use choices;

pub fn choice<C: Choice>(text: &str) -> Result<C> {
    Ok(C::all()[place(text, C::names())?])
}

/// That of a name among those that are known.
pub fn place(text: &str, names: Vec<&str>) -> Result<usize> {
    match names.iter().position(|name| *name == text) {
        Some(place) => Ok(place),
        None => refuse!(InvalidArgument, "{} is not known. Give one of {}.", quoted(text), names.join(", ")),
    }
}

/// In any case, as Python writes `True` and R `TRUE`.
pub fn flag(text: &str) -> Result<bool> {
    parsed(&text.to_ascii_lowercase(), "true or false")
}

pub fn integer<I: FromStr>(text: &str) -> Result<I> {
    parsed(text, "a whole number from 0 to 2^64 - 1")
}

pub fn number(text: &str) -> Result<f64> {
    parsed(text, "a number, with a point as the decimal mark")
}

fn parsed<T: FromStr>(text: &str, wanted: &str) -> Result<T> {
    text.trim()
        .parse()
        .or_else(|_| refuse!(InvalidArgument, "{} cannot be read. Give {wanted}.", quoted(text)))
}

/// The start of a caller's text, for a message.
pub fn quoted(text: &str) -> String {
    format!("{:?}", format!("{text:.80}"))
}

/// The items of a list. Within one, `\,` is a comma and `\\` a backslash.
pub fn list<T>(text: &str, item: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
    let (mut items, mut current, mut chars) = (Vec::new(), String::new(), text.chars().peekable());
    while let Some(c) = chars.next() {
        match c {
            ',' => items.push(item(&mem::take(&mut current))?),
            '\\' => current.push(chars.next_if(|next| matches!(next, ',' | '\\')).unwrap_or(c)),
            _ => current.push(c),
        }
    }
    items.push(item(&current)?);
    Ok(items)
}

/// Any text, for [`list`] and [`put`].
pub fn text(text: &str) -> Result<String> {
    Ok(text.to_owned())
}

/// Stores a value that was read, also in an `Option`.
pub fn put<T>(field: &mut impl From<T>, value: Result<T>) -> Result<()> {
    *field = value?.into();
    Ok(())
}

/// Adds values that were read to those of a repeatable setting.
pub fn append<T>(field: &mut Vec<T>, values: Result<impl IntoIterator<Item = T>>) -> Result<()> {
    field.extend(values?);
    Ok(())
}
