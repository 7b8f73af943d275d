//! Work on the rig outside a run: checking it, moving an axis and reading power.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use quietzone_drivers::Readback;
use quietzone_drivers::receiver::Emitter;
use quietzone_drivers::sensor::{Signal, Study};

use super::control::Control;
use super::course::Course;
use super::error::Error;
use super::homed::Note;
use super::record::State;
use super::rig::{self, NOTHING_HEARD, Radio, Rig, Signals, Simulate, Simulated, Staging};
use super::trouble::{Blame, Step};
use super::{lock, reuse, run};
use crate::config::{Config, Mode, RigConfig, Role};
use crate::pattern::Antenna;
use crate::report::Instrument;
use crate::units::{Dbm, Hertz};

/// The trace that `check` tries, where a run will take traces.
const TRIAL_TRACE: (Duration, usize) = (Duration::from_millis(100), 101);
/// How many points it reads at once.
const TRIAL_POINTS: usize = 3;

/// The size of a campaign.
pub struct Estimate {
    pub readings: usize,
    /// Without homing and work by hand.
    pub duration: Duration,
    /// Whether these are the ceiling of an automatic plan.
    pub at_most: bool,
    /// How often the operator is asked to move a manual axis.
    pub manual_steps: usize,
}

impl Estimate {
    fn of(config: &Config, state: &State, rig: &Rig) -> Self {
        let course = Course::at_most(config, state);
        // A line begins and ends at the check point.
        let turns = course.lines() * (course.turn.count + 2);
        Self {
            readings: course.readings(),
            duration: rig.duration(config, &course),
            at_most: state.planning || state.extending,
            manual_steps: course.manual_steps()
                + if config.rig.turntable().is_manual() { turns } else { 0 },
        }
    }
}

/// What `check` found.
pub struct Findings {
    pub instruments: Vec<Instrument>,
    /// Where each axis with a motor is.
    pub standing: Vec<(Role, f64)>,
    pub links: Vec<Link>,
    pub estimate: Estimate,
    pub warnings: Vec<String>,
}

/// The signal at one frequency, with the rig as it stands.
pub struct Link {
    pub frequency: Hertz,
    /// Where a search found it.
    pub carrier: Option<Hertz>,
    pub level: Dbm,
    pub noise_floor: Option<Dbm>,
    /// A device's width and bursts.
    pub signal: Option<Signal>,
}

/// The size of a campaign by its config alone. No instrument is contacted.
pub fn estimate(config: &Config, simulate: Simulate) -> Result<Estimate, Error> {
    let rig = Rig::assemble(&config.rig, simulate(Staging::of(config, Duration::ZERO)))?;
    Ok(Estimate::of(config, &run::first_state(config)?.0, &rig))
}

/// Contacts every instrument, sends it what a run will, and measures the signal. Nothing moves.
pub fn check(config: &Config, control: &Control, simulate: Simulate) -> Result<Findings, Error> {
    let (state, _) = run::first_state(config)?;
    run::require_swap_program(config)?;
    let spectrum = &config.measurement.spectrum;
    with_radio(config, &spectrum.frequencies, control, simulate, async |rig, radio| {
        let (mut instruments, mut standing) = (Vec::new(), Vec::new());
        for role in config.rig.roles().into_iter().filter(|role| role.is_axis()) {
            instruments.push(rig.connect(role).await?);
        }
        instruments.extend(radio);
        instruments.iter().try_for_each(|it| reuse::require_same_instrument(&state, it))?;
        if config.rig.device.is_some() && !state.reference_only {
            rig.room.iter().for_each(|room| room.mount(Antenna::Aut));
            rig.radio.hear(Emitter::Device, Signals::default()).await?;
        }
        if rig.radio.source() == Role::Device {
            let found = rig.connect(Role::Device).await?;
            let settings =
                rig.radio.configure_source(Role::Device, spectrum.frequencies[0]).await?;
            instruments.push(Instrument { settings, ..found });
        }
        let links = links(config, &mut rig.radio).await?;
        rehearse(config, &mut rig.radio).await?;
        if let Some(matching) = config.measurement.matching {
            rig.radio.receiver.reflection(matching.port).await.of(Role::Analyzer)?;
        }
        for axis in rig.axes.0.iter_mut().filter(|it| config.rig.roles().contains(&it.role)) {
            standing.push((axis.role, axis.stage.position().await.of(axis.role)?));
        }
        let mut warnings: Vec<_> = reuse::staleness(&state).into_iter().collect();
        warnings.extend(rig.axes.take_warnings());
        warnings.append(&mut rig.radio.warnings);
        warnings.extend(links.iter().filter(|link| link.level <= NOTHING_HEARD).map(|link| {
            format!(
                "the analyzer lost its readings at {}. Check that there is a signal",
                link.frequency
            )
        }));
        let estimate = Estimate::of(config, &state, rig);
        Ok(Findings { instruments, standing, links, estimate, warnings })
    })
}

