//! How many laboratories an outcome has to spare when every outcome of an unstructured Ψ needs one of its own.

/// For each outcome j, the least n_J − |J| over the sets J of outcomes that hold it, where n_J laboratories report
/// something in J. Counting stops at `enough`. `reporters` lists the laboratories of each outcome.
///
/// With each count comes a set J that attains it. If some J has fewer laboratories than outcomes, that is the error.
pub fn spare_laboratories(
    reporters: &[Vec<usize>],
    enough: usize,
) -> Result<Vec<(usize, Vec<usize>)>, Vec<usize>> {
    let mut matching = Matching { reporters, pairs: Vec::new() };
    (0..reporters.len()).try_for_each(|j| matching.assign(j))?;
    // By Hall's theorem, the least n_J − |J| is the number of further laboratories that j can be given.
    let spare = |j: usize| {
        let mut matching = matching.clone();
        (0..enough).find_map(|count| Some((count, matching.assign(j).err()?))).unwrap_or((enough, vec![j]))
    };
    Ok((0..reporters.len()).map(spare).collect())
}

/// Laboratories that are set aside for outcomes, each for one outcome that it reports.
#[derive(Clone)]
struct Matching<'a> {
    reporters: &'a [Vec<usize>],
    /// (laboratory, outcome)
    pairs: Vec<(usize, usize)>,
}

impl Matching<'_> {
    /// Gives `outcome` one more laboratory, or returns the set of outcomes that share too few.
    fn assign(&mut self, outcome: usize) -> Result<(), Vec<usize>> {
        let mut visited = Vec::new();
        if self.augment(outcome, &mut visited) {
            return Ok(());
        }
        visited.sort_unstable();
        Err(visited)
    }

    fn augment(&mut self, outcome: usize, visited: &mut Vec<usize>) -> bool {
        visited.push(outcome);
        for &laboratory in &self.reporters[outcome] {
            let Some(pair) = self.pairs.iter().position(|pair| pair.0 == laboratory) else {
                self.pairs.push((laboratory, outcome));
                return true;
            };
            let holder = self.pairs[pair].1;
            if !visited.contains(&holder) && self.augment(holder, visited) {
                self.pairs[pair].1 = outcome;
                return true;
            }
        }
        false
    }
}
