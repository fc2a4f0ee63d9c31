//! Where the studies come from: a table, or a caller's spec.

use sha2::{Digest, Sha256};

use crate::Spec;
use crate::error::{Result, Warning, refuse};
use crate::read::{self, File, Files, Reading};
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
    settings.check()?;
    let files = Files {
        results: File { name: &settings.input.name, bytes },
        correlations: settings.table("correlation-table")?,
        between: settings.table("between")?,
    };
    let (mut spec, reading) = read::read(files, &settings.input.options)
        .map_err(|refusal| refusal.error.after(refusal.warnings))?;
    settings.model.apply(&mut spec).map_err(|error| error.after(reading.warnings()))?;
    Ok((spec, Source { reading, checksum: checksum(bytes) }))
}

/// SHA-256, as `sha256sum` writes it.
pub fn checksum(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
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
