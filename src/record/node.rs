//! JSON that is read only as far as it is asked. So a record takes little more memory than its text, and a number keeps all
//! its digits.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::error::{Error, ErrorKind, Result};
use crate::lists::Listed;
use crate::numeric::exact::Exact;

/// The text of one JSON value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Node<'a>(&'a str);

/// The keys of an object in their order, with any that are repeated.
#[derive(Default)]
pub struct Object<'a>(pub Vec<(String, Node<'a>)>);

impl<'a> Node<'a> {
    pub const NULL: Self = Self("null");

    pub fn literal(self) -> &'a str {
        self.0
    }

    pub fn is_null(self) -> bool {
        self == Self::NULL
    }

    pub fn flag(self) -> Option<bool> {
        self.0.parse().ok()
    }

    pub fn number(self) -> Option<f64> {
        self.0.parse().ok()
    }

    pub fn exact(self) -> Option<Exact> {
        Exact::parse(self.0)
    }

    pub fn text(self) -> Option<String> {
        if let Value::String(text) = self.0.starts_with('"').then(|| self.0.parse().ok())?? {
            Some(text)
        } else {
            None
        }
    }

    pub fn list(self) -> Option<Vec<Self>> {
        let items: Vec<&RawValue> = self.0.starts_with('[').then(|| serde_json::from_str(self.0).ok())??;
        Some(items.into_iter().map(|raw| Self(raw.get())).listed())
    }

    pub fn object(self) -> Option<Object<'a>> {
        let mut reader = self.0.starts_with('{').then(|| serde_json::Deserializer::from_str(self.0))?;
        reader.deserialize_map(Keys).ok()
    }

    /// The entries of a vector, those of a matrix row by row, or a single value.
    pub fn entries(self) -> Vec<Self> {
        let or_alone = |node: Self| node.list().unwrap_or_else(|| vec![node]);
        or_alone(self).into_iter().flat_map(or_alone).listed()
    }
}

impl<'a> Object<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let raw: &RawValue =
            serde_json::from_str(text).map_err(|error| invalid(&format!("it is not JSON ({error})")))?;
        Node(raw.get()).object().ok_or_else(|| missing("version"))
    }

    pub fn find(&self, key: &str) -> Option<Node<'a>> {
        self.0.iter().find(|(name, _)| name == key).map(|&(_, value)| value)
    }

    /// `null` if there is no such key.
    pub fn get(&self, key: &str) -> Node<'a> {
        self.find(key).unwrap_or(Node::NULL)
    }

    /// None if the key holds no list.
    pub fn items(&self, key: &str) -> Vec<Node<'a>> {
        self.get(key).list().unwrap_or_default()
    }

    /// An empty one if the key holds no object.
    pub fn inner(&self, key: &str) -> Self {
        self.get(key).object().unwrap_or_default()
    }

    /// The objects in a list.
    pub fn objects(&self, key: &str) -> impl Iterator<Item = Self> + use<'a> {
        self.items(key).into_iter().map(|item| item.object().unwrap_or_default())
    }

    pub fn text(&self, key: &str) -> Result<String> {
        self.get(key).text().ok_or_else(|| missing(key))
    }

    pub fn number(&self, key: &str) -> Result<f64> {
        self.get(key).number().ok_or_else(|| missing(key))
    }

    /// An index that the record counts from 1.
    pub fn index(&self, key: &str) -> Result<usize> {
        let number = self.get(key).literal().parse::<usize>().ok();
        number.and_then(|number| number.checked_sub(1)).ok_or_else(|| missing(key))
    }

    /// A vector, or a matrix row by row, with NaN for `null`. Each entry loses its origin, if it has one.
    pub fn numbers(&self, key: &str, origins: &[Option<Exact>]) -> Result<Vec<f64>> {
        let read = |j: usize, entry: Node| match origins.get(j).copied().flatten() {
            _ if entry.is_null() => Some(f64::NAN),
            Some(origin) => Some(entry.exact()?.less(origin)),
            None => entry.number(),
        };
        let entries = self.get(key).entries();
        (0..entries.len()).map(|j| read(j, entries[j]).ok_or_else(|| missing(key))).try_listed()
    }
}

pub fn invalid(why: &str) -> Error {
    let advice = "Give what `mvrem fit --json` wrote.";
    Error::new(ErrorKind::InvalidData, format!("this is not a record: {why}. {advice}"))
}

pub fn missing(key: &str) -> Error {
    invalid(&format!("\"{key}\" is missing or of the wrong type"))
}

struct Keys;

impl<'a> Visitor<'a> for Keys {
    type Value = Object<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> std::result::Result<Object<'a>, A::Error> {
        let mut keys = Vec::new();
        while let Some((key, raw)) = map.next_entry::<String, &RawValue>()? {
            keys.push((key, Node(raw.get())));
        }
        Ok(Object(keys))
    }
}
