//! Work on the rig outside a run: checking it, moving an axis and reading power.

use std::time::Duration;

use quietzone_drivers::Readback;
use quietzone_drivers::motion::Travel;

use super::positioner::Positioner;
use super::rig::{self, Rig, Role};
use super::route::Costs;
use super::trouble::{Blame, Trouble};
use super::{Control, Error, lock, reuse, run};
use crate::config::{Config, RigConfig};
use crate::report::Instrument;
use crate::units::{Dbm, Degrees, Hertz, Millimetres};

/// What `check` found.
pub struct Findings {
    pub instruments: Vec<Instrument>,
    pub angle: Degrees,
    pub position: Millimetres,
    pub links: Vec<Link>,
    pub points: usize,
    pub duration: Duration,
    /// Whether `points` and `duration` are the ceiling of an automatic plan.
    pub at_most: bool,
    pub warnings: Vec<String>,
}

/// The signal at one frequency, with the rig as it stands.
pub struct Link {
    pub frequency: Hertz,
    /// Where a search found it.
    pub carrier: Option<Hertz>,
    pub level: Dbm,
    pub noise_floor: Option<Dbm>,
}

/// Contacts every instrument, and measures the signal. Nothing moves.
pub fn check(config: &Config, control: &Control) -> Result<Findings, Error> {
    let (state, _) = run::first_state(config)?;
    run::require_swap_program(config)?;
    with_radio(config, control, async |rig, radio| {
        let mut instruments =
            vec![rig.connect(Role::Turntable).await?, rig.connect(Role::Slider).await?];
        instruments.extend(radio);
        instruments
            .iter()
            .try_for_each(|instrument| reuse::require_same_instrument(&state, instrument))?;
        let (mut links, mut reading) = (Vec::new(), Duration::ZERO);
        for &frequency in &config.measurement.frequencies {
            rig.tune(frequency, frequency).await?;
            let floor = rig.noise_floor().await?;
            let carrier = rig.sensor.find_carrier(frequency).await.of(Role::Analyzer)?;
            let level = rig.level().await?;
            reading = level.reading;
            let noise_floor = floor.or(carrier.map(|it| it.noise_floor));
            links.push(Link {
                frequency,
                carrier: carrier.map(|it| it.frequency),
                level: level.power,
                noise_floor,
            });
        }
        let costs =
            Costs { config, rig, reading, polled: config.rig.analyzer.settings().is_none() };
        let (points, duration) = (costs.points(&state), costs.run(&state));
        let angle = rig.turntable.stage.position().await.of(Role::Turntable)?.position;
        let position = rig.slider.stage.position().await.of(Role::Slider)?.position;
        let warnings = reuse::staleness(&state).into_iter().collect();
        Ok(Findings {
            instruments,
            angle,
            position,
            links,
            points,
            duration,
            at_most: state.planning,
            warnings,
        })
    })
}

/// Hands `show` each reading at `frequency`, until it returns false.
pub fn read_power(
    config: &Config,
    frequency: Hertz,
    control: &Control,
    mut show: impl FnMut(Dbm) -> bool,
) -> Result<(), Error> {
    with_radio(config, control, async |rig, _| {
        rig.tune(frequency, frequency).await?;
        rig.transmit(true).await?;
        let mut found = false;
        loop {
            // While the antennas are being aimed, there may be no carrier to find at first.
            found = found || rig.sensor.find_carrier(frequency).await.of(Role::Analyzer)?.is_some();
            if !show(rig.level().await?.power) {
                return Ok(());
            }
            tokio::task::yield_now().await;
        }
    })
}

