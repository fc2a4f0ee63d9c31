//! Dates as people write them, counted in years of 365.25 days.

const DAYS_PER_YEAR: f64 = 365.25;

/// How the names of each month begin in English, German, French and Spanish.
const MONTHS: [&str; 12] = [
    "jan ene",
    "feb fév",
    "mar mär mrz",
    "apr avr abr",
    "may mai",
    "jun juin",
    "jul juil",
    "aug aoû ago",
    "sep",
    "oct okt",
    "nov",
    "dec dez déc dic",
];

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

impl DateOrder {
    /// All three.
    pub const ALL: [Self; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];

    /// As flags and records spell it.
    pub fn name(self) -> &'static str {
        ["dmy", "mdy", "ymd"][self as usize]
    }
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
    let year = match (year.len(), year.parse::<i64>().ok()?) {
        (2, year) => 1969 + (year + 31) % 100,
        (4, year) => year,
        _ => return None,
    };
    let month = month.parse::<u8>().ok().map(i64::from).or_else(|| named_month(month))?;
    let day = i64::from(day.trim_end_matches(char::is_alphabetic).parse::<u8>().ok()?);
    let days = days_since_1970(year, month, day);
    if !(1..=12).contains(&month) || calendar_day(days) != (year, month, day) {
        return None;
    }
    Some(1970.0 + (days as f64 + time.map_or(Some(0.0), share_of_day)?) / DAYS_PER_YEAR)
}

/// Whether text is meant as a date, though it may be impossible or lack its day.
pub fn looks_like_one(text: &str) -> bool {
    let is_number = |part: &str| part.starts_with(|c: char| c.is_ascii_digit());
    let is_year =
        |part: &str| part.len() == 4 && part.parse::<u16>().is_ok_and(|year| (1800..2200).contains(&year));
    let is_month =
        |part: &str| named_month(part).is_some() || part.parse::<u8>().is_ok_and(|month| month <= 12);
    match parts(split_time(text).0)[..] {
        [a, b] => (is_year(a) && is_month(b)) || (is_month(a) && is_year(b)),
        [a, b, c] => is_number(c) && [a, b].iter().all(|part| is_number(part) || is_month(part)),
        _ => false,
    }
}

/// The day in which a moment lies, as in `2024-03-15`.
pub fn show(years: f64) -> String {
    // The margin is for the rounding of a midnight.
    let (year, month, day) =
        calendar_day(((years - 1970.0) * DAYS_PER_YEAR + 1e-6).floor().clamp(-1e9, 1e9) as i64);
    format!("{year:04}-{month:02}-{day:02}")
}

fn parts(date: &str) -> Vec<&str> {
    date.split(['-', '/', '.', ',', ' ', '年', '月', '日']).filter(|part| !part.is_empty()).take(4).collect()
}

fn named_month(name: &str) -> Option<i64> {
    let name = name.to_lowercase();
    (1..)
        .zip(MONTHS)
        .find(|(_, starts)| starts.split(' ').any(|start| name.starts_with(start)))
        .map(|(month, _)| month)
}

fn split_time(text: &str) -> (&str, Option<&str>) {
    match text.find(':').and_then(|colon| text[..colon].rfind([' ', 'T'])) {
        Some(at) => (&text[..at], Some(&text[at + 1..])),
        None => (text, None),
    }
}

/// Reads `14:30`, `2:30:15 PM` and `14:30:00+01:00`.
fn share_of_day(time: &str) -> Option<f64> {
    let hours = |clock: &str| -> Option<f64> {
        let part = |(part, per_hour): (&str, f64)| {
            Some(part.parse::<f64>().ok().filter(|n| (0.0..61.0).contains(n))? / per_hour)
        };
        clock.trim().split(':').zip([1.0, 60.0, 3600.0]).map(part).sum()
    };
    let time = time.to_lowercase();
    let (clock, zone) = time.split_at(time.find(['+', '-', 'z', 'u', 'a', 'p']).unwrap_or(time.len()));
    let local = hours(clock).filter(|&hours| hours <= 24.0)?;
    let universal = match zone {
        "" | "z" | "utc" => local,
        "am" => local % 12.0,
        "pm" => local % 12.0 + 12.0,
        _ if zone.starts_with('+') => local - hours(&zone[1..])?,
        _ => local + hours(zone.strip_prefix('-')?)?,
    };
    Some(universal / 24.0)
}

/// In the Gregorian calendar, counted from March so that the leap day ends the year.
fn days_since_1970(year: i64, month: i64, day: i64) -> i64 {
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    365 * year + leap_days + (153 * month + 2) / 5 + day - 719_469
}

fn calendar_day(days: i64) -> (i64, i64, i64) {
    let near = 1970 + (400 * days).div_euclid(146_097);
    let year = (near - 1..=near + 1).rfind(|&year| days_since_1970(year, 1, 1) <= days).unwrap_or(near);
    let month = (1..=12).rfind(|&month| days_since_1970(year, month, 1) <= days).unwrap_or(1);
    (year, month, 1 + days - days_since_1970(year, month, 1))
}
