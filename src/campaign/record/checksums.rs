//! Finding damage. SQLite notices a broken tree, but not a changed value, so each row has a CRC-32.

use rusqlite::Connection;
use rusqlite::functions::FunctionFlags;
use rusqlite::types::ValueRef;

use super::database::{Record, RecordError, Result};

/// The first format that has them.
pub(super) const FIRST_FORMAT: u32 = 3;

/// Every table of format 2.
const TABLES: [&str; 10] = [
    "state",
    "documents",
    "files",
    "events",
    "known",
    "instruments",
    "frequencies",
    "lines",
    "stops",
    "checks",
];

const CHECKSUMS: &str = "CREATE TABLE checksums (
    name TEXT NOT NULL, row INTEGER NOT NULL, crc INTEGER NOT NULL, PRIMARY KEY (name, row)
) WITHOUT ROWID";

/// All that shows in the readings of format 2. No analyzer reads exactly 0 dBm at exactly 0 degrees,
/// or exactly 0 dBm at three frequencies in a row.
const ZEROED: &str = "instr(readings, zeroblob(iif(has_phase, 8, 24))) > 0";

/// Gives a connection the SQL function `crc`, of any values.
pub(super) fn define(db: &Connection) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    db.create_scalar_function("crc", -1, flags, |values| {
        let mut crc = crc32fast::Hasher::new();
        for at in 0..values.len() {
            let (kind, number, bytes) = match values.get_raw(at) {
                ValueRef::Null => (b'n', 0, &[][..]),
                ValueRef::Integer(number) => (b'i', number as u64, &[][..]),
                ValueRef::Real(number) => (b'r', number.to_bits(), &[][..]),
                ValueRef::Text(bytes) => (b't', bytes.len() as u64, bytes),
                ValueRef::Blob(bytes) => (b'b', bytes.len() as u64, bytes),
            };
            [&[kind][..], &number.to_le_bytes(), bytes].iter().for_each(|part| crc.update(part));
        }
        Ok(crc.finalize())
    })
}

/// A table, and the SQL for the checksum of one of its rows.
struct Table {
    name: &'static str,
    crc: String,
}

impl Record {
    fn tables(&self) -> Result<Vec<Table>> {
        let table = |name| {
            let sql = r#"SELECT format('"%w"', name) FROM pragma_table_info(?) ORDER BY cid"#;
            let columns: Vec<String> = self.rows(sql, [name], |row| row.get(0))?;
            match columns.is_empty() {
                true => Err(RecordError::Damaged(format!("it has lost its table `{name}`"))),
                false => Ok(Table { name, crc: format!("crc({})", columns.join(", ")) }),
            }
        };
        let added = (self.version >= FIRST_FORMAT).then_some("sweeps");
        TABLES.into_iter().chain(added).map(table).collect()
    }

    /// Adds the tables of format 3, and gives every row its checksum.
    pub(super) fn add_checksums(&self) -> Result<()> {
        self.db.execute_batch(super::sweeps::TABLE)?;
        self.db.execute_batch(CHECKSUMS)?;
        self.tables()?.into_iter().try_for_each(|Table { name, crc }| {
            let sql = format!("INSERT INTO checksums SELECT '{name}', rowid, {crc} FROM {name}");
            self.execute(&sql, []).map(drop)
        })
    }

    /// Has every change through this connection bring its checksum, in the same transaction.
    pub(super) fn keep_checksums(&self) -> Result<()> {
        for Table { name, crc } in self.tables()? {
            let set = format!(
                "REPLACE INTO checksums SELECT '{name}', rowid, {crc} FROM {name} WHERE rowid = NEW.rowid"
            );
            let unset = format!("DELETE FROM checksums WHERE name = '{name}' AND row = OLD.rowid");
            for (change, then) in [("INSERT", &set), ("UPDATE", &set), ("DELETE", &unset)] {
                self.db.execute_batch(&format!(
                    "CREATE TEMP TRIGGER {name}_{change} AFTER {change} ON {name} BEGIN {then}; END"
                ))?;
            }
        }
        Ok(())
    }

