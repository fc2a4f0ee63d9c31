//! Dates as people write them, counted in years of 365.25 days.

use jiff::civil::{Date, Time, date};
use jiff::{SignedDuration, Timestamp};

const EPOCH: Date = date(1970, 1, 1);
const DAYS_PER_YEAR: f64 = 365.25;

/// How the names of each month begin in English, German, French and Spanish.
const MONTHS: &str = "jan ene,feb fév,mar mär mrz,apr avr abr,may mai,jun juin,jul juil,aug aoû ago,sep,oct okt,nov,dec dez déc dic";

/// The order of day, month and year in a date that does not show it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateOrder {
    /// 31/12/2024
    Dmy,
    /// 12/31/2024
    Mdy,
    /// 24/12/31
    Ymd,
}

/// The date in years, so that 1 January 1970 is 1970. A year of two digits is from 1969 to 2068, as in POSIX.
pub fn parse(text: &str, order: DateOrder) -> Option<f64> {
    let (date, time) = split_time(text);
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let [year, month, day] = match (&parts(date)[..], order) {
        (&[all], _) if all.len() == 8 && is_digits(all) => [&all[..4], &all[4..6], &all[6..]],
        (&[a, b, c], _) if !is_digits(a) => [c, a, b],
        (&[a, b, c], _) if a.len() == 4 => [a, b, c],
        (&[a, b, c], DateOrder::Ymd) if c.len() < 4 => [a, b, c],
        (&[a, b, c], _) if order == DateOrder::Dmy || !is_digits(b) => [c, b, a],
        (&[a, b, c], DateOrder::Mdy) => [c, a, b],
        _ => return None,
    };
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (2, year) => 1969 + (year + 31) % 100,
        (4, year) => year,
        _ => return None,
    };
    let month = month.parse().ok().or_else(|| named_month(month))?;
    let date = Date::new(year, month, day.trim_end_matches(char::is_alphabetic).parse().ok()?).ok()?;
    let days = date.duration_since(EPOCH).as_hours() as f64 / 24.0;
    Some(1970.0 + (days + time.map_or(Some(0.0), hours)? / 24.0) / DAYS_PER_YEAR)
}

/// Whether text is meant as a date, though it may be impossible or lack its day.
pub fn looks_like_one(text: &str) -> bool {
    let is_number = |part: &str| part.starts_with(|c: char| c.is_ascii_digit());
    let is_year = |part: &str| part.len() == 4 && matches!(part.parse(), Ok(1800..2200));
    let is_month = |part: &str| named_month(part).is_some() || matches!(part.parse::<u8>(), Ok(..=12));
    match parts(split_time(text).0)[..] {
        [a, b] => (is_year(a) && is_month(b)) || (is_month(a) && is_year(b)),
        [a, b, c] => is_number(c) && [a, b].iter().all(|part| is_number(part) || is_month(part)),
        _ => false,
    }
}

/// The day in which a moment lies, as in `2024-03-15`.
pub fn show(years: f64) -> String {
    // The margin is for the rounding of a midnight.
    let days = ((years - 1970.0) * DAYS_PER_YEAR + 1e-6).floor().clamp(-1e9, 1e9) as i64;
    EPOCH.saturating_add(SignedDuration::from_hours(24 * days)).to_string()
}

fn parts(date: &str) -> Vec<&str> {
    date.split(['-', '/', '.', ',', ' ', '年', '月', '日']).filter(|part| !part.is_empty()).take(4).collect()
}

fn named_month(name: &str) -> Option<i8> {
    let name = name.to_lowercase();
    let at = MONTHS.split(',').position(|starts| starts.split(' ').any(|start| name.starts_with(start)))?;
    Some(at as i8 + 1)
}

fn split_time(text: &str) -> (&str, Option<&str>) {
    let gap = text.find(':').and_then(|colon| text[..colon].rfind([' ', 'T']));
    gap.map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])))
}

/// The hours since midnight, from `14:30`, `2:30:15 PM` or `14:30:00+01:00`.
pub fn hours(time: &str) -> Option<f64> {
    let time = time.to_uppercase().replace(' ', "").replace("UTC", "Z");
    let forms = ["%H:%M", "%H:%M:%S%.f", "%I:%M%p", "%I:%M:%S%p"];
    let since = match forms.iter().find_map(|form| Time::strptime(form, &time).ok()) {
        Some(local) => local.duration_since(Time::midnight()),
        None if time.contains(':') => format!("{EPOCH}T{time}").parse::<Timestamp>().ok()?.as_duration(),
        None => return None,
    };
    Some(since.as_secs_f64() / 3_600.0)
}
