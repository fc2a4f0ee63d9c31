//! Gives every column its place beside the values. What stands in the way is recorded, and refused by `doubts`.

use std::collections::HashMap;

use super::heading::Sense;
use super::keys::Keys;
use super::layout::{Fault, Layout, Outcome, Pair};
use super::source::{Measure, Source};
use super::values::Values;
use super::view::View;
use super::words::{self, Bound, Kind, Role, Vocabulary};

struct Draft<'v> {
    view: &'v View<'v>,
    layout: Layout,
    keys: Keys,
    /// The column of each outcome's values and that outcome, from left to right.
    order: Vec<(usize, usize)>,
}

pub fn draft(view: &View, values: Values) -> Layout {
    let Values { columns, readings, fault } = values;
    let outcome = |(j, &value): (usize, &usize)| {
        let (name, unit) = view.name_and_unit(value);
        let is_one_of_several = name.is_empty() && columns.len() > 1 && view.vocabulary == Vocabulary::Broad;
        let name = if is_one_of_several { &view.heading(value).name } else { name };
        let (name, readings) = readings.get(j).cloned().unwrap_or((name.to_owned(), Vec::new()));
        let may_hold_one = |text: &str| ["±", "+/-", "+-", "("].iter().any(|sign| text.contains(sign));
        let is_inline = view.contents[value].is_inline
            || view.sheet.rows.iter().any(|row| may_hold_one(row.cell(value).text));
        Outcome { name, unit: unit.to_owned(), value, readings, is_inline, ..Outcome::default() }
    };
    let layout =
        Layout { outcomes: columns.iter().enumerate().map(outcome).collect(), fault, ..Layout::default() };
    let mut others = layout.unused(view.senses.len());
    let mut draft = Draft::new(view, layout);
    draft.take_triangle(&mut others);
    others.retain(|&column| !draft.take_keyed(column));
    draft.take_plain(&others);
    draft.check_pairs();
    let mut layout = draft.layout;
    if layout.outcomes.len() == 1 && layout.long.is_none() {
        layout.pairs.clear();
    }
    layout.label = find_label(view, &layout.unused(view.senses.len()), layout.long.is_none());
    if !view.options.has_replicates() {
        layout
            .outcomes
            .iter_mut()
            .for_each(|outcome| layout.fault = layout.fault.take().or(choose_uncertainty(outcome)));
    }
    layout
}

/// Adds the counts, factors and correlations that only the broad vocabulary knows.
pub fn complete(broad: &View, layout: Layout) -> Layout {
    let mut unused = layout.unused(broad.senses.len());
    unused.retain(|&column| broad.contents[column].is_numeric);
    let mut draft = Draft::new(broad, layout);
    let (fault, p) = (draft.layout.fault.clone(), draft.layout.outcomes.len());
    let wants_factor = |o: &Outcome| {
        o.factor.is_none() && o.uncertainties().any(|s| s.kind >= Kind::Unstated && s.factor.is_none())
    };
    let (wants_factor, wants_pair) =
        (draft.layout.outcomes.iter().any(wants_factor), draft.layout.pairs.is_empty());
    unused.retain(|&column| {
        let mut roles = broad.role(column).into_iter().chain(broad.evident(column).map(|(role, _)| role));
        roles.any(|role| match role {
            Role::Factor => wants_factor && broad.role(column) == Some(role),
            Role::Correlation => {
                wants_pair && broad.contents[column].largest <= 1.0 && (p > 1 || draft.layout.long.is_some())
            }
            _ => role == Role::Count,
        }) && !broad.senses[column].keyed().any(|(role, key)| !draft.keys.uncertain(role, key).is_empty())
            && !broad.role(column).is_some_and(Role::is_uncertain)
    });
    unused.retain(|&column| !draft.take_keyed(column));
    draft.take_plain(&unused);
    draft.layout.fault = fault;
    draft.check_pairs();
    draft.layout
}