    /// Fails unless all is as it was stored, as far as the format can tell.
    pub(super) fn verify(&self) -> Result<()> {
        if self.version > 1 {
            self.tables()?.iter().try_for_each(|table| self.verify_rows(table))?;
        }
        let sql = "PRAGMA integrity_check(1)";
        match self.db.query_row(sql, [], |row| row.get::<_, String>(0))?.lines().last() {
            Some("ok") => Ok(()),
            found => Err(RecordError::Damaged(format!("SQLite finds \"{}\"", found.unwrap_or("")))),
        }
    }

    /// The SQL condition that a row of `table` is as it was stored.
    fn is_whole(&self, Table { name, crc }: &Table) -> String {
        match self.version {
            FIRST_FORMAT.. => format!(
                "{crc} IS (SELECT crc FROM checksums WHERE checksums.name = '{name}' AND row = {name}.rowid)"
            ),
            _ if *name == "stops" => format!("NOT {ZEROED}"),
            _ => "true".to_owned(),
        }
    }

    /// The SQL for the numbers of the rows that the table `name` should have.
    fn stored_rows(&self, name: &str) -> String {
        match self.version {
            FIRST_FORMAT.. => format!("SELECT row FROM checksums WHERE name = '{name}'"),
            _ => format!("SELECT rowid FROM {name}"),
        }
    }

    fn verify_rows(&self, table: &Table) -> Result<()> {
        let (name, is_whole, stored) =
            (table.name, self.is_whole(table), self.stored_rows(table.name));
        // One statement, so that a run that is writing cannot come between the counts.
        let sql = format!(
            "SELECT max(count(*), (SELECT count(*) FROM ({stored}))), count(*) FILTER (WHERE {is_whole})
             FROM {name} NOT INDEXED"
        );
        match self
            .db
            .query_row(&sql, [], |row| Ok((row.get::<_, i64>(0)?, row.get::<_, i64>(1)?)))?
        {
            (all, whole) if all == whole => Ok(()),
            (all, whole) => Err(RecordError::Damaged(format!(
                "in its table `{name}`{}, {} of {all} rows no longer read as they were stored",
                if name == "stops" { ", which holds the readings" } else { "" },
                all - whole
            ))),
        }
    }

    /// From now on, only the stops that are whole are seen. All other tables must be whole.
    pub(super) fn leave_out_damaged_stops(&mut self) -> Result<()> {
        let (stops, others): (Vec<_>, _) =
            self.tables()?.into_iter().partition(|it| it.name == "stops");
        others.iter().try_for_each(|table| self.verify_rows(table))?;
        let stored: Vec<i64> = self.rows(&self.stored_rows("stops"), [], |row| row.get(0))?;
        // A temporary table hides the one of its name.
        self.db.execute_batch(
            "CREATE TEMP TABLE stops AS SELECT * FROM main.stops WHERE false;
             CREATE INDEX temp.stops_by_line ON stops (line)",
        )?;
        let is_whole = self.is_whole(&stops[0]);
        let copy =
            format!("INSERT INTO temp.stops SELECT * FROM main.stops WHERE id = ? AND {is_whole}");
        for id in stored {
            // One at a time, since a broken page fails every statement that touches it.
            match self.execute(&copy, [id]) {
                Ok(0) | Err(RecordError::Damaged(_)) => self.lost += 1,
                copied => drop(copied?),
            }
        }
        Ok(())
    }
}

#[test]
fn every_table_has_checksums() {
    let db = Connection::open_in_memory().unwrap();
    db.execute_batch(include_str!("schema.sql")).unwrap();
    let sql = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name != 'sqlite_sequence'";
    let names: Vec<String> = Record::new(db, FIRST_FORMAT).rows(sql, [], |row| row.get(0)).unwrap();
    assert_eq!(names, TABLES);
}
