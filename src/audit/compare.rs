//! Holds a record to its repetition, key by key. Both must have the same shape, so a new result needs no code here.

use std::collections::HashSet;

use serde_json::Value;

use super::report::Check;
use super::tolerance::{Siblings, Tolerance};
use crate::error::Result;
use crate::lists::Listed;
use crate::progress;
use crate::record::node::{Node, Object};

/// A longer list has one row in the table, and not one for each of its results.
const MAX_ROWS: usize = 200;

/// Keys that repeat the data, and have one row each.
const DATA: [&str; 2] = ["studies", "outcomes"];

/// Keys of sentences, which quote figures.
const PROSE: [&str; 2] = ["warnings", "refusal"];

#[derive(Clone, Copy)]
enum Step<'a> {
    Key(&'a str),
    Index(usize),
}

/// The way to a value from the row that it belongs to, and from the top of the record.
struct Path<'a> {
    step: Step<'a>,
    outer: Option<&'a Path<'a>>,
    /// Whether the row's name covers this step.
    is_in_subject: bool,
}

/// Collects, for each result, the figure that agrees least.
#[derive(Default)]
pub struct Comparison<'a> {
    /// Whether every figure must be the same.
    is_exact: bool,
    /// Whether figures may have more digits than a double.
    is_long: bool,
    /// Keys that have this value in place of the repetition's, in the record and in each of its parts.
    given: Vec<(&'a str, Node<'a>)>,
    pub checks: Vec<Check>,
    pub figures: usize,
    worst: Option<Check>,
    /// The indices of each En that agrees, yet lies on the other side of 1. Only there may a verdict differ.
    crossings: HashSet<Vec<usize>>,
    /// The keys under which a verdict was excused, and so may their counts be.
    excused: HashSet<String>,
}

impl<'a> Comparison<'a> {
    pub fn new(is_exact: bool, is_long: bool, given: Vec<(&'a str, Node<'a>)>) -> Self {
        Self { is_exact, is_long, given, ..Self::default() }
    }

    pub fn run(&mut self, recorded: &Object, repeated: &Object) -> Result<()> {
        // A verdict may stand before its En, and a count before its verdicts.
        loop {
            let known = (self.crossings.len(), self.excused.len());
            (self.checks, self.figures) = (Vec::new(), 0);
            self.results(recorded, repeated)?;
            if known == (self.crossings.len(), self.excused.len()) {
                return Ok(());
            }
        }
    }

    fn results(&mut self, recorded: &Object, repeated: &Object) -> Result<()> {
        self.keys(recorded, repeated, None);
        self.close("keys");
        let error = Siblings::new(repeated, 0.0, self.is_long).relative_error;
        for (key, found) in &repeated.0 {
            let Some(expected) = recorded.find(key).filter(|_| self.given(key).is_none()) else { continue };
            let path = Path { step: Step::Key(key), outer: None, is_in_subject: true };
            let Some(rows) = rows(key, expected, *found) else {
                self.walk(expected, *found, &path, error, &mut [].iter())?;
                self.close(key);
                continue;
            };
            if let (Some(expected), Some(found)) = (expected.object(), found.object()) {
                self.keys(&expected, &found, Some(&path));
                self.close(key);
            }
            for (position, (name, own_key, expected, found)) in rows.into_iter().enumerate() {
                let step = own_key.as_deref().map_or(Step::Index(position), Step::Key);
                let path = Path { step, outer: Some(&path), is_in_subject: true };
                self.walk(expected, found, &path, error, &mut [].iter())?;
                self.close(&name);
            }
        }
        Ok(())
    }

