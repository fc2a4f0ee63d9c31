//! The results that a mark or a label sets apart from the others, in whatever words.

use std::collections::HashMap;

use super::rows::refuse_open;
use super::summaries::Others;
use crate::error::Result;
use crate::progress;
use crate::read::columns::Layout;
use crate::read::headings::remarks::{approves, names_a_version};
use crate::read::notation::{answer, is_missing, split_mark};
use crate::read::refusal::quoted;
use crate::read::studies::{Entry, Report, Series};
use crate::read::table::Column;

/// A marked result is in doubt if it lies so many standard deviations from the unmarked ones.
const FAR: f64 = 3.0;

/// More remarks than this in a column describe the results, and set none apart.
const MAX_MARKED: usize = 30;

/// Refuses the results that lie far off, if only such have a remark, a footnote mark or the rarer of yes and no.
pub fn check_marks(layout: &Layout, unused: &[&Column], entries: &[Entry], series: &Series) -> Result<()> {
    let reports = Vec::from_iter(series.counted());
    for column in layout.label.iter().chain(unused).filter(|column| !column.is_numeric || column.is_flag()) {
        progress::work(100 * reports.len())?;
        let usual = column.is_flag().then(|| column.mostly(&|text| answer(text) == Some(true)));
        let remark = |report: &Report| match column.cell(&entries[report.entry].row).text {
            label if layout.label == Some(column) => split_mark(label).1,
            remark
                if is_missing(remark) || approves(remark) || usual.is_some() && answer(remark) == usual =>
            {
                ""
            }
            remark => remark,
        };
        let (plain, marked): (Vec<&Report>, Vec<_>) = reports.iter().partition(|own| remark(own).is_empty());
        if marked.len() > MAX_MARKED || marked.len() >= plain.len() {
            continue;
        }
        let is_far = |own: &&Report| {
            let others = Others::new(&plain, own);
            others.mean.abs() > FAR * libm::hypot(own.measurement.u, others.sd.max(others.weighted(0.0)[1]))
        };
        // Each remark is judged alone, for a harmless one says nothing about the others.
        let mut apart = Vec::new();
        for own in &marked {
            progress::work(20 * reports.len())?;
            let alike = Vec::from_iter(marked.iter().filter(|other| remark(other) == remark(own)));
            if alike.len() <= 10 && plain.len() > 2 * alike.len() && alike.into_iter().all(is_far) {
                apart.push(own.entry);
            }
        }
        refuse_open(entries, &|entry| {
            let cell = apart.contains(&entry.index).then(|| column.cell(&entry.row))?;
            Some((cell.place, format!("lies far from the others, and is set apart by {cell} in {column}")))
        })?;
    }
    Ok(())
}

/// Refuses a label that is another with a remark, as `C (revised)` is beside `C`, while both count.
pub fn check_versions(entries: &[Entry]) -> Result<()> {
    let mut stems = HashMap::<_, Vec<&Entry>>::new();
    for entry in entries.iter().filter(|entry| entry.included) {
        progress::work(200)?;
        cuts(&entry.label)
            .for_each(|(stem, _)| stems.entry((entry.group, entry.outcome, stem)).or_default().push(entry));
    }
    let mut earlier = HashMap::new();
    for entry in entries.iter().filter(|entry| entry.included && !stems.is_empty()) {
        let versions = stems.get(&(entry.group, entry.outcome, &*entry.label));
        earlier.extend(versions.into_iter().flatten().take(10).map(|version| (version.index, &entry.label)));
    }
    // Where many rows are so named, as a grain and its rim may be, that is the table's way.
    if earlier.len() > 2 && 4 * earlier.len() > entries.len() {
        earlier.clear();
    }
    // Without the plain label, only the words tell `C (old)` and `C (new)` from two methods.
    for (&(.., stem), own) in &stems {
        let is_version = |entry: &Entry| names_a_version(&entry.label[stem.len()..]);
        if let [first, second] = own[..]
            && first.label != second.label
            && (is_version(first) || is_version(second))
        {
            earlier.insert(second.index, &first.label);
        }
    }
    refuse_open(entries, &|entry| {
        let other = quoted(earlier.get(&entry.index)?);
        Some((entry.place, format!("may be another version of {other}, of which one is to be excluded")))
    })
}

/// Each way to cut a label into a name and a remark. Numbers, letters and acronyms are part of a name.
fn cuts(label: &str) -> impl Iterator<Item = (&str, &str)> {
    let is_remark = |(name, rest): &(&str, &str)| {
        let (is_small, words) =
            (|c: char| c.is_alphabetic() && !c.is_uppercase(), rest.trim_start_matches([' ', '_', '-']));
        let is_set_off =
            words.starts_with(['(', '[', '（', ',', ':']) || words.chars().all(|c| is_small(c) || c == '.');
        let is_worded = words.chars().filter(|&c| is_small(c)).map(char::len_utf8).sum::<usize>() > 2;
        name.ends_with(char::is_alphanumeric)
            && (split_mark(rest).0.is_empty() || is_set_off && is_worded || names_a_version(rest))
    };
    let gaps = label.match_indices(|c: char| !c.is_alphanumeric()).take(4);
    gaps.map(|(at, _)| label.split_at(at)).filter(is_remark)
}
