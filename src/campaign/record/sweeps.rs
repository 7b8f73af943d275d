//! Sweeps that are read once, with no angle, such as a through.

use quietzone_drivers::receiver::Reading;
use rusqlite::params;

use super::checksums::FIRST_FORMAT;
use super::database::{Record, RecordError, Result, Time};
use super::stops::{Moment, pack, unpack};

/// `readings` is one channel at every point, as in `stops`.
pub(super) const TABLE: &str = "CREATE TABLE sweeps (
    name TEXT NOT NULL UNIQUE, has_phase INTEGER NOT NULL, time TEXT NOT NULL, elapsed_s REAL NOT NULL,
    readings BLOB NOT NULL
)";

impl Record {
    /// It replaces one of the same name.
    pub fn set_sweep(&self, name: &str, at: Moment, reading: &Reading) -> Result<()> {
        self.execute("DELETE FROM sweeps WHERE name = ?", [name])?;
        let row = params![
            name,
            reading.phase.is_some(),
            Time(at.time).text(),
            at.elapsed_s,
            pack(reading)
        ];
        self.execute("INSERT INTO sweeps VALUES (?, ?, ?, ?, ?)", row).map(drop)
    }

    pub fn sweep(&self, name: &str) -> Result<Option<(Moment, Reading)>> {
        if self.version < FIRST_FORMAT {
            return Ok(None);
        }
        let sql = "SELECT time, elapsed_s, has_phase, readings FROM sweeps WHERE name = ?";
        let mut rows = self.rows(sql, [name], |row| {
            let at = Moment { time: row.get::<_, Time>(0)?.0, elapsed_s: row.get(1)? };
            Ok((at, unpack(row.get::<_, Vec<u8>>(3)?.as_chunks().0, row.get(2)?)))
        })?;
        match rows.pop() {
            Some((_, reading)) if reading.power.len() != self.frequencies()?.len() => {
                Err(RecordError::Damaged(format!("its sweep `{name}` lacks frequencies")))
            }
            found => Ok(found),
        }
    }
}