/// A whole uncertainty comes before components, and those before bounds.
fn choose_uncertainty(outcome: &mut Outcome) -> Option<Fault> {
    if !outcome.sources.is_empty() {
        outcome.components.clear();
        outcome.bounds.clear();
    }
    let enclosure = outcome.enclosure();
    outcome.bounds.retain(|(bound, _)| enclosure.is_some_and(|bounds| bounds.contains(bound)));
    let both = [outcome.bounds.first()?.1.column, outcome.components.first()?.column];
    outcome.components.clear();
    Some(Fault::Twice(both))
}

impl<'v> Draft<'v> {
    fn new(view: &'v View, layout: Layout) -> Self {
        let keys = |o: &Outcome| {
            if o.readings.is_empty() { view.keys_of(o.value) } else { vec![o.name.to_lowercase()] }
        };
        let keys = Keys::new(layout.outcomes.iter().map(keys).collect(), true);
        let mut order: Vec<_> = layout.outcomes.iter().map(|outcome| outcome.value).zip(0..).collect();
        order.sort_unstable();
        Self { view, layout, keys, order }
    }

    fn fail(&mut self, fault: Fault) {
        self.layout.fault.get_or_insert(fault);
    }

    /// Fills a slot that only one column may have.
    fn only(&mut self, slot: impl Fn(&mut Layout) -> &mut Option<usize>, column: usize) {
        let earlier = *slot(&mut self.layout).get_or_insert(column);
        if earlier != column {
            self.fail(Fault::Twice([earlier, column]));
        }
    }

    /// `V1, V2, V3` for two outcomes, which is V11, V12, V22 by rows and by columns alike.
    fn take_triangle(&mut self, others: &mut Vec<usize>) {
        let Some([first, column, last]) =
            triangle(self.view, self.order.len()).and_then(|all| <[usize; 3]>::try_from(all).ok())
        else {
            return;
        };
        if [first, column, last].iter().all(|entry| others.contains(entry)) {
            self.attach(0, first, Role::Uncertainty(Kind::Variance), "");
            self.attach(1, last, Role::Uncertainty(Kind::Variance), "");
            self.layout.pairs.push(Pair { column, outcomes: Some((1, 0)), is_covariance: true });
            others.retain(|other| ![first, column, last].contains(other));
        }
    }

    /// Takes a column if its heading names an outcome or a pair of them.
    fn take_keyed(&mut self, column: usize) -> bool {
        let (view, p) = (self.view, self.order.len());
        for (role, key) in view.senses[column].keyed() {
            match (role, &self.keys.uncertain(role, key)[..], &self.keys.single(key)[..]) {
                (_, &[(j, role)], _) => self.attach(j, column, role, key),
                (Role::Factor | Role::Dof | Role::Count, _, &[j]) => self.attach(j, column, role, key),
                _ => continue,
            }
            return true;
        }
        // syst1 and syst2 are two components of one outcome.
        if let (Some((role @ Role::Component(_), _)), 1) = (view.senses[column].numbered(), p) {
            self.attach(0, column, role, "");
            return true;
        }
        match keyed_pair(&view.senses[column], column, &self.keys, p) {
            Ok(None) => return false,
            Ok(pair) => self.layout.pairs.extend(pair),
            Err(fault) => self.fail(fault),
        }
        true
    }

