//! JSON that is read only as far as it is asked. So a record takes little more memory than its text, and a number keeps all
//! its digits.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::numeric::exact::Exact;

/// The text of one JSON value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Node<'a>(&'a str);

/// The keys of an object in their order, with any that are repeated.
#[derive(Default)]
pub struct Object<'a>(pub Vec<(String, Node<'a>)>);

impl<'a> Node<'a> {
    pub const NULL: Self = Self("null");

    pub fn parse(text: &'a str) -> serde_json::Result<Self> {
        serde_json::from_str(text).map(|raw: &RawValue| Self(raw.get()))
    }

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
        self.0.starts_with('"').then(|| serde_json::from_str(self.0).ok())?
    }

    pub fn list(self) -> Option<Vec<Self>> {
        let items: Vec<&RawValue> = self.0.starts_with('[').then(|| serde_json::from_str(self.0).ok())??;
        Some(items.into_iter().map(|raw| Self(raw.get())).collect())
    }

    pub fn object(self) -> Option<Object<'a>> {
        self.0
            .starts_with('{')
            .then(|| serde_json::Deserializer::from_str(self.0).deserialize_map(Keys).ok())?
    }

    /// The entries of a vector, those of a matrix row by row, or a single value.
    pub fn entries(self) -> Vec<Self> {
        let or_alone = |node: Self| node.list().unwrap_or_else(|| vec![node]);
        or_alone(self).into_iter().flat_map(or_alone).collect()
    }
}

impl<'a> Object<'a> {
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
}

struct Keys;

impl<'a> Visitor<'a> for Keys {
    type Value = Object<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Object<'a>, A::Error> {
        let mut keys = Vec::new();
        while let Some((key, raw)) = map.next_entry::<String, &RawValue>()? {
            keys.push((key, Node(raw.get())));
        }
        Ok(Object(keys))
    }
}
