//! Reading and writing pattern files and scans.
//!
//! Each format's reader turns text into the cuts that the file offers. `cuts` then picks one, and
//! `known` puts it on a decibel scale, so those rules are the same for every format.

mod columns;
mod cuts;
mod export;
mod grasp;
mod heading;
mod known;
mod layout;
mod msi;
mod nsma;
mod number;
mod options;
mod scan;
mod solvers;
mod split;
mod table;
mod text;
mod unit;

pub use export::{msi_text, pattern_csv};
pub use known::{Format, PatternFile, read_pattern};
pub use options::PatternOptions;
pub use scan::{ScanFile, read_scans};
pub use text::{decode, read_file};

/// A file that cannot be read: which, where, why, and what to do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct FormatError(String);

/// What a reader found wrong, before the file's name is put to it.
#[derive(Clone, Debug)]
struct Fault {
    line: Option<usize>,
    message: String,
}

impl Fault {
    fn new(message: impl Into<String>) -> Self {
        Self { line: None, message: message.into() }
    }

    fn at(line: usize, message: impl Into<String>) -> Self {
        Self { line: Some(line), message: message.into() }
    }

    fn in_file(self, name: &str) -> FormatError {
        let line = self.line.map(|line| format!(", line {line}")).unwrap_or_default();
        FormatError(format!("{name}{line}: {}", self.message))
    }
}

/// A file's own words for a message: quoted, short, and harmless to a terminal.
fn quoted(text: &str) -> String {
    let mut letters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = letters.by_ref().take(70).collect();
    format!("\"{start}{}\"", if letters.next().is_some() { "..." } else { "" })
}

/// A list for a message, cut short if it is long.
pub(crate) fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<_> = items.by_ref().take(12).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The same, with the number by which each can be chosen.
pub(crate) fn numbered(labels: &[String]) -> String {
    listed((1..).zip(labels).map(|(number, label)| format!("{number} ({label})")))
}
