//! Four numbers that go through the same operations.
//!
//! The loops over a small matrix of a size that is not known at compile time are short, and each step waits for the last.
//! Four matrices at once share the loops' overhead and fill the waits. Each gets the bits that it would get alone.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::real::Real;

pub const QUAD: usize = 4;

#[derive(Clone, Copy)]
pub struct Quad<V>(pub [V; QUAD]);

impl<V: Real> Quad<V> {
    #[inline(always)]
    pub fn splat(value: V) -> Self {
        Self([value; QUAD])
    }
}

/// Defines a method that applies the method of that name to each part. Arguments before the semicolon are quads.
macro_rules! each {
    ($name:ident($($quad:ident),*; $($plain:ident: $type:ty),*)) => {
        #[inline(always)]
        fn $name(self $(, $quad: Self)* $(, $plain: $type)*) -> Self {
            Self([
                self.0[0].$name($($quad.0[0],)* $($plain,)*),
                self.0[1].$name($($quad.0[1],)* $($plain,)*),
                self.0[2].$name($($quad.0[2],)* $($plain,)*),
                self.0[3].$name($($quad.0[3],)* $($plain,)*),
            ])
        }
    };
}

macro_rules! operator {
    ($trait:ty, $name:ident $arguments:tt) => {
        impl<V: Real> $trait for Quad<V> {
            type Output = Self;
            each!($name $arguments);
        }
    };
}

operator!(Add, add(other;));
operator!(Sub, sub(other;));
operator!(Mul, mul(other;));
operator!(Div, div(other;));
operator!(Neg, neg(;));
operator!(Add<f64>, add(; other: f64));
operator!(Sub<f64>, sub(; other: f64));
operator!(Mul<f64>, mul(; other: f64));

impl<V: Real> AddAssign for Quad<V> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<V: Real> SubAssign for Quad<V> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl<V: Real> Real for Quad<V> {
    #[inline(always)]
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        self.0[0].vectorize(body)
    }

    fn map(self, mut f: impl FnMut(f64) -> f64) -> Self {
        Self(self.0.map(|part| part.map(&mut f)))
    }

    each!(constant(; value: f64));
    each!(if_below(bound, then, otherwise;));
    each!(min(other;));
    each!(sqrt(;));
    each!(mask_bits(; keep: u64, set: u64));
    each!(add_bits(other;));
    each!(exponent_down(;));
    each!(exponent_up(;));
}
