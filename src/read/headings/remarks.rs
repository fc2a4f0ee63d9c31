//! Words by which a label or a remark shows that a row is no study, or is not meant to count.

use unicode_normalization::UnicodeNormalization;

use super::words::{any_in, begins, role};
use super::{is_in, tokens};
use crate::read::grid::Row;
use crate::read::notation::number::FOOTNOTE_MARKS;
use crate::read::notation::split_mark;

/// How words of exclusion begin.
const EXCLUDING: &str = "exclu withdr outlier reject omit discard retract supersed invalid disqualif ignore dropped \
    removed deleted cancel revoked obsolete disregard ausgeschl ausschlu ausreiß ausreiss zurückgez verworfen \
    gestrichen ungültig retiré retirad rejet aberrant écarté descart rechaz atípic esclus ritirat scartat \
    uitgesloten ingetrokken uitbijter исключ отозван выброс wyklucz";
/// The same in scripts without spaces.
const EXCLUDING_SIGNS: [&str; 6] = ["除外", "撤回", "剔除", "排除", "离群", "外れ値"];
const EXCLUDING_PAIRS: [[&str; 2]; 3] = [["left", "out"], ["information", "only"], ["zur", "information"]];
/// These also describe studies, as in "patients who failed therapy", so they count only alone or beside a word for a check.
const FAILING: &str = "fail fails failed durchgefallen échec échoué";
const PASSING: &str = "pass passed final confirmed bestanden conforme";
const CHECKS: &str = "qc qa quality control check checks test tests the did";
const NEGATIONS: &str = "no not non never none nicht kein keine pas sans niet не";
/// What a row that counts is. After a negation these exclude it, and as a heading they ask whether it counts.
const COUNTING: &str = "include included used use counted considered accepted accept eligible valid contribute \
    contributing keep kept selected retained ok part berücksichtigt verwendet einbezogen gewertet gültig inclus \
    account scored werten utilisé retenu incluido utilizado";
const CHOOSING: &str = "only included eligible contribute contributing nur seuls solo";
/// What it counts in.
const POOLS: &str = "kcrv scrv crv consensus average mean";

/// How words for a fault begin. They count only in remarks, as they also describe materials and patients.
const FAULTS: &str = "wrong mistake typo erroneous incorrect faulty suspect suspicious doubtful dubious questionable \
    unreliable preliminary provisional blunder contaminated malfunction falsch fehlerhaft fraglich douteu erron sospech";
const VERSIONS: &str =
    "revis révis correct corrig korrig resubmi updat amend original prelim vorläufig recalc reanaly";
/// Headings under which all results should say the same.
pub const STATES: &str = "flag status qc submission basis";
pub const REMARKS: &str = "comment comments remark remarks note notes status bemerkung kommentar remarque";

const SUMMARIES: &str = "total totals subtotal sum mean means average averages avg ave median consensus kcrv xref \
    scrv crv assigned certified overall pooled combined combination weighted unweighted wtd wmean wavg summary \
    recommended target nominal robust certificate plateau isochron codata pdg sd 1sd 2sd 2rsd stdev stddev rsd algorithm correlation \
    correlations rho gesamt gewichtet gewichteter moyenne médiane somme assignée media média mediana promedio somma \
    totale suma asignado assegnato atribuído toegekende gemiddelde totaal średnia среднее итого всего 合計 合计 平均 \
    平均值 平均値";
/// These count only as a whole label, here without its blanks and punctuation.
const WHOLE_SUMMARIES: &str = "wm lwm uwm lrsw metaanalysis xpt ourfit qhampel hampel expected spiked literature accepted gravimetric 参考值 \
    参考値 指定值 标准值";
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
const LOOSE_SUMMARIES: &str = "reference référence referencia ref rv true world all min max minimum maximum std se sem cv fixed random re fe";
const VALUE_WORDS: &str = "value valeur valor valore wert waarde wartość hodnota värde значение";
const VALUES: &str = "x values val value valeur valor wert model effect effects studies labs laboratories";

/// The words of a label or a remark. A code such as `L12` has none, which spares the search for each row.
fn words_of(text: &str) -> Vec<String> {
    if text.chars().filter(|c| c.is_alphabetic()).nth(1).is_some() { tokens(text) } else { Vec::new() }
}

/// Whether a text says that something is withdrawn, excluded, an outlier, or has failed a check.
pub fn speaks_of_exclusion(text: &str) -> bool {
    let words = words_of(text);
    let is_none = words.last().is_some_and(|word| is_in(word, "none keine aucun"));
    let excludes = |(at, word): (usize, &String)| match &words[at.saturating_sub(3)..at] {
        _ if word.starts_with(char::is_numeric) => false,
        before if is_none || any_in(before, NEGATIONS) => is_in(word, COUNTING) || is_in(word, POOLS),
        [.., before] if EXCLUDING_PAIRS.contains(&[before, word]) => true,
        _ => is_in(word, "excl rej") || begins(word, EXCLUDING) && !word.starts_with("exclusiv"),
    };
    let mut verdict = words.iter().filter(|word| !is_in(word, CHECKS));
    let has_failed = match [verdict.next(), verdict.next(), verdict.next()] {
        [Some(word), None, _] => is_in(word, FAILING),
        [Some(not), Some(word), None] => is_in(not, NEGATIONS) && is_in(word, PASSING),
        _ => false,
    };
    let has_sign = !text.is_ascii() && EXCLUDING_SIGNS.iter().any(|sign| text.contains(sign));
    has_failed || has_sign || words.iter().enumerate().any(excludes)
}

