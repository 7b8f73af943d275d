//! The database, and the tables that describe a run.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::Duration;

use jiff::Timestamp;
use quietzone_drivers::Identity;
use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{Connection, ErrorCode, Row, params};

use super::state::State;
use crate::config::Document;
use crate::disk;
use crate::pattern::{Antenna, Pattern};
use crate::reconstruct::{Known, KnownCut};
use crate::report::{Event, Instrument};
use crate::units::{Decibels, Degrees, Hertz};

pub const FORMAT_VERSION: u32 = 3;

#[derive(Debug, thiserror::Error)]
pub enum RecordError {
    #[error("{0}")]
    Sqlite(rusqlite::Error),
    #[error("{0}")]
    Io(#[from] std::io::Error),
    #[error("it is damaged: {0}")]
    Json(#[from] serde_json::Error),
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error(
        "it has format version {0}, and this quietzone reads up to version {FORMAT_VERSION}. Install a newer quietzone"
    )]
    Newer(u32),
}

impl From<rusqlite::Error> for RecordError {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::Error::{FromSqlConversionFailure, InvalidColumnType, Utf8Error};
        match (&error, error.sqlite_error_code()) {
            (FromSqlConversionFailure(..) | InvalidColumnType(..) | Utf8Error(..), _)
            | (_, Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase)) => {
                Self::Damaged(error.to_string())
            }
            _ => Self::Sqlite(error),
        }
    }
}

impl RecordError {
    /// What to do, if it was met while writing.
    pub fn remedy(&self) -> &'static str {
        disk::remedy(match self {
            Self::Io(error) => error.kind(),
            Self::Sqlite(error) => match error.sqlite_error_code() {
                Some(ErrorCode::DiskFull) => ErrorKind::StorageFull,
                Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen) => ErrorKind::PermissionDenied,
                _ => ErrorKind::Other,
            },
            _ => ErrorKind::Other,
        })
    }
}

pub type Result<T> = std::result::Result<T, RecordError>;

pub struct Record {
    pub(super) db: Connection,
    /// The format of the run's own file.
    pub(super) version: u32,
    /// How many damaged stops a salvaged record leaves out.
    pub lost: usize,
    /// The file of a migrated copy, if that is what is read.
    pub(super) copy: Option<tempfile::TempPath>,
    writing: bool,
}

impl Record {
    pub(super) fn new(db: Connection, version: u32) -> Self {
        Self { db, version, lost: 0, copy: None, writing: false }
    }

    /// Prepares it for samples. If `durable`, each commit is on the disk before the next begins.
    pub fn begin_writing(&mut self, durable: bool) -> Result<()> {
        self.db.pragma_update(None, "journal_mode", "WAL")?;
        self.db.pragma_update(None, "synchronous", if durable { "FULL" } else { "OFF" })?;
        self.writing = true;
        Ok(())
    }

