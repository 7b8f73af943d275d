//! The stops: one row each, with the readings packed.

use std::ops::Range;

use jiff::Timestamp;
use quietzone_drivers::receiver::Reading;
use rusqlite::{OptionalExtension, Row, params};

use super::database::{Key, Record, Result, Time};
use super::tally::{LineKey, Tally};
use crate::pattern::{Antenna, Line, Pose};
use crate::units::{Dbm, Degrees, Hertz, Millimetres};

pub(super) const LINE: &str = "antenna, position_mm, roll_deg, polarisation_deg";
const UNCONFIRMED: &str =
    "stops.id > ifnull((SELECT last_stop FROM checks ORDER BY id DESC LIMIT 1), 0)";
const OVERLAPS: &str =
    "line = ?1 AND first_point < ?3 AND first_point + length(readings) / ?4 > ?2";

/// A time by both clocks. Only `elapsed_s` is used for reckoning.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub time: Timestamp,
    pub elapsed_s: f64,
}

/// A stop as it is kept: under its planned angle, with where the axes really were. It holds one
/// channel, or a list of them all.
#[derive(Clone, Debug, PartialEq)]
pub struct Stored<R = Reading> {
    pub angle: Degrees,
    /// The reading is of the points from this one on.
    pub first: usize,
    pub reading: R,
    pub actual: (Pose, Degrees),
    pub at: Moment,
}

impl<R> Stored<R> {
    pub fn with<S>(&self, reading: S) -> Stored<S> {
        Stored { angle: self.angle, first: self.first, reading, actual: self.actual, at: self.at }
    }
}

impl Stored<Vec<Reading>> {
    pub fn points(&self) -> Range<usize> {
        self.first..self.first + self.reading[0].power.len()
    }

    pub fn channel(&self, index: usize) -> Stored {
        self.with(self.reading[index].clone())
    }
}

impl Stored {
    /// As a stop with no other channel.
    pub fn alone(mut self) -> Stored<Vec<Reading>> {
        let reading = std::mem::take(&mut self.reading);
        self.with(vec![reading])
    }

    pub fn points(&self) -> Range<usize> {
        self.first..self.first + self.reading.power.len()
    }

    /// Whether every one of its readings was lost.
    pub fn is_lost(&self) -> bool {
        self.reading.power.iter().all(|power| power.0.is_nan())
    }

    /// Its power at `point`, if it has that one and it was not lost.
    pub fn level(&self, point: usize) -> Option<Level> {
        let power = *self.reading.power.get(point.checked_sub(self.first)?)?;
        (!power.0.is_nan()).then_some(Level { angle: self.angle, power })
    }
}

/// The power at one angle, at one frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    pub angle: Degrees,
    pub power: Dbm,
}

/// What the `stops` of one line hold at `point`.
pub fn levels(stops: &[Stored], point: usize) -> Vec<Level> {
    stops.iter().filter_map(|stop| stop.level(point)).collect()
}

/// Those as a line, for the reconstruction.
pub fn as_line(pose: Pose, frequency: Hertz, levels: &[Level]) -> Line {
    Line::of_powers(pose, frequency, levels.iter().map(|it| (it.angle, it.power)))
}

pub(super) fn pack(reading: &Reading) -> Vec<u8> {
    let powers = reading.power.iter().map(|power| power.0);
    match &reading.phase {
        None => powers.flat_map(f64::to_le_bytes).collect(),
        Some(phases) => powers
            .zip(phases)
            .flat_map(|(power, phase)| [power as f32, phase.0 as f32])
            .flat_map(f32::to_le_bytes)
            .collect(),
    }
}

pub(super) fn unpack(packed: &[[u8; 8]], has_phase: bool) -> Reading {
    if !has_phase {
        let power = packed.iter().map(|&bytes| Dbm(f64::from_le_bytes(bytes))).collect();
        return Reading { power, phase: None };
    }
    let pair = |&[a, b, c, d, e, f, g, h]: &[u8; 8]| {
        let [power, phase] = [[a, b, c, d], [e, f, g, h]].map(f32::from_le_bytes);
        (Dbm(power.into()), Degrees(phase.into()))
    };
    let (power, phase) = packed.iter().map(pair).unzip();
    Reading { power, phase: Some(phase) }
}

/// From the columns of a position, a roll and a polarisation, which begin at `first`.
fn pose(row: &Row<'_>, first: usize) -> rusqlite::Result<Pose> {
    let angle = |at| row.get::<_, Option<f64>>(at).map(|angle| angle.map(Degrees));
    let position = Millimetres(row.get(first)?);
    Ok(Pose { position, roll: angle(first + 1)?, polarisation: angle(first + 2)? })
}

/// From a row that begins with the columns of `LINE`.
pub(super) fn line(row: &Row<'_>) -> rusqlite::Result<LineKey> {
    Ok(LineKey { antenna: row.get::<_, Key>(0)?.0, pose: pose(row, 1)? })
}

pub(super) fn columns(line: LineKey) -> (&'static str, f64, Option<f64>, Option<f64>) {
    let Pose { position, roll, polarisation } = line.pose;
    (line.antenna.key(), position.0, roll.map(|it| it.0), polarisation.map(|it| it.0))
}

impl Record {
    fn line_id(&self, line: LineKey) -> Result<Option<i64>> {
        let sql = "SELECT id FROM lines
                   WHERE antenna = ? AND position_mm = ? AND roll_deg IS ? AND polarisation_deg IS ?";
        Ok(self.db.prepare_cached(sql)?.query_row(columns(line), |row| row.get(0)).optional()?)
    }

