//! A run's folder, from its creation to its results.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::journal::{Journal, SharedRecord};
use super::record::{self, Record, RecordError, State};
use super::rig::{self, Rig};
use super::sequencer::{Sequencer, swap_program};
use super::{Control, Error, Finished, Listener, Notice, Options, lock, results, reuse};
use crate::config::{Config, Document, Positions};
use crate::pattern::Antenna;
use crate::sim::rig::World;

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
        fs::create_dir_all(folder).map_err(|why| unusable(&why))?;
        let held = lock::folder(folder)?;
        require_empty(folder).map_err(|why| unusable(&why))??;
        let fill = |record: &Record| {
            record.set_state(&state)?;
            record.set_documents(&config.documents)?;
            if let Some(source) = &source {
                return source.copy_into(record, &config);
            }
            let mut known =
                config.measurement.frequencies.iter().zip(&config.measurement.reference.known);
            known.try_for_each(|(&frequency, pattern)| record.add_known(frequency, pattern))
        };
        let record = Record::create(folder, fill).and_then(|()| Record::open(folder));
        Ok(Self::new(folder, config, record.map_err(|why| unusable(&why))?, held))
    }

    /// Opens a run with the config stored in it. `rig` replaces the stored rig, unless that would
    /// change the meaning of the samples.
    pub fn open(folder: &Path, rig: Option<&Document>) -> Result<Self, Error> {
        let held = lock::folder(folder)?;
        let (record, mut config) = results::open(folder)?;
        if let Some(rig) = rig.filter(|&rig| Some(rig) != config.documents.last()) {
            let now = Config::joined(config.documents[0].clone(), rig.clone());
            let now = now.map_err(|why| Error::Refused(why.to_string()))?;
            let state = record.state().map_err(|why| unreadable(folder, &why))?;
            if !state.parked {
                reuse::require_same_geometry(&state, &now, "this run began with")?;
                record
                    .atomically(|it| it.set_documents(&now.documents))
                    .map_err(|why| unreadable(folder, &why))?;
                config = now;
            }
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
        state.is_ok_and(|state| !state.moved) && fs::remove_file(folder.join(record::FILE)).is_ok()
    }

    /// Measures whatever is missing, and writes the results. It blocks, and makes its own runtime.
    pub fn execute(
        self,
        options: &Options,
        control: &Control,
        listener: Listener,
    ) -> Result<Finished, Error> {
        let (state, elapsed) = self.standing()?;
        if !state.parked || state.analyzer_settings.is_some() {
            let _ports = lock::ports(&self.config.rig)?;
            let runtime = rig::runtime(&self.config.rig)?;
            let outcome = runtime.block_on(async {
                let world = rig::world(&self.config, elapsed);
                self.acquire(&world, options, control, listener.clone()).await
            });
            // A planner that was interrupted is not waited for.
            runtime.shutdown_background();
            outcome?;
        }
        control.expect(Duration::from_secs(3600));
        listener(Notice::Activity("Reconstructing the pattern".to_owned()));
        results::finish(&self.record(), &self.config, &self.folder)
    }

    /// The measuring alone, on the caller's runtime and in the caller's simulated world.
    pub async fn acquire(
        &self,
        world: &World,
        options: &Options,
        control: &Control,
        listener: Listener,
    ) -> Result<(), Error> {
        let (state, elapsed) = self.standing()?;
        let rig = Rig::assemble(&self.config.rig, world)?;
        // A simulation on the virtual clock can be run again faster than the disk can keep up.
        let durable = !self.config.rig.has_virtual_clock();
        self.record().begin_writing(durable).map_err(|why| {
            Error::paused(format!(
                "cannot write in {} ({why}). Check its permissions and the room on the disk",
                self.folder.display()
            ))
        })?;
        let journal = Journal::new(self.record.clone(), state, elapsed, listener);
        Sequencer::new(&self.config, options, control, rig, journal).run().await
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

pub(super) fn unreadable(folder: &Path, why: &RecordError) -> Error {
    Error::Refused(format!("cannot read {}: {why}", folder.join(record::FILE).display()))
}

fn require_empty(folder: &Path) -> std::io::Result<Result<(), Error>> {
    let mut entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(Ok(())),
        entries => entries?,
    };
    if entries.all(|entry| entry.is_ok_and(|entry| entry.file_name() == record::UNFINISHED)) {
        return Ok(Ok(()));
    }
    let name = folder.display();
    let resume = match results::has_record(folder) {
        true => format!(", or go on with its run by `quietzone resume {name}`"),
        false => String::new(),
    };
    Ok(Err(Error::Refused(format!(
        "{name} is not empty, and nothing is overwritten. Give a new folder{resume}"
    ))))
}

pub(super) fn require_swap_program(config: &Config) -> Result<(), Error> {
    let Some(swap) = config.rig.swap.as_ref().filter(|swap| swap_program(swap).is_none()) else {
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
    let mut state = State {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        reference_only: measurement.reference.only,
        geometry: reuse::geometry(config),
        ..State::default()
    };
    if measurement.reference.run.is_some() {
        let source = reuse::Source::open(config)?;
        source.hand_down(&mut state);
        return Ok((state, Some(source)));
    }
    match &measurement.positions {
        Some(Positions::Fixed(list)) => {
            state.reference_positions_mm = list.iter().map(|position| position.0).collect();
            state.aut_positions_mm =
                state.positions(Antenna::Reference).iter().map(|it| it.0).collect();
        }
        _ => state.planning = true,
    }
    Ok((state, None))
}