    /// Keeps all of `work`, or none.
    pub fn atomically<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let transaction = self.db.unchecked_transaction()?;
        let value = work(self)?;
        transaction.commit()?;
        Ok(value)
    }

    pub(super) fn rows<T>(
        &self,
        sql: &str,
        parameters: impl rusqlite::Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        let mut statement = self.db.prepare_cached(sql)?;
        let rows = statement.query_map(parameters, read)?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    pub(super) fn execute(&self, sql: &str, parameters: impl rusqlite::Params) -> Result<usize> {
        Ok(self.db.prepare_cached(sql)?.execute(parameters)?)
    }

    pub fn state(&self) -> Result<State> {
        let json: String = self.db.query_row("SELECT json FROM state", [], |row| row.get(0))?;
        Ok(serde_json::from_str(&json)?)
    }

    pub fn set_state(&self, state: &State) -> Result<()> {
        self.execute("UPDATE state SET json = ?", [serde_json::to_string(state)?]).map(drop)
    }

    pub fn documents(&self) -> Result<Vec<Document>> {
        let sql = "SELECT id, name, text, folder FROM documents ORDER BY id";
        let rows = self.rows(sql, [], |row| {
            Ok((row.get::<_, i64>(0)?, row.get(1)?, row.get(2)?, row.get::<_, String>(3)?))
        })?;
        let document = |(id, name, text, folder)| {
            let sql = "SELECT name, content FROM files WHERE document = ?";
            let files = self.rows(sql, [id], |row| Ok((row.get(0)?, row.get(1)?)))?;
            let files = files.into_iter().collect();
            Ok(Document { name, text, folder: PathBuf::from(folder), files })
        };
        rows.into_iter().map(document).collect()
    }

    pub fn set_documents(&self, documents: &[Document]) -> Result<()> {
        self.db.execute_batch("DELETE FROM documents; DELETE FROM files")?;
        for (id, document) in (0..).zip(documents) {
            let Document { name, text, folder, files } = document;
            let row = params![id, name, text, folder.to_string_lossy()];
            self.execute("INSERT INTO documents VALUES (?, ?, ?, ?)", row)?;
            for (name, content) in files {
                self.execute("INSERT INTO files VALUES (?, ?, ?)", params![id, name, content])?;
            }
        }
        Ok(())
    }

    /// What is known of the reference at `frequency`, if there is a reference.
    pub fn known(&self, frequency: Hertz) -> Result<Option<Known>> {
        let sql = "SELECT roll_deg, polarisation_deg, absolute, angle_deg, gain_db FROM known
                   WHERE frequency_hz = ? ORDER BY rowid";
        type Point = ((f64, f64, bool), Option<f64>, f64);
        let rows: Vec<Point> = self.rows(sql, [frequency.0], |row| {
            Ok(((row.get(0)?, row.get(1)?, row.get(2)?), row.get(3)?, row.get(4)?))
        })?;
        let cut = |rows: &[Point]| {
            let (roll, polarisation, absolute) = rows[0].0;
            let points = rows.iter().filter_map(|it| Some((Degrees(it.1?), Decibels(it.2))));
            let pattern =
                Pattern::new(points).map_err(|why| RecordError::Damaged(why.to_string()))?;
            let (roll, polarisation) = (Degrees(roll), Degrees(polarisation));
            Ok(KnownCut { roll, polarisation, pattern: pattern.with_absolute(absolute) })
        };
        Ok(match rows[..] {
            [] => None,
            [(_, None, gain)] => Some(Known::Gain(Decibels(gain))),
            _ => {
                Some(Known::Cuts(rows.chunk_by(|a, b| a.0 == b.0).map(cut).collect::<Result<_>>()?))
            }
        })
    }

    pub fn add_known(&self, frequency: Hertz, known: &Known) -> Result<()> {
        let sql = "INSERT INTO known VALUES (?, ?, ?, ?, ?, ?)";
        let cuts = match known {
            Known::Cuts(cuts) => cuts,
            Known::Gain(gain) => {
                let row = params![frequency.0, None::<f64>, gain.0, true, 0.0, 0.0];
                return self.execute(sql, row).map(drop);
            }
        };
        for KnownCut { roll, polarisation, pattern } in cuts {
            let absolute = pattern.is_absolute();
            for (angle, gain) in pattern.angles().iter().zip(pattern.gains()) {
                let row = params![frequency.0, angle.0, gain.0, absolute, roll.0, polarisation.0];
                self.execute(sql, row)?;
            }
        }
        Ok(())
    }

    /// For each point, where the receiver truly measures.
    pub fn frequencies(&self) -> Result<Vec<Hertz>> {
        self.rows("SELECT frequency_hz FROM frequencies ORDER BY point", [], |row| {
            row.get(0).map(Hertz)
        })
    }

    pub fn set_frequencies(&self, frequencies: &[Hertz]) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO frequencies VALUES (?, ?)";
        let mut points = (0u32..).zip(frequencies);
        points.try_for_each(|(point, frequency)| self.execute(sql, (point, frequency.0)).map(drop))
    }

    /// Each instrument as it was first set up, and again whenever it then read back otherwise.
    pub fn instruments(&self) -> Result<Vec<Instrument>> {
        let sql =
            "SELECT role, model, serial, firmware, settings_json FROM instruments ORDER BY rowid";
        let rows = self.rows(sql, [], |row| {
            let identity =
                Identity { model: row.get(1)?, serial: row.get(2)?, firmware: row.get(3)? };
            Ok((row.get(0)?, identity, row.get::<_, String>(4)?))
        })?;
        let instrument = |(role, identity, json): (_, _, String)| {
            Ok(Instrument { role, identity, settings: serde_json::from_str(&json)? })
        };
        rows.into_iter().map(instrument).collect()
    }

    pub fn add_instrument(&self, instrument: &Instrument) -> Result<()> {
        let Instrument { role, identity, settings } = instrument;
        let settings = serde_json::to_string(settings)?;
        let row = params![role, identity.model, identity.serial, identity.firmware, settings];
        self.execute("INSERT INTO instruments VALUES (?, ?, ?, ?, ?)", row).map(drop)
    }

    pub fn events(&self) -> Result<Vec<Event>> {
        self.rows("SELECT time, level, message FROM events ORDER BY id", [], |row| {
            Ok(Event { at: row.get::<_, Time>(0)?.0, level: row.get(1)?, message: row.get(2)? })
        })
    }

    pub fn add_event(&self, event: &Event, elapsed_s: f64) -> Result<()> {
        let sql = "INSERT INTO events (time, elapsed_s, level, message) VALUES (?, ?, ?, ?)";
        self.execute(sql, params![Time(event.at).text(), elapsed_s, event.level, event.message])
            .map(drop)
    }

    /// Where the run's clock stands.
    pub fn elapsed(&self) -> Result<Duration> {
        let latest = |table| format!("(SELECT elapsed_s FROM {table} ORDER BY id DESC LIMIT 1)");
        let [a, b, c] = ["stops", "checks", "events"].map(latest);
        let sql = format!("SELECT max(ifnull({a}, 0), ifnull({b}, 0), ifnull({c}, 0))");
        let seconds: f64 = self.db.query_row(&sql, [], |row| row.get(0))?;
        Ok(crate::units::Seconds(seconds).duration())
    }
}

impl Drop for Record {
    /// Leaves one plain file, which also opens from a folder that cannot be written.
    fn drop(&mut self) {
        if self.writing {
            // With a reader attached or the disk full this fails, and the log stays valid.
            let _ = self.db.busy_timeout(Duration::ZERO);
            let _ = self.db.pragma_update(None, "journal_mode", "DELETE");
        }
    }
}

pub(super) struct Time(pub Timestamp);

impl Time {
    pub fn text(self) -> String {
        format!("{:.3}", self.0)
    }
}

impl FromSql for Time {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        value.as_str()?.parse().map(Self).map_err(FromSqlError::other)
    }
}

pub(super) struct Key(pub Antenna);

impl FromSql for Key {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        let text = value.as_str()?;
        let found = Antenna::ALL.into_iter().find(|it| it.key() == text);
        found.map(Self).ok_or(FromSqlError::InvalidType)
    }
}
