//! The decimal mark, decided once for a whole table.

use super::grid::{Cell, quoted};
use super::marks::{Decimal, Separator};
use super::number::parse;
use crate::error::Result;
use crate::read::refusal::refuse;

/// The mark with which all of these cells are to be read.
///
/// `0,5` and `1,234.5` can be read in one way only and so settle it. `1,234` cannot, and is taken as a
/// thousand only beside a number whose grouping is certain: it may as well be a slip of the finger.
pub fn decide<'a>(cells: impl Iterator<Item = Cell<'a>>, separator: Option<Separator>) -> Result<Decimal> {
    // For each mark, the first cell that needs it, and the first where it could also be grouping.
    let (mut certain, mut doubtful) = ([None; 2], [None; 2]);
    let mut grouped = false;
    for cell in cells.filter(|cell| !cell.is_stored && cell.text.contains(['.', ',', '．', '，'])) {
        let (mark, list) = match (parse(cell.text, Decimal::Point), parse(cell.text, Decimal::Comma)) {
            (Ok(point), Ok(_)) => {
                (if point.marks.0 { Decimal::Point } else { Decimal::Comma }, &mut doubtful)
            }
            (Ok(point), Err(_)) => {
                grouped |= point.marks.1;
                (Decimal::Point, &mut certain)
            }
            (Err(_), Ok(comma)) => {
                grouped |= comma.marks.1;
                (Decimal::Comma, &mut certain)
            }
            (Err(_), Err(_)) => continue,
        };
        list[mark as usize].get_or_insert(cell);
    }
    let mark = match certain {
        [Some(point), Some(comma)] => refuse!(
            "{}: {} has a decimal comma, but {} ({}) has a decimal point. Use one mark throughout.",
            comma.place,
            quoted(comma.text),
            quoted(point.text),
            point.place
        ),
        [Some(_), None] => Some(Decimal::Point),
        [None, Some(_)] => Some(Decimal::Comma),
        [None, None] => matches!(separator, None | Some(Separator::Comma)).then_some(Decimal::Point),
    };
    let open = match mark {
        Some(mark) => doubtful[mark.other() as usize].filter(|_| !grouped),
        None => doubtful[Decimal::Comma as usize].or(doubtful[Decimal::Point as usize]),
    };
    if let Some(Cell { text, place, .. }) = open {
        refuse!(
            "{place}: in {} the mark may be a decimal mark or may group thousands. Name the decimal mark \
             with --decimal point or --decimal comma.",
            quoted(text)
        );
    }
    Ok(mark.unwrap_or(Decimal::Point))
}
