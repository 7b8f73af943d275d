//! The `[daemon]` table.

use serde::Deserialize;

/// The `[daemon]` table.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DaemonSettings {}
