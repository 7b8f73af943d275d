//! The daemon's rig, as campaigns, aiming and commissioning are given it.

use std::collections::BTreeMap;

use super::queue::Queue;
use crate::config::{Config, ConfigError, Document, RigConfig, Role};
use crate::reconstruct::Advice;
use crate::units::Hertz;

/// How far the operator has set each axis's zero from the config's, in degrees.
pub type Zeros = BTreeMap<Role, f64>;

#[derive(Default)]
pub struct Rig {
    document: Document,
    /// The config's own.
    zeros: Zeros,
    lowest_angle: f64,
    retunes: bool,
}

impl Rig {
    /// A run keeps its rig's config and prints it in the report, which is handed on. The token and
    /// the webhooks must not go with it.
    pub fn new(mut document: Document, config: &RigConfig) -> Result<Self, ConfigError> {
        let mut table = document.table()?;
        if table.remove("daemon").is_some() {
            document.text = table.to_string();
        }
        let zeros = config.axes.iter().map(|axis| (axis.role, axis.zero)).collect();
        Ok(Self {
            document,
            zeros,
            lowest_angle: config.turntable().reach()[0],
            retunes: config.retunes(),
        })
    }

    /// With the operator's zeros and the commissioned terms written in, so that a run's record has them.
    pub fn document(&self, queue: &Queue) -> Document {
        let is_changed = !queue.zero.is_empty() || queue.sheet.is_some();
        let Some(mut table) = self.document.table().ok().filter(|_| is_changed) else {
            return self.document.clone();
        };
        for (role, zero) in &queue.zero {
            let axis = table.get_mut(role.key()).and_then(toml::Value::as_table_mut);
            if let Some((axis, own)) = axis.zip(self.zeros.get(role)) {
                axis.insert("zero".to_owned(), format!("{:.4} deg", own + zero).into());
            }
        }
        // Of two commissionings, the later holds.
        let written = table
            .get("commissioned")
            .and_then(|it| it.get("date"))
            .map(|it| it.to_string().replace('"', ""));
        if let Some(sheet) =
            queue.sheet.as_ref().filter(|it| written.is_none_or(|date| date <= it.date))
        {
            table.insert("commissioned".to_owned(), sheet.terms.clone().into());
        }
        Document { text: table.to_string(), ..self.document.clone() }
    }

    /// A config for aiming, in real time. It has a device only if one is to be heard: in these
    /// `states`, or with none in the rig's own. A rig that has a device and no generator hears that.
    pub fn aiming(
        &self,
        frequency: Hertz,
        states: Option<Vec<String>>,
    ) -> Result<Config, ConfigError> {
        let mut table = self.document.table()?;
        match states {
            Some(states) => {
                let device = table.entry("device").or_insert(toml::Table::new().into());
                if let Some(device) = device.as_table_mut().filter(|_| !states.is_empty()) {
                    device.insert("states".to_owned(), states.into());
                }
            }
            None if table.contains_key("generator") => drop(table.remove("device")),
            None => {}
        }
        let document = Document { text: table.to_string(), ..self.document.clone() };
        let mut config = Config::without_scan(document, self.lowest_angle, frequency, None)?;
        config.rig.simulation.real_time = true;
        Ok(config)
    }

    /// A config for commissioning, with the usual sweep if the rig can sweep.
    pub fn commissioning(&self, frequency: Hertz) -> Result<Config, ConfigError> {
        let sweep = self.retunes.then(|| Advice::usual(frequency));
        Config::without_scan(self.document.clone(), self.lowest_angle, frequency, sweep)
    }
}
