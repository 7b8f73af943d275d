//! Making sure that the right antenna is on the turntable.

use std::os::fd::AsFd;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Stdio;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::{Sequencer, Step};
use crate::campaign::journal::Severity;
use crate::campaign::record::{CheckPoint, Cut};
use crate::campaign::rig::Role;
use crate::campaign::suspicion::{self, SIGNAL, is_above};
use crate::campaign::{Error, Notice};
use crate::config::Swap;
use crate::pattern::{Antenna, Sample};

/// How an antenna compares with what was stored of it.
#[derive(PartialEq)]
enum Likeness {
    Same,
    /// The same at the check point, but not elsewhere.
    OtherShape,
    Unknown,
}

impl Sequencer<'_> {
    pub(super) async fn mount(&mut self, antenna: Antenna) -> Step {
        if self.mounted == Some(antenna) {
            return Ok(());
        }
        let simulated = self.rig.changer.is_some() && !self.options.ask_when_simulated;
        let was_mounted = self.journal.state.mounted == Some(antenna);
        if was_mounted {
            self.change(antenna);
        }
        let vouched = self.options.mounted || simulated;
        let by_hand = self.config.rig.swap.is_none();
        let recognised =
            by_hand && !vouched && was_mounted && self.compare(antenna).await? == Likeness::Same;
        let is_there = recognised || (by_hand && vouched);
        if !is_there {
            self.swap(antenna).await?;
        }
        self.change(antenna);
        self.journal.save(|state| (state.mounted, state.swapping) = (Some(antenna), false)).await?;
        (self.mounted, self.options.mounted) = (Some(antenna), false);
        (self.check_due, self.carrier_in_doubt) = (true, true);
        self.aim_in_doubt = !recognised && !simulated;
        if !is_there {
            // Someone may have touched them, and some close a connection that stood idle.
            self.ready.retain(|role| matches!(role, Role::Turntable | Role::Slider));
            self.bring_up().await?;
        }
        Ok(())
    }

    /// An antenna that was knocked, or mounted again, can pass at the check point and yet point
    /// elsewhere than for its earlier samples.
    pub(super) async fn verify_aim(&mut self, antenna: Antenna) -> Step {
        if self.aim_in_doubt && self.compare(antenna).await? == Likeness::OtherShape {
            let message = format!(
                "the {antenna} reads differently since the run was interrupted, so it has moved on its mount or the room has changed. Measure again from the start"
            );
            self.journal.flag(&suspicion::moved_code(antenna), message).await?;
        }
        self.aim_in_doubt = false;
        Ok(())
    }

    fn change(&self, antenna: Antenna) {
        self.rig.changer.iter().for_each(|change| change(antenna));
    }

    async fn swap(&mut self, antenna: Antenna) -> Step {
        self.transmit(false).await?;
        // After a crash in mid-swap, nothing moves until the operator is clear of the rig.
        if !self.journal.state.swapping {
            self.park().await?;
            self.journal.save(|state| (state.mounted, state.swapping) = (None, true)).await?;
        }
        match &self.config.rig.swap {
            Some(swap) => {
                self.say(format!("Mounting the {antenna}"));
                self.control.expect(swap.timeout);
                run(swap, antenna).await.map_err(|why| {
                    Error::paused(format!(
                        "the swap command {} {why}. The {antenna} may not be mounted",
                        swap.words[0]
                    ))
                })?;
            }
            None => self.control.ask(|| self.journal.publish(Notice::Ask(antenna))).await,
        }
        self.progress.interrupt();
        self.say("Setting up the instruments");
        Ok(self.journal.note(Severity::Info, format!("The {antenna} is mounted")).await?)
    }

    /// Whether the antenna reads as it did before the run was interrupted: at the check point,
    /// and at the top and on the flank of what was stored last.
    async fn compare(&mut self, antenna: Antenna) -> Step<Likeness> {
        let measurement = &self.config.measurement;
        let frequency = measurement.frequencies[0];
        let Some(last) = self.last_check(antenna, frequency) else { return Ok(Likeness::Unknown) };
        let floor = last.point.noise_floor;
        let own = self
            .cuts
            .iter()
            .rev()
            .filter(|(cut, _)| (cut.antenna, cut.frequency) == (antenna, frequency));
        let mut stored = Vec::new();
        for cut in own.take(2).map(|it| it.0).collect::<Vec<_>>() {
            stored.extend(
                self.samples(cut).await?.into_iter().filter(|it| is_above(it.power, floor, SIGNAL)),
            );
        }
        let Some(peak) = suspicion::peak(&stored) else { return Ok(Likeness::Unknown) };
        let off_flank = |sample: &Sample| (peak.power.0 - 10.0 - sample.power.0).abs();
        let flank = stored.iter().copied().min_by(|a, b| off_flank(a).total_cmp(&off_flank(b)));

        self.place().await?;
        self.say(format!("Making sure that the {antenna} is still mounted"));
        self.transmit(true).await?;
        let (point, _) = self.seek_carrier(last.point).await?;
        let at_check =
            Sample { position: point.cut.position, angle: point.angle, power: last.power };
        for sample in [at_check, peak].into_iter().chain(flank) {
            let there = CheckPoint { cut: Cut { position: sample.position, ..point.cut }, ..point };
            let now = self.level_at(there, sample.angle).await?.power;
            if !suspicion::agree(now, sample.power, floor, measurement.watch.max_drift) {
                let message = format!(
                    "At {:.0} the level is {now:.1} and was {:.1}, so this may not be the {antenna}",
                    sample.angle, sample.power
                );
                self.journal.note(Severity::Warning, message).await?;
                // A transmitter that has just died is no evidence of the antenna's shape.
                let facing = self.level_at(point, point.angle).await?.power;
                let is_steady =
                    suspicion::agree(facing, last.power, floor, measurement.watch.max_drift);
                let is_repeated = !suspicion::agree(
                    self.level_at(there, sample.angle).await?.power,
                    sample.power,
                    floor,
                    measurement.watch.max_drift,
                );
                return Ok(if is_steady && is_repeated {
                    Likeness::OtherShape
                } else {
                    Likeness::Unknown
                });
            }
        }
        self.journal.note(Severity::Info, format!("The {antenna} reads as it did before")).await?;
        Ok(Likeness::Same)
    }
}

