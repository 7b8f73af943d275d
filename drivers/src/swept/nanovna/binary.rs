//! The NanoVNA V2 and the LiteVNA. They sweep without pause and have no trigger. Their queue drops
//! new records once it is full, so after a move it holds the last angle, with plausible indices.

use std::ops::RangeInclusive;
use std::time::Duration;

use num_complex::Complex64;

use super::model::{beyond_top, out_of_reach};
use crate::swept::device::{CALIBRATION, Findings, NO_BANDWIDTH, Parameter};
use crate::swept::span::Span;
use crate::swept::usb::Usb;
use crate::units::Hertz;
use crate::{Error, ErrorKind, Identity, Result};

/// The V2 clamps to 1024 without a word, and one is kept for the leading point.
pub(super) const POINTS: RangeInclusive<usize> = 2..=1023;

const READ_1: u8 = 0x10;
const READ_2: u8 = 0x11;
const READ_4: u8 = 0x12;
const READ_QUEUE: u8 = 0x18;
const WRITE_1: u8 = 0x20;
const WRITE_2: u8 = 0x21;
const WRITE_8: u8 = 0x23;
/// Answered with `2`, once all before it has been carried out.
const INDICATE: u8 = 0x0d;

const START: u8 = 0x00;
const STEP: u8 = 0x10;
const COUNT: u8 = 0x20;
const RECORDS_PER_POINT: u8 = 0x22;
const MODE: u8 = 0x26;
const QUEUE: u8 = 0x30;
/// Variant, protocol, hardware revision, and the firmware's major and minor version.
const VERSIONS: RangeInclusive<u8> = 0xf0..=0xf4;

const NORMAL_MODE: u8 = 0;
const SCREEN_MODE: u8 = 2;
const RECORD_BYTES: usize = 32;
/// The point in progress when the queue is emptied still arrives, and another may be on its way.
const STALE_RECORDS: usize = 2;
/// How long one record may take, on top of the timeout.
const RECORD_TIME: Duration = Duration::from_millis(35);
/// A slow reader gets gaps, which later sweeps fill. After this many, something else is wrong.
const MOST_SWEEPS: usize = 8;
const LOWEST_HZ: u64 = 50_000;

/// What the sweep registers hold.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Registers {
    start_hz: u64,
    step_hz: u64,
    count: u16,
}

impl Registers {
    fn of(span: Span) -> Self {
        let step_hz = span.step().0.round() as u64;
        Self { start_hz: span.start_hz, step_hz, count: span.points as u16 }
    }

    fn with_leading_point(self) -> Self {
        match self.start_hz.checked_sub(self.step_hz) {
            Some(start_hz @ LOWEST_HZ..) => Self { start_hz, count: self.count + 1, ..self },
            _ => self,
        }
    }

    async fn write(self, usb: &mut Usb) -> Result<()> {
        let commands: [&[u8]; 7] = [
            &[WRITE_8, START],
            &self.start_hz.to_le_bytes(),
            &[WRITE_8, STEP],
            &self.step_hz.to_le_bytes(),
            &[WRITE_2, COUNT],
            &self.count.to_le_bytes(),
            &[WRITE_2, RECORDS_PER_POINT, 1, 0],
        ];
        usb.send(&commands.concat()).await
    }

    /// Whether they read back, as far as the commands that every model has can show.
    async fn are_held(self, usb: &mut Usb) -> Result<bool> {
        usb.send(&[READ_4, START, READ_4, STEP, READ_2, COUNT]).await?;
        let (start, step) = (self.start_hz.to_le_bytes(), self.step_hz.to_le_bytes());
        let expected = [&start[..4], &step[..4], &self.count.to_le_bytes()].concat();
        Ok(usb.read(expected.len(), usb.deadline(Duration::ZERO)).await? == expected)
    }
}

/// The device's frequencies for `span`. It takes a whole step, so the stop is rounded.
pub(super) fn axis(span: Span) -> Vec<Hertz> {
    let Registers { start_hz, step_hz, count } = Registers::of(span);
    (0..u64::from(count)).map(|i| Hertz((start_hz + i * step_hz) as f64)).collect()
}

struct Record([u8; RECORD_BYTES]);

impl Record {
    fn index(&self) -> usize {
        usize::from(u16::from_le_bytes([self.0[24], self.0[25]]))
    }

    fn has_checksum(&self) -> bool {
        let sum = self.0[..31].iter().fold(0x46u8, |sum, byte| sum ^ (sum << 1 | 1) ^ byte);
        sum == self.0[31]
    }

    /// The wave that came back, or through the antennas, over the wave sent.
    fn ratio(&self, usb: &Usb, parameter: Parameter) -> Result<Complex64> {
        let received = if parameter == Parameter::S21 { 4 } else { 2 };
        let word = |at: usize| i32::from_le_bytes(self.0.as_chunks::<4>().0[at]);
        if [word(received), word(received + 1)]
            .iter()
            .any(|part| [i32::MIN, i32::MAX].contains(part))
        {
            let what = "is overloaded. Put an attenuator before port 2";
            return Err(usb.error(ErrorKind::Overload, what));
        }
        let wave = |at| Complex64::new(f64::from(word(at)), f64::from(word(at + 1)));
        if wave(0) == Complex64::ZERO {
            return Err(damaged(usb, "with no forward wave"));
        }
        Ok(wave(received) / wave(0))
    }
}

fn damaged(usb: &Usb, how: &str) -> Error {
    usb.error(ErrorKind::Garbled, format!("sent a record {how}. Check its USB cable"))
}

