//! The NanoVNAs with a text shell. Each sweep is made by `scan`, which leaves the device paused.
//! Without it, `data` prints the buffer as it stands, which may mix two angles.

use std::ops::RangeInclusive;
use std::time::Duration;

use num_complex::Complex64;

use super::model::{Model, beyond_top, out_of_reach};
use super::scan::{POINT_BYTES, Scan, channel};
use crate::clock::Instant;
use crate::receiver::Correction;
use crate::swept::device::{CALIBRATION, Findings, LARGEST_S21, NO_BANDWIDTH, Parameter};
use crate::swept::shell;
use crate::swept::span::Span;
use crate::swept::usb::{PROMPT, Usb};
use crate::units::Hertz;
use crate::{ErrorKind, Identity, Readback, Result};

/// Frequency, S11 and S21. Without S11, the enhanced-response correction spoils S21.
const MASK: u8 = 7;
/// Added to the mask. Firmware that lacks it prints text, without complaint.
const BINARY: u8 = 128;
/// Added to the mask: leave out the electrical delay and the offset of S21. In recent firmware of
/// DiSlord's, `edelay` does not reach the delay of S21.
const UNSHIFTED: u8 = 16 | 32;
/// The bandwidths of the first firmware, in hertz.
const CHOICES: [f64; 5] = [1000.0, 300.0, 100.0, 30.0, 10.0];
/// A count of the DiSlord firmware is cut to nine bits.
const LARGEST_COUNT: f64 = 511.0;
/// Retuning, settling and printing take less than this for each point.
const OVERHEAD: Duration = Duration::from_millis(20);
/// Some commands wait for the sweep on the screen, which may have 401 points of 0.27 s.
const SCREEN_SWEEP: Duration = Duration::from_secs(110);
/// What `cal` prints once a load, an open and a short have been measured, and are applied.
const ONE_PORT: [&str; 4] = ["load", "Es", "Er", APPLIED];
const APPLIED: &str = "cal'ed";
const UPDATE: &str = "Update its firmware";

/// The command `bandwidth` has two meanings, and its bare form tells which.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Bandwidth {
    /// DiSlord's firmware: a count `n`, for the widest bandwidth over `n + 1`.
    Count {
        count: u16,
        hertz: u32,
    },
    /// The first firmware: one of [`CHOICES`], which cannot be read back.
    Choice,
    Unknown,
}

impl Bandwidth {
    async fn ask(usb: &mut Usb, command: &str) -> Result<Self> {
        let reply = shell::ask(usb, command).await?;
        if !reply.contains("Hz)") || shell::is_complaint(&reply) {
            return Ok(if reply.contains("300|100") { Self::Choice } else { Self::Unknown });
        }
        let mut numbers = reply.split(|c: char| !c.is_ascii_digit()).filter(|it| !it.is_empty());
        match (numbers.next().map(str::parse), numbers.next().map(str::parse)) {
            (Some(Ok(count)), Some(Ok(hertz @ 1..))) => Ok(Self::Count { count, hertz }),
            _ => Err(usb.garbled(command, &reply)),
        }
    }
}

pub(super) struct Text {
    /// From the config, or else as first found, so that a restart does not change it.
    wanted_bandwidth: Option<Hertz>,
    bandwidth: Bandwidth,
    model: Model,
    /// A limit that the device has named, and its model did not suggest.
    most_points: Option<usize>,
    /// Until it has shown otherwise.
    has_mask: bool,
    calibrated: bool,
    /// How long a point may take.
    pace: Duration,
    has_scanned: bool,
}

impl Text {
    pub fn new(bandwidth: Option<Hertz>) -> Self {
        Self {
            wanted_bandwidth: bandwidth,
            bandwidth: Bandwidth::Unknown,
            model: Model::UNKNOWN,
            most_points: None,
            has_mask: true,
            calibrated: false,
            pace: Duration::ZERO,
            has_scanned: false,
        }
    }

