//! Lanes with about 31 digits, each number being the unevaluated sum of two doubles (Dekker 1971).
//!
//! Only the four basic operations are that precise: they are where matrices lose digits. Roots and
//! logarithms have the usual 16.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::real::{Real, vectorized};

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Extended<V> {
    high: V,
    /// What rounding to `high` leaves over.
    low: V,
}

impl<V: Real> Extended<V> {
    #[inline(always)]
    pub fn new(high: V) -> Self {
        Self { high, low: high.constant(0.0) }
    }

    #[inline(always)]
    pub fn rounded(self) -> V {
        self.high
    }

    /// large + small, exactly.
    #[inline(always)]
    fn normalised(large: V, small: V) -> Self {
        let high = large + small;
        Self { high, low: small - (high - large) }
    }
}

/// The body of an operation. Where it is long, a call costs little beside it, and copies would take long to compile.
macro_rules! operation {
    ($self:ident, $body:expr) => {
        if const { V::IS_BULKY } { apart(|| $body) } else { vectorized!($self.high, $body) }
    };
}

#[inline(never)]
fn apart<R>(body: impl FnOnce() -> R) -> R {
    body()
}

impl<V: Real> Add for Extended<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        operation!(self, {
            let sum = self.high + other.high;
            let taken = sum - self.high;
            let error = (self.high - (sum - taken)) + (other.high - taken);
            Self::normalised(sum, error + (self.low + other.low))
        })
    }
}

impl<V: Real> Mul for Extended<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        operation!(self, {
            let (product, error) = self.high.exact_product(other.high);
            Self::normalised(product, error + (self.high * other.low + self.low * other.high))
        })
    }
}

impl<V: Real> Div for Extended<V> {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        operation!(self, {
            let first = self.high / other.high;
            Self::normalised(first, (self - other * Self::new(first)).high / other.high)
        })
    }
}

impl<V: Real> Neg for Extended<V> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl<V: Real> Sub for Extended<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

/// Derives the forms of an operator with a plain number and with assignment.
macro_rules! derive_forms {
    ($trait:ident::$name:ident $(, $assign_trait:ident::$assign:ident)?) => {
        impl<V: Real> $trait<f64> for Extended<V> {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: f64) -> Self {
                self.$name(self.constant(other))
            }
        }
        $(impl<V: Real> $assign_trait for Extended<V> {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = self.$name(other);
            }
        })?
    };
}

derive_forms!(Add::add, AddAssign::add_assign);
derive_forms!(Sub::sub, SubAssign::sub_assign);
derive_forms!(Mul::mul);

/// Defines methods that work on the leading double alone.
macro_rules! in_double {
    ($($name:ident($($argument:ident: $type:ty),*)),+) => {
        $(#[inline(never)]
        fn $name(self $(, $argument: $type)*) -> Self {
            vectorized!(self.high, Self::new(self.high.$name($($argument),*)))
        })+
    };
}

impl<V: Real> Real for Extended<V> {
    in_double!(sqrt(), ln(), ln_1p(), exp(), exp_m1(), mask_bits(keep: u64, set: u64), exponent_down(), exponent_up());

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::new(self.high.constant(value))
    }

    #[inline(always)]
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        self.high.vectorize(body)
    }

    fn map(self, f: impl FnMut(f64) -> f64) -> Self {
        Self::new(self.high.map(f))
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        Self {
            high: self.high.if_below(bound.high, then.high, otherwise.high),
            low: self.high.if_below(bound.high, then.low, otherwise.low),
        }
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.if_below(other, self, other)
    }

    #[inline(always)]
    fn add_bits(self, other: Self) -> Self {
        Self::new(self.high.add_bits(other.high))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_digits_that_a_double_loses() {
        let (one, tiny) = (Extended::new(1.0), 0.5f64.powi(40));
        // (1 + t)² − 1 − 2t = t²
        assert_eq!(((one + tiny) * (one + tiny) - 1.0 - 2.0 * tiny).high, tiny * tiny);
        let third = one / one.constant(3.0);
        assert!(third.low != 0.0 && (third * 3.0 - 1.0).high.abs() < 1e-31);
    }
}
