//! The samples, and the readings of the check point that vouch for them.

use jiff::Timestamp;
use rusqlite::{Row, params};

use super::{Key, Record, Result, Time};
use crate::pattern::{Antenna, Sample};
use crate::units::{Dbm, Decibels, Degrees, Hertz, Millimetres};

/// A time by both clocks. Only `elapsed_s` is used for reckoning.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub time: Timestamp,
    pub elapsed_s: f64,
}

/// One turn of one antenna at one frequency and position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cut {
    pub antenna: Antenna,
    pub frequency: Hertz,
    pub position: Millimetres,
}

/// A sample as it is kept: under its planned place, with its actual one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stored {
    pub cut: Cut,
    pub angle: Degrees,
    pub power: Dbm,
    pub actual: (Millimetres, Degrees),
    pub at: Moment,
}

impl Stored {
    pub fn sample(&self) -> Sample {
        Sample { position: self.cut.position, angle: self.angle, power: self.power }
    }
}

/// Where the level is watched, for one antenna and frequency, and how the analyzer finds it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CheckPoint {
    pub cut: Cut,
    pub angle: Degrees,
    pub carrier: Hertz,
    pub noise_floor: Option<Dbm>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Check {
    pub point: CheckPoint,
    pub power: Dbm,
    /// The standard error of `power`.
    pub scatter: Decibels,
    /// Whether the operator accepted a jump to this level.
    pub accepted: bool,
    pub at: Moment,
}

const IN_CUT: &str = "antenna = ? AND frequency_hz = ? AND position_mm = ?";
const UNCONFIRMED: &str =
    "id > ifnull((SELECT last_sample FROM checks ORDER BY id DESC LIMIT 1), 0)";
const SAMPLE: &str = "antenna, frequency_hz, position_mm, time, elapsed_s, angle_deg, power_dbm, \
                      actual_position_mm, actual_angle_deg";
const CHECK: &str = "antenna, frequency_hz, position_mm, time, elapsed_s, angle_deg, power_dbm, \
                     carrier_hz, noise_floor_dbm, scatter_db, accepted";

fn cut(row: &Row<'_>) -> rusqlite::Result<Cut> {
    Ok(Cut {
        antenna: row.get::<_, Key>(0)?.0,
        frequency: Hertz(row.get(1)?),
        position: Millimetres(row.get(2)?),
    })
}

fn moment(row: &Row<'_>) -> rusqlite::Result<Moment> {
    Ok(Moment { time: row.get::<_, Time>(3)?.0, elapsed_s: row.get(4)? })
}

impl Cut {
    fn key(self) -> (&'static str, f64, f64) {
        (self.antenna.key(), self.frequency.0, self.position.0)
    }
}

impl Record {
    pub fn add_sample(&self, sample: &Stored) -> Result<()> {
        let Stored { cut, angle, power, actual, at } = *sample;
        let (antenna, frequency, position) = cut.key();
        let sql = format!("INSERT INTO samples ({SAMPLE}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)");
        let (time, actual) = (Time(at.time).text(), [actual.0.0, actual.1.0]);
        let row = params![
            antenna,
            frequency,
            position,
            time,
            at.elapsed_s,
            angle.0,
            power.0,
            actual[0],
            actual[1]
        ];
        self.execute(&sql, row).map(drop)
    }

    /// The samples of one cut, by angle.
    pub fn samples(&self, of: Cut) -> Result<Vec<Stored>> {
        let sql = format!("SELECT {SAMPLE} FROM samples WHERE {IN_CUT} ORDER BY angle_deg");
        self.rows(&sql, of.key(), |row| {
            Ok(Stored {
                cut: of,
                at: moment(row)?,
                angle: Degrees(row.get(5)?),
                power: Dbm(row.get(6)?),
                actual: (Millimetres(row.get(7)?), Degrees(row.get(8)?)),
            })
        })
    }

    /// Each cut that has samples, with their count, in the order of their last.
    pub fn cuts(&self) -> Result<Vec<(Cut, usize)>> {
        self.cuts_where("1")
    }

    /// The same for the samples that no check has vouched for.
    pub fn unconfirmed_cuts(&self) -> Result<Vec<(Cut, usize)>> {
        // Left to itself, SQLite would walk the whole index for its order.
        self.cuts_where(&format!("id IN (SELECT id FROM samples NOT INDEXED WHERE {UNCONFIRMED})"))
    }

    fn cuts_where(&self, condition: &str) -> Result<Vec<(Cut, usize)>> {
        let sql = format!(
            "SELECT antenna, frequency_hz, position_mm, count(*) FROM samples WHERE {condition} \
             GROUP BY 1, 2, 3 ORDER BY max(id)"
        );
        self.rows(&sql, [], |row| Ok((cut(row)?, row.get::<_, u32>(3)? as usize)))
    }

    pub fn discard_unconfirmed(&self) -> Result<usize> {
        self.execute(&format!("DELETE FROM samples WHERE {UNCONFIRMED}"), [])
    }

    pub fn discard_cut(&self, cut: Cut) -> Result<usize> {
        self.execute(&format!("DELETE FROM samples WHERE {IN_CUT}"), cut.key())
    }

    /// Adds a check, which vouches for every sample so far.
    pub fn add_check(&self, check: &Check) -> Result<()> {
        let Check { point, power, scatter, accepted, at } = *check;
        let (antenna, frequency, position) = point.cut.key();
        let sql = format!(
            "INSERT INTO checks ({CHECK}, last_sample) \
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, (SELECT ifnull(max(id), 0) FROM samples))"
        );
        let (time, floor) = (Time(at.time).text(), point.noise_floor.map(|floor| floor.0));
        let (angle, carrier) = (point.angle.0, point.carrier.0);
        let row = params![
            antenna,
            frequency,
            position,
            time,
            at.elapsed_s,
            angle,
            power.0,
            carrier,
            floor,
            scatter.0,
            accepted
        ];
        self.execute(&sql, row).map(drop)
    }

    /// All checks, oldest first.
    pub fn checks(&self) -> Result<Vec<Check>> {
        self.rows(&format!("SELECT {CHECK} FROM checks ORDER BY id"), [], |row| {
            let point = CheckPoint {
                cut: cut(row)?,
                angle: Degrees(row.get(5)?),
                carrier: Hertz(row.get(7)?),
                noise_floor: row.get::<_, Option<f64>>(8)?.map(Dbm),
            };
            let (power, scatter) = (Dbm(row.get(6)?), Decibels(row.get(9)?));
            Ok(Check { point, power, scatter, accepted: row.get(10)?, at: moment(row)? })
        })
    }
}
