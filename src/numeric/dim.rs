//! The number of outcomes, known at compile time or at run time, so that one formula serves both.

use std::ops::{Deref, DerefMut};

use super::symmetric::triangle;

/// The size p, and storage for temporaries of that size, filled with a given value.
pub trait Dim: Copy + Send + Sync + 'static {
    const IS_FIXED: bool;

    fn p(self) -> usize;
    /// p entries.
    fn vector<V: Copy>(self, fill: V) -> impl DerefMut<Target = [V]>;
    /// p × p entries, row after row.
    #[inline(always)]
    fn square<V: Copy>(self, fill: V) -> impl DerefMut<Target = [V]> {
        self.squares::<V, 1>(fill)
    }
    /// `N` squares one after the other, which cost one allocation.
    fn squares<V: Copy, const N: usize>(self, fill: V) -> impl DerefMut<Target = [V]>;
    /// The m entries of a packed p × p triangle.
    fn triangle<V: Copy>(self, fill: V) -> impl DerefMut<Target = [V]>;

    /// m = p (p + 1) / 2
    #[inline(always)]
    fn m(self) -> usize {
        triangle(self.p())
    }
}

/// The fast path: temporaries on the stack and loops that unroll. The parameters after `P` are the other
/// lengths of [`Dim`], which stable Rust cannot compute in a type.
#[derive(Clone, Copy, Debug)]
pub struct Fixed<const P: usize, const SQUARE: usize, const M: usize>;

/// The general path: temporaries on the heap.
#[derive(Clone, Copy, Debug)]
pub struct Dynamic(pub usize);

struct Array<V, const LEN: usize, const N: usize>([[V; LEN]; N]);

impl<V, const LEN: usize, const N: usize> Deref for Array<V, LEN, N> {
    type Target = [V];
    #[inline(always)]
    fn deref(&self) -> &[V] {
        self.0.as_flattened()
    }
}

impl<V, const LEN: usize, const N: usize> DerefMut for Array<V, LEN, N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [V] {
        self.0.as_flattened_mut()
    }
}

impl<const P: usize, const SQUARE: usize, const M: usize> Dim for Fixed<P, SQUARE, M> {
    const IS_FIXED: bool = true;

    #[inline(always)]
    fn p(self) -> usize {
        const { assert!(SQUARE == P * P && M == triangle(P)) };
        P
    }
    #[inline(always)]
    fn vector<V: Copy>(self, fill: V) -> impl DerefMut<Target = [V]> {
        Array([[fill; P]])
    }
    #[inline(always)]
    fn squares<V: Copy, const N: usize>(self, fill: V) -> impl DerefMut<Target = [V]> {
        Array([[fill; SQUARE]; N])
    }
    #[inline(always)]
    fn triangle<V: Copy>(self, fill: V) -> impl DerefMut<Target = [V]> {
        Array([[fill; M]])
    }
}

impl Dim for Dynamic {
    const IS_FIXED: bool = false;

    #[inline(always)]
    fn p(self) -> usize {
        self.0
    }
    #[inline(always)]
    fn vector<V: Copy>(self, fill: V) -> impl DerefMut<Target = [V]> {
        vec![fill; self.0]
    }
    #[inline(always)]
    fn squares<V: Copy, const N: usize>(self, fill: V) -> impl DerefMut<Target = [V]> {
        vec![fill; N * self.0 * self.0]
    }
    #[inline(always)]
    fn triangle<V: Copy>(self, fill: V) -> impl DerefMut<Target = [V]> {
        vec![fill; self.m()]
    }
}

pub const ONE: Fixed<1, 1, 1> = Fixed;
pub const TWO: Fixed<2, 4, 3> = Fixed;
pub const THREE: Fixed<3, 9, 6> = Fixed;
pub const FOUR: Fixed<4, 16, 10> = Fixed;
pub const FIVE: Fixed<5, 25, 15> = Fixed;
pub const SIX: Fixed<6, 36, 21> = Fixed;
