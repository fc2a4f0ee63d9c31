//! Words by which a label or a remark shows that a row is no study, or is not meant to count.

use unicode_normalization::UnicodeNormalization;

use super::words::{Words, tokens};
use crate::read::grid::cells::Row;
use crate::read::notation::number::split_mark;

/// How words of exclusion begin.
const EXCLUDING: [&str; 44] = [
    "exclu",
    "withdr",
    "outlier",
    "reject",
    "omit",
    "discard",
    "retract",
    "supersed",
    "invalid",
    "disqualif",
    "ignore",
    "dropped",
    "removed",
    "deleted",
    "cancel",
    "revoked",
    "obsolete",
    "disregard",
    "ausgeschl",
    "ausschlu",
    "ausreiß",
    "ausreiss",
    "zurückgez",
    "verworfen",
    "gestrichen",
    "ungültig",
    "retiré",
    "retirad",
    "rejet",
    "aberrant",
    "écarté",
    "descart",
    "rechaz",
    "atípic",
    "esclus",
    "ritirat",
    "scartat",
    "uitgesloten",
    "ingetrokken",
    "uitbijter",
    "исключ",
    "отозван",
    "выброс",
    "wyklucz",
];
/// The same in scripts without spaces.
const EXCLUDING_SIGNS: [&str; 6] = ["除外", "撤回", "剔除", "排除", "离群", "外れ値"];
/// These also describe studies, as in "patients who failed therapy", so they count only alone or beside a word for a check.
const FAILING: Words = Words::new("fail fails failed durchgefallen échec échoué");
const PASSING: Words = Words::new("pass passed bestanden conforme");
const CHECKS: Words = Words::new("qc qa quality control check checks test tests the did");
const NEGATIONS: Words = Words::new("no not non never none nicht kein keine pas sans niet не");
/// What a row that counts is. After a negation these exclude it, and as a heading they ask whether it counts.
pub const COUNTING: Words = Words::new(
    "include included used use counted considered accepted accept eligible valid contribute contributing keep kept \
     selected retained ok part berücksichtigt verwendet einbezogen gewertet gültig inclus utilisé retenu incluido utilizado",
);

const SUMMARIES: Words = Words::new(
    "total totals subtotal sum mean means average averages avg ave median consensus kcrv xref scrv crv assigned certified \
     overall pooled combined combination weighted unweighted wtd wmean wavg summary recommended target nominal robust \
     certificate plateau isochron codata pdg sd stdev stddev rsd corr correlation correlations rho gesamt gewichtet \
     gewichteter moyenne médiane somme assignée media média mediana promedio somma totale suma \
     asignado assegnato atribuído toegekende gemiddelde totaal średnia среднее итого всего 合計 合计 平均 平均值 平均値",
);
/// These also end compound words.
const SUMMARY_ENDINGS: [&str; 8] = [
    "summe",
    "mittel",
    "mittelwert",
    "sollwert",
    "referenzwert",
    "bezugswert",
    "konsenswert",
    "durchschnitt",
];
/// These are also parts of names, so they count only alone or beside a word for a value or a model.
const LOOSE_SUMMARIES: Words = Words::new(
    "reference référence referencia ref rv true world all min max minimum maximum std se sem cv fixed random re fe",
);
const VALUES: Words =
    Words::new("x value values val  valeur valor wert model effect effects studies labs laboratories");

fn tells_of_a_failed_check(words: &[String]) -> bool {
    let mut rest = words.iter().filter(|word| !CHECKS.has(word));
    match [rest.next(), rest.next(), rest.next()] {
        [Some(word), None, _] => FAILING.has(word),
        [Some(not), Some(word), None] => NEGATIONS.has(not) && PASSING.has(word),
        _ => false,
    }
}

/// Whether a text says that something is withdrawn, excluded, an outlier, or has failed a check.
pub fn speaks_of_exclusion(text: &str) -> bool {
    let words = tokens(text);
    let is_none = |word: &String| ["none", "keine", "aucun"].contains(&word.as_str());
    let is_negated = |at: usize| {
        words[at.saturating_sub(3)..at].iter().any(|word| NEGATIONS.has(word))
            || words.last().is_some_and(is_none)
    };
    let excludes = |(at, word): (usize, &String)| match is_negated(at) {
        _ if word.starts_with(char::is_numeric) => false,
        true => COUNTING.has(word) || ["kcrv", "consensus", "average", "mean"].contains(&word.as_str()),
        false => {
            EXCLUDING.iter().any(|stem| word.starts_with(stem)) && !word.starts_with("exclusiv")
                || word == "excl"
                || at > 0
                    && [["left", "out"], ["information", "only"], ["zur", "information"]]
                        .contains(&[&words[at - 1], word])
        }
    };
    words.iter().enumerate().any(excludes)
        || tells_of_a_failed_check(&words)
        || !text.is_ascii() && EXCLUDING_SIGNS.iter().any(|sign| text.contains(sign))
}

/// Whether a label is that of a mean, a sum, a reference value or correlations.
pub fn names_a_summary(label: &str) -> bool {
    let words = tokens(label);
    let is_loose = words.iter().any(|word| LOOSE_SUMMARIES.has(word))
        && words.iter().all(|word| LOOSE_SUMMARIES.has(word) || VALUES.has(word))
        && (words.len() > 1 || words[0].len() > 2);
    let is_summary = |word: &String| {
        SUMMARIES.has(word.strip_suffix("value").unwrap_or(word))
            || SUMMARY_ENDINGS.iter().any(|ending| word.ends_with(ending))
    };
    // A label may be the text of a formula, such as =SUM(A1:A9), which was never meant to run.
    is_loose || !label.starts_with('=') && words.iter().any(is_summary)
}

/// Whether a cell begins with the mark of a comment.
pub fn is_comment(text: &str) -> bool {
    let is_error = ["#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NAME?"].contains(&text);
    (text.starts_with(['#', '%', '!']) || text.starts_with("//")) && !is_error
}

/// Whether a cell of a row ends with the mark that a footnote begins with.
pub fn bears_mark(row: &Row, footnote: &str) -> bool {
    let plain = |text: &str| text.nfkc().take(8).collect::<String>();
    row.texts().map(|text| split_mark(text).1).filter(|mark| !mark.is_empty()).map(plain).any(|mark| {
        plain(footnote.trim_start_matches(['(', '#', ' ']))
            .strip_prefix(&mark)
            .is_some_and(|rest| !rest.starts_with(&mark[..mark.ceil_char_boundary(1)]))
    })
}
