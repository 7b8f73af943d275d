//! Any NanoVNA. Its first answer tells which of the two protocols it speaks.

mod binary;
mod model;
mod scan;
mod text;

use std::ops::RangeInclusive;

use async_trait::async_trait;
use num_complex::Complex64;

use self::binary::Binary;
use self::text::Text;
use super::device::{Findings, Parameter, SweepSettings, Sweeper};
use super::span::Span;
use super::usb::{Family, Usb};
use crate::clock::Instant;
use crate::link::Endpoint;
use crate::receiver::{Correction, Port};
use crate::units::Hertz;
use crate::{Identity, Readback, Result};

pub(super) struct NanoVna {
    usb: Usb,
    family: Family,
    text: Text,
    binary: Binary,
    /// It measures both in every sweep, so this only says which is taken.
    parameter: Parameter,
}

impl NanoVna {
    pub fn new(endpoint: Endpoint, settings: &SweepSettings) -> Self {
        let mut usb = Usb::new("NanoVNA", endpoint, settings.timeout);
        // A program that was killed may have left a scan, and nothing is heard until that ends.
        usb.busy_until = settings.bandwidth.map(|it| Instant::now() + text::longest_sweep(it));
        Self {
            usb,
            family: Family::Shell,
            text: Text::new(settings.bandwidth),
            binary: Binary::new(settings.bandwidth),
            parameter: Parameter::S21,
        }
    }
}

#[async_trait]
impl Sweeper for NanoVna {
    async fn connect(&mut self) -> Result<Identity> {
        self.family = self.usb.open().await?;
        match self.family {
            Family::Shell => self.text.identify(&mut self.usb).await,
            Family::Binary => self.binary.identify(&mut self.usb).await,
        }
    }

    fn close(&mut self) {
        self.usb.link.close();
    }

    async fn save(&mut self) -> Result<Readback> {
        match self.family {
            Family::Shell => text::save(&mut self.usb).await,
            // The user's sweep is kept apart from the registers.
            Family::Binary => Ok(Readback::new()),
        }
    }

    async fn restore(&mut self, saved: &Readback) -> Result<()> {
        match self.family {
            Family::Shell => text::restore(&mut self.usb, saved).await,
            Family::Binary => binary::hand_back(&mut self.usb).await,
        }
    }

    async fn set_up(&mut self, range: [Hertz; 2], findings: &mut Findings) -> Result<()> {
        self.parameter = Parameter::S21;
        findings.record("rf_off", "not possible");
        findings.warn("a NanoVNA cannot switch its source off, so it transmits whenever it is on, and `max_level` does not bind it");
        match self.family {
            Family::Shell => self.text.set_up(&mut self.usb, range[1], findings).await,
            Family::Binary => self.binary.set_up(&mut self.usb, range[1], findings).await,
        }
    }

    fn points(&self) -> RangeInclusive<usize> {
        match self.family {
            Family::Shell => self.text.points(),
            Family::Binary => binary::POINTS,
        }
    }

    async fn prepare(&mut self, span: Span, _: &mut Findings) -> Result<Vec<Hertz>> {
        match self.family {
            Family::Shell => self.text.prepare(&mut self.usb, span).await,
            Family::Binary => Ok(binary::axis(span)),
        }
    }

    fn reflects(&self, port: Port) -> bool {
        port == Port::One
    }

    async fn select(&mut self, parameter: Parameter) -> Result<()> {
        self.parameter = parameter;
        Ok(())
    }

    async fn correction(&mut self, _: Port) -> Result<Correction> {
        match self.family {
            Family::Shell => text::correction(&mut self.usb).await,
            Family::Binary => Ok(Correction::Off),
        }
    }

    async fn sweep(&mut self, span: Span) -> Result<Vec<Complex64>> {
        match self.family {
            Family::Shell => Ok(self.text.scan(&mut self.usb, span, self.parameter).await?.values),
            Family::Binary => self.binary.sweep(&mut self.usb, span, self.parameter).await,
        }
    }

    fn has_phase(&self) -> bool {
        true
    }
}