/// The signal at each watched frequency whose result is wanted.
async fn links(config: &Config, radio: &mut Radio) -> Step<Vec<Link>> {
    let (asked, spectrum) = (&config.measurement.frequencies, &config.measurement.spectrum);
    let floors = radio.noise_floors(&spectrum.watched).await?;
    let (mut carriers, mut signals) = (Vec::new(), BTreeMap::new());
    for &point in &spectrum.watched {
        carriers.push(match radio.hears_device() {
            false => radio.find_carrier(point).await?,
            true => match radio.study(point).await? {
                Study::Found { signal, carrier } => {
                    signals.insert(point, signal);
                    Some(carrier)
                }
                Study::Blind | Study::Nothing => None,
            },
        });
    }
    radio.receiver.expect_signals(signals.clone());
    let levels = radio.levels(&spectrum.watched).await?;
    let link = |&frequency: &Hertz| {
        let at = spectrum.watched.iter().position(|&it| spectrum.frequencies[it] == frequency)?;
        // An analyzer whose source stays on shows its noise only in the scatter.
        let unrest = config.rig.analyzer.has_own_source().then_some(levels[at].unrest);
        let signal = signals.get(&spectrum.watched[at]).cloned();
        // The floor with RF off was read in a carrier's bandwidth.
        let noise_floor = floors[at]
            .filter(|_| signal.is_none())
            .or(carriers[at].map(|it| it.noise_floor))
            .or(unrest);
        Some(Link {
            frequency,
            carrier: carriers[at].map(|it| it.frequency).filter(|_| signal.is_none()),
            signal,
            level: levels[at].power,
            noise_floor,
        })
    };
    Ok(asked.iter().filter_map(link).collect())
}

/// The commands of a run that reading the signal has not already needed.
async fn rehearse(config: &Config, radio: &mut Radio) -> Step {
    radio.hold_alignment(true).await?;
    let several = config.measurement.spectrum.frequencies.len().min(TRIAL_POINTS);
    radio.read(&Vec::from_iter(0..several)).await?;
    if config.measurement.mode == Mode::Continuous
        && radio.prepare_trace(0, TRIAL_TRACE.0, TRIAL_TRACE.1).await?.is_some()
    {
        radio.receiver.trace().await.of(Role::Analyzer)?;
    }
    for state in config.rig.states() {
        radio.enter(Some(state)).await?;
    }
    radio.verify_source().await?;
    radio.hold_alignment(false).await
}

/// Hands `show` each reading at `frequency`, until it returns false.
pub fn read_power(
    config: &Config,
    frequency: Hertz,
    control: &Control,
    simulate: Simulate,
    mut show: impl FnMut(Dbm) -> bool,
) -> Result<(), Error> {
    with_radio(config, &[frequency], control, simulate, async |Rig { radio, .. }, _| {
        radio.transmit(true).await?;
        let mut found = false;
        loop {
            // While the antennas are being aimed, there may be no carrier to find at first.
            found = found || radio.find_carrier(0).await?.is_some();
            if !show(radio.levels(&[0]).await?[0].power) {
                return Ok(());
            }
            tokio::task::yield_now().await;
        }
    })
}

/// Takes the rig's ports and a runtime for `work`, which is given the simulated devices.
pub(super) fn alone_with_rig<T>(
    config: &Config,
    simulate: Simulate,
    work: impl AsyncFnOnce(Rc<dyn Simulated>) -> Result<T, Error>,
) -> Result<T, Error> {
    let _ports = lock::ports(&config.rig)?;
    rig::block_on(&config.rig, async { work(simulate(Staging::of(config, Duration::ZERO))).await })
}

pub(super) fn with_radio<T>(
    config: &Config,
    frequencies: &[Hertz],
    control: &Control,
    simulate: Simulate,
    work: impl AsyncFnOnce(&mut Rig, Vec<Instrument>) -> Step<T>,
) -> Result<T, Error> {
    alone_with_rig(config, simulate, async |world| {
        tuned(config, frequencies, control, world, work).await
    })
}

