//! Short lists outside the inner loops. `collect`, a sort and a map are each long code, of which every iterator, function
//! of comparison and type of key would get a copy.

use std::collections::HashMap;

use crate::error::Result;

pub trait Listed: Iterator + Sized {
    /// `collect` into a vector, by one plain loop.
    fn listed(self) -> Vec<Self::Item> {
        let mut list = Vec::new();
        for item in self {
            list.push(item);
        }
        list
    }

    /// The same for results, up to the first error.
    fn try_listed<T>(self) -> Result<Vec<T>>
    where
        Self: Iterator<Item = Result<T>>,
    {
        let mut list = Vec::new();
        for item in self {
            list.push(item?);
        }
        Ok(list)
    }
}

impl<I: Iterator> Listed for I {}

/// By rising key. Those with equal keys keep their order.
pub fn sorted<T: Clone>(items: &[T], key: &dyn Fn(&T) -> f64) -> Vec<T> {
    order(&items.iter().map(key).listed()).iter().map(|&place| items[place].clone()).listed()
}

/// The places of the keys, from that of the least on.
pub fn order(keys: &[f64]) -> Vec<usize> {
    let mut places = Vec::from_iter(0..keys.len());
    places.sort_unstable_by(|&a, &b| keys[a].total_cmp(&keys[b]).then(a.cmp(&b)));
    places
}

/// The items that share a key, in the order in which the keys first come.
pub fn groups<T>(items: Vec<T>, key: &dyn Fn(&T) -> String) -> Vec<Vec<T>> {
    let (mut groups, mut places) = (Vec::new(), HashMap::<String, usize>::new());
    for item in items {
        let place = *places.entry(key(&item)).or_insert(groups.len());
        if place == groups.len() {
            groups.push(Vec::new());
        }
        groups[place].push(item);
    }
    groups
}
