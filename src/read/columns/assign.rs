//! Gives each column that has a role its place beside the values.

use super::layout::{Layout, Measure, Outcome, Pair, Source};
use super::survey::Survey;
use super::values;
use crate::error::Result;
use crate::read::headings::keys::Keys;
use crate::read::headings::words::{self, Bound, Kind, LOOSE_LABEL, Role, fold};
use crate::read::options::Options;

struct Draft<'s> {
    survey: &'s Survey<'s>,
    options: &'s Options,
    layout: Layout,
    keys: Keys,
    /// The column of each outcome's values and that outcome, from left to right.
    order: Vec<(usize, usize)>,
}

/// `named` has the covariates and the groups.
pub fn layout(survey: &Survey, options: &Options, named: &Layout) -> Result<Layout> {
    let with_uncertainties = || {
        let values = values::with_uncertainties(survey)?;
        draft(survey, options, named, values.into_iter().map(|column| (None, vec![column])).collect())
    };
    let key = || {
        let outcome = survey.columns().find(|&column| survey.role(column) == Some(Role::Outcome));
        let label = find_label(survey, &Vec::from_iter(survey.columns()), false);
        Vec::from_iter(label.into_iter().chain(outcome).chain(named.group))
    };
    if !options.has_replicates() {
        let layout = with_uncertainties()?;
        if layout.outcomes.is_empty() && options.allows_values_alone {
            return draft(survey, options, named, values::alone(survey, &key()));
        }
        // The means, standard deviations and counts of a trial's arms are raw data beside its effect.
        let is_raw = |outcome: &&Outcome| outcome.sources.first().is_some_and(|source| source.is_raw);
        let effects =
            Vec::from_iter(layout.outcomes.iter().filter(|o| !is_raw(o)).map(|o| (None, vec![o.value])));
        let has_count = survey.senses.iter().any(|sense| {
            sense.role == Some(Role::Count)
                || sense.keyed().any(|(role, key)| role == Role::Count && key.len() < 3)
        });
        let has_arms = has_count && !effects.is_empty() && effects.len() + 1 < layout.outcomes.len();
        return if has_arms { draft(survey, options, named, effects) } else { Ok(layout) };
    }
    let readings = values::of_replicates(survey, &key());
    let has_spread = |outcome: &Outcome| outcome.sources.iter().any(|source| source.is_spread);
    // The readings themselves come before any summary of them.
    let is_summary = |layout: &Layout| match readings.iter().any(|(name, _)| name.is_some()) {
        true => layout.outcomes.len() > 1 && layout.outcomes.iter().all(has_spread),
        false => layout.outcomes.iter().any(has_spread),
    };
    with_uncertainties()
        .ok()
        .filter(is_summary)
        .map_or_else(|| draft(survey, options, named, readings.clone()), Ok)
}

/// Whether the rows look like single readings.
pub fn suggests_replicates(survey: &Survey, layout: &Layout) -> bool {
    let key: Vec<usize> = [layout.label, layout.long, layout.group].into_iter().flatten().collect();
    values::repeats(survey, &key) || !values::side_by_side(survey, &key).is_empty()
}

/// The first of some unused columns that look like the single readings behind the values.
pub fn unused_readings(survey: &Survey, layout: &Layout) -> Option<usize> {
    let (used, size) = (layout.numbers(), survey.profiles[layout.outcomes.first()?.value].typical);
    let is_reading = |&column: &usize| {
        used.binary_search(&column).is_err() && (survey.profiles[column].typical - size).abs() < 0.5 * size
    };
    let groups = values::side_by_side(survey, &[]);
    groups.iter().find(|(_, columns)| columns.iter().all(is_reading)).map(|(_, columns)| columns[0])
}

