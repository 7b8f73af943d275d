//! Opening a run's folder.

use std::path::Path;

use jiff::Timestamp;

use super::error::Error;
use super::record::{self, Record, RecordError};
use crate::config::{Config, Document, Measurement};
use crate::pattern::Antenna;

/// Whether `folder` is that of a run.
pub fn has_record(folder: &Path) -> bool {
    folder.join(record::FILE).is_file()
}

/// A run's record, and the config stored in it.
pub fn open(folder: &Path) -> Result<(Record, Config), Error> {
    open_with(folder, Record::open)
}

pub fn open_with(
    folder: &Path,
    open: fn(&Path) -> record::Result<Record>,
) -> Result<(Record, Config), Error> {
    if !has_record(folder) {
        let (name, file) = (folder.display(), record::FILE);
        return Err(Error::Refused(format!("{name} has no {file}. Name the folder of a run")));
    }
    let record = open(folder).map_err(|why| unreadable(folder, &why))?;
    let read = || Ok((record.documents()?, record.frequencies()?));
    let (documents, frequencies) = read().map_err(|why| unreadable(folder, &why))?;
    let config = Config::stored(documents).map_err(|why| {
        Error::Refused(format!("the config stored in {} is damaged: {why}", folder.display()))
    })?;
    if frequencies.len() != config.measurement.spectrum.frequencies.len() {
        let why = RecordError::Damaged("its frequencies are not those of its config".to_owned());
        return Err(unreadable(folder, &why));
    }
    Ok((record, config))
}

pub fn unreadable(folder: &Path, why: &RecordError) -> Error {
    let (name, file) = (folder.display(), folder.join(record::FILE));
    let remedy = match why {
        RecordError::Damaged(_) | RecordError::Json(_) => format!(
            ". Check the disk, and put back a copy of the file or measure again. Results that were made before the damage still hold. `quietzone export {name} --out FOLDER` saves the readings that are whole, if only readings are damaged"
        ),
        _ => String::new(),
    };
    Error::Refused(format!("cannot read {}: {why}{remedy}", file.display()))
}

/// The measurement's config as the run in `folder` stored it, with the files that it names.
pub fn stored_document(folder: &Path) -> Result<Document, Error> {
    Ok(open(folder)?.1.documents.swap_remove(0))
}

/// What a list of runs needs to know of one.
pub struct Outline {
    pub measurement: Measurement,
    /// Whether it holds a whole reference, measured or reused.
    pub has_reference: bool,
    /// Whether the turntable's cable may still be tied to the probe's.
    pub may_be_joined: bool,
    /// The times of its first and its last event.
    pub span: Option<[Timestamp; 2]>,
}

pub fn outline(folder: &Path) -> Result<Outline, Error> {
    let (record, config) = open(folder)?;
    let read = || Ok((record.state()?, record.events()?));
    let (state, events) = read().map_err(|why| unreadable(folder, &why))?;
    Ok(Outline {
        measurement: config.measurement,
        has_reference: state.finished.contains(&Antenna::Reference),
        may_be_joined: state.joined,
        span: events.first().zip(events.last()).map(|(first, last)| [first.at, last.at]),
    })
}