/// Sets up the analyzer and the generator for `work`, and leaves them as they were with RF off.
pub(super) async fn tuned<T>(
    config: &Config,
    frequencies: &[Hertz],
    control: &Control,
    world: Rc<dyn Simulated>,
    work: impl AsyncFnOnce(&mut Rig, Vec<Instrument>) -> Step<T>,
) -> Result<T, Error> {
    let mut rig = Rig::assemble(&config.rig, world)?;
    let mut saved: Option<Readback> = None;
    let all = async {
        let mut radio = Vec::new();
        for role in config.rig.roles().into_iter().filter(|role| !role.is_axis()) {
            radio.push(rig.connect(role).await?);
        }
        saved = Some(rig.radio.receiver.save().await.of(Role::Analyzer)?);
        radio[0].settings = rig.radio.configure(frequencies).await?.settings;
        if let Some(generator) = radio.get_mut(1) {
            generator.settings =
                rig.radio.configure_source(Role::Generator, frequencies[0]).await?;
        }
        work(&mut rig, radio).await
    };
    let mut outcome = until_stopped(control, all).await;
    if let Some(saved) = &saved {
        rig.radio.silence().await.map_err(|trouble| {
            let why = trouble.message();
            Error::paused(format!("RF may still be on. Switch it off by hand ({why})"))
        })?;
        let restored = rig.radio.receiver.restore(saved).await.of(Role::Analyzer);
        outcome = outcome.and_then(|value| restored.map(|()| value));
    }
    outcome.map_err(|it| it.into_error(false))
}

async fn until_stopped<T>(control: &Control, work: impl Future<Output = Step<T>>) -> Step<T> {
    tokio::select! {
        biased;
        () = control.stopped() => Err(Error::Stopped.into()),
        outcome = work => outcome,
    }
}

/// What to do with one axis. A position is in degrees or millimetres.
#[derive(Clone, Copy)]
pub enum Motion {
    Home,
    /// Moves there, after homing if the config says so and no recent command has done that.
    To(f64),
    /// The same, where the operator vouches for a position that is in doubt.
    VouchedTo(f64),
}

/// Returns where the axis came to rest.
pub fn drive(
    config: &RigConfig,
    role: Role,
    motion: Motion,
    control: &Control,
    simulate: Simulate,
) -> Result<f64, Error> {
    let _ports = lock::ports(config)?;
    rig::block_on(config, async {
        let world = simulate(Staging::bare(config));
        let mut rig = Rig::assemble(config, world)?;
        let keys = config.axis(role).filter(|axis| !axis.is_manual());
        let Some((axis, keys)) = rig.axes.get(role).zip(keys) else {
            let why = format!(
                "this rig has no {role} with a motor. Check [{}] in the config",
                role.key()
            );
            return Err(Error::Refused(why));
        };
        if let Motion::To(target) | Motion::VouchedTo(target) = motion {
            keys.allows(target)
                .map_err(|why| Error::Refused(format!("{why}. Choose a position within them")))?;
        }
        let connected = until_stopped(control, axis.connect()).await;
        let note = Note::of(keys, &connected.map_err(|it| it.into_error(false))?.0);
        axis.stage.take_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        let homes = axis.homes();
        if matches!(motion, Motion::Home) && !homes {
            let why = format!(
                "the {role} is not homed: its config says home = false, or its controller cannot. Use `quietzone move`"
            );
            return Err(Error::Refused(why));
        }
        if !homes && axis.is_in_doubt() && matches!(motion, Motion::To(_)) {
            let reading = role
                .shown(axis.stage.position().await.of(role).map_err(|it| it.into_error(false))?);
            return Err(Error::Refused(format!(
                "the {role} is not homed, and its controller has restarted, so its reading of {reading:.2} may be false. If it is elsewhere, bring it there by hand. Then add --trust-position"
            )));
        }
        let is_homed = match note.take().filter(|_| !matches!(motion, Motion::Home)) {
            Some(left) => axis.is_still_at(left).await.map_err(|it| it.into_error(false))?,
            None => false,
        };
        let stage = &mut axis.stage;
        let work = async {
            let placed =
                if homes && !is_homed { stage.home().await } else { stage.trust_position().await };
            match motion {
                Motion::To(target) | Motion::VouchedTo(target) if placed.is_ok() => {
                    stage.move_to(target).await.of(role)
                }
                _ => placed.of(role),
            }
        };
        let outcome = until_stopped(control, work).await;
        if outcome.is_err()
            && let Err(why) = stage.stop().await
            && stage.may_be_moving()
        {
            tracing::warn!("The {role} did not confirm that it has stopped. Look at it ({why})");
        }
        stage.take_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        outcome.iter().filter(|_| homes).for_each(|&position| note.leave(position));
        outcome.map_err(|it| it.into_error(true))
    })
}
