//! The order of the draws, by a radix sort on short keys.

use crate::error::Result;
use crate::numeric::memory;
use crate::progress;

const DIGIT_BITS: usize = 11;
const DIGITS: usize = 2;

/// The positions of `values`, from that of the least to that of the greatest. `entries` and `moved` are room to work in.
/// An entry has a key in its high word and a position in its low word.
pub fn order(values: &[f64], entries: &mut Vec<u64>, moved: &mut Vec<u64>) -> Result<Vec<u32>> {
    memory::resize(entries, values.len(), 0)?;
    memory::resize(moved, values.len(), 0)?;
    let key = short_key(values);
    for (position, (entry, &x)) in entries.iter_mut().zip(values).enumerate() {
        *entry = u64::from(key(x)) << 32 | position as u64;
    }
    sort_by_key(entries, moved)?;
    sort_equal_keys(entries, values);
    memory::collect(entries.iter().map(|&entry| entry as u32))
}

/// A radix sort, least significant digit first.
fn sort_by_key(entries: &mut Vec<u64>, moved: &mut Vec<u64>) -> Result<()> {
    let digit = |entry: u64, place: usize| (entry >> (32 + place * DIGIT_BITS)) as usize % (1 << DIGIT_BITS);
    let mut counts = [[0_u32; 1 << DIGIT_BITS]; DIGITS];
    in_blocks(
        entries,
        |entry| entry,
        |entry, _| {
            counts.iter_mut().enumerate().for_each(|(place, counts)| counts[digit(entry, place)] += 1);
        },
    );
    for (place, next) in counts.iter_mut().enumerate() {
        next.iter_mut().fold(0, |start, slot| start + std::mem::replace(slot, start));
        let slots = &mut moved[..];
        let take_slot = |entry| {
            let slot = &mut next[digit(entry, place)];
            std::mem::replace(slot, *slot + 1)
        };
        in_blocks(entries, take_slot, |entry, slot| slots[slot as usize] = entry);
        std::mem::swap(entries, moved);
        progress::work(DIGIT_BITS * entries.len())?;
    }
    Ok(())
}

/// Values that differ seldom share a key. Where that has left them out of order, compares them in full.
fn sort_equal_keys(mut rest: &mut [u64], values: &[f64]) {
    let value = |entry: u64| values[entry as u32 as usize];
    while let Some(i) = rest.array_windows().position(|&[a, b]| value(a) > value(b)) {
        let other_key = |entry: &u64| entry >> 32 != rest[i] >> 32;
        let start = rest[..i].iter().rposition(other_key).map_or(0, |before| before + 1);
        let end = rest[i..].iter().position(other_key).map_or(rest.len(), |after| i + after);
        rest[start..end].sort_unstable_by(|&a, &b| value(a).total_cmp(&value(b)));
        rest = &mut rest[end..];
    }
}

/// A key that never falls as x rises, and takes its values about equally often: d / (1 + |d|) in fixed point,
/// where d is the deviation from the median of a few values, in their interquartile ranges.
fn short_key(values: &[f64]) -> impl Fn(f64) -> u32 {
    const HALF: f64 = (1 << (DIGITS * DIGIT_BITS - 1)) as f64 - 0.5;
    let mut sample: [f64; 15] = std::array::from_fn(|i| values[(values.len() - 1) / 14 * i]);
    sample.sort_unstable_by(f64::total_cmp);
    let (centre, scale) = (sample[7], (1.0 / (sample[11] - sample[3])).clamp(1e-300, 1e300));
    move |x| {
        let d = (x - centre) * scale;
        // In this form each step keeps the order, rounding included.
        let offset = (HALF - HALF / (1.0 + d.abs())).copysign(d);
        // Adding 2⁵² rounds to an integer, and leaves it in the low bits.
        (HALF + offset + (1_u64 << 52) as f64).to_bits() as u32
    }
}

/// Calls `write(item, read(item))` for each item, with the reads of a few items ahead of their writes.
///
/// A processor that does not speculate past stores holds a load back until their addresses are known, which
/// makes a plain scatter serial.
#[inline(always)]
pub fn in_blocks<T: Copy, U>(items: &[T], mut read: impl FnMut(T) -> U, mut write: impl FnMut(T, U)) {
    let (blocks, rest) = items.as_chunks::<8>();
    for &block in blocks {
        let results: [U; 8] = std::array::from_fn(|i| read(block[i]));
        block.into_iter().zip(results).for_each(|(item, result)| write(item, result));
    }
    rest.iter().for_each(|&item| write(item, read(item)));
}