    /// Takes the columns whose heading is just a word. Most belong to the value on their left.
    fn take_plain(&mut self, columns: &[usize]) {
        let (view, p) = (self.view, self.order.len());
        let has_own: Vec<bool> =
            self.layout.outcomes.iter().map(|outcome| !outcome.sources.is_empty()).collect();
        let shareable = [Role::Factor, Role::Dof, Role::Count];
        let is_shared = shareable
            .map(|role| columns.iter().filter(|&&column| view.role(column) == Some(role)).count() == 1);
        for &column in columns {
            let left = self.order[..self.order.partition_point(|&(value, _)| value < column)]
                .last()
                .map(|&(_, j)| j);
            let Some(role) = view.role(column).filter(|_| p > 0) else { continue };
            match (role, shareable.iter().position(|&other| other == role)) {
                (_, Some(at)) if is_shared[at] => {
                    for outcome in &mut self.layout.outcomes {
                        match role {
                            Role::Factor => outcome.factor = outcome.factor.or(Some(column)),
                            Role::Count => outcome.count = outcome.count.or(Some(column)),
                            _ => outcome.dof.push(column),
                        }
                    }
                }
                (_, Some(_)) => self.attach(left.unwrap_or(0), column, role, ""),
                _ if role.is_uncertain() && (p == 1 || left.is_some()) && !has_own[left.unwrap_or(0)] => {
                    let key =
                        view.heading(column).component().filter(|_| view.vocabulary == Vocabulary::Broad);
                    self.attach(left.unwrap_or(0), column, role, key.unwrap_or(""));
                }
                (Role::Correlation | Role::Covariance, _) => {
                    self.layout.pairs.extend(plain_pair(column, role))
                }
                (Role::Outcome, _) if p == 1 => self.only(|layout| &mut layout.long, column),
                (Role::Unit, _) if p == 1 => self.only(|layout| &mut layout.unit, column),
                (Role::Replicate, _) if view.options.repeats.is_some() => {
                    self.only(|layout| &mut layout.replicate, column)
                }
                (Role::Include | Role::Exclude, _) => match self.layout.include {
                    Some((earlier, _)) => self.fail(Fault::Twice([earlier, column])),
                    None => self.layout.include = Some((column, role == Role::Include)),
                },
                _ => {}
            }
        }
    }

    fn attach(&mut self, j: usize, column: usize, role: Role, key: &str) {
        let (heading, outcome) = (self.view.heading(column), &mut self.layout.outcomes[j]);
        let source = |kind| Source::new(heading, column, kind, key, outcome.implied_unit());
        let earlier = match role {
            Role::Uncertainty(kind) => {
                let source = source(kind);
                let same = outcome
                    .sources
                    .iter()
                    .find(|other| other.rank() == source.rank())
                    .map(|other| other.column);
                outcome.sources.extend(same.is_none().then_some(source));
                outcome.sources.sort_by_key(Source::rank);
                same
            }
            Role::Component(kind) => {
                outcome.components.push(source(kind));
                None
            }
            Role::Bound(bound) => {
                let (mut source, same) =
                    (source(Source::implied_kind(heading)), outcome.bound(bound).map(|other| other.column));
                let named = ["90", "95", "99"]
                    .into_iter()
                    .find(|&level| level != key && heading.says(|word| word == level));
                source.level = source.level.or(named.and_then(|level| format!("0.{level}").parse().ok()));
                // A limit is in the unit of the values, even if that is per cent.
                if !matches!(bound, Bound::Minus | Bound::Plus) && heading.unit(key) == "%" {
                    source.measure = Measure::Absolute;
                }
                outcome.bounds.extend(same.is_none().then_some((bound, source)));
                same
            }
            Role::Factor => Some(*outcome.factor.get_or_insert(column)).filter(|&earlier| earlier != column),
            Role::Count => {
                outcome.count.get_or_insert(column);
                None
            }
            _ => {
                outcome.dof.push(column);
                None
            }
        };
        if let Some(earlier) = earlier {
            self.fail(Fault::Twice([earlier, column]));
        }
    }

    fn check_pairs(&mut self) {
        let mut first = HashMap::new();
        for pair in self.layout.pairs.clone() {
            let earlier = *first.entry(pair.outcomes.unwrap_or((1, 0))).or_insert(pair);
            if earlier.is_covariance != pair.is_covariance {
                self.fail(Fault::Twice([earlier.column, pair.column]));
            }
        }
    }
}

