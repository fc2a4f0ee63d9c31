//! Pieces of JSON, and its text. Long lists are worked out as they are written, so a record takes little more memory than
//! its text.

use std::borrow::Cow;
use std::fmt::Write;

use serde_json::Value;

use crate::error::Result;
use crate::numeric::exact::Exact;
use crate::numeric::memory;
use crate::render::printable::is_command;

/// Room for the pieces of any one entry of a list.
const HEADROOM: usize = 4 << 20;

/// Each entry of a longer list takes one line. With a line for each number, half of a large record would be spaces.
const SHORT_LIST: usize = 100;

pub enum Json<'a> {
    Value(Value),
    /// JSON that is written as it is, such as a number with more digits than a double.
    Literal(Cow<'a, str>),
    /// Whether it is long, and what gives its next entry.
    List(bool, Box<dyn FnMut() -> Option<Self> + 'a>),
    Object(Vec<(Cow<'a, str>, Self)>),
}

/// An object, as in `object! {"key": value}`.
macro_rules! object {
    ($($key:literal: $value:expr),* $(,)?) => {
        Json::Object(vec![$(($key.into(), $value.into())),*])
    };
}
pub(crate) use object;

impl<T: Into<Value>> From<T> for Json<'_> {
    fn from(value: T) -> Self {
        Self::Value(value.into())
    }
}

impl<'a> Json<'a> {
    pub fn list(mut items: impl Iterator<Item: Into<Self>> + 'a) -> Self {
        let is_long = items.size_hint().1.is_some_and(|len| len > SHORT_LIST);
        Self::List(is_long, Box::new(move || Some(items.next()?.into())))
    }

    pub fn empty() -> Self {
        Self::List(false, Box::new(|| None))
    }

    pub fn or_null(item: Option<Self>) -> Self {
        item.unwrap_or(Self::Value(Value::Null))
    }

    /// A value of an outcome, with its origin added back.
    pub fn whole(value: f64, origin: Option<Exact>) -> Self {
        let whole = origin.and_then(|origin| Some(origin.plus(Exact::of_double(value)?)));
        whole.map_or(value.into(), |whole| Self::Literal(whole.to_string().into()))
    }

    /// The keys of both objects.
    pub fn and(mut self, more: Self) -> Self {
        if let (Self::Object(keys), Self::Object(more)) = (&mut self, more) {
            keys.extend(more);
        }
        self
    }

    pub fn text(self) -> Result<String> {
        let mut writer = Writer::default();
        memory::probe(HEADROOM)?;
        writer.write(self, Some(0))?;
        writer.new_line(Some(0));
        writer.flush().map(|()| writer.text)
    }
}

#[derive(Default)]
struct Writer {
    text: String,
    /// The last few pieces, which are bounded. Only adding them to the text can fail.
    pending: String,
}

impl Writer {
    /// Without a depth of indentation, it is written on one line.
    fn write(&mut self, json: Json, depth: Option<usize>) -> Result<()> {
        match json {
            Json::Value(Value::Array(items)) => return self.write(Json::list(items.into_iter()), depth),
            Json::Value(Value::String(text)) => self.quote(&text),
            Json::Value(scalar) => _ = write!(self.pending, "{scalar}"),
            Json::Literal(text) => self.flush().and_then(|()| memory::append(&mut self.text, &text))?,
            Json::List(is_long, mut next) => {
                self.each("[]", &mut || Some((None, next()?)), depth, is_long)?
            }
            Json::Object(keys) => {
                let mut entries = keys.into_iter().map(|(key, value)| (Some(key), value));
                self.each("{}", &mut || entries.next(), depth, false)?
            }
        }
        if self.pending.len() > HEADROOM / 64 { self.flush() } else { Ok(()) }
    }

    fn each(&mut self, brackets: &str, next: Entries, depth: Option<usize>, is_long: bool) -> Result<()> {
        let (inner, mut is_empty) = (depth.map(|depth| depth + 1), true);
        self.pending += &brackets[..1];
        while let Some((key, item)) = next() {
            if !is_empty {
                self.pending.push(',');
            }
            self.new_line(inner);
            if let Some(key) = key {
                self.quote(&key);
                self.pending += if depth.is_some() { ": " } else { ":" };
            }
            self.write(item, inner.filter(|_| !is_long))?;
            is_empty = false;
        }
        self.new_line(depth.filter(|_| !is_empty));
        self.pending += &brackets[1..];
        Ok(())
    }

    fn new_line(&mut self, depth: Option<usize>) {
        if let Some(depth) = depth {
            _ = write!(self.pending, "\n{:1$}", "", 2 * depth);
        }
    }

    /// JSON escapes the ASCII control characters only; a terminal acts on others too.
    fn quote(&mut self, text: &str) {
        if text.bytes().all(|byte| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\') {
            return self.pending.extend(["\"", text, "\""]);
        }
        for c in Value::from(text).to_string().chars() {
            if is_command(c) {
                _ = write!(self.pending, "\\u{:04x}", u32::from(c))
            } else {
                self.pending.push(c)
            }
        }
    }

    fn flush(&mut self) -> Result<()> {
        let capacity = self.text.capacity();
        memory::append(&mut self.text, &self.pending)?;
        self.pending.clear();
        if self.text.capacity() > capacity.max(HEADROOM / 8) { memory::probe(HEADROOM) } else { Ok(()) }
    }
}

/// Gives those of a list in turn, or with their keys those of an object.
type Entries<'e, 'a> = &'e mut dyn FnMut() -> Option<(Option<Cow<'a, str>>, Json<'a>)>;

/// A flat square matrix as an array of rows.
pub fn matrix(entries: &[f64]) -> Value {
    let order = entries.len().isqrt();
    each(order, &|i| entries[i * order..][..order].into())
}

/// An array with an entry for each outcome, or the like.
pub fn each(count: usize, entry: &dyn Fn(usize) -> Value) -> Value {
    Value::Array((0..count).map(entry).collect())
}