    pub async fn identify(&mut self, usb: &mut Usb) -> Result<Identity> {
        let version = shell::version(usb).await?;
        let info = shell::ask(usb, "info").await?;
        if version.contains("tinySA") || info.contains("tinySA") {
            let what = "is a tinySA. Set driver = \"tinysa\" under [analyzer]";
            return Err(usb.error(ErrorKind::Refused, what));
        }
        let named = |line: &str| {
            let (label, name) = line.split_once(':')?;
            ["Board", "Model"].contains(&label.trim()).then(|| name.trim().to_owned())
        };
        let model = info.lines().find_map(named).unwrap_or_else(|| "NanoVNA".to_owned());
        self.model = Model::of(&info);
        let firmware = version.lines().next().unwrap_or_default().to_owned();
        Ok(Identity { model, serial: String::new(), firmware })
    }

    pub fn points(&self) -> RangeInclusive<usize> {
        let most = self.most_points.unwrap_or(*self.model.points.end());
        most.min(*self.model.points.start())..=most
    }

    pub async fn set_up(
        &mut self,
        usb: &mut Usb,
        top: Hertz,
        findings: &mut Findings,
    ) -> Result<()> {
        if top > self.model.reach {
            return Err(out_of_reach(usb, top));
        }
        if top > self.model.top {
            findings.warn(beyond_top(self.model.top, top));
        }
        // DiSlord's firmware breaks its sweep off for this. The first lets it end, and `cal` waits.
        shell::ask_within(usb, "pause", SCREEN_SWEEP).await?;
        self.calibrated = is_calibrated(usb, SCREEN_SWEEP).await?;
        self.set_bandwidth(usb, findings).await?;
        remove_delay(usb).await?;
        findings.record("protocol", "text shell");
        findings.record(CALIBRATION, if self.calibrated { "on" } else { "off" });
        if self.calibrated {
            findings.warn("the NanoVNA's calibration is on, and it does not tell for which frequencies. Make sure that it covers the sweep, and is saved in slot 0");
        }
        Ok(())
    }

    async fn set_bandwidth(&mut self, usb: &mut Usb, findings: &mut Findings) -> Result<()> {
        self.bandwidth = Bandwidth::ask(usb, "bandwidth").await?;
        let mut in_use = None;
        match (self.bandwidth, self.wanted_bandwidth) {
            (Bandwidth::Count { count, hertz }, Some(wanted)) if wanted.0 != f64::from(hertz) => {
                let widest = f64::from(hertz) * (f64::from(count) + 1.0);
                let count = ((widest / wanted.0).round() - 1.0).clamp(0.0, LARGEST_COUNT);
                self.bandwidth = Bandwidth::ask(usb, &format!("bandwidth {count}")).await?;
            }
            (Bandwidth::Choice, Some(wanted)) => {
                let hertz = CHOICES.into_iter().find(|&choice| choice <= wanted.0).unwrap_or(10.0);
                shell::tell(usb, &format!("bandwidth {hertz}"), UPDATE).await?;
                in_use = Some(Hertz(hertz));
            }
            (Bandwidth::Unknown, Some(_)) => findings.warn(NO_BANDWIDTH),
            _ => {}
        }
        if let Bandwidth::Count { hertz, .. } = self.bandwidth {
            in_use = Some(Hertz(f64::from(hertz)));
            self.wanted_bandwidth = in_use;
        }
        in_use.into_iter().for_each(|hertz| findings.record("bandwidth", hertz));
        // An unknown bandwidth may be the narrowest.
        self.pace = OVERHEAD + measuring(in_use.unwrap_or(Hertz(10.0)));
        Ok(())
    }

    /// The device's own frequencies for `span`.
    pub async fn prepare(&mut self, usb: &mut Usb, span: Span) -> Result<Vec<Hertz>> {
        let Scan { frequencies, values: s21 } = self.scan(usb, span, Parameter::S21).await?;
        // The F V3 takes frequencies above its range, and gives zeros for them.
        let top = Hertz(span.stop_hz as f64);
        if top > self.model.top && s21.last() == Some(&Complex64::ZERO) {
            return Err(out_of_reach(usb, top));
        }
        Ok(frequencies)
    }