/// The program of a swap command, if it is there to be run.
pub fn program(swap: &Swap) -> Option<PathBuf> {
    let name = &swap.words[0];
    let places = match name.contains('/') {
        true => vec![swap.folder.clone()],
        false => std::env::split_paths(&std::env::var_os("PATH")?).collect(),
    };
    let runs = |path: &PathBuf| {
        path.metadata().is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0)
    };
    places.into_iter().map(|place| place.join(name)).find(runs)
}

/// A swap command that is given up on is ended with all that it started.
struct Group(tokio::process::Child);

impl Drop for Group {
    fn drop(&mut self) {
        if let Some(leader) = self.0.id().and_then(|id| i32::try_from(id).ok()) {
            // It fails only if they have all ended.
            let _ = killpg(Pid::from_raw(leader), Signal::SIGTERM);
        }
    }
}

async fn run(swap: &Swap, antenna: Antenna) -> Result<(), String> {
    let mut command = tokio::process::Command::new(program(swap).ok_or("cannot be found")?);
    // Standard output is for results, so what it prints goes with the progress.
    let output = std::io::stderr().as_fd().try_clone_to_owned().map_or(Stdio::null(), Stdio::from);
    command
        .args(&swap.words[1..])
        .current_dir(&swap.folder)
        .env("QUIETZONE_ANTENNA", antenna.key());
    command.stdin(Stdio::null()).stdout(output).process_group(0);
    let mut child = Group(command.spawn().map_err(|why| format!("cannot be started ({why})"))?);
    // The deadline waits on a thread, since it is in real time even where the clock is virtual.
    let (_running, ended) = std::sync::mpsc::channel::<()>();
    let timeout = swap.timeout;
    let deadline = tokio::task::spawn_blocking(move || ended.recv_timeout(timeout));
    tokio::select! {
        status = child.0.wait() => match status {
            Ok(status) if status.success() => Ok(()),
            Ok(status) => Err(format!("failed ({status})")),
            Err(why) => Err(format!("failed ({why})")),
        },
        _ = deadline => Err(format!("did not end within its `timeout` of {} s", timeout.as_secs_f64())),
    }
}
