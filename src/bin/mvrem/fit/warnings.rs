//! What the reader of an analysis should know, each thing once.

use std::collections::HashSet;

use crate::failure::Result;

#[derive(Default)]
pub struct Warnings {
    messages: Vec<String>,
    known: HashSet<String>,
}

impl Warnings {
    pub fn add(&mut self, messages: impl IntoIterator<Item = impl ToString>) {
        for message in messages.into_iter().map(|message| message.to_string()) {
            if self.known.insert(message.clone()) {
                self.messages.push(message);
            }
        }
    }

    /// A result that may be refused while the others stand. `what` completes "no ...".
    pub fn unless_refused<T>(&mut self, what: &str, result: Result<T>) -> Option<T> {
        result.inspect_err(|failure| self.add([format!("no {what}: {}", failure.message())])).ok()
    }

    pub fn contains(&self, message: &str) -> bool {
        self.known.contains(message)
    }

    pub fn messages(&self) -> &[String] {
        &self.messages
    }
}