    pub async fn scan(&mut self, usb: &mut Usb, span: Span, parameter: Parameter) -> Result<Scan> {
        let bare = format!("scan {} {} {}", span.start_hz, span.stop_hz, span.points);
        let began = Instant::now();
        let printed = match self.has_mask {
            true => self.scan_with_mask(usb, &bare, span, parameter).await?,
            false => None,
        };
        self.has_mask = printed.is_some();
        let scan = match printed {
            Some(scan) => scan,
            None => self.scan_then_ask(usb, &bare, span, parameter).await?,
        };
        if !span.has_axis(&scan.frequencies) {
            let what = format!(
                "answered `{bare}` with {} points, which are not the ones asked for. Check its USB cable",
                scan.frequencies.len()
            );
            return Err(usb.error(ErrorKind::Garbled, what));
        }
        if scan.values.iter().any(|value| !value.is_finite() || value.norm() > LARGEST_S21) {
            let what = format!(
                "gives an {parameter} that is out of range. Calibrate it again, or put an attenuator before port 2"
            );
            return Err(usb.error(ErrorKind::Overload, what));
        }
        self.has_scanned = true;
        self.pace = self.pace.min(OVERHEAD + 2 * began.elapsed() / span.points as u32);
        self.verify(usb).await?;
        Ok(scan)
    }

    /// `None` if this model prints no sweep, and can be asked for it.
    async fn scan_with_mask(
        &mut self,
        usb: &mut Usb,
        bare: &str,
        span: Span,
        parameter: Parameter,
    ) -> Result<Option<Scan>> {
        let is_dislord = matches!(self.bandwidth, Bandwidth::Count { .. });
        let command =
            format!("{bare} {}", if is_dislord { MASK | UNSHIFTED | BINARY } else { MASK });
        let deadline = usb.deadline(self.pace * span.points as u32);
        shell::start(usb, &command, deadline).await?;
        let first = usb.link.peek(1, deadline).await.map(|bytes| bytes[0]);
        if first.map_err(|error| usb.explained(error))? & !UNSHIFTED == MASK | BINARY {
            let header = usb.read(4, deadline).await?;
            if header[1] != 0 || header[2..] != (span.points as u16).to_le_bytes() {
                return Err(usb.garbled(&command, header));
            }
            let points = usb.read(span.points * POINT_BYTES, deadline).await?;
            return match usb.read(PROMPT.len(), deadline).await? {
                prompt if prompt == PROMPT => Ok(Some(Scan::from_binary(&points, parameter))),
                other => Err(usb.garbled(&command, other)),
            };
        }
        let reply = shell::until_prompt(usb, deadline).await?;
        let reply = String::from_utf8_lossy(&reply);
        match reply.trim() {
            reply if self.has_scanned || !(reply.is_empty() || shell::is_complaint(reply)) => {
                self.read_rows(usb, &command, reply, [2, channel(parameter)]).map(Some)
            }
            _ if self.model.may_lack_mask => Ok(None),
            _ => {
                let what = format!("prints no sweep for `{command}`. {UPDATE} to 0.7.1 or later");
                Err(usb.error(ErrorKind::Refused, what))
            }
        }
    }

    async fn scan_then_ask(
        &mut self,
        usb: &mut Usb,
        command: &str,
        span: Span,
        parameter: Parameter,
    ) -> Result<Scan> {
        let query = format!("data {}", channel(parameter));
        let wait = self.pace * span.points as u32;
        let complaint = shell::ask_within(usb, command, wait).await?;
        if !complaint.is_empty() {
            return self.read_rows(usb, command, &complaint, [2, channel(parameter)]);
        }
        let frequencies = shell::ask_within(usb, "frequencies", wait).await?;
        let deadline = usb.deadline(wait);
        shell::start(usb, &query, deadline).await?;
        let data = shell::until_prompt(usb, deadline).await?;
        let data = String::from_utf8_lossy(&data);
        if data.trim().lines().count() != frequencies.lines().count() {
            return Err(usb.garbled(&query, &*data));
        }
        let rows = frequencies.lines().zip(data.trim().lines());
        let rows: Vec<_> = rows.map(|(hertz, pair)| format!("{hertz} {pair}")).collect();
        self.read_rows(usb, &query, &rows.join("\n"), [1, 0])
    }