/// Whether a text that names some studies may say that they alone count.
pub fn speaks_of_choice(text: &str) -> bool {
    let words = words_of(text);
    any_in(&words, POOLS) || any_in(&words, CHOOSING) || text.to_lowercase().contains("reference value")
}

/// The sentences of a caption.
pub fn sentences(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split(". ").flat_map(|sentence| sentence.split("; "))
}

/// Whether a sentence speaks of what an uncertainty covers, as "decay constant errors are not included" does.
pub fn speaks_of_a_budget(sentence: &str) -> bool {
    any_in(&words_of(sentence), "constant constants systematic tracer")
}

/// Whether a remark is only "ok", "passed" or the like.
pub fn approves(text: &str) -> bool {
    let first = text.split([' ', ',', ';']).next().filter(|word| (2..20).contains(&word.len()));
    first.is_some_and(|word| [COUNTING, PASSING].iter().any(|list| is_in(&word.to_lowercase(), list)))
}

/// Whether a remark says that something is wrong with a result, and not that it was put right.
pub fn finds_fault(text: &str) -> bool {
    let words = words_of(text);
    let is_mended =
        any_in(&words, NEGATIONS) || words.iter().any(|word| begins(word, "corrected korrigiert"));
    // "Standard error" and "errors from counting" speak of the uncertainty, and "analysed in duplicate" of the method.
    let is_error = words.last().is_some_and(|word| word.ends_with("error") || word.ends_with("fehler"));
    let is_copy = words.first().is_some_and(|word| begins(word, "duplic duplik doublon copy erreur"));
    !is_mended
        && (is_error && role(text).is_none() || is_copy || words.iter().any(|word| begins(word, FAULTS)))
}

/// Whether the end of a label says which version of a result it is.
pub fn names_a_version(text: &str) -> bool {
    words_of(text)
        .iter()
        .any(|word| is_in(word, "old new alt neu rev corr orig final start end") || begins(word, VERSIONS))
}

/// Whether a heading asks if a row counts, as "Accepted", "In the KCRV?" and "Used in the mean" do.
pub fn asks_if_it_counts(name: &str) -> bool {
    let words = tokens(name);
    let is_pool = |word: &String| is_in(word, POOLS) || is_in(word, "analysis fit result rv xref reference");
    matches!(&words[..], [first, .., last] if first == "in" && is_pool(last))
        || matches!(&words[..], [first, second, _, ..] if is_in(first, COUNTING) && is_in(second, "in for"))
        || words.len() < 3 && (any_in(&words, POOLS) || any_in(&words, "plateau"))
        || any_in(&words, COUNTING) && (words.len() == 1 || words.iter().any(is_pool))
}

/// Whether a label is that of a mean, a sum, a reference value or correlations.
pub fn names_a_summary(label: &str) -> bool {
    let words = words_of(label);
    let is_loose = any_in(&words, LOOSE_SUMMARIES)
        && words.iter().all(|word| is_in(word, LOOSE_SUMMARIES) || is_in(word, VALUES))
        && (words.len() > 1 || words[0].len() > 2);
    let is_summary = |word: &String| {
        is_in(word.strip_suffix("value").unwrap_or(word), SUMMARIES)
            || SUMMARY_ENDINGS.iter().any(|ending| word.ends_with(ending))
    };
    // A label may be the text of a formula, such as =SUM(A1:A9), which was never meant to run.
    // No laboratory is called a value.
    let is_value = words.len() > 1 && !label.contains(char::is_numeric) && any_in(&words, VALUE_WORDS);
    // ISO 13528's robust mean is x*, whereas X* is a laboratory with a footnote. The others are Stata's.
    let is_whole =
        is_in(label, "x* D+L I-V M-H") || label.ends_with("comb.") || is_in(&words.concat(), WHOLE_SUMMARIES);
    let is_name = label.contains('&')
        || words.len() > 2 && is_in(&words[words.len() - 1], "al lab laboratory ltd gmbh");
    let is_correlation = words.first().is_some_and(|word| word == "corr");
    is_whole
        || is_loose
        || is_value
        || is_correlation
        || !is_name && !label.starts_with('=') && words.iter().any(is_summary)
}

/// Whether a cell begins with the mark of a comment.
pub fn is_comment(text: &str) -> bool {
    let is_marked = text.starts_with(['#', '%', '!']) || text.starts_with("//");
    is_marked && !is_in(text, "#N/A #VALUE! #REF! #DIV/0! #NUM! #NAME?")
}

/// Whether a line is marked as a comment or a footnote.
pub fn is_remark(row: &Row) -> bool {
    let first = row.start().split([' ', ':']).next().unwrap_or_default().to_lowercase();
    is_comment(row.start()) || first.starts_with(FOOTNOTE_MARKS) || is_in(&first, "note notes source")
}

/// Whether a cell of a row ends with the mark that a footnote begins with.
pub fn bears_mark(row: &Row, footnote: &str) -> bool {
    let plain = |text: &str| text.nfkc().take(8).collect::<String>();
    row.texts().map(|text| split_mark(text).1).filter(|mark| !mark.is_empty()).map(plain).any(|mark| {
        let start = plain(footnote.trim_start_matches(['(', '#', ' ']));
        start.strip_prefix(&mark).is_some_and(|rest| rest.chars().next() != mark.chars().next())
    })
}
