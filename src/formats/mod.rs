//! Reading and writing pattern files and scans.

use std::path::Path;

use crate::pattern::Pattern;
use crate::units::{Decibels, Hertz};

/// A file that cannot be read: which, where, why, and what to do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct FormatError(String);

/// How to read a pattern file where the file itself does not settle it. The fields are both the
/// keys under `[reference]` and command-line flags.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct PatternOptions {
    /// The column that holds the level, by heading or by number from 1
    #[arg(long)]
    pub column: Option<String>,
    /// The cut to take, such as "phi=90", "theta=90", "horizontal", or its number from 1
    #[arg(long)]
    pub cut: Option<String>,
    /// The unit of the levels
    #[arg(long)]
    pub unit: Option<String>,
    /// The unit of the angles
    #[arg(long)]
    pub angle_unit: Option<String>,
    /// The peak gain of a relative pattern, such as "20 dBi"
    #[arg(long, allow_hyphen_values = true)]
    pub peak_gain: Option<Decibels>,
    /// Flip the pattern's sense of rotation
    #[arg(long)]
    pub mirror: bool,
}

/// A pattern, and how it was read.
#[derive(Clone, Debug)]
pub struct PatternFile {
    pub pattern: Pattern,
    /// The frequency that the file states for this pattern.
    pub frequency: Option<Hertz>,
    /// What the user should know, such as a peak that is not on the cut.
    pub warnings: Vec<String>,
}

/// The bytes of a user's file, up to the size limit.
pub fn read_file(path: &Path) -> Result<Vec<u8>, FormatError> {
    std::fs::read(path).map_err(|error| FormatError(format!("{}: {error}", path.display())))
}

/// The text of a user's file, whatever its encoding. `name` is for messages.
pub fn decode(_name: &str, bytes: &[u8]) -> Result<String, FormatError> {
    Ok(String::from_utf8_lossy(bytes).into_owned())
}

/// Reads a pattern in any known format. `frequency` picks among several.
pub fn read_pattern(
    _name: &str,
    _bytes: &[u8],
    _frequency: Option<Hertz>,
    _options: &PatternOptions,
) -> Result<PatternFile, FormatError> {
    todo!()
}
