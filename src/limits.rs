//! The largest requests that are taken. Anything past them is refused at once.
//!
//! They are also the `MVREM_MAX_` constants of the C header, so their comments are plain ASCII.

/// Outcomes, p.
pub const MAX_OUTCOMES: usize = 32;

/// Outcomes of a table that are each fitted alone.
pub const MAX_SEPARATE_OUTCOMES: usize = 10_000;

/// Studies, n.
pub const MAX_STUDIES: usize = 100_000;

/// Distinct entries in all the studies' covariance matrices, n p (p + 1) / 2.
pub const MAX_COVARIANCE_ENTRIES: usize = 4_000_000;

/// Covariates; a category with k levels counts as k - 1.
pub const MAX_COVARIATES: usize = 32;

/// Values in one group of studies that are correlated with each other or share a laboratory. A widely shared source
/// joins no group.
pub const MAX_LINKED_VALUES: usize = 256;

/// Bytes in a label, a name or a unit.
pub const MAX_LABEL_BYTES: usize = 1_000;

/// Bytes in a file that is read (32 MiB).
pub const MAX_FILE_BYTES: usize = 32 << 20;

/// Bytes in a JSON record that is verified (512 MiB).
pub const MAX_RECORD_BYTES: usize = 512 << 20;

/// Chains in one run, and so one more than the largest chain index.
pub const MAX_CHAINS: usize = 1_024;

/// Threads in one run.
pub const MAX_THREADS: usize = 1_024;

/// Numbers kept by one run (8 GB): chains times draws times the p + p (p + 1) / 2 entries of mu and Psi.
pub const MAX_STORED_VALUES: usize = 1_000_000_000;

/// Warm-up iterations of one chain.
pub const MAX_WARMUP: usize = 100_000_000;

/// Iterations for each kept draw.
pub const MAX_THIN: usize = 100_000;

/// Points of a density curve, or bins of a rank histogram.
pub const MAX_PLOT_POINTS: usize = 10_000;

/// The shape of the power-exponential family.
pub const MAX_SHAPE: f64 = 100.0;
