//! Where the studies come from: a table, or a caller's spec.

use sha2::{Digest, Sha256};

use crate::Spec;
use crate::error::{Result, Warning, refuse};
use crate::progress;
use crate::read::{self, File, Files, Reading, Refusal};
use crate::settings::Settings;

/// The table that an analysis read.
pub struct Source {
    pub reading: Reading,
    pub checksum: String,
}

impl Spec {
    /// Reads a table, in any of the forms that `mvrem fit` takes, and gives it the model of the settings. The
    /// warnings say what a person should check in the table; a refusal carries [those before it](crate::Error::warnings).
    pub fn read(bytes: &[u8], settings: &Settings) -> Result<(Self, Vec<Warning>)> {
        read(bytes, settings).map(|(spec, source)| (spec, source.reading.warnings()))
    }
}

pub fn read(bytes: &[u8], settings: &Settings) -> Result<(Spec, Source)> {
    let (mut spec, source) = with(read::read, bytes, settings)?;
    settings.model.apply(&mut spec).map_err(|error| error.after(source.reading.warnings()))?;
    Ok((spec, source))
}

/// The outcomes of a table, which have yet to be given the model.
pub fn read_separately(bytes: &[u8], settings: &Settings) -> Result<(read::Outcomes, Source)> {
    with(read::read_separately, bytes, settings)
}

fn with<T>(
    reader: impl Fn(Files, &read::Options) -> std::result::Result<(T, Reading), Refusal>,
    bytes: &[u8],
    settings: &Settings,
) -> Result<(T, Source)> {
    settings.check()?;
    let files = Files {
        results: File { name: &settings.input.name, bytes },
        correlations: settings.table("correlation-table")?,
        between: settings.table("between")?,
    };
    let (found, reading) =
        reader(files, &settings.input.options).map_err(|refusal| refusal.error.after(refusal.warnings))?;
    Ok((found, Source { reading, checksum: checksum(bytes) }))
}

/// SHA-256, as `sha256sum` writes it. It stops short if the caller cancels.
pub fn checksum(bytes: &[u8]) -> String {
    let pieces = bytes.chunks(1 << 16).take_while(|piece| progress::work(10 * piece.len()).is_ok());
    pieces
        .fold(Sha256::new(), Sha256::chain_update)
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// A copy of a caller's spec, as the settings change it.
pub fn adopt(spec: &Spec, settings: &Settings) -> Result<Spec> {
    settings.check()?;
    let mut spec = spec.try_clone()?;
    for label in &settings.input.options.exclude {
        let Some(study) = spec.find_study(label).or_else(|| spec.find_study(&read::label(label))) else {
            refuse!(InvalidArgument, "--exclude: no study is labelled {label:?}. Check its spelling.");
        };
        spec.set_included(study, false)?;
    }
    settings.model.apply(&mut spec)?;
    Ok(spec)
}
