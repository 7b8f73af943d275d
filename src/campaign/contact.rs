//! Calling the roll of a rig's instruments, with nothing moved and RF left alone.

use super::control::Control;
use super::error::Error;
use super::lock;
use super::rig::{self, Rig, Simulate, Staging};
use crate::config::{RigConfig, Role};
use crate::report::Instrument;

/// Each instrument as it answers.
pub fn contact(
    config: &RigConfig,
    control: &Control,
    simulate: Simulate,
) -> Result<Vec<Instrument>, Error> {
    let _ports = lock::ports(config)?;
    rig::block_on(config, async {
        let staging = Staging::bare(config);
        let mut rig = Rig::assemble(config, simulate(staging))?;
        let mut instruments = Vec::new();
        for role in config.roles().into_iter().chain(config.device_setter().map(|_| Role::Device)) {
            tokio::select! {
                () = control.stopped() => return Err(Error::Stopped),
                answer = rig.connect(role) => {
                    instruments.push(answer.map_err(|trouble| trouble.into_error(false))?);
                }
            }
        }
        Ok(instruments)
    })
}
