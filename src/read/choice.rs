//! Which studies a value of `--exclude` or `--include` names, be they in a table, a record or a caller's spec.

use std::collections::HashMap;

use super::notation::split_mark;

/// A study, or one row of it.
#[derive(Default)]
pub struct Named<'a> {
    pub label: &'a str,
    /// A word that stands for its label.
    pub alias: Option<&'a str>,
    pub group: Option<&'a str>,
    /// The only outcome that it is about, if there is one.
    pub outcome: Option<usize>,
}

/// The positions of those that `value` names, each with the outcome if it names one.
///
/// A value is a label, with or without its marks, or a label and its turn as in `Pilot (2)`. `@GROUP` and `@OUTCOME` may
/// follow, and a group comes before an outcome of the same name. If it `is_whole`, it is known to be a label and no more.
pub fn matches<'a>(
    (value, is_whole): (&str, bool),
    all: &[Named<'a>],
    groups: &[String],
    outcomes: &[String],
) -> Vec<(usize, Option<usize>)> {
    let (is_exact, mut turns) = (is_whole || all.iter().any(|own| own.label == value), HashMap::new());
    let outcome = |rest: &str| match rest.strip_prefix('@') {
        Some(name) => outcomes.iter().position(|own| own == name).map(Some),
        None => rest.is_empty().then_some(None),
    };
    let is_group = |rest: &str| groups.iter().any(|own| rest.strip_prefix('@') == Some(own));
    let find = |(at, own): (usize, &Named<'a>)| {
        let turn = value.starts_with(own.label).then(|| {
            let turn = turns.entry((own.label, own.group, own.outcome)).and_modify(|turn| *turn += 1);
            format!("{} ({})", own.label, turn.or_insert(1))
        });
        let bare = split_mark(own.label.trim_start_matches(['#', '%', '!', '/', ' '])).0;
        let labels = [Some(own.label), Some(bare), own.alias, turn.as_deref()];
        let mut rests =
            labels.iter().take(if is_exact { 1 } else { 4 }).filter_map(|&own| value.strip_prefix(own?));
        let in_group = |rest: &str| outcome(rest.strip_prefix('@')?.strip_prefix(own.group?)?);
        let named = rests.find_map(|rest| in_group(rest).or(outcome(rest).filter(|_| !is_group(rest))))?;
        let is_other = is_exact && own.label != value || named.zip(own.outcome).is_some_and(|(j, k)| j != k);
        (!is_other).then_some((at, named))
    };
    all.iter().enumerate().filter_map(find).collect()
}