    /// `tolerances` are those of the entries that are yet to come under this key.
    fn walk(
        &mut self,
        expected: Node,
        found: Node,
        path: &Path,
        outer_error: f64,
        tolerances: &mut std::slice::Iter<Tolerance>,
    ) -> Result<()> {
        if let Some(found) = found.object()
            && let Some(expected) = expected.object()
        {
            progress::work(20_000)?;
            self.keys(&expected, &found, Some(path));
            let siblings = (!self.is_exact).then(|| Siblings::new(&found, outer_error, self.is_long));
            for (key, found) in &found.0 {
                let Some(expected) = expected.find(key) else { continue };
                let own =
                    siblings.as_ref().map(|siblings| (siblings.relative_error, siblings.tolerances(key)));
                let (error, own) = own.unwrap_or_default();
                let found = self.given(key).unwrap_or(*found);
                self.walk(expected, found, &path.then(Step::Key(key)), error, &mut own.iter())?;
            }
        } else if let (Some(expected), Some(found)) = (expected.list(), found.list())
            && expected.len() == found.len()
        {
            for (index, (&expected, &found)) in expected.iter().zip(&found).enumerate() {
                self.walk(expected, found, &path.then(Step::Index(index)), outer_error, tolerances)?;
            }
        } else {
            self.figure(expected, found, path, tolerances.next().copied().unwrap_or_default());
        }
        Ok(())
    }

    fn given(&self, key: &str) -> Option<Node<'a>> {
        self.given.iter().find(|(name, _)| *name == key).map(|&(_, value)| value)
    }

    /// Notes a key that only one of the two has, or that the record has twice.
    fn keys(&mut self, recorded: &Object, repeated: &Object, path: Option<&Path>) {
        let mut unseen: HashSet<&str> = repeated.0.iter().map(|(key, _)| key.as_str()).collect();
        let surplus =
            recorded.0.iter().filter(|(key, _)| !unseen.remove(key.as_str())).listed().first().copied();
        let missing = repeated.0.iter().find(|(key, _)| unseen.contains(key.as_str()));
        for (entry, [expected, found]) in
            [(surplus, ["a key", "no such key"]), (missing, ["no such key", "a key"])]
        {
            let Some((key, _)) = entry else { continue };
            let path = Path { step: Step::Key(key), outer: path, is_in_subject: false };
            self.note(&path, f64::INFINITY, 0.0, &|| [expected.into(), found.into()]);
        }
    }

    fn figure(&mut self, expected: Node, found: Node, path: &Path, [below, above]: Tolerance) {
        let is_count = found.literal().bytes().all(|byte| byte.is_ascii_digit()) && !self.is_long;
        let (miss, allowed) = match self.difference(expected, found, is_count) {
            Some(difference) => {
                let allowed = match is_count {
                    true if path.keys().any(|key| self.excused.contains(key)) => self.crossings.len() as f64,
                    true => 0.0,
                    false if difference < 0.0 => below,
                    false => above,
                };
                let miss = Check::share(difference, allowed);
                let sides = [expected, found].map(|en| en.number().is_some_and(|en| en.abs() > 1.0));
                if miss <= 1.0 && sides[0] != sides[1] && path.keys().next().is_some_and(is_en) {
                    self.crossings.insert(path.indices());
                }
                (miss, allowed)
            }
            None => (if self.is_same(expected, found, path) { 0.0 } else { f64::INFINITY }, 0.0),
        };
        let is_long = self.is_long;
        self.note(path, miss, allowed, &|| [expected, found].map(|node| shown(node, is_long)));
    }

    fn difference(&self, expected: Node, found: Node, is_count: bool) -> Option<f64> {
        let rounded = expected.number()? - found.number()?;
        let in_decimal = || Some(expected.exact()?.less(found.exact()?));
        Some(if self.is_long || is_count { in_decimal().unwrap_or(f64::INFINITY) } else { rounded })
    }

    fn is_same(&mut self, expected: Node, found: Node, path: &Path) -> bool {
        if let (Some(expected), Some(found)) = (expected.text(), found.text()) {
            let words = |text: &str| text.replace(|c: char| c.is_ascii_digit() || ".-".contains(c), "");
            let is_prose = path.keys().next().is_some_and(|key| PROSE.contains(&key));
            return expected == found || is_prose && !self.is_exact && words(&expected) == words(&found);
        }
        let is_turned = expected.flag().zip(found.flag()).is_some_and(|(one, other)| one != other);
        if is_turned && self.crossings.contains(&path.indices()) {
            self.excused.extend(path.keys().nth(1).map(str::to_owned));
            return true;
        }
        expected == found
    }

    fn note(&mut self, path: &Path, miss: f64, allowed: f64, values: &dyn Fn() -> [Value; 2]) {
        self.figures += 1;
        // Among equals, a number says more than a label.
        let is_worse = |worst: &Check| {
            miss > worst.miss || miss == worst.miss && !worst.found.is_number() && values()[1].is_number()
        };
        if self.worst.as_ref().is_none_or(is_worse) {
            let [expected, found] = values();
            self.worst =
                Some(Check { figure: path.name(), expected, found, allowed, miss, ..Check::default() });
        }
    }

    fn close(&mut self, subject: &str) {
        let is_told = |check: &Check| !check.passed() || !check.found.is_null() || !check.figure.is_empty();
        let worst = self.worst.take().filter(is_told);
        self.checks.extend(worst.map(|check| Check { subject: subject.to_owned(), ..check }));
    }
}