/// The columns `V1`, `V2`, ..., if there is one for each distinct entry of a p × p matrix.
pub fn triangle(view: &View, p: usize) -> Option<Vec<usize>> {
    let is_entry = |column: usize, number: usize| {
        let matrix = [Role::Covariance, Role::Uncertainty(Kind::Variance)];
        view.senses[column]
            .numbered()
            .is_some_and(|(role, key)| matrix.contains(&role) && key.parse() == Ok(number))
    };
    let entries = (1..=p * (p + 1) / 2).map(|number| view.columns().find(|&column| is_entry(column, number)));
    entries.collect::<Option<_>>().filter(|_| p > 1)
}

/// The pair of different outcomes that a heading such as `r12`, `rXY` or `cov_PD_AL` names.
pub fn keyed_pair(sense: &Sense, column: usize, keys: &Keys, p: usize) -> Result<Option<Pair>, Fault> {
    let pairwise =
        |role| matches!(role, Role::Correlation | Role::Covariance | Role::Uncertainty(Kind::Variance));
    for (role, key) in sense.keyed().filter(|&(role, _)| pairwise(role)) {
        let (i, j) = match (&keys.pairs(key)[..], keys.lettered(key, p)) {
            ([], None) => continue,
            (&[pair], _) | (&[], Some(pair)) => pair,
            _ => return Err(Fault::Pairs(column)),
        };
        return Ok((i != j).then_some(Pair {
            column,
            outcomes: Some((i, j)),
            is_covariance: role != Role::Correlation,
        }));
    }
    match sense.numbered() {
        Some((Role::Uncertainty(_) | Role::Covariance, _)) => Err(Fault::Orphan(column)),
        Some((Role::Correlation, key)) if key.len() > 1 => Err(Fault::Orphan(column)),
        _ => Ok(None),
    }
}

/// A column headed just `r` or `cov`.
pub fn plain_pair(column: usize, role: Role) -> Option<Pair> {
    let is_covariance = role == Role::Covariance;
    (is_covariance || role == Role::Correlation).then_some(Pair { column, outcomes: None, is_covariance })
}

/// The column headed as the labels; else the first with text in it, or R's unnamed first column. Where each row is
/// a study, one that is the same in all rows comes last.
pub fn find_label(view: &View, unused: &[usize], is_wide: bool) -> Option<usize> {
    let contents = view.contents;
    let headed = unused.iter().filter_map(|&column| match view.role(column) {
        Some(Role::Label(rank)) if !contents[column].is_empty => {
            Some((is_wide && contents[column].is_constant, rank, column))
        }
        _ => None,
    });
    let holds_labels = |&column: &usize| {
        let is_text =
            contents[column].is_text && matches!(view.heading(column).role(), None | Some(Role::Replicate));
        !view.is_reserved(column)
            && !contents[column].is_binary
            && (is_text || view.heading(column).text.is_empty())
    };
    let says_nothing = |&column: &usize| {
        contents[column].is_empty
            || (contents[column].is_text && (contents[column].is_constant || contents[column].is_binary))
            || view.is_reserved(column) && view.heading(column).text != "_"
    };
    let first = |skip: &dyn Fn(&usize) -> bool| {
        view.columns()
            .find(|column| !skip(column))
            .filter(|column| unused.contains(column) && holds_labels(column))
    };
    let guess = first(&says_nothing).or_else(|| first(&|&column| contents[column].is_empty));
    match (headed.min(), guess) {
        (Some((_, words::COMPOUND_LABEL, _)), Some(guess))
            if contents[guess].is_distinct && contents[guess].is_text =>
        {
            Some(guess)
        }
        (headed, guess) => {
            let is_team = |column: &usize| {
                contents[*column].is_text
                    && contents[*column].is_distinct
                    && view.is_called(*column, &words::TEAMS)
                    && !view.is_reserved(*column)
            };
            headed.map(|(_, _, column)| column).or(guess).or_else(|| unused.iter().copied().find(is_team))
        }
    }
}
