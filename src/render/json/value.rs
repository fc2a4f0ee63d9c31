//! Pieces of JSON, and its text. Long lists are worked out as they are written, so a record takes little more memory than
//! its text.

use serde_json::Value;

use crate::error::Result;
use crate::numeric::exact::Exact;
use crate::numeric::memory;
use crate::render::printable::is_command;

/// Room for the pieces of any one entry of a list.
const HEADROOM: usize = 4 << 20;

pub enum Json<'a> {
    Value(Value),
    /// A number with more digits than a double.
    Exact(Exact),
    List(Box<dyn Iterator<Item = Self> + 'a>),
    Object(Vec<(String, Self)>),
}

/// An object, as in `object! {"key": value}`.
macro_rules! object {
    ($($key:literal: $value:expr),* $(,)?) => {
        $crate::render::json::value::Json::Object(vec![$(($key.to_owned(), $value.into())),*])
    };
}
pub(super) use object;

impl<T: Into<Value>> From<T> for Json<'_> {
    fn from(value: T) -> Self {
        Self::Value(value.into())
    }
}

impl<'a> Json<'a> {
    pub fn list<T: Into<Self> + 'a>(items: impl IntoIterator<Item = T, IntoIter: 'a>) -> Self {
        Self::List(Box::new(items.into_iter().map(T::into)))
    }

    pub fn or_null(item: Option<Self>) -> Self {
        item.unwrap_or(Self::Value(Value::Null))
    }

    /// A value of an outcome, with its origin added back.
    pub fn whole(value: f64, origin: Option<Exact>) -> Self {
        origin
            .zip(Exact::of_double(value))
            .map_or(value.into(), |(origin, value)| Self::Exact(origin.plus(value)))
    }

    /// The keys of both objects.
    pub fn and(mut self, more: Self) -> Self {
        if let (Self::Object(keys), Self::Object(more)) = (&mut self, more) {
            keys.extend(more);
        }
        self
    }

    pub fn text(self) -> Result<String> {
        let mut out = String::new();
        memory::probe(HEADROOM)?;
        self.write(&mut out, 0)?;
        memory::append(&mut out, "\n").map(|()| out)
    }

    fn write(self, out: &mut String, depth: usize) -> Result<()> {
        match self {
            Self::Value(Value::Array(items)) => Self::list(items).write(out, depth),
            Self::Value(Value::Object(keys)) => write_each(
                out,
                depth,
                ["{", "}"],
                &mut keys.into_iter().map(|(key, value)| (Some(key), value.into())),
            ),
            Self::Value(Value::String(text)) => put(out, &quoted(&text)),
            Self::Value(scalar) => put(out, &scalar.to_string()),
            Self::Exact(number) => put(out, &number.to_string()),
            Self::List(items) => write_each(out, depth, ["[", "]"], &mut items.map(|item| (None, item))),
            Self::Object(keys) => write_each(
                out,
                depth,
                ["{", "}"],
                &mut keys.into_iter().map(|(key, value)| (Some(key), value)),
            ),
        }
    }
}

fn write_each(
    out: &mut String,
    depth: usize,
    brackets: [&str; 2],
    items: &mut dyn Iterator<Item = (Option<String>, Json)>,
) -> Result<()> {
    let new_line = |out: &mut String, depth: usize| {
        put(out, &"\n                                "[..=(2 * depth).min(32)])
    };
    put(out, brackets[0])?;
    let mut is_empty = true;
    for (key, item) in items {
        put(out, if is_empty { "" } else { "," })?;
        new_line(out, depth + 1)?;
        key.map_or(Ok(()), |key| put(out, &(quoted(&key) + ": ")))?;
        item.write(out, depth + 1)?;
        is_empty = false;
    }
    if !is_empty {
        new_line(out, depth)?;
    }
    put(out, brackets[1])
}

fn put(out: &mut String, piece: &str) -> Result<()> {
    let capacity = out.capacity();
    memory::append(out, piece)?;
    if out.capacity() > capacity.max(HEADROOM / 8) { memory::probe(HEADROOM) } else { Ok(()) }
}

/// JSON escapes the ASCII control characters only; a terminal acts on others too.
fn quoted(text: &str) -> String {
    let mut quoted = String::with_capacity(text.len() + 4);
    for c in Value::from(text).to_string().chars() {
        if is_command(c) { quoted += &format!("\\u{:04x}", u32::from(c)) } else { quoted.push(c) }
    }
    quoted
}

/// A flat square matrix as an array of rows.
pub fn matrix(entries: &[f64]) -> Value {
    entries.chunks(entries.len().isqrt().max(1)).collect()
}
