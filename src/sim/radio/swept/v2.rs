//! The NanoVNA V2 and the LiteVNA: registers, and a queue that a sweep fills without pause.

use std::collections::VecDeque;
use std::time::Duration;

use num_complex::Complex64;
use quietzone_drivers::clock::Instant;

use crate::sim::faults::Kind;
use crate::sim::radio::path::Path;
use crate::sim::wire::Emulator;
use crate::units::{Dbm, Hertz};

const LEVEL: Dbm = Dbm(-10.0);
const QUEUED_RECORDS: usize = 127;
const INPUT_BYTES: usize = 1024;
/// Start, step and points of the sweep on its screen.
const USERS_SWEEP: (u64, u64, u16) = (100_000_000, 8_000_000, 101);

pub(super) struct Board {
    pub name: &'static str,
    /// The registers from `f0` on.
    versions: [u8; 5],
    most_points: u16,
    point_time: Duration,
    forward: Complex64,
    /// Early firmware gets the first point wrong, and leaves the checksum out.
    is_early: bool,
}

const V2_BOARD: Board = Board {
    name: "v2",
    versions: [2, 1, 2, 1, 3],
    most_points: 1024,
    point_time: Duration::from_millis(10),
    forward: Complex64::new((1 << 30) as f64, 0.0),
    is_early: false,
};
pub(super) static BOARDS: [Board; 3] = [
    V2_BOARD,
    Board { name: "v2-early", versions: [2, 1, 2, 1, 1], is_early: true, ..V2_BOARD },
    Board {
        name: "litevna",
        versions: [2, 1, 2, 2, 2],
        most_points: u16::MAX,
        point_time: Duration::from_millis(2),
        forward: Complex64::new(-3e8, 4e8),
        is_early: false,
    },
];

/// A point, and when its measurement began. Most are never read, so the field is computed later.
#[derive(Clone, Copy)]
struct Point {
    index: u16,
    frequency: Hertz,
    at: Instant,
}

pub(super) struct V2 {
    board: &'static Board,
    path: Path,
    registers: [u8; 256],
    /// Start, step and points of the sweep that runs.
    sweep: (u64, u64, u16),
    in_progress: Point,
    /// The index that follows it.
    next: u16,
    queue: VecDeque<Point>,
    /// Records that have been asked for. No command is read until they are out.
    owed: usize,
    input: VecDeque<u8>,
}

impl V2 {
    pub fn new(board: &'static Board, path: Path) -> Self {
        path.drive(LEVEL, true);
        let mut registers = [0; 256];
        registers[0xf0..0xf5].copy_from_slice(&board.versions);
        let frequency = Hertz(USERS_SWEEP.0 as f64);
        Self {
            board,
            path,
            registers,
            sweep: USERS_SWEEP,
            in_progress: Point { index: 0, frequency, at: Instant::now() },
            next: 1,
            queue: VecDeque::new(),
            owed: 0,
            input: VecDeque::new(),
        }
    }

    /// Sweeps on until now. What is owed goes out, and a full queue drops the new points.
    fn advance(&mut self, out: &mut Vec<u8>) {
        let ((start, step, points), pace) = (self.sweep, self.board.point_time);
        loop {
            while self.owed > 0
                && let Some(point) = self.queue.pop_front()
            {
                self.owed -= 1;
                out.extend(self.record(point));
            }
            let due = self.in_progress.at.elapsed().as_nanos() / pace.as_nanos();
            let passed = match due {
                0 => return,
                _ if self.queue.len() == QUEUED_RECORDS => due as u32,
                _ => {
                    self.queue.push_back(self.in_progress);
                    1
                }
            };
            let index = ((u32::from(self.next) + passed - 1) % u32::from(points)) as u16;
            let frequency = Hertz(start as f64 + step as f64 * f64::from(index));
            self.in_progress = Point { index, frequency, at: self.in_progress.at + pace * passed };
            self.next = (index + 1) % points;
        }
    }

    fn record(&self, point: Point) -> [u8; 32] {
        let mut s21 = self.path.s21(point.frequency, point.at);
        if self.path.faults().during(Kind::Overload, point.at) {
            s21 = Complex64::new(1e3, 1e3);
        } else if self.board.is_early && point.index == 0 {
            s21 *= 0.3;
        }
        let s11 = self.path.s11(point.frequency, point.at, false);
        let waves = [Complex64::ONE, s11, s21].map(|ratio| ratio * self.board.forward);
        let parts =
            waves.iter().flat_map(|wave| [wave.re, wave.im]).map(|part| part.round() as i32);
        let bytes = parts.flat_map(i32::to_le_bytes).chain(point.index.to_le_bytes());
        let mut record = [0; 32];
        record.iter_mut().zip(bytes).for_each(|(own, byte)| *own = byte);
        if !self.board.is_early {
            let fold = |sum: u32, byte: &u8| (sum ^ (2 * sum + 1) ^ u32::from(*byte)) & 0xff;
            record[31] = record[..31].iter().fold(0x46, fold) as u8;
        }
        record
    }

    fn register(&self, address: usize, size: usize) -> u64 {
        self.registers[address..address + size]
            .iter()
            .rfold(0, |sum, &byte| sum << 8 | u64::from(byte))
    }

    /// Carries out the next command, if all of it is there.
    fn command(&mut self, out: &mut Vec<u8>) -> Option<()> {
        let code = *self.input.front()?;
        let size = 1 << (code & 3);
        let length = match code {
            0x10..=0x13 => 2,
            0x18 => 3,
            0x20..=0x23 => 2 + size,
            _ => 1,
        };
        self.input.get(length - 1)?;
        match self.input.drain(..length).collect::<Vec<_>>()[..] {
            [0x0d] => out.push(b'2'),
            [0x18, 0x30, 0] => self.owed = self.sweep.2.into(),
            [0x18, 0x30, count] => self.owed = count.into(),
            [0x10..=0x13, address] => {
                out.extend((0..size).map(|at| self.registers[(usize::from(address) + at) % 256]));
            }
            [0x20..=0x23, address @ 0..0xe0, ref bytes @ ..] => self.write(address, bytes),
            _ => {}
        }
        Some(())
    }

    fn write(&mut self, address: u8, bytes: &[u8]) {
        self.registers[usize::from(address)..][..bytes.len()].copy_from_slice(bytes);
        match (address, bytes[0]) {
            (0x00 | 0x10 | 0x20 | 0x22, _) => {
                let points = (self.register(0x20, 2) as u16).clamp(1, self.board.most_points);
                (self.sweep, self.next) =
                    ((self.register(0, 8), self.register(0x10, 8), points), 0);
            }
            (0x26, 2) => {
                self.registers[..0x26].fill(0);
                (self.sweep, self.next) = (USERS_SWEEP, 0);
            }
            (0x30, _) => self.queue.clear(),
            _ => {}
        }
    }
}

impl Emulator for V2 {
    fn receive(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        self.input.extend(bytes.iter().take(INPUT_BYTES.saturating_sub(self.input.len())));
        self.wake(out);
    }

    fn wake_at(&self) -> Option<Instant> {
        (self.owed > 0).then(|| self.in_progress.at + self.board.point_time)
    }

    fn wake(&mut self, out: &mut Vec<u8>) {
        self.advance(out);
        while self.owed == 0 && self.command(out).is_some() {
            self.advance(out);
        }
    }

    fn power_cycle(&mut self, _: &mut Vec<u8>) {
        *self = Self::new(self.board, self.path.clone());
    }
}
