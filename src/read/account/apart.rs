//! The results that a mark or a label sets apart from the others, in whatever words.

use std::collections::HashMap;

use super::Account;
use super::summaries::Others;
use crate::error::Result;
use crate::lists::Listed;
use crate::progress;
use crate::read::grid::SAMPLED_ROWS;
use crate::read::headings::is_in;
use crate::read::headings::remarks::{approves, names_a_summary, names_a_version};
use crate::read::notation::{answer, is_missing, split_mark};
use crate::read::refusal::quoted;
use crate::read::studies::{Entry, Report, Series};
use crate::read::table::Column;

/// A marked result is in doubt if it lies so many standard deviations from the unmarked ones.
const FAR: f64 = 3.0;

/// More remarks than this in a column describe the results, and set none apart.
const MAX_MARKED: usize = 30;

impl Account<'_> {
    /// Refuses one result under two names, such as `Jena` and `MPI Jena`, and the copy of a summary that stands beside it.
    pub(super) fn check_copies(&self, series: &Series) -> Result<()> {
        let numbers = |Report { measurement: own, .. }: &Report| [own.x.value, own.u].map(f64::to_bits);
        let pairs = series.reports.array_windows().flat_map(|[one, other]| [[one, other], [other, one]]);
        for [own, beside] in pairs.filter(|[own, beside]| own.included && !beside.included) {
            let name = self.entries[beside.entry].name();
            if own.measurement.u > 0.0 && numbers(own) == numbers(beside) && names_a_summary(name) {
                let why = format!("has the value and the uncertainty of {}", quoted(name));
                self.refuse_open(&|entry| (entry.index == own.entry).then(|| (entry.place, why.clone())))?;
            }
        }
        let mut known = HashMap::new();
        for own @ Report { entry, .. } in series.counted().take(SAMPLED_ROWS) {
            let first = &self.entries[*known.entry(numbers(own)).or_insert(*entry)];
            let (one, other) = (&*first.label, &*self.entries[*entry].label);
            let is_part = |part: &str, whole: &str| part.len() > 2 && part != whole && is_in(part, whole);
            if (is_part(one, other) || is_part(other, one)) && first.is_open() {
                let why = format!("has the value, the uncertainty and the name of {}", quoted(one));
                self.refuse_open(&|own| (own.index == *entry).then(|| (own.place, why.clone())))?;
            }
        }
        Ok(())
    }

    /// Refuses the results that lie far off, if only such have a remark, a footnote mark or the rarer of yes and no.
    pub(super) fn check_marks(&self, series: &Series, column: &Column) -> Result<()> {
        progress::work(100 * series.reports.len())?;
        let usual = column.is_flag().then(|| column.mostly(&|text| answer(text) == Some(true)));
        let is_usual = |text| is_missing(text) || approves(text) || usual.is_some() && answer(text) == usual;
        let is_label = self.layout.label == Some(column);
        let remark = |report: &Report| match column.cell(&self.entries[report.entry].row).text {
            label if is_label => split_mark(label).1,
            remark if is_usual(remark) => "",
            remark => remark,
        };
        // The first rows spare the search of most columns.
        if series.counted().take(SAMPLED_ROWS).filter(|own| !remark(own).is_empty()).count() > MAX_MARKED {
            return Ok(());
        }
        let (plain, marked): (Vec<_>, Vec<_>) = series.counted().partition(|own| remark(own).is_empty());
        let is_far = |own: &&Report| {
            let others = Others::new(&plain, own);
            others.mean.abs() > FAR * libm::hypot(own.measurement.u, others.sd.max(others.weighted(0.0)[1]))
        };
        // Each remark is judged alone, for a harmless one says nothing about the others.
        let mut apart = Vec::new();
        for own in marked.iter().take_while(|_| marked.len() < plain.len().min(MAX_MARKED)) {
            progress::work(20 * plain.len())?;
            let alike = marked.iter().filter(|other| remark(other) == remark(own)).listed();
            if alike.len() <= 10 && plain.len() > 2 * alike.len() && alike.into_iter().all(is_far) {
                apart.push(own.entry);
            }
        }
        let why = |cell| format!("lies far from the others, and is set apart by {cell} in {column}");
        let doubt = |entry: &Entry| (column.cell(&entry.row).place, why(column.cell(&entry.row).to_string()));
        if apart.is_empty() {
            Ok(())
        } else {
            self.refuse_open(&|own| apart.contains(&own.index).then(|| doubt(own)))
        }
    }

    /// Refuses a label that is another with a remark, as `C (revised)` is beside `C`, while both count.
    pub(super) fn check_versions(&self) -> Result<()> {
        let mut stems = HashMap::<_, Vec<&Entry>>::new();
        for entry in self.entries.iter().filter(|entry| entry.included) {
            progress::work(200)?;
            let gaps = entry.label.match_indices(|c: char| !c.is_alphanumeric()).take(4);
            for (stem, _) in gaps.map(|(at, _)| entry.label.split_at(at)).filter(is_remarked) {
                stems.entry((entry.group, entry.outcome, stem)).or_default().push(entry);
            }
        }
        let mut earlier = HashMap::new();
        for entry in self.entries.iter().filter(|entry| entry.included && !stems.is_empty()) {
            let versions = stems.get(&(entry.group, entry.outcome, &*entry.label));
            earlier.extend(versions.into_iter().flatten().take(10).map(|own| (own.index, &entry.label)));
        }
        // Where many rows are so named, as a grain and its rim may be, that is the table's way.
        if earlier.len() > 2 && 4 * earlier.len() > self.entries.len() {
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
        self.refuse_open(&|entry| {
            let other = quoted(earlier.get(&entry.index)?);
            Some((
                entry.place,
                format!("may be another version of {other}, which --exclude {other} would leave out instead"),
            ))
        })
    }
}

/// Whether these are a name and a remark. Numbers, letters and acronyms are part of a name.
fn is_remarked((name, rest): &(&str, &str)) -> bool {
    let is_small = |c: char| c.is_alphabetic() && !c.is_uppercase();
    let words = rest.trim_start_matches([' ', '_', '-']);
    let is_set_off =
        words.starts_with(['(', '[', '（', ',', ':']) || words.trim_end_matches('.').chars().all(is_small);
    let is_worded = is_set_off && words.matches(is_small).map(str::len).sum::<usize>() > 2;
    name.ends_with(char::is_alphanumeric)
        && (split_mark(rest).0.is_empty() || is_worded || names_a_version(rest))
}
