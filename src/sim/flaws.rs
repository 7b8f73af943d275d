//! What lies between the room and the receiver: the table's true angle, the cable, and the analyzer's flaws.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::campaign::Standard;
use crate::campaign::commission::Chore;
use crate::config::flaws::Flaws;
use crate::pattern::Antenna;
use crate::units::{Decibels, Degrees, Hertz, Seconds};

/// Leakage within an analyzer has a short way.
const LEAKAGE_DELAY: Seconds = Seconds(1e-9);
const SPIKE: Decibels = Decibels(-20.0);
const ATTENUATOR: Decibels = Decibels(-13.0);
/// The levels of a connector's tightenings in turn, as shares of their range.
const TIGHTENINGS: [f64; 4] = [0.0, 0.6, -0.4, 0.1];
/// An operator judges a turn to this many degrees.
const EYE: f64 = 5.0;

pub struct Bench {
    flaws: Flaws,
    pub antenna: Antenna,
    /// What stands in place of the antennas.
    pub standard: Option<Standard>,
    is_plugged: bool,
    is_attenuated: bool,
    tightenings: usize,
    /// The axes' true angles when they were marked.
    marks: [f64; 4],
    /// The angle of the last reading, and whether the sweep there is dead.
    stop: (f64, bool),
    random: ChaCha8Rng,
}

impl Bench {
    pub fn new(flaws: Flaws, seed: u64) -> Self {
        Self {
            flaws,
            antenna: Antenna::Reference,
            standard: None,
            is_plugged: true,
            is_attenuated: false,
            tightenings: 0,
            marks: [0.0; 4],
            stop: (f64::NAN, false),
            random: ChaCha8Rng::seed_from_u64(!seed),
        }
    }

    /// Where the axes truly stand when their motors' loads are at `counted`, in the order of their roles.
    pub fn places(&self, counted: [f64; 4]) -> [f64; 4] {
        let ([angle, position, roll, polarisation], flaws) = (counted, &self.flaws);
        let lag = flaws.slip.filter(|it| angle > it.at.0).map_or(0.0, |it| it.by.0);
        let way = |is_reversed| if is_reversed { -1.0 } else { 1.0 };
        [
            angle * flaws.table_scale.unwrap_or(1.0) - lag,
            position,
            roll * way(flaws.roll_reversed),
            polarisation * way(flaws.polariser_reversed),
        ]
    }

    pub fn mount(&mut self, antenna: Antenna) {
        (self.antenna, self.tightenings) = (antenna, self.tightenings + 1);
    }

    /// Does what an operator would, with the loads at `counted`, and returns their reply.
    pub fn attend(&mut self, chore: Chore, counted: [f64; 4]) -> String {
        match chore {
            Chore::Begin => self.marks = self.places(counted),
            Chore::Observe | Chore::ObserveRoll | Chore::ObserveProbe => {
                let at = chore.observes().map_or(0, |it| it as usize);
                let turned = ((self.places(counted)[at] - self.marks[at]) / EYE).round() * EYE;
                let is_clockwise = (turned < 0.0) == (chore == Chore::Observe);
                return format!(
                    "{} {}",
                    turned.abs(),
                    if is_clockwise { "clockwise" } else { "anticlockwise" }
                );
            }
            Chore::Unplug => self.is_plugged = false,
            Chore::Plug | Chore::Reconnect => {
                (self.is_plugged, self.tightenings) = (true, self.tightenings + 1)
            }
            Chore::Attenuate | Chore::Restore => self.is_attenuated = chore == Chore::Attenuate,
        }
        String::new()
    }

    /// What the receiver makes of the S21 between the antennas.
    pub fn read(&mut self, air: Complex64, frequency: Hertz, angle: Degrees) -> Complex64 {
        let (flaws, random) = (&self.flaws, &mut self.random);
        if self.stop.0 != angle.0 {
            self.stop = (angle.0, random.random_bool(flaws.dead_sweeps));
        }
        let is_through =
            self.is_plugged && !self.stop.1 && !(flaws.unplugged && self.antenna == Antenna::Aut);
        let cable = TIGHTENINGS[self.tightenings % TIGHTENINGS.len()] * flaws.reconnection.0
            - flaws.flex.0 * angle.0 / 360.0
            + if self.is_attenuated { ATTENUATOR.0 } else { 0.0 };
        let mut field =
            if is_through { air * Decibels(cable).amplitude_ratio() } else { Complex64::ZERO };
        let wave = |level: Decibels, turns: f64| {
            Complex64::from_polar(level.amplitude_ratio(), TAU * turns)
        };
        field +=
            flaws.leakage.map_or(Complex64::ZERO, |it| wave(it, -frequency.0 * LEAKAGE_DELAY.0));
        if let Some(it) = flaws.interference.filter(|it| (it.from..=it.to).contains(&frequency)) {
            field += wave(it.level, random.random()) * 2.0 * random.random::<f64>();
        }
        if let Some(level) = flaws.compression {
            field /= (1.0
                + (Decibels(1.0).power_ratio() - 1.0) * field.norm_sqr() / level.power_ratio())
            .sqrt();
        }
        if let Some(step) = flaws.band_step.filter(|it| frequency > it.at) {
            field *= wave(step.level, step.phase.0 / 360.0);
        }
        if flaws.spikes > 0.0 && random.random_bool(flaws.spikes) {
            field = wave(SPIKE, random.random());
        }
        if flaws.phase_reversed { field.conj() } else { field }
    }
}