/// Sets up the analyzer and the generator for `work`, and leaves them as they were with RF off.
fn with_radio<T>(
    config: &Config,
    control: &Control,
    work: impl AsyncFnOnce(&mut Rig, Vec<Instrument>) -> Result<T, Trouble>,
) -> Result<T, Error> {
    let _ports = lock::ports(&config.rig)?;
    rig::runtime(&config.rig)?.block_on(async {
        let mut rig = Rig::assemble(&config.rig, &rig::world(config, Duration::ZERO))?;
        let (mut saved, mut transmits): (Option<Readback>, _) = (None, false);
        let frequency = config.measurement.frequencies[0];
        let all = async {
            let mut radio = Vec::new();
            for &role in &rig.roles()[2..] {
                radio.push(rig.connect(role).await?);
            }
            saved = Some(rig.sensor.save().await.of(Role::Analyzer)?);
            radio[0].settings = rig.sensor.configure(frequency).await.of(Role::Analyzer)?;
            if let Some(source) = &mut rig.source {
                transmits = true;
                radio[1].settings = source.configure(frequency).await.of(Role::Generator)?;
            }
            work(&mut rig, radio).await
        };
        let outcome = until_stopped(control, all).await;
        if transmits {
            rig.transmit(false).await.map_err(|trouble| {
                Error::paused(format!(
                    "RF may still be on. Switch it off by hand ({})",
                    trouble.message()
                ))
            })?;
        }
        let restored = match &saved {
            Some(saved) => rig.sensor.restore(saved).await.of(Role::Analyzer),
            None => Ok(()),
        };
        outcome.and_then(|value| restored.map(|()| value)).map_err(|it| it.into_error(false))
    })
}

async fn until_stopped<T>(
    control: &Control,
    work: impl Future<Output = Result<T, Trouble>>,
) -> Result<T, Trouble> {
    tokio::select! {
        biased;
        () = control.stopped() => Err(Error::Stopped.into()),
        outcome = work => outcome,
    }
}

/// What to do with one axis.
#[derive(Clone, Copy)]
pub enum Motion<T> {
    Home,
    /// Moves there, after homing if the config says so.
    To(T),
    /// The same, where the operator vouches for a position that is in doubt.
    VouchedTo(T),
}

pub fn drive_turntable(
    config: &RigConfig,
    motion: Motion<Degrees>,
    control: &Control,
) -> Result<Degrees, Error> {
    drive(config, |rig| rig.turntable, Role::Turntable, motion, control)
}

pub fn drive_slider(
    config: &RigConfig,
    motion: Motion<Millimetres>,
    control: &Control,
) -> Result<Millimetres, Error> {
    drive(config, |rig| rig.slider, Role::Slider, motion, control)
}

fn drive<T: Travel>(
    config: &RigConfig,
    pick: impl FnOnce(Rig) -> Positioner<T>,
    role: Role,
    motion: Motion<T>,
    control: &Control,
) -> Result<T, Error> {
    let _ports = lock::ports(config)?;
    rig::runtime(config)?.block_on(async {
        let mut axis = pick(Rig::assemble(config, &rig::world_of(config, None, None, Duration::ZERO))?);
        let (name, [low, high]) = (role.name(), axis.stage.settings().reach());
        if let Motion::To(target) | Motion::VouchedTo(target) = motion
            && !(low..=high).contains(&target)
        {
            let why = format!("{target} is outside the {name}'s limits of {low} to {high}. Choose a position within them");
            return Err(Error::Refused(why));
        }
        until_stopped(control, axis.connect()).await.map_err(|it| it.into_error(false))?;
        if matches!(motion, Motion::Home) && !axis.homes() {
            let why = format!("the {name} is not homed: its config says home = false, or its controller cannot. Use `quietzone move`");
            return Err(Error::Refused(why));
        }
        let homes = axis.homes();
        if !homes && axis.is_in_doubt() && matches!(motion, Motion::To(_)) {
            let reading = axis.stage.position().await.of(role).map_err(|it| it.into_error(false))?.position;
            return Err(Error::Refused(format!(
                "the {name} is not homed, and its controller has restarted, so its reading of {reading:.2} may be false. If it is elsewhere, bring it there by hand. Then add --trust-position"
            )));
        }
        let stage = &mut axis.stage;
        let work = async {
            let placed = if homes { stage.home().await } else { stage.trust_position().await };
            match motion {
                Motion::To(target) | Motion::VouchedTo(target) if placed.is_ok() => stage.move_to(target).await.of(role),
                _ => placed.of(role),
            }
        };
        let outcome = until_stopped(control, work).await;
        if outcome.is_err() && let Err(why) = stage.stop().await {
            tracing::warn!("The {name} did not confirm that it has stopped. Look at it ({why})");
        }
        outcome.map_err(|it| it.into_error(true))
    })
}
