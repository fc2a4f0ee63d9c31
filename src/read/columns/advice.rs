//! A layout written as the flags that select it, so that advice can be followed to the letter.

use super::layout::{Layout, Outcome};
use super::source::{Measure, Source};
use super::suspects;
use super::view::View;
use super::words::{Bound, Kind, fold};

/// A wider table is better mended than described on a command line.
const MAX_COLUMNS: usize = 200;

/// The remedy where no layout can be proposed.
pub const NAME_COLUMNS: &str =
    "Rename the columns, or name each with --columns: study, x1, u1 and so on, or _ to skip it.";

/// A layout, and the condition under which it is right.
pub type Choice = (Layout, String);

/// "Give --columns ... if ..., or --columns ... if ...."
pub fn offer(view: &View, choices: &[Choice]) -> String {
    let is_usable =
        |layout: &Layout| layout.is_whole() || (view.options.has_replicates() && !layout.outcomes.is_empty());
    let usable = choices.iter().filter(|(layout, _)| is_usable(layout) && view.senses.len() <= MAX_COLUMNS);
    let offers: Vec<String> =
        usable.map(|(layout, condition)| format!("{} if {condition}", flags(view, layout))).collect();
    if offers.is_empty() { NAME_COLUMNS.to_owned() } else { format!("Give {}.", offers.join(", or ")) }
}

fn flags(view: &View, layout: &Layout) -> String {
    let mut flags = format!("--columns {}", for_shell(&headings(view, layout)));
    let names: Vec<String> = layout.outcomes.iter().map(|outcome| outcome.name.replace(',', " ")).collect();
    let is_named = |(j, name): (usize, &String)| !name.is_empty() && *name != format!("x{}", j + 1);
    let are_distinct = (0..names.len()).all(|j| !names[..j].contains(&names[j]));
    if names.len() > 1
        && are_distinct
        && names.iter().enumerate().any(is_named)
        && view.options.outcome_names.is_empty()
    {
        flags += &format!(" --outcome-names {}", for_shell(&names));
    }
    flags
}

fn for_shell(items: &[String]) -> String {
    let text = items.join(",");
    let is_safe = text.chars().all(|c| c.is_alphanumeric() || "_-+.,/=%‰°".contains(c));
    if is_safe { text } else { format!("'{}'", text.replace('\'', "'\\''")) }
}

fn headings(view: &View, layout: &Layout) -> Vec<String> {
    let mut headings = vec!["_".to_owned(); view.senses.len()];
    // What is still in doubt keeps its heading, so that it is not dropped along the way.
    let doubtful = suspects::uncertainties(view, layout).into_iter().flat_map(|(_, columns)| columns);
    let is_matrix = |column: &usize| {
        let name = fold(&view.heading(*column).text);
        let number = name.strip_prefix('v').and_then(|name| name.strip_suffix('i'));
        layout.long.is_some() && number.is_some_and(|number| number.parse::<u8>().is_ok())
    };
    for column in doubtful.chain(suspects::correlations(view, layout)).chain(view.columns().filter(is_matrix))
    {
        headings[column] = view.heading(column).text.replace([',', ' '], "_");
    }
    let include =
        layout.include.map(|(column, includes)| (column, if includes { "include" } else { "exclude" }));
    let named = [
        (layout.label, "study"),
        (layout.long, "outcome"),
        (layout.unit, "unit"),
        (layout.replicate, "replicate"),
    ];
    for (column, word) in named.into_iter().filter_map(|(column, word)| Some((column?, word))).chain(include)
    {
        headings[column] = word.to_owned();
    }
    for pair in &layout.pairs {
        let numbers = pair.outcomes.map_or(String::new(), |(i, j)| format!("{}_{}", j + 1, i + 1));
        headings[pair.column] = format!("{}{numbers}", if pair.is_covariance { "cov" } else { "r" });
    }
    let mut is_taken = vec![false; headings.len()];
    for (j, outcome) in layout.outcomes.iter().enumerate() {
        let number = if layout.outcomes.len() == 1 { String::new() } else { (j + 1).to_string() };
        name_outcome(view, outcome, &number, &mut headings);
        let others = outcome.dof.iter().map(|&column| (column, "dof"));
        for (column, word) in
            others.chain(outcome.factor.map(|c| (c, "k"))).chain(outcome.count.map(|c| (c, "n")))
        {
            let is_shared = std::mem::replace(&mut is_taken[column], true);
            headings[column] = if is_shared { word.to_owned() } else { format!("{word}{number}") };
        }
    }
    headings
}

fn name_outcome(view: &View, outcome: &Outcome, number: &str, headings: &mut [String]) {
    let heading = view.heading(outcome.value);
    let factor = match heading.inline_kind().filter(|_| outcome.is_inline) {
        Some(Kind::Standard) => Some(1.0),
        Some(Kind::Multiple(k)) => Some(k.into()),
        _ => heading.factor.filter(|_| outcome.is_inline),
    };
    headings[outcome.value] = format!("x{number}{}{}", with_factor(factor), with_unit(&outcome.unit));
    for (count, &column) in (1..).zip(&outcome.readings) {
        let stem = if number.is_empty() { "rep".to_owned() } else { format!("x{number}_rep") };
        headings[column] = format!("{stem}{count}");
    }
    let mut name = |word: &str, source: &Source| {
        let measure = match &source.measure {
            Measure::Absolute => ("", ""),
            Measure::Relative(unit, _) => ("_rel", *unit),
            Measure::Unitless => ("_rel", ""),
            Measure::Doubtful(unit) => ("", unit.as_str()),
        };
        headings[source.column] =
            format!("{word}{}{}{}", measure.0, with_factor(source.factor), with_unit(measure.1));
    };
    for source in &outcome.sources {
        let word = match source.kind {
            _ if source.is_spread && (source.kind == Kind::Standard || source.factor.is_some()) => "sd",
            Kind::Standard => "u",
            Kind::Variance => "var",
            Kind::Unstated => "unc",
            Kind::Expanded | Kind::Multiple(_) => "U",
        };
        name(&format!("{word}{number}"), source);
    }
    for source in &outcome.components {
        let prefix = match source.kind {
            Kind::Variance => "var_",
            Kind::Expanded | Kind::Multiple(_) => "U_",
            Kind::Standard | Kind::Unstated => "",
        };
        name(&format!("{prefix}component{number}"), source);
    }
    for (bound, source) in &outcome.bounds {
        let word = match bound {
            Bound::Lower => "lower",
            Bound::Upper => "upper",
            Bound::Interval => "ci",
            Bound::Minus if source.kind == Kind::Expanded => "U_minus",
            Bound::Plus if source.kind == Kind::Expanded => "U_plus",
            Bound::Minus => "minus",
            Bound::Plus => "plus",
        };
        let level =
            source.level.map_or(String::new(), |level| format!("_{}%", (level * 1e4).round() / 100.0));
        name(&format!("{word}{number}{level}"), source);
    }
}

fn with_factor(factor: Option<f64>) -> String {
    factor.map_or(String::new(), |k| format!("_k={k}"))
}

fn with_unit(unit: &str) -> String {
    if unit.is_empty() { String::new() } else { format!("/{}", unit.replace(',', " ")) }
}
