//! A run's folder, from its creation to its results.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::control::{Control, Options};
use super::error::Error;
use super::journal::{Journal, SharedRecord};
use super::notice::{Listener, Notice};
use super::record::{self, Record, RecordError, State};
use super::results::{self, Finished};
use super::rig::{self, Rig, Simulate, Simulated, Staging};
use super::runner::{Bench, Runner};
use super::stored::{self, unreadable};
use super::{lock, reuse};
use crate::config::{Config, Document, Positions};
use crate::pattern::Antenna;
use crate::{disk, report};

/// How long a reconstruction may take before the engine counts as hung.
const RECONSTRUCTION: Duration = Duration::from_secs(6 * 3600);

/// A run's folder, held by this process alone.
pub struct Run {
    folder: PathBuf,
    config: Config,
    record: SharedRecord,
    // Last, so that the record is closed before another process can take it.
    _lock: File,
}

impl Run {
    /// Starts a record in `folder`, which must be empty or absent. Contacts no instrument.
    pub fn create(config: Config, folder: &Path) -> Result<Self, Error> {
        let unusable = |why: &dyn std::fmt::Display| {
            Error::Refused(format!(
                "cannot use {} for the run: {why}. Give another folder",
                folder.display()
            ))
        };
        require_empty(folder).map_err(|why| unusable(&why))??;
        let (state, source) = first_state(&config)?;
        require_swap_program(&config)?;
        disk::make_folder(folder).map_err(|why| unusable(&why))?;
        let held = lock::folder(folder)?;
        require_empty(folder).map_err(|why| unusable(&why))??;
        let fill = |record: &Record| {
            record.set_state(&state)?;
            record.set_documents(&config.documents)?;
            record.set_frequencies(&config.measurement.spectrum.frequencies)?;
            if let Some(source) = &source {
                return source.copy_into(record, &config);
            }
            let mut known =
                config.measurement.frequencies.iter().zip(&config.measurement.reference.known);
            known.try_for_each(|(&frequency, known)| record.add_known(frequency, known))
        };
        let record = Record::create(folder, fill).and_then(|()| Record::open(folder));
        Ok(Self::new(folder, config, record.map_err(|why| unusable(&why))?, held))
    }

    /// Opens a run with the config stored in it. `rig` replaces the stored rig, unless that would
    /// change the meaning of the samples.
    pub fn open(folder: &Path, rig: Option<&Document>) -> Result<Self, Error> {
        let held = lock::folder(folder)?;
        let (mut record, mut config) = stored::open(folder)?;
        let state = record.state().map_err(|why| unreadable(folder, &why))?;
        let rig = rig.filter(|&rig| Some(rig) != config.documents.last());
        if let Some(rig) = rig {
            config = on_rig(folder, &record, config, rig)?;
        }
        if needs_the_rig(&state) {
            let keep = |record: Record| {
                record
                    .atomically(|it| rig.map_or(Ok(()), |_| it.set_documents(&config.documents)))?;
                Ok(record)
            };
            record =
                record.in_place(folder).and_then(keep).map_err(|why| unwritable(folder, why))?;
        }
        Ok(Self::new(folder, config, record, held))
    }

    fn new(folder: &Path, config: Config, record: Record, held: File) -> Self {
        Self {
            folder: folder.to_owned(),
            config,
            record: Arc::new(Mutex::new(record)),
            _lock: held,
        }
    }

    /// Takes away a record that holds no measurement of its own. False if it is still there.
    pub fn remove_if_unmoved(folder: &Path) -> bool {
        let Ok(_held) = lock::folder(folder) else { return false };
        let state = Record::open(folder).and_then(|record| record.state());
        state.is_ok_and(|state| {
            !state.moved && (state.standards.is_empty() || state.reused.is_some())
        }) && fs::remove_file(folder.join(record::FILE)).is_ok()
    }

    /// Measures whatever is missing, and writes the results. It blocks, and makes its own runtime.
    pub fn execute(
        self,
        options: &Options,
        control: &Control,
        listener: Listener,
        simulate: Simulate,
    ) -> Result<Finished, Error> {
        let (state, elapsed) = self.standing()?;
        if needs_the_rig(&state) {
            let _ports = lock::ports(&self.config.rig)?;
            rig::block_on(&self.config.rig, async {
                let world = simulate(Staging::of(&self.config, elapsed));
                self.acquire(world, options, control, listener.clone()).await
            })?;
        }
        control.expect(RECONSTRUCTION);
        listener(Notice::Activity("Reconstructing the pattern".to_owned()));
        let Self { folder, config, record, _lock } = self;
        // Closed first, so that it is one plain file whatever becomes of the results.
        drop(record);
        results::finish(config, &folder, control)
    }