fn is_en(key: &str) -> bool {
    key.split('_').next() == Some("en")
}

/// A result's name, its key if it has one, and the result as recorded and as repeated.
type Row<'a> = (String, Option<String>, Node<'a>, Node<'a>);

/// The results in a list or a map of them; `None` if the key holds one result.
fn rows<'a>(key: &str, expected: Node<'a>, found: Node<'a>) -> Option<Vec<Row<'a>>> {
    let is_few = |count: usize| (1..=MAX_ROWS).contains(&count) && !DATA.contains(&key);
    if let Some(found) = found.object() {
        let expected = expected.object()?;
        let is_map =
            is_few(found.0.len()) && found.0.iter().all(|(_, result)| result.literal().starts_with('{'));
        let row = |(name, found): (String, _)| {
            Some((format!("{key} {name}"), Some(name.clone()), expected.find(&name)?, found))
        };
        return is_map.then(|| found.0.into_iter().filter_map(row).listed());
    }
    let (expected, found) = (expected.list()?, found.list().filter(|found| is_few(found.len()))?);
    let row = |(number, (&expected, &found)): (usize, (_, &Node<'a>))| {
        let result = found.object()?;
        let outcome = result.objects("outcomes").next().and_then(|outcome| outcome.get("name").text());
        let [study, other, group] = ["study", "other", "group"].map(|key| result.get(key).text());
        let name = match (study, other, group, outcome) {
            (Some(study), Some(other), ..) => format!("{key} {study} less {other}"),
            (Some(study), ..) => format!("{key} {study}"),
            (_, _, Some(group), Some(outcome)) => format!("group {group}, outcome {outcome}"),
            (.., Some(outcome)) => format!("outcome {outcome}"),
            _ => format!("{key} {number}"),
        };
        Some((name, None, expected, found))
    };
    (expected.len() == found.len()).then(|| (1..).zip(expected.iter().zip(&found)).map(row).collect())?
}

/// A value for the table. A number that no double holds becomes text.
fn shown(node: Node, is_long: bool) -> Value {
    match (node.list(), node.number()) {
        (Some(list), _) => format!("{} entries", list.len()).into(),
        _ if node.literal().starts_with('{') => "a result".into(),
        (_, Some(_)) if is_long => node.literal().into(),
        _ => node.literal().parse().unwrap_or_else(|_| node.literal().into()),
    }
}

impl<'a> Path<'a> {
    fn then(&'a self, step: Step<'a>) -> Self {
        Self { step, outer: Some(self), is_in_subject: false }
    }

    /// From the innermost outwards, as are the keys and the indices.
    fn steps(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |path| path.outer)
    }

    fn keys(&self) -> impl Iterator<Item = &'a str> {
        self.steps().filter_map(|path| if let Step::Key(key) = path.step { Some(key) } else { None })
    }

    fn indices(&self) -> Vec<usize> {
        let index = |path: &Self| if let Step::Index(index) = path.step { Some(index) } else { None };
        self.steps().filter_map(index).listed()
    }

    /// As in `regions.scatter[1][2]`.
    fn name(&self) -> String {
        match (self.step, self.outer.map(Self::name).unwrap_or_default()) {
            _ if self.is_in_subject => String::new(),
            (Step::Key(key), outer) if outer.is_empty() => format!("{key:.80}"),
            (Step::Key(key), outer) => format!("{outer}.{key:.80}"),
            (Step::Index(index), outer) => format!("{outer}[{}]", index + 1),
        }
    }
}
