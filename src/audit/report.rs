//! The outcome of an audit, and its table.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::error::{Result, refuse};
use crate::numeric::memory;
use crate::render::json;
use crate::render::printed::{Printed, write_prose};
use crate::tabular::rounding::{NONE, plain};

/// The room that a check takes while it is rendered, but for its text.
const CHECK_BYTES: usize = 4_000;

/// The checks of [`verify`](Self::verify) or [`validate`](Self::validate), and whether they passed.
#[derive(Clone, Debug)]
pub struct Audit {
    pub(super) title: &'static str,
    /// Pairs of a topic and a statement.
    pub(super) facts: Vec<(&'static str, String)>,
    pub(super) checks: Vec<Check>,
    pub(super) notes: Vec<String>,
}

/// One figure against what it should be.
#[derive(Clone, Debug)]
pub struct Check {
    /// The result or the case, and which of its figures.
    pub subject: String,
    pub figure: String,
    pub expected: Value,
    pub found: Value,
    /// The most by which two numbers may differ.
    pub allowed: f64,
}

impl Check {
    /// The difference as a share of what is allowed.
    pub fn miss(&self) -> f64 {
        match (self.expected.as_f64(), self.found.as_f64()) {
            _ if self.expected == self.found => 0.0,
            (Some(expected), Some(found)) if expected == found => 0.0,
            (Some(expected), Some(found)) if self.allowed > 0.0 => (found - expected).abs() / self.allowed,
            _ => f64::INFINITY,
        }
    }

    pub fn passed(&self) -> bool {
        self.miss() <= 1.0
    }
}

impl Audit {
    /// Whether every check passed.
    pub fn passed(&self) -> bool {
        !self.checks.is_empty() && self.checks.iter().all(Check::passed)
    }

    /// The audit as `"text"` or `"json"`, as `mvrem verify` and `mvrem validate` write it.
    pub fn render(&self, format: &str) -> Result<Vec<u8>> {
        let longest = self.checks.iter().map(|check| check.subject.len() + check.figure.len()).max();
        memory::probe(self.checks.len() * (CHECK_BYTES + 8 * longest.unwrap_or(0)))?;
        match format {
            "text" => Ok(self.text().expect("a string takes any text").into_bytes()),
            "json" => Ok(json::text(self.json())?.into_bytes()),
            _ => refuse!(InvalidArgument, "an audit has no format \"{format:.80}\". Give text or json."),
        }
    }

    fn text(&self) -> std::result::Result<String, std::fmt::Error> {
        let mut table =
            Printed::new(self.title, &["result", "figure"], &["expected", "found", "allowed", ""]);
        for check in &self.checks {
            // Two numbers that differ get the digits to show it.
            let digits = if check.passed() || check.allowed > 0.0 { 10 } else { 17 };
            let show = |value: &Value| match value {
                Value::Null => NONE.to_owned(),
                Value::String(text) => format!("{text:.40}"),
                _ => value.as_f64().map_or_else(|| value.to_string(), |number| plain(number, digits)),
            };
            let verdict = if check.passed() { "agrees" } else { "DIFFERS" };
            let numbers =
                [show(&check.expected), show(&check.found), plain(check.allowed, 2), verdict.to_owned()];
            table
                .rows
                .push([check.subject.clone(), check.figure.clone()].into_iter().chain(numbers).collect());
        }
        table.notes.clone_from(&self.notes);
        let mut out = String::new();
        table.write(&mut out)?;
        writeln!(out)?;
        let (all, failed) = (self.checks.len(), self.checks.iter().filter(|check| !check.passed()).count());
        let verdict = match self.passed() {
            true => format!("PASSED: all {all} checks agree"),
            false => format!("FAILED: {failed} of {all} checks differ"),
        };
        let lines = [&self.facts[..], &[("Verdict", verdict)]].concat();
        let width = lines.iter().map(|(topic, _)| topic.len()).max().unwrap_or(0);
        lines.iter().try_for_each(|(topic, statement)| {
            write_prose(&mut out, &format!("{topic:width$}  "), statement)
        })?;
        Ok(out)
    }

    fn json(&self) -> Value {
        let check = |check: &Check| {
            json!({
                "result": check.subject,
                "figure": check.figure,
                "expected": check.expected,
                "found": check.found,
                "allowed": check.allowed,
                "passed": check.passed(),
            })
        };
        let about = self.facts.iter().map(|(topic, statement)| (topic.to_lowercase(), statement.as_str()));
        json!({
            "passed": self.passed(),
            "about": about.collect::<Value>(),
            "checks": self.checks.iter().map(check).collect::<Value>(),
            "notes": self.notes,
        })
    }
}

/// This program, and when it ran.
pub fn circumstances() -> [(&'static str, String); 2] {
    [("Program", format!("mvrem {} on {}", env!("CARGO_PKG_VERSION"), json::platform())), ("Date", now())]
}

/// As in `2025-03-01 12:30 UTC`.
fn now() -> String {
    // Bare WebAssembly has no clock, and panics when it is asked.
    let has_clock = !cfg!(all(target_family = "wasm", target_os = "unknown"));
    let since_1970 = has_clock.then(|| std::time::UNIX_EPOCH.elapsed().ok()).flatten();
    since_1970.map_or("unknown".to_owned(), |time| {
        let minutes = time.as_secs() / 60;
        let date = crate::read::show_date(1970.0 + (minutes / (24 * 60)) as f64 / 365.25);
        format!("{date} {:02}:{:02} UTC", minutes / 60 % 24, minutes % 60)
    })
}