fn draft(
    survey: &Survey,
    options: &Options,
    named: &Layout,
    values: Vec<(Option<String>, Vec<usize>)>,
) -> Result<Layout> {
    let is_single = values.len() == 1;
    let outcome = |(stem, columns): (Option<String>, Vec<usize>)| {
        let (value, (name, unit)) = (columns[0], name_and_unit(survey, columns[0], is_single));
        let may_hold_one = |text: &str| text.contains(['±', '+', '(', '[']);
        let is_inline = survey.profiles[value].is_inline
            || survey.table.rows.iter().any(|row| may_hold_one(row.cell(value).text));
        let readings = if stem.is_some() { columns } else { Vec::new() };
        Outcome {
            name: stem.unwrap_or(name.to_owned()),
            unit: unit.to_owned(),
            value,
            readings,
            is_inline,
            ..Outcome::default()
        }
    };
    let layout = Layout { outcomes: values.into_iter().map(outcome).collect(), ..named.clone() };
    let keys = |o: &Outcome| {
        if o.readings.is_empty() { survey.keys_of(o.value) } else { vec![o.name.to_lowercase()] }
    };
    let mut order: Vec<_> = layout.outcomes.iter().map(|outcome| outcome.value).zip(0..).collect();
    order.sort_unstable();
    let mut others = Layout { covariates: Vec::new(), ..layout.clone() }.unused(survey.senses.len());
    let keys = Keys::new(layout.outcomes.iter().map(keys).collect(), true);
    let mut draft = Draft { survey, options, layout, keys, order };
    draft.take_triangle(&mut others)?;
    let mut plain = Vec::new();
    for column in others {
        plain.extend((!draft.take_keyed(column)?).then_some(column));
    }
    draft.take_plain(&plain)?;
    let mut layout = draft.layout;
    if layout.long.is_some() {
        let find = |j| {
            survey.columns().find(|&column| fold(&survey.table.own_heading(column).text) == format!("v{j}i"))
        };
        layout.matrix = (1..=32).map_while(find).filter(|&column| !survey.table.is_skipped(column)).collect();
    } else if is_single {
        layout.pairs.clear();
    }
    let unused = Layout { covariates: Vec::new(), ..layout.clone() }.unused(survey.senses.len());
    layout.label = find_label(survey, &unused, layout.long.is_none());
    Ok(layout)
}

/// The name and the unit in the heading of a column of values. The name is empty if it says only "value".
fn name_and_unit<'a>(survey: &'a Survey, column: usize, is_single: bool) -> (&'a str, &'a str) {
    let heading = survey.heading(column);
    let is_joined = |&(role, key): &(Role, &str)| {
        role == Role::Value && key.contains(char::is_alphabetic) && heading.name.len() > key.len() + 1
    };
    let key = survey.senses[column].keyed().find(is_joined);
    match (&heading.outcome, survey.role(column), heading.brackets.first()) {
        (Some(name), ..) => (name, heading.unit("")),
        (_, Some(Role::Value), Some(key)) if survey.is_one_of_several(column) && !is_single => {
            (key, heading.unit(key))
        }
        (_, Some(Role::Value), _) if is_single || survey.has_namesake(column) => ("", heading.unit("")),
        (_, _, Some(_)) if survey.is_one_of_several(column) => (&heading.text, ""),
        (_, None, _) => (key.map_or(&heading.name, |(_, key)| key), heading.unit("")),
        _ => (&heading.name, heading.unit("")),
    }
}

