//! The scores and the tests of the NIST Decision Tree, in the sentences of the opening summary.

use super::describe::count;
use crate::analysis::Analysis;
use crate::analysis::further::scores::SIGNALS;
use crate::model::study::enumerate;
use crate::tabular::{Cell, Row};

/// Those of the further tables of this name of all fits.
fn rows<'a>(analysis: &'a Analysis, table: &'a str) -> impl Iterator<Item = Row<'a>> {
    analysis.parts().iter().filter_map(move |part| part.further_table(table)).flat_map(|table| table.rows())
}

pub fn scores(analysis: &Analysis) -> Option<String> {
    let mut counts = [0; SIGNALS.len()];
    for signal in rows(analysis, "scores").map(|row| row.under("z_signal").text()) {
        counts.iter_mut().zip(SIGNALS).for_each(|(count, known)| *count += usize::from(signal == known));
    }
    let each = Vec::from_iter(counts.iter().zip(SIGNALS).map(|(count, signal)| format!("{count} {signal}")));
    let total: usize = counts.iter().sum();
    let verb = if total == 1 { "is" } else { "are" };
    (total > 0)
        .then(|| format!("There {verb} {}: {}.", count(total, "z score", "z scores"), enumerate(&each)))
}

/// A report names no flag.
pub fn checks(analysis: &Analysis, with_flags: bool) -> Vec<String> {
    let column = |name: &str| Vec::from_iter(rows(analysis, "checks").map(|row| row.under(name)));
    let mut procedures: Vec<(String, String, usize)> = Vec::new();
    for (name, flags) in column("procedure").iter().zip(column("flags")) {
        match procedures.iter_mut().find(|(known, ..)| *known == name.text()) {
            Some((.., count)) => *count += 1,
            None => procedures.push((name.text(), flags.text(), 1)),
        }
    }
    let total: usize = procedures.iter().map(|(.., count)| count).sum();
    let is_one = total == 1 && analysis.outcomes().len() == 1;
    let tests = [("homogeneity_p", "homogeneous"), ("symmetry_p", "symmetric"), ("normality_p", "normal")];
    let findings = tests.map(|(key, adjective)| {
        let passed = column(adjective).iter().filter(|cell| matches!(cell, Cell::Verdict(true))).count();
        match &column(key)[..] {
            [Cell::Number(p)] if is_one => {
                let p = format!("p = {}", p.shown()).replace("= <", "< ");
                format!("{}{adjective} ({p})", if passed == 1 { "" } else { "not " })
            }
            _ => format!("{adjective} in {passed}"),
        }
    });
    let arrivals = Vec::from_iter(procedures.iter().map(|(name, flags, count)| {
        let flags = if with_flags { format!(" (here: {flags})") } else { String::new() };
        if procedures.len() == 1 { format!("{name}{flags}") } else { format!("{name}{flags} in {count}") }
    }));
    let of = if is_one { String::new() } else { format!(" of {}", count(total, "outcome", "outcomes")) };
    let sentences = [
        format!("The NIST Decision Tree finds the results {}{of}.", enumerate(&findings)),
        format!("It would choose {}.", enumerate(&arrivals)),
    ];
    if total > 0 { sentences.into() } else { Vec::new() }
}