    /// Errors come as plain text, in place of the rows.
    fn read_rows(
        &mut self,
        usb: &Usb,
        command: &str,
        reply: &str,
        [pairs, wanted]: [usize; 2],
    ) -> Result<Scan> {
        if let Some(limit) = reply.strip_prefix("sweep points exceeds range")
            && let Ok(most @ 2..) = limit.trim().parse::<usize>()
        {
            self.most_points = Some(most.min(*self.points().end()));
        } else if reply.starts_with("frequency range is invalid") {
            let what = format!("refuses `{command}`. Check `frequency` and `sweep`");
            return Err(usb.error(ErrorKind::Refused, what));
        }
        Scan::from_text(reply, pairs, wanted).map_err(|row| usb.garbled(command, row))
    }

    /// Comes after a sweep, so that it covers all of it.
    async fn verify(&mut self, usb: &mut Usb) -> Result<()> {
        if is_calibrated(usb, Duration::ZERO).await? != self.calibrated {
            return Err(usb.changed("calibration"));
        }
        let can_ask = matches!(self.bandwidth, Bandwidth::Count { .. });
        if can_ask && Bandwidth::ask(usb, "bandwidth").await? != self.bandwidth {
            return Err(usb.changed("bandwidth"));
        }
        Ok(())
    }
}

/// How long the two measurements of a point take at most. No bandwidth is below 7 Hz.
fn measuring(bandwidth: Hertz) -> Duration {
    Duration::from_secs_f64(2.5 / bandwidth.0.max(7.0))
}

/// A sweep of the H4, which has the most points of those whose bandwidth can be set.
pub(super) fn longest_sweep(bandwidth: Hertz) -> Duration {
    401 * measuring(bandwidth)
}

async fn is_calibrated(usb: &mut Usb, wait: Duration) -> Result<bool> {
    let status = shell::ask_within(usb, "cal", wait).await?;
    Ok(status.split_whitespace().any(|word| word == APPLIED))
}

/// It does not tell for which frequencies: beyond them, it goes on with the terms of their ends.
pub(super) async fn correction(usb: &mut Usb) -> Result<Correction> {
    let status = shell::ask(usb, "cal").await?;
    let has = |wanted: &str| status.split_whitespace().any(|word| word == wanted);
    Ok(match ONE_PORT.map(has) {
        [.., false] => Correction::Off,
        [true, true, true, true] => Correction::OnePort,
        _ => Correction::Unknown,
    })
}

/// The electrical delay in the device's own unit, if there is one.
async fn delay(usb: &mut Usb) -> Result<Option<f64>> {
    let reply = shell::ask(usb, "edelay").await?;
    Ok(reply.replace(',', ".").parse().ok().filter(|&delay: &f64| delay.is_normal()))
}

async fn remove_delay(usb: &mut Usb) -> Result<()> {
    if delay(usb).await?.is_some() {
        shell::ask(usb, "edelay 0").await?;
        if delay(usb).await?.is_some() {
            let what = "keeps its electrical delay. Set that to 0 on its screen";
            return Err(usb.error(ErrorKind::Refused, what));
        }
    }
    Ok(())
}

pub(super) async fn save(usb: &mut Usb) -> Result<Readback> {
    let mut saved = Readback::new();
    let sweep = shell::ask_within(usb, "sweep", SCREEN_SWEEP).await?;
    if shell::is_numbers(&sweep, 3) {
        saved.insert("sweep".to_owned(), sweep);
    }
    if let Bandwidth::Count { count, .. } = Bandwidth::ask(usb, "bandwidth").await? {
        saved.insert("bandwidth".to_owned(), count.to_string());
    }
    saved.extend(delay(usb).await?.map(|delay| ("edelay".to_owned(), delay.to_string())));
    Ok(saved)
}

/// `resume` alone would keep the last scan's count of points.
pub(super) async fn restore(usb: &mut Usb, saved: &Readback) -> Result<()> {
    for (command, count) in [("bandwidth", 1), ("edelay", 1), ("sweep", 3)] {
        if let Some(value) = saved.get(command).filter(|value| shell::is_numbers(value, count)) {
            shell::ask_within(usb, &format!("{command} {value}"), SCREEN_SWEEP).await?;
        }
    }
    shell::ask_within(usb, "resume", SCREEN_SWEEP).await.map(drop)
}