    /// The measuring alone, on the caller's runtime and in the caller's simulated world.
    pub async fn acquire(
        &self,
        world: Rc<dyn Simulated>,
        options: &Options,
        control: &Control,
        listener: Listener,
    ) -> Result<(), Error> {
        let rig = Rig::assemble(&self.config.rig, world)?;
        // A simulation on the virtual clock can be run again faster than the disk can keep up.
        let durable = !self.config.rig.has_virtual_clock();
        self.record().begin_writing(durable).map_err(|why| unwritable(&self.folder, why))?;
        let journal = Journal::open(&self.record, &self.config.measurement, listener);
        let journal = journal.map_err(|why| unreadable(&self.folder, &why))?;
        Runner::run(Bench::new(&self.config, options, control, rig, journal)).await
    }

    fn standing(&self) -> Result<(State, Duration), Error> {
        let record = self.record();
        let standing = record.state().and_then(|state| Ok((state, record.elapsed()?)));
        standing.map_err(|why| unreadable(&self.folder, &why))
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The config with which the run of `record` goes on, now that its rig is described as `rig`.
pub(super) fn on_rig(
    folder: &Path,
    record: &Record,
    before: Config,
    rig: &Document,
) -> Result<Config, Error> {
    let read = || Ok((record.state()?, record.checks()?));
    let (state, checks) = read().map_err(|why| unreadable(folder, &why))?;
    let documents = before.documents.iter().chain([rig]).cloned().collect();
    let now = Config::stored(documents).map_err(|why| Error::Refused(why.to_string()))?;
    if state.parked {
        return Ok(before);
    }
    reuse::require_same_geometry(&before, &state, &now)?;
    // An antenna is checked before it is first read. Until then it may be aimed.
    let is_begun = checks.iter().any(|it| !state.finished.contains(&it.point.line.antenna));
    if is_begun || !state.swapping {
        reuse::require_same_zeros(&before, &now)?;
    }
    Ok(now)
}

fn needs_the_rig(state: &State) -> bool {
    !state.parked || state.analyzer_settings.is_some()
}

fn unwritable(folder: &Path, why: RecordError) -> Error {
    Error::paused(format!("cannot write in {}: {why}. {}", folder.display(), why.remedy()))
}

fn require_empty(folder: &Path) -> std::io::Result<Result<(), Error>> {
    let mut entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(Ok(())),
        entries => entries?,
    };
    let is_leftover =
        |name: &Path| name == Path::new(record::UNFINISHED) || report::is_hidden(name);
    if entries.all(|entry| entry.is_ok_and(|entry| is_leftover(entry.file_name().as_ref()))) {
        return Ok(Ok(()));
    }
    let name = folder.display();
    let resume = match stored::has_record(folder) {
        true => format!(", or go on with its run by `quietzone resume {name}`"),
        false => String::new(),
    };
    Ok(Err(Error::Refused(format!(
        "{name} is not empty, and nothing is overwritten. Give a new folder{resume}"
    ))))
}

pub(super) fn require_swap_program(config: &Config) -> Result<(), Error> {
    let Some(swap) = config.rig.swap.as_ref().filter(|swap| swap.locate().is_none()) else {
        return Ok(());
    };
    let why = format!(
        "there is no program \"{}\" to run. Check its name, and that it is executable. A name like \"./mount.sh\" is looked for beside this file",
        swap.words[0]
    );
    let error =
        config.documents.last().map(|document| document.error("swap.command", &why).to_string());
    Err(Error::Refused(error.unwrap_or(why)))
}

/// The state in which a run of `config` starts, and the run whose reference it reuses.
pub(super) fn first_state(config: &Config) -> Result<(State, Option<reuse::Source>), Error> {
    let measurement = &config.measurement;
    if measurement.reference.only && !measurement.reference.is_given() {
        let why = "there is no reference to measure alone. Give its `pattern` or its `gain` under [reference]";
        return Err(Error::Refused(config.documents[0].error("reference", why).to_string()));
    }
    let states = config.rig.states().to_vec();
    let mut state = State {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        reference_only: measurement.reference.only,
        aut_only: !measurement.reference.is_given(),
        unknown: measurement.unknown().len(),
        geometry: reuse::geometry(config),
        channels: (!states.is_empty())
            .then(|| (Antenna::Aut.key().to_owned(), states))
            .into_iter()
            .collect(),
        ..State::default()
    };
    if measurement.reference.run.is_some() {
        let source = reuse::Source::open(config)?;
        source.hand_down(&mut state, config);
        let inherited = state.reused.as_ref().and_then(|it| it.input_power_dbm);
        if config.rig.device.is_some()
            && measurement.reference.input_power.is_none()
            && inherited.is_none()
        {
            let why = "that run does not say what power went into the reference antenna, and a device's EIRP needs it. Add `input_power`";
            return Err(Error::Refused(
                config.documents[0].error("reference.run", why).to_string(),
            ));
        }
        return Ok((state, Some(source)));
    }
    match &measurement.positions {
        Some(Positions::Fixed(list)) => {
            state.reference_positions_mm = list.iter().map(|position| position.0).collect();
            state.aut_positions_mm.clone_from(&state.reference_positions_mm);
        }
        _ => state.planning = true,
    }
    Ok((state, None))
}