    /// The bytes that a point takes in a stop of each antenna.
    fn widths(&self) -> Result<impl Fn(Antenna) -> u32> {
        let state = self.state()?;
        let widths = Antenna::ALL.map(|it| 8 * state.channels(it).len() as u32);
        Ok(move |antenna| widths[antenna as usize])
    }

    pub fn add_stops(&self, line: LineKey, stops: &[Stored<Vec<Reading>>]) -> Result<()> {
        let id = match self.line_id(line)? {
            Some(id) => id,
            None => {
                self.execute("INSERT INTO lines VALUES (NULL, ?, ?, ?, ?)", columns(line))?;
                self.db.last_insert_rowid()
            }
        };
        for Stored { angle, first, reading, actual, at } in stops {
            let (_, position, roll, polarisation) = columns(LineKey { pose: actual.0, ..line });
            let (first, has_phase, time) =
                (*first as u32, reading[0].phase.is_some(), Time(at.time).text());
            let row = params![
                id,
                angle.0,
                first,
                has_phase,
                time,
                at.elapsed_s,
                actual.1.0,
                position,
                roll,
                polarisation,
                reading.iter().flat_map(pack).collect::<Vec<_>>()
            ];
            self.execute("INSERT INTO stops VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)?;
        }
        Ok(())
    }

    /// What a `channel` of `line` has of `points`, by angle and then by point.
    pub fn stops(
        &self,
        line: LineKey,
        channel: usize,
        points: Range<usize>,
    ) -> Result<Vec<Stored>> {
        let width = self.widths()?(line.antenna);
        let Some(id) = self.line_id(line)? else { return Ok(Vec::new()) };
        let sql = format!(
            "SELECT angle_deg, first_point, has_phase, readings, time, elapsed_s, actual_angle_deg,
                    actual_position_mm, actual_roll_deg, actual_polarisation_deg
             FROM stops WHERE {OVERLAPS}"
        );
        let mut stops =
            self.rows(&sql, (id, points.start as u32, points.end as u32, width), |row| {
                let (first, all) = (row.get::<_, u32>(1)? as usize, row.get_ref(3)?.as_blob()?);
                let count = all.len() / width as usize;
                let packed = all
                    .as_chunks()
                    .0
                    .get(channel * count..(channel + 1) * count)
                    .unwrap_or_default();
                let wanted =
                    points.start.saturating_sub(first)..packed.len().min(points.end - first);
                Ok(Stored {
                    angle: Degrees(row.get(0)?),
                    first: first + wanted.start,
                    reading: unpack(packed.get(wanted).unwrap_or_default(), row.get(2)?),
                    at: Moment { time: row.get::<_, Time>(4)?.0, elapsed_s: row.get(5)? },
                    actual: (pose(row, 7)?, Degrees(row.get(6)?)),
                })
            })?;
        stops.sort_by(|a, b| a.angle.0.total_cmp(&b.angle.0).then(a.first.cmp(&b.first)));
        Ok(stops)
    }

    /// `tally`, with all the stops added.
    pub fn tally(&self, mut tally: Tally) -> Result<Tally> {
        let sql = format!(
            "SELECT {LINE}, angle_deg, first_point, length(readings), {UNCONFIRMED}
             FROM stops CROSS JOIN lines ON lines.id = line ORDER BY stops.id"
        );
        let width = self.widths()?;
        self.rows(&sql, [], |row| {
            let line = line(row)?;
            let [first, count] =
                [row.get(5)?, row.get::<_, u32>(6)? / width(line.antenna)].map(|it| it as usize);
            tally.add(line, Degrees(row.get(4)?), first..first + count);
            tally.unconfirmed = row.get(7)?;
            Ok(())
        })?;
        Ok(tally)
    }

    /// The lines and points of the stops that no check has vouched for.
    pub fn unconfirmed(&self) -> Result<Vec<(LineKey, Range<usize>)>> {
        let sql = format!(
            "SELECT DISTINCT {LINE}, first_point, length(readings)
             FROM stops NOT INDEXED CROSS JOIN lines ON lines.id = line WHERE {UNCONFIRMED}"
        );
        let width = self.widths()?;
        self.rows(&sql, [], |row| {
            let line = line(row)?;
            let [first, count] =
                [row.get(4)?, row.get::<_, u32>(5)? / width(line.antenna)].map(|it| it as usize);
            Ok((line, first..first + count))
        })
    }

    /// Each planned position of the slider, with the mean of those that it reached for it.
    pub fn positions_reached(&self) -> Result<Vec<[Millimetres; 2]>> {
        let sql = "SELECT position_mm, avg((SELECT avg(actual_position_mm) FROM stops WHERE line = lines.id))
                   AS reached FROM lines GROUP BY position_mm HAVING reached IS NOT NULL";
        self.rows(sql, [], |row| Ok([row.get(0)?, row.get(1)?].map(Millimetres)))
    }

    pub fn discard_unconfirmed(&self) -> Result<()> {
        self.execute(&format!("DELETE FROM stops WHERE {UNCONFIRMED}"), []).map(drop)
    }

    pub fn discard_stops(&self, line: LineKey, angles: &[Degrees]) -> Result<()> {
        let (id, sql) =
            (self.line_id(line)?, "DELETE FROM stops WHERE line = ? AND abs(angle_deg - ?) < 1e-6");
        angles.iter().try_for_each(|angle| self.execute(sql, (id, angle.0)).map(drop))
    }

    /// Discards the stops of `line` that hold any of `points`.
    pub fn discard_line(&self, line: LineKey, points: Range<usize>) -> Result<()> {
        let row = (
            self.line_id(line)?,
            points.start as u32,
            points.end as u32,
            self.widths()?(line.antenna),
        );
        self.execute(&format!("DELETE FROM stops WHERE {OVERLAPS}"), row).map(drop)
    }
}
