//! Decimal numbers with more digits than a double holds, such as the frequency of an optical clock.
//!
//! The reader takes an exact origin off such values, the analysis works on the differences, and the outputs add it back.

use std::fmt;

/// The most significant digits. The sum of two such numbers still fits in an `i128`.
const DIGITS: u32 = 36;

/// `digits` × 10^`exponent`, without trailing zeros in `digits`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Exact {
    digits: i128,
    exponent: i32,
}

impl Exact {
    /// `digits` × 10^`exponent`, for at most 36 digits.
    pub fn new(mut digits: i128, mut exponent: i32) -> Self {
        while digits != 0 && digits % 10 == 0 {
            (digits, exponent) = (digits / 10, exponent + 1);
        }
        Self { digits, exponent: if digits == 0 { 0 } else { exponent } }
    }

    /// Reads the likes of `-12.5` and `1.25e1`. `None` for other text, and past 36 digits.
    pub fn parse(text: &str) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
        let exponent =
            i32::from(exponent.parse::<i16>().ok()?) - i32::from(i16::try_from(fraction.len()).ok()?);
        let is_plain = fraction.bytes().all(|byte| byte.is_ascii_digit());
        (is_plain && digits.unsigned_abs() < 10_u128.pow(DIGITS)).then(|| Self::new(digits, exponent))
    }

    /// The shortest decimal that reads as this double. `None` unless it is finite.
    pub fn of_double(value: f64) -> Option<Self> {
        Self::parse(&format!("{value:e}"))
    }

    /// The nearest double.
    pub fn to_double(self) -> f64 {
        format!("{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::NAN)
    }

    /// The sum, rounded to 36 digits of the larger term.
    pub fn plus(self, other: Self) -> Self {
        if self.digits == 0 || other.digits == 0 {
            return if self.digits == 0 { other } else { self };
        }
        let top = |number: Self| number.exponent + number.digits.unsigned_abs().ilog10() as i32 + 1;
        let last = self.exponent.min(other.exponent).max(top(self).max(top(other)) - DIGITS as i32);
        let units = |number: Self| match number.rounded(last) {
            Self { digits: 0, .. } => 0,
            Self { digits, exponent } => digits * 10_i128.pow((exponent - last) as u32),
        };
        Self::new(units(self) + units(other), last)
    }

    /// The product; `None` past 36 digits.
    pub fn times(self, other: Self) -> Option<Self> {
        let digits = self
            .digits
            .checked_mul(other.digits)
            .filter(|digits| digits.unsigned_abs() < 10_u128.pow(DIGITS));
        Some(Self::new(digits?, self.exponent + other.exponent))
    }

    /// The difference, as the nearest double.
    pub fn less(self, origin: Self) -> f64 {
        self.plus(Self { digits: -origin.digits, ..origin }).to_double()
    }

    /// The nearest multiple of 10^`place`; a half goes away from zero.
    pub fn rounded(self, place: i32) -> Self {
        match u32::try_from(place - self.exponent) {
            Err(_) | Ok(0) => self,
            Ok(dropped) => 10_i128.checked_pow(dropped).map_or(Self::default(), |unit| {
                Self::new((self.digits + self.digits.signum() * (unit / 2)) / unit, place)
            }),
        }
    }
}

/// Without an exponent. With a precision it is rounded, or padded, to that many decimals.
impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = f.precision().unwrap_or((-self.exponent).max(0) as usize);
        let Self { digits, exponent } = self.rounded(-(decimals as i32));
        let zeros = if digits == 0 { 0 } else { (exponent + decimals as i32) as usize };
        let all = format!("{:0>1$}", digits.unsigned_abs().to_string() + &"0".repeat(zeros), decimals + 1);
        let (whole, fraction) = all.split_at(all.len() - decimals);
        write!(
            f,
            "{}{whole}{}{fraction}",
            if digits < 0 { "-" } else { "" },
            if decimals > 0 { "." } else { "" }
        )
    }
}

#[cfg(test)]
mod tests {
    use super::Exact;

    #[test]
    fn twenty_digits_survive_an_origin() {
        let exact = |text| Exact::parse(text).unwrap();
        let origin = exact("4.2922800422987e14");
        let offset = exact("429228004229873.03136").less(origin);
        assert_eq!(offset, 3.03136);
        let whole = origin.plus(Exact::of_double(offset).unwrap());
        assert_eq!(whole.to_string(), "429228004229873.03136");
        assert_eq!(format!("{whole:.2} {whole:.7}"), "429228004229873.03 429228004229873.0313600");
        assert_eq!(
            format!("{:.2} {} {:.1}", exact("-0.005"), exact("12e2"), exact("-0.04")),
            "-0.01 1200 0.0"
        );
        assert_eq!(origin.plus(exact("1e-300")), origin);
        assert_eq!((Exact::parse(".-5"), Exact::of_double(f64::NAN)), (None, None));
    }
}
