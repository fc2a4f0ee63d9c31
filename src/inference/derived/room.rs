//! Room for the temporaries of one block of components, which the next block takes over.

use crate::numeric::kernel::Number;
use crate::numeric::lanes::Block;

#[derive(Default)]
pub struct Room(Vec<Block>);

impl Room {
    /// Vectors of zeros with these lengths.
    pub fn zeros<const N: usize>(&mut self, lengths: [usize; N]) -> [&mut [Block]; N] {
        self.0.clear();
        self.0.resize(lengths.iter().sum(), Block::splat(0.0));
        let mut rest = &mut self.0[..];
        lengths.map(|len| rest.split_off_mut(..len).expect("there is room for all"))
    }
}
