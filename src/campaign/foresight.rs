//! Whether a run will start, asked long before it does.

use std::path::Path;

use super::error::Error;
use super::record::State;
use super::reuse;
use super::run::{first_state, on_rig, require_swap_program};
use super::stored::{self, unreadable};
use crate::config::{Config, Document};

/// The reference that a run will hold once it has measured it.
pub struct Promised {
    config: Config,
    state: State,
}

impl Promised {
    /// That of a run which has not begun, and reuses none.
    pub fn planned(config: Config) -> Result<Self, Error> {
        Ok(Self { state: first_state(&config)?.0, config })
    }

    /// That of the run in `folder`, however far it has come.
    pub fn begun(folder: &Path) -> Result<Self, Error> {
        let (record, config) = stored::open(folder)?;
        Ok(Self { state: record.state().map_err(|why| unreadable(folder, &why))?, config })
    }

    /// The copy of it that a run of `config` will take.
    pub fn reused_by(self, config: Config) -> Self {
        Self { state: State { geometry: reuse::geometry(&config), ..self.state }, config }
    }
}

/// Refuses all that a run of `config` refuses before it contacts an instrument. `promised` stands
/// in for a reused run that has not ended.
pub fn foresee(config: &Config, promised: Option<&Promised>) -> Result<(), Error> {
    match promised {
        Some(it) => reuse::require_fit(config, &it.config, &it.state)
            .map_err(|error| reuse::at_key(config, error))?,
        None => drop(first_state(config)?),
    }
    require_swap_program(config)
}

/// Refuses a `rig` with which the run in `folder` could not be resumed.
pub fn foresee_resume(folder: &Path, rig: &Document) -> Result<(), Error> {
    let (record, config) = stored::open(folder)?;
    on_rig(folder, &record, config, rig).map(drop)
}
