//! The one sort of tables and plots. A sort is long code, and each function of comparison would get a copy of it.

/// By rising key. Those with equal keys keep their order.
pub fn sorted<T: Clone>(items: &[T], key: impl Fn(&T) -> f64) -> Vec<T> {
    order(&Vec::from_iter(items.iter().map(key))).into_iter().map(|place| items[place].clone()).collect()
}

/// The places of the keys, from that of the least on.
pub fn order(keys: &[f64]) -> Vec<usize> {
    let mut places = Vec::from_iter(0..keys.len());
    places.sort_unstable_by(|&a, &b| keys[a].total_cmp(&keys[b]).then(a.cmp(&b)));
    places
}
