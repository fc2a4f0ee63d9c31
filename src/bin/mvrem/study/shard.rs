//! Parts of a study that run apart, and their merging. Shard K of M has every Mth repetition from the Kth.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde_json::{Value, json};

use super::design::Design;
use super::rows::{Results, no_sums};
use super::sum::Sum;
use crate::failure::{Failure, Result, refuse};
use crate::input;

/// No design makes a longer shard.
const MOST_BYTES: usize = 1 << 27;

/// The layout of a shard's file, with the order of its sums. Every later release must read it.
const FORMAT: u64 = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    /// K, counted from 1
    number: u32,
    /// M
    of: u32,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let parse =
            |(number, of): (&str, &str)| Some(Self { number: number.parse().ok()?, of: of.parse().ok()? });
        let shard =
            text.split_once('/').and_then(parse).filter(|shard| (1..=shard.of).contains(&shard.number));
        shard.ok_or("give K/M with K from 1 to M, such as 3/8")
    }
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, of: 1 };

    /// The numbers of its repetitions, counted from 0.
    pub fn repetitions(self, design: &Design) -> impl ExactSizeIterator<Item = u32> + use<> {
        (self.number - 1..design.repetitions).step_by(self.of as usize)
    }

    pub fn write(self, out: &mut dyn Write, results: &Results) -> io::Result<()> {
        let shard = json!({
            "format": FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "design": results.design.flags(),
            "shard": format!("{}/{}", self.number, self.of),
            "sums": results.sums.iter().map(|sum| sum.to_text()).collect::<Vec<_>>(),
        });
        writeln!(out, "{shard}")
    }
}

/// What the file of a shard holds.
struct Part {
    /// The release that made it. Draws differ between releases, so their shards do not mix.
    version: String,
    shard: Shard,
    results: Results,
}

/// The results of the whole study, from one file for each of its shards, in any order.
pub fn merge(first: &Path, others: &[PathBuf]) -> Result<Results> {
    let Part { version, shard, mut results } = read(first)?;
    let (of, flags) = (shard.of, results.design.flags());
    let mut seen = vec![(shard.number, first)];
    for path in others {
        let Part { version: other, shard, results: part } = read(path)?;
        let names = format!("{} and {}", first.display(), path.display());
        if other != version {
            refuse!("{names} were made by versions {version} and {other}. Run every shard with one version.");
        }
        let others = part.design.flags();
        let differing =
            flags.iter().chain(&others).filter(|flag| flags.contains(flag) != others.contains(flag));
        let differing = Vec::from_iter(differing.cloned()).join(", ");
        if !differing.is_empty() {
            refuse!(
                "{names} belong to different studies ({differing}). Run every shard with the same flags."
            );
        }
        if shard.of != of {
            refuse!("{names} split the study into {of} and into {} shards. Use one split.", shard.of);
        }
        if let Some((_, earlier)) = seen.iter().find(|(number, _)| *number == shard.number) {
            let names = format!("{} and {}", earlier.display(), path.display());
            refuse!("{names} are both shard {}. Give each shard once.", shard.number);
        }
        seen.push((shard.number, path));
        results.add(&part.sums);
    }
    let missing: Vec<String> = (1..=of)
        .filter(|k| seen.iter().all(|(number, _)| number != k))
        .take(10)
        .map(|k| format!("{k}/{of}"))
        .collect();
    if !missing.is_empty() {
        let more = if of as usize - seen.len() > missing.len() { ", ..." } else { "" };
        refuse!("these shards are missing: {}{more}. Run them, and give all {of} files.", missing.join(", "));
    }
    Ok(results)
}

fn read(path: &Path) -> Result<Part> {
    let (bytes, name) = (input::load(path, MOST_BYTES)?, path.display());
    let json: Value = String::from_utf8_lossy(&bytes).parse().unwrap_or_default();
    if json["format"].as_u64().is_some_and(|format| format > FORMAT) {
        refuse!("{name} has the format of a later version. Merge it with that version.");
    }
    let advice = "Give files that `mvrem study --shard K/M` has finished writing.";
    parse(&json).ok_or_else(|| Failure::refused(format!("{name} is not a whole shard. {advice}")))
}

fn parse(json: &Value) -> Option<Part> {
    let version = json["version"].as_str().filter(|_| json["format"] == FORMAT)?.to_owned();
    let design = Design::from_flags(
        &json["design"].as_array()?.iter().map(Value::as_str).collect::<Option<Vec<_>>>()?,
    )?;
    let shard: Shard = json["shard"].as_str()?.parse().ok()?;
    let most = shard.repetitions(&design).len() as u32;
    let sums = json["sums"].as_array()?.iter().map(|sum| Sum::from_text(sum.as_str()?, most));
    let sums = sums.collect::<Option<Vec<Sum>>>().filter(|sums| sums.len() == no_sums(&design).len())?;
    Some(Part { version, shard, results: Results { design, sums } })
}
