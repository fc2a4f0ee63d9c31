//! The outcome of an audit, and its table.

use serde_json::Value;

use crate::error::{Result, refuse};
use crate::lists::Listed;
use crate::numeric::memory;
use crate::render::json::{self, Json, object};
use crate::render::printed::{Printed, facts};
use crate::tables::describe::Facts;
use crate::tabular::rounding::{NONE, plain};

/// The room that a check takes while it is rendered, but for its text.
const CHECK_BYTES: usize = 4_000;

/// The checks of [`verify`](Self::verify) or [`validate`](Self::validate), and whether they passed.
#[derive(Clone, Debug)]
pub struct Audit {
    title: &'static str,
    facts: Facts,
    checks: Vec<Check>,
    notes: Vec<String>,
}

/// One figure against what it should be.
#[derive(Clone, Debug, Default)]
pub struct Check {
    /// The result or the case, and which of its figures.
    pub subject: String,
    pub figure: String,
    pub expected: Value,
    pub found: Value,
    /// The most by which two numbers may differ.
    pub allowed: f64,
    /// The difference as a share of what is allowed.
    pub miss: f64,
    /// Those of later versions that can explain a difference.
    pub corrections: Vec<&'static str>,
}

impl Check {
    pub fn new(subject: &str, figure: &str, expected: Value, found: Value, allowed: f64) -> Self {
        let difference = expected.as_f64().zip(found.as_f64()).map(|(expected, found)| expected - found);
        let miss = difference.map_or(f64::INFINITY, |difference| Self::share(difference, allowed));
        let (subject, figure) = (subject.to_owned(), figure.to_owned());
        Self { subject, figure, expected, found, allowed, miss, corrections: Vec::new() }
    }

    pub fn share(difference: f64, allowed: f64) -> f64 {
        match difference.abs() / allowed {
            _ if difference == 0.0 => 0.0,
            share if share.is_nan() => f64::INFINITY,
            share => share,
        }
    }

    pub fn passed(&self) -> bool {
        self.miss <= 1.0
    }
}

impl Audit {
    /// It adds this program, and when it ran, to the facts.
    pub(super) fn new(title: &'static str, mut facts: Facts, checks: Vec<Check>, notes: Vec<String>) -> Self {
        facts.push(("Program", format!("mvrem {} on {}", env!("CARGO_PKG_VERSION"), json::platform())));
        facts.push(("Date", now()));
        Self { title, facts, checks, notes }
    }

    /// Whether every check passed.
    pub fn passed(&self) -> bool {
        !self.checks.is_empty() && self.checks.iter().all(Check::passed)
    }

    /// The audit as `"text"` or `"json"`, as `mvrem verify` and `mvrem validate` write it.
    pub fn render(&self, format: &str) -> Result<Vec<u8>> {
        let longest = self.checks.iter().map(|check| check.subject.len() + check.figure.len()).max();
        memory::probe(self.checks.len() * (CHECK_BYTES + 8 * longest.unwrap_or(0)))?;
        match format {
            "text" => Ok(self.text().into_bytes()),
            "json" => Ok(self.json().text()?.into_bytes()),
            _ => refuse!(InvalidArgument, "an audit has no format \"{format:.80}\". Give text or json."),
        }
    }

    fn text(&self) -> String {
        let header = ["result", "figure", "expected", "found", "allowed", ""].map(String::from).into();
        let mut table =
            Printed { title: self.title.to_owned(), header, text_columns: 2, ..Printed::default() };
        let mut corrections: Vec<&&str> = Vec::new();
        for check in &self.checks {
            // Two numbers that differ get the digits to show it.
            let digits = if check.passed() || check.allowed > 0.0 { 10 } else { 17 };
            let show = |value: &Value| match value {
                Value::Null => NONE.to_owned(),
                Value::String(text) => format!("{text:.40}"),
                _ => value.as_f64().map_or_else(|| value.to_string(), |number| plain(number, digits)),
            };
            let mut verdict = if check.passed() { "agrees" } else { "DIFFERS" }.to_owned();
            for correction in &check.corrections {
                let known = corrections.iter().position(|known| *known == correction);
                verdict += &format!(" ({})", known.unwrap_or(corrections.len()) + 1);
                corrections.extend(known.is_none().then_some(correction));
            }
            let (subject, figure, allowed) =
                (check.subject.clone(), check.figure.clone(), plain(check.allowed, 2));
            table.rows.push(vec![
                subject,
                figure,
                show(&check.expected),
                show(&check.found),
                allowed,
                verdict,
            ]);
        }
        for (number, why) in (1..).zip(corrections) {
            table
                .notes
                .push(format!("({number}) A correction since the record's version can explain it: {why}."));
        }
        table.notes.extend_from_slice(&self.notes);
        let (all, failed) = (self.checks.len(), self.checks.iter().filter(|check| !check.passed()).count());
        let verdict = match self.passed() {
            true => format!("PASSED: all {all} checks agree"),
            false => format!("FAILED: {failed} of {all} checks differ"),
        };
        table.text() + "\n" + &facts(&[&self.facts[..], &[("Verdict", verdict)]].concat())
    }

    fn json(&self) -> Json<'_> {
        let check = |check: &Check| {
            object! {
                "result": &check.subject[..],
                "figure": &check.figure[..],
                "expected": check.expected.clone(),
                "found": check.found.clone(),
                "allowed": check.allowed,
                "passed": check.passed(),
                "corrections": &check.corrections[..],
            }
        };
        let about = self.facts.iter().map(|(topic, text)| (topic.to_lowercase().into(), text[..].into()));
        let (about, checks) = (Json::Object(about.listed()), Json::list(self.checks.iter().map(check)));
        object! {"passed": self.passed(), "about": about, "checks": checks, "notes": &self.notes[..]}
    }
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
