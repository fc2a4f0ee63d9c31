//! The order of the draws, by a radix sort on short keys.

use crate::error::Result;
use crate::numeric::memory;

const DIGIT_BITS: u32 = 11;
const DIGITS: usize = 3;

/// The positions of `values`, from that of the least to that of the greatest.
pub fn order(values: &[f64]) -> Result<Vec<u32>> {
    let key = short_key(values);
    let mut entries =
        memory::collect(values.iter().enumerate().map(|(i, &x)| u64::from(key(x)) << 32 | i as u64))?;
    sort_by_high_word(&mut entries)?;

    // Values that differ seldom share a key. Where that leaves them out of order, compare them in full.
    let value = |entry: u64| values[entry as u32 as usize];
    let mut i = 1;
    while i < entries.len() {
        if value(entries[i]) < value(entries[i - 1]) {
            let key = entries[i] >> 32;
            let start =
                entries[..i].iter().rposition(|entry| entry >> 32 != key).map_or(0, |before| before + 1);
            i += entries[i..].iter().take_while(|&entry| entry >> 32 == key).count();
            entries[start..i].sort_unstable_by(|&a, &b| value(a).total_cmp(&value(b)));
        }
        i += 1;
    }
    memory::collect(entries.iter().map(|&entry| entry as u32))
}

/// A key that never falls as x rises: the deviation from a central value, in single precision.
fn short_key(values: &[f64]) -> impl Fn(f64) -> u32 {
    let mut sample: [f64; 15] = std::array::from_fn(|i| values[(values.len() - 1) / 14 * i]);
    sample.sort_unstable_by(f64::total_cmp);
    let (centre, scale) = (sample[7], (1.0 / (sample[14] - sample[0])).clamp(1e-300, 1e300));
    move |x| {
        let bits = (((x - centre) * scale) as f32).to_bits();
        if bits >> 31 == 0 { bits | 1 << 31 } else { !bits }
    }
}

/// A radix sort on the upper 32 bits, least significant digit first.
fn sort_by_high_word(entries: &mut Vec<u64>) -> Result<()> {
    let digit =
        |entry: u64, place: usize| (entry >> (32 + place as u32 * DIGIT_BITS)) as usize % (1 << DIGIT_BITS);
    let mut counts = [[0_u32; 1 << DIGIT_BITS]; DIGITS];
    for &entry in entries.iter() {
        for (place, counts) in counts.iter_mut().enumerate() {
            counts[digit(entry, place)] += 1;
        }
    }
    let mut moved = memory::filled(0, entries.len())?;
    for (place, next) in counts.iter_mut().enumerate() {
        next.iter_mut().fold(0, |start, slot| start + std::mem::replace(slot, start));
        for &entry in entries.iter() {
            let slot = &mut next[digit(entry, place)];
            moved[*slot as usize] = entry;
            *slot += 1;
        }
        std::mem::swap(entries, &mut moved);
    }
    Ok(())
}