impl Draft<'_> {
    /// Refuses a second column for what only one may hold.
    fn only(survey: &Survey, slot: &mut Option<usize>, column: usize) -> Result<()> {
        match *slot.get_or_insert(column) {
            earlier if earlier == column => Ok(()),
            earlier => {
                let [one, other] = [earlier, column].map(|column| survey.table.describe(column));
                Err(survey.table.doubt(Some(column), &format!("{one} and {other} hold the same thing.")))
            }
        }
    }

    /// `V1, V2, V3` for two outcomes, which is V11, V12, V22 by rows and by columns alike.
    fn take_triangle(&mut self, others: &mut Vec<usize>) -> Result<()> {
        let (survey, variance) = (self.survey, Role::Uncertainty(Kind::Variance));
        let entry = |number| {
            let is_it =
                |(role, key): (Role, &str)| [Role::Covariance, variance].contains(&role) && key == number;
            others.iter().copied().find(|&column| survey.senses[column].numbered().is_some_and(is_it))
        };
        if let (2, [Some(first), Some(column), Some(last)]) = (self.order.len(), ["1", "2", "3"].map(entry)) {
            self.attach(0, first, variance, "")?;
            self.attach(1, last, variance, "")?;
            self.layout.pairs.push(Pair { column, outcomes: Some((1, 0)), is_covariance: true });
            others.retain(|other| ![first, column, last].contains(other));
        }
        Ok(())
    }

    /// Takes a column if its heading names an outcome or a pair of them.
    fn take_keyed(&mut self, column: usize) -> Result<bool> {
        let (survey, p) = (self.survey, self.order.len());
        // syst1 and syst2 are two components of one outcome.
        if let (Some(role @ Role::Component(_)), 1) = (survey.senses[column].bare(), p)
            && survey.role(column).is_none()
        {
            return self.attach(0, column, role, "").map(|()| true);
        }
        for (role, key) in survey.senses[column].keyed() {
            match (role, &self.keys.uncertain(role, key)[..], &self.keys.single(key)[..]) {
                (_, &[(j, role)], _) if survey.can_name(column, self.layout.outcomes[j].value) => {
                    self.attach(j, column, role, key)?
                }
                (Role::Factor | Role::Dof | Role::Count, _, &[j]) => self.attach(j, column, role, key)?,
                _ => continue,
            }
            return Ok(true);
        }
        let pair = self.keys.pair(&survey.senses[column], p);
        self.layout.pairs.extend(pair.map(|(outcomes, is_covariance)| Pair {
            column,
            outcomes: Some(outcomes),
            is_covariance,
        }));
        Ok(pair.is_some())
    }

    /// Takes the columns whose heading is just a word. Most belong to the value on their left.
    fn take_plain(&mut self, columns: &[usize]) -> Result<()> {
        let (survey, p) = (self.survey, self.order.len());
        let shareable = [Role::Factor, Role::Dof, Role::Count];
        let is_shared =
            shareable.map(|role| columns.iter().filter(|&&c| survey.role(c) == Some(role)).count() == 1);
        for &column in columns {
            let left = self.order[..self.order.partition_point(|&(value, _)| value < column)]
                .last()
                .map(|&(_, j)| j);
            let Some(role) = survey.role(column).filter(|_| p > 0) else { continue };
            let layout = &mut self.layout;
            match (role, shareable.iter().position(|&other| other == role)) {
                (_, Some(at)) if is_shared[at] => {
                    for j in 0..p {
                        let is_own = role == Role::Factor && self.layout.outcomes[j].factor.is_some();
                        if !is_own {
                            self.attach(j, column, role, "")?;
                        }
                    }
                }
                (_, Some(_)) => self.attach(left.unwrap_or(0), column, role, "")?,
                // The uncertainty of a covariate follows it.
                _ if role.is_uncertain()
                    && column > 0
                    && layout.covariates.contains(&(column - 1))
                    && layout.outcomes[left.unwrap_or(0)]
                        .uncertainties()
                        .any(|source| source.column != column - 1)
                    && !survey.is_uncertain(column - 1) => {}
                _ if role.is_uncertain() && (p == 1 || left.is_some()) => self.attach(
                    left.unwrap_or(0),
                    column,
                    role,
                    survey.heading(column).component().unwrap_or(""),
                )?,
                (Role::Correlation | Role::Covariance, _) => layout.pairs.push(Pair {
                    column,
                    outcomes: None,
                    is_covariance: role == Role::Covariance,
                }),
                (Role::Outcome, _) if p == 1 => Self::only(survey, &mut layout.long, column)?,
                (Role::Unit, _) if p == 1 => Self::only(survey, &mut layout.unit, column)?,
                (Role::Replicate, _) if self.options.repeats.is_some() => {
                    Self::only(survey, &mut layout.replicate, column)?
                }
                (Role::Include | Role::Exclude, _) => {
                    Self::only(survey, &mut layout.include.map(|(earlier, _)| earlier), column)?;
                    layout.include = Some((column, role == Role::Include));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn attach(&mut self, j: usize, column: usize, role: Role, key: &str) -> Result<()> {
        let (survey, outcome) = (self.survey, &mut self.layout.outcomes[j]);
        let heading = survey.heading(column);
        let source = |kind| Source::new(heading, column, kind, key, outcome.implied_unit());
        match role {
            Role::Uncertainty(kind) => {
                let source = source(kind);
                outcome
                    .sources
                    .insert(outcome.sources.partition_point(|other| other.rank() <= source.rank()), source);
            }
            Role::Component(kind) => outcome.components.push(source(kind)),
            Role::Bound(bound) => {
                let mut source = source(heading.implied_kind());
                let named = ["90", "95", "99"]
                    .into_iter()
                    .find(|&level| level != key && heading.says(|word| word == level));
                source.level = source.level.or(named.and_then(|level| format!("0.{level}").parse().ok()));
                // A limit is in the unit of the values, even if that is per cent.
                if !matches!(bound, Bound::Minus | Bound::Plus) && heading.unit(key) == "%" {
                    source.measure = Measure::Absolute;
                }
                outcome.bounds.push((bound, source));
            }
            Role::Factor => Self::only(survey, &mut outcome.factor, column)?,
            Role::Count => drop(outcome.count.get_or_insert(column)),
            _ => outcome.dof.push(column),
        }
        Ok(())
    }
}

/// The column headed as the labels; else the first if it has text or no heading; else one such as `Spot` that tells
/// the rows apart. Where each row is a study, one that is the same in all rows comes last.
fn find_label(survey: &Survey, unused: &[usize], is_wide: bool) -> Option<usize> {
    let profiles = &survey.profiles;
    let headed = unused.iter().filter_map(|&column| match survey.role(column) {
        Some(Role::Label(rank)) if !profiles[column].is_empty => Some((
            rank == LOOSE_LABEL,
            is_wide && profiles[column].is_constant,
            rank,
            !profiles[column].is_text,
            column,
        )),
        _ => None,
    });
    let holds_labels = |&column: &usize| {
        let is_text = profiles[column].is_text
            && matches!(survey.role(column), None | Some(Role::Replicate | Role::Label(_)));
        let is_free = unused.binary_search(&column).is_ok() && !survey.is_reserved[column];
        is_free && !profiles[column].is_answer && (is_text || survey.heading(column).text.is_empty())
    };
    let says_nothing = |column: usize| {
        let profile = profiles[column];
        // A host's row numbers are the labels only where its own first column has none.
        let numbers_rows =
            survey.table.is_listed && !profile.is_text && survey.heading(column).text.is_empty();
        profile.is_empty
            || numbers_rows
            || (profile.is_text && (profile.is_constant || profile.is_answer))
            || (survey.is_reserved[column] && !survey.table.is_skipped(column))
    };
    let first = survey.columns().find(|&column| !says_nothing(column)).filter(holds_labels);
    let first = first.or_else(|| {
        survey.columns().find(|&column| !profiles[column].is_empty).filter(|&c| holds_labels(&c))
    });
    let is_telling = |&column: &usize| profiles[column].is_distinct && profiles[column].is_text;
    let loose = || {
        headed
            .clone()
            .filter(|&(.., column)| profiles[column].is_distinct || !is_wide)
            .min()
            .map(|(.., column)| column)
    };
    match headed.clone().min() {
        Some((false, _, words::COMPOUND_LABEL, _, column)) => first.filter(is_telling).or(Some(column)),
        Some((false, .., column)) => Some(column),
        _ => first.filter(|&column| !profiles[column].is_constant).or_else(loose).or(first),
    }
}