#[derive(Default)]
pub(super) struct Binary {
    has_bandwidth_key: bool,
    /// Firmware up to 1.1 gets the first point's S21 wrong.
    needs_leading_point: bool,
    /// The highest frequency that this board is made for.
    top: Hertz,
    /// Not every clone is known to fill the checksum, so it binds only one that has been seen to.
    fills_checksum: bool,
    /// What the registers have been seen to hold. Otherwise they are written before each sweep.
    held: Option<Registers>,
}

impl Binary {
    pub fn new(bandwidth: Option<Hertz>) -> Self {
        Self { has_bandwidth_key: bandwidth.is_some(), ..Self::default() }
    }

    pub async fn identify(&mut self, usb: &mut Usb) -> Result<Identity> {
        self.held = None;
        usb.send(&VERSIONS.flat_map(|address| [READ_1, address]).collect::<Vec<_>>()).await?;
        let reply = usb.read(VERSIONS.len(), usb.deadline(Duration::ZERO)).await?;
        let [2, _, board, major, minor] = reply[..] else {
            return Err(usb.garbled("the request for its version", reply));
        };
        if major == 0xff {
            let what = "is waiting for a firmware update. Switch it off and on";
            return Err(usb.error(ErrorKind::Refused, what));
        }
        self.needs_leading_point = (major, minor) <= (1, 1);
        let model;
        (model, self.top) = match (board, major) {
            (2, 2) => ("LiteVNA".to_owned(), Hertz(6.3e9)),
            _ => (format!("NanoVNA V2, board {board}"), Hertz(if board < 4 { 3e9 } else { 4.4e9 })),
        };
        Ok(Identity { model, serial: String::new(), firmware: format!("{major}.{minor}") })
    }

    pub async fn set_up(
        &mut self,
        usb: &mut Usb,
        top: Hertz,
        findings: &mut Findings,
    ) -> Result<()> {
        // Later boards and firmware reach further, but none this far.
        if top.0 > 2.2 * self.top.0 {
            return Err(out_of_reach(usb, top));
        }
        if top > self.top {
            findings.warn(beyond_top(self.top, top));
        }
        if self.has_bandwidth_key {
            findings.warn(NO_BANDWIDTH);
        }
        findings.record("protocol", "binary");
        findings.record(CALIBRATION, "off: it is not applied over USB");
        self.held = None;
        usb.send(&[WRITE_1, MODE, NORMAL_MODE]).await
    }

    pub async fn sweep(
        &mut self,
        usb: &mut Usb,
        span: Span,
        parameter: Parameter,
    ) -> Result<Vec<Complex64>> {
        let mut registers = Registers::of(span);
        if self.needs_leading_point {
            registers = registers.with_leading_point();
        }
        if self.held != Some(registers) {
            registers.write(usb).await?;
            self.held = registers.are_held(usb).await?.then_some(registers);
        }
        let mut values = self.collect(usb, usize::from(registers.count), parameter).await?;
        // After a restart it would go on with the sweep of its screen, under the same indices.
        if self.held.is_some() && !registers.are_held(usb).await? {
            return Err(usb.changed("sweep"));
        }
        Ok(values.split_off(values.len() - span.points))
    }

    /// Empties the queue, and reads on from wherever the sweep is until every index has been seen.
    async fn collect(
        &mut self,
        usb: &mut Usb,
        count: usize,
        parameter: Parameter,
    ) -> Result<Vec<Complex64>> {
        usb.send(&[WRITE_1, QUEUE, 0]).await?;
        let mut points = vec![None; count];
        let (mut read, mut due, mut last) = (0, count + STALE_RECORDS, 0);
        while read < MOST_SWEEPS * (count + STALE_RECORDS) {
            for record in self.records(usb, due.min(255) as u8).await? {
                read += 1;
                if read > STALE_RECORDS {
                    last = record.index();
                    let point = points.get_mut(last);
                    *point.ok_or_else(|| damaged(usb, "of another sweep"))? =
                        Some(record.ratio(usb, parameter)?);
                }
            }
            match (1..=count).rfind(|ahead| points[(last + ahead) % count].is_none()) {
                Some(furthest) => due = furthest,
                None => return Ok(points.into_iter().flatten().collect()),
            }
        }
        Err(usb.error(ErrorKind::Garbled, "never sends some points of its sweep. Restart it"))
    }

    async fn records(&mut self, usb: &mut Usb, count: u8) -> Result<Vec<Record>> {
        usb.send(&[READ_QUEUE, QUEUE, count]).await?;
        let mut records = Vec::new();
        for _ in 0..count {
            let mut record = Record([0; RECORD_BYTES]);
            record.0.copy_from_slice(&usb.read(RECORD_BYTES, usb.deadline(RECORD_TIME)).await?);
            records.push(record);
        }
        let sound = records.iter().filter(|record| record.has_checksum()).count();
        self.fills_checksum |= sound > STALE_RECORDS && 2 * sound > records.len();
        if self.fills_checksum && sound < records.len() {
            return Err(damaged(usb, "with a wrong checksum"));
        }
        Ok(records)
    }
}

/// Gives the screen and its own sweep back to the user.
pub(super) async fn hand_back(usb: &mut Usb) -> Result<()> {
    usb.send(&[WRITE_1, MODE, SCREEN_MODE, INDICATE]).await?;
    usb.read(1, usb.deadline(Duration::ZERO)).await.map(drop)
}
