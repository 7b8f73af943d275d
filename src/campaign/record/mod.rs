//! `run.sqlite`: the record of a run, from which everything else can be made again.

mod readings;
mod state;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;
use quietzone_drivers::Identity;
use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{Connection, OpenFlags, Row, params};

use crate::config::Document;
use crate::pattern::{Antenna, Pattern};
use crate::report::{Event, Instrument};
use crate::units::{Decibels, Degrees, Hertz};

pub use readings::{Check, CheckPoint, Cut, Moment, Stored};
pub use state::{Reused, Standing, State};

pub const FILE: &str = "run.sqlite";
/// The record is built under this name, so that a crash leaves a whole one or none.
pub const UNFINISHED: &str = "run.sqlite.part";

const FORMAT_VERSION: u32 = 1;

#[derive(Debug, thiserror::Error)]
pub enum RecordError {
    #[error("{0}")]
    Sqlite(#[from] rusqlite::Error),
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

pub type Result<T> = std::result::Result<T, RecordError>;

pub struct Record {
    db: Connection,
    writing: bool,
}

impl Record {
    /// Makes the record in `folder`, with what `fill` puts in it.
    pub fn create(folder: &Path, fill: impl FnOnce(&Self) -> Result<()>) -> Result<()> {
        let part = folder.join(UNFINISHED);
        File::create(&part)?;
        let build = || {
            let record = Self { db: Connection::open(&part)?, writing: false };
            record.db.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")?;
            record.atomically(|record| {
                record.db.execute_batch(include_str!("schema.sql"))?;
                record.db.execute("INSERT INTO state VALUES ('{}')", [])?;
                record.db.pragma_update(None, "user_version", FORMAT_VERSION)?;
                fill(record)
            })?;
            drop(record);
            File::open(&part)?.sync_all()?;
            fs::rename(&part, folder.join(FILE))?;
            Ok(File::open(folder)?.sync_all()?)
        };
        build().inspect_err(|_| drop(fs::remove_file(&part)))
    }

    /// Opens it for reading.
    pub fn open(folder: &Path) -> Result<Self> {
        // Asking for writing lets SQLite finish a crashed commit. It falls back to reading.
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let db = Connection::open_with_flags(folder.join(FILE), flags)?;
        db.busy_timeout(Duration::from_secs(10))?;
        match db.pragma_query_value(None, "user_version", |row| row.get(0))? {
            FORMAT_VERSION => Ok(Self { db, writing: false }),
            0 => Err(RecordError::Damaged("it is not a record that quietzone wrote".to_owned())),
            newer => Err(RecordError::Newer(newer)),
        }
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

    fn rows<T>(
        &self,
        sql: &str,
        parameters: impl rusqlite::Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        let mut statement = self.db.prepare_cached(sql)?;
        let rows = statement.query_map(parameters, read)?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    fn execute(&self, sql: &str, parameters: impl rusqlite::Params) -> Result<usize> {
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

    pub fn known(&self, frequency: Hertz) -> Result<Pattern> {
        let sql = "SELECT angle_deg, gain_db, absolute FROM known WHERE frequency_hz = ?";
        let mut absolute = true;
        let points = self.rows(sql, [frequency.0], |row| {
            absolute = row.get(2)?;
            Ok((Degrees(row.get(0)?), Decibels(row.get(1)?)))
        })?;
        let pattern = Pattern::new(points).map_err(|why| RecordError::Damaged(why.to_string()))?;
        Ok(pattern.with_absolute(absolute))
    }

    pub fn add_known(&self, frequency: Hertz, pattern: &Pattern) -> Result<()> {
        for (angle, gain) in pattern.angles().iter().zip(pattern.gains()) {
            let row = params![frequency.0, angle.0, gain.0, pattern.is_absolute()];
            self.execute("INSERT INTO known VALUES (?, ?, ?, ?)", row)?;
        }
        Ok(())
    }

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

    /// Keeps the first account of each role.
    pub fn add_instrument(&self, instrument: &Instrument) -> Result<()> {
        let Instrument { role, identity, settings } = instrument;
        let settings = serde_json::to_string(settings)?;
        let row = params![role, identity.model, identity.serial, identity.firmware, settings];
        self.execute("INSERT OR IGNORE INTO instruments VALUES (?, ?, ?, ?, ?)", row).map(drop)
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
        let [a, b, c] = ["samples", "checks", "events"].map(latest);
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

struct Time(Timestamp);

impl Time {
    fn text(self) -> String {
        format!("{:.3}", self.0)
    }
}

impl FromSql for Time {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        value.as_str()?.parse().map(Self).map_err(FromSqlError::other)
    }
}

struct Key(Antenna);

impl FromSql for Key {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        let text = value.as_str()?;
        let found = [Antenna::Reference, Antenna::Aut].into_iter().find(|it| it.key() == text);
        found.map(Self).ok_or(FromSqlError::InvalidType)
    }
}
