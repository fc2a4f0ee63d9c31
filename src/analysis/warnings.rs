//! What the reader of an analysis should know, each thing once.

use std::borrow::Borrow;
use std::collections::HashSet;

use crate::error::{Result, Warning};

#[derive(Default)]
pub struct Warnings {
    list: Vec<Warning>,
    known: HashSet<String>,
}

impl Warnings {
    pub fn add(&mut self, warnings: impl IntoIterator<Item = impl Borrow<Warning>>) {
        for warning in warnings {
            self.push(warning.borrow());
        }
    }

    fn push(&mut self, warning: &Warning) {
        if self.known.insert(warning.message().to_owned()) {
            self.list.push(warning.clone());
        }
    }

    /// A result that may be refused while the others stand. `what` completes "no ...".
    pub fn unless_refused<T>(&mut self, what: &str, result: Result<T>) -> Result<Option<T>> {
        result.map(Some).or_else(|error| error.into_warning(what).map(|own| self.push(&own)).map(|()| None))
    }

    pub fn contains(&self, warning: &Warning) -> bool {
        self.known.contains(warning.message())
    }

    pub fn into_vec(self) -> Vec<Warning> {
        self.list
    }
}
