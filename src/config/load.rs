//! From documents to a whole, checked config.

use std::path::Path;

use super::daemon::DaemonSettings;
use super::document::{ConfigError, Document, Reader};
use super::keys::{Keys, MEASUREMENT_KEYS, Part};
use super::measurement::Measurement;
use super::review::thoroughly;
use super::rig::RigConfig;
use super::unit;
use crate::formats::{PatternOptions, read_pattern};
use crate::pattern::Range;
use crate::reconstruct::Advice;
use crate::report::Unit;
use crate::room::{AntennaSettings, Scene, SceneSettings};
use crate::units::{Hertz, Length, Millimetres};

/// A whole, checked config.
#[derive(Clone, Debug)]
pub struct Config {
    pub measurement: Measurement,
    pub rig: RigConfig,
    /// The simulated room, if the analyzer is simulated or is to be emulated.
    pub scene: Option<Scene>,
    /// What it was read from: one whole document, or a measurement and then each rig in turn.
    pub documents: Vec<Document>,
    /// What the user should know, though it is no reason to refuse.
    pub warnings: Vec<String>,
}

impl Config {
    /// Reads a whole config, and the files that it names.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        thoroughly(Document::read(path)?, |it| Self::whole(Reader::on_disk(it), false))
    }

    /// Reads a campaign file with the daemon's config that it is meant for.
    pub fn load_for(campaign: &Path, rig: &Path) -> Result<Self, ConfigError> {
        let rig = RigFile::load(rig)?.document;
        let mut config = thoroughly(pack(campaign)?, |it| Self::submitted(it, rig.clone()))?;
        let reference = &mut config.measurement.reference;
        reference.run_folder =
            reference.run.as_ref().map(|run| config.documents[0].folder.join(run));
        Ok(config)
    }

    /// One turn of the antenna that is mounted, on the rig of `document`, which has been checked.
    /// `frequency` replaces its own, and only `keep` of its measurement's keys stay.
    pub fn one_line(
        document: &Document,
        frequency: Option<Hertz>,
        keep: &[&str],
    ) -> Result<Self, ConfigError> {
        let mut table = document.table()?;
        table.retain(|key, _| {
            keep.contains(&key)
                || !(MEASUREMENT_KEYS.contains(&key) || ["daemon", "swap", "device"].contains(&key))
        });
        table.extend(frequency.map(|at| ("frequency".to_owned(), format!("{} Hz", at.0).into())));
        if let Some(scan) = table.get_mut("scan").and_then(toml::Value::as_table_mut) {
            scan.retain(|key, _| ["angle_step", "settle", "from", "to"].contains(&key));
        }
        Self::parse(Document { text: table.to_string(), ..document.clone() })
    }

    /// For work on the rig of `document` that has no scan of its own. Its scan is the least that any
    /// turntable allows from the angle `lowest` on.
    pub fn without_scan(
        document: Document,
        lowest: f64,
        frequency: Hertz,
        sweep: Option<Advice>,
    ) -> Result<Self, ConfigError> {
        let sweep = sweep.map(|it| {
            format!("sweep = {{ span = \"{} Hz\", points = {} }}\n", it.span.0, it.points)
        });
        let text = format!(
            "frequency = \"{} Hz\"\n{}[scan]\nangle_step = \"0.1 deg\"\nfrom = \"{:.4} deg\"\nto = \"{:.4} deg\"",
            frequency.0,
            sweep.unwrap_or_default(),
            lowest + 0.1,
            lowest + 0.35
        );
        let measurement = Document { name: "The rig".to_owned(), text, ..Document::default() };
        Self::join([measurement, document], [Part::Measurement, Part::Any], None, false)
    }

    /// Names the unit, over what the text says of it.
    pub fn name_unit(&mut self, given: &Unit) -> Result<(), String> {
        unit::replace(&mut self.measurement.unit, &mut self.documents[0], given)
    }

    /// Like `load`, with the room built whatever the analyzer's driver.
    pub fn load_with_scene(path: &Path) -> Result<Self, ConfigError> {
        thoroughly(Document::read(path)?, |it| Self::whole(Reader::on_disk(it), true))
    }

    /// Reads a whole config from a document that carries its files.
    pub fn parse(document: Document) -> Result<Self, ConfigError> {
        Self::whole(Reader::sealed(document), false)
    }

    /// Joins a submitted measurement to a daemon's rig. It opens no file, so a reused run's
    /// folder is left for the caller to fill in.
    pub fn submitted(measurement: Document, rig: Document) -> Result<Self, ConfigError> {
        Self::join([measurement, rig], [Part::Measurement, Part::Rig], None, false)
    }

    /// The config of a run that has begun: the measurement of its first document and the rig of
    /// its last, whatever else they hold.
    pub fn stored(documents: Vec<Document>) -> Result<Self, ConfigError> {
        let ends = [documents.first(), documents.last()].map(|it| it.cloned().unwrap_or_default());
        // A rig that is described again later says nothing of where the probe stood at the start.
        let first = Reader::sealed(documents.get(1).unwrap_or(&ends[0]).clone());
        let range = Keys::read(&first, Part::Any)?.range;
        Ok(Self { documents, ..Self::join(ends, [Part::Whole; 2], Some(range), true)? })
    }

    /// `range` stands in for that of the rig.
    fn join(
        [measurement, rig]: [Document; 2],
        parts: [Part; 2],
        range: Option<Range>,
        stored: bool,
    ) -> Result<Self, ConfigError> {
        let (mut submission, mut host) = (Reader::sealed(measurement), Reader::sealed(rig));
        let (rig, keys) = (Keys::read(&host, parts[1])?, Keys::read(&submission, parts[0])?);
        let range = range.map_or_else(|| host.range(rig.range), Ok)?;
        let mut rig =
            RigConfig::read(&rig, keys.sweep.is_some() && keys.device.is_none(), &mut host)?;
        if let Some(device) = &keys.device {
            rig.device = Some(device.on(rig.device.take(), &submission)?);
        }
        let measurement = Measurement::read(&keys, &rig, range, &mut submission, stored)?;
        let scene = scene(&rig, Some(&measurement), &mut host, false)?;
        let warnings = std::mem::take(&mut submission.warnings);
        let documents = vec![submission.document, host.document];
        Ok(Self { measurement, rig, scene, documents, warnings })
    }

    fn whole(mut reader: Reader, with_scene: bool) -> Result<Self, ConfigError> {
        let keys = Keys::read(&reader, Part::Whole)?;
        let rig = RigConfig::read(&keys, keys.sweep.is_some(), &mut reader)?;
        let measurement = Measurement::read(&keys, &rig, Range::default(), &mut reader, false)?;
        let scene = scene(&rig, Some(&measurement), &mut reader, with_scene)?;
        let Reader { document, warnings, .. } = reader;
        Ok(Self { measurement, rig, scene, documents: vec![document], warnings })
    }
}

/// A config of which only the rig is used.
#[derive(Clone, Debug)]
pub struct RigFile {
    pub rig: RigConfig,
    /// The `[daemon]` table.
    pub daemon: DaemonSettings,
    /// The file, with every file that its rig names.
    pub document: Document,
}

impl RigFile {
    /// Reads a daemon's config, which must describe no measurement.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::read(path, Part::Rig)
    }

    /// Reads the rig from either a daemon's config or a whole one.
    pub fn load_any(path: &Path) -> Result<Self, ConfigError> {
        Self::read(path, Part::Any)
    }

    fn read(path: &Path, part: Part) -> Result<Self, ConfigError> {
        thoroughly(Document::read(path)?, |it| Self::of(Reader::on_disk(it), part))
    }

    /// Fails where `serve` would, on its `[daemon]` table.
    pub fn check_daemon(&self) -> Result<(), ConfigError> {
        let Self { daemon, document, .. } = self;
        let token = daemon.listen(document).and_then(|address| daemon.token(document, address));
        match (token.err(), daemon.recipients(document).err()) {
            (Some(first), second) => Err(first.followed_by(second.as_slice())),
            (None, second) => second.map_or(Ok(()), Err),
        }
    }

    fn of(mut reader: Reader, part: Part) -> Result<Self, ConfigError> {
        let keys = Keys::read(&reader, part)?;
        let rig = RigConfig::read(&keys, keys.sweep.is_some(), &mut reader)?;
        reader.range(keys.range)?;
        scene(&rig, None, &mut reader, false)?;
        Ok(Self { rig, daemon: keys.daemon.unwrap_or_default(), document: reader.document })
    }
}

/// Reads a campaign file for submission, with the pattern files that it names.
pub fn pack(path: &Path) -> Result<Document, ConfigError> {
    thoroughly(Document::read(path)?, |document| {
        let mut reader = Reader::on_disk(document);
        let keys = Keys::read(&reader, Part::Measurement)?;
        let known = keys.reference.pattern.0.iter().map(|name| ("reference.pattern", name.clone()));
        let golden = keys.limits.golden.filter(|it| !it.is_elsewhere(&reader.document.folder));
        let golden = golden.map(|it| it.files(&reader)).unwrap_or_default();
        let golden = golden.into_iter().map(|name| ("limits.golden", name));
        let probe =
            keys.through.iter().filter_map(|it| Some(("through.probe_gain", it.file()?.clone())));
        for (key, name) in known.chain(probe).chain(golden) {
            reader.file(&name).map_err(|why| reader.error(key, why))?;
        }
        Ok(reader.document)
    })
}

/// Whether a config says what to measure, rather than only describing a rig.
pub fn describes_measurement(path: &Path) -> Result<bool, ConfigError> {
    let table = Document::read(path)?.table()?;
    Ok(table.is_empty() || MEASUREMENT_KEYS.iter().any(|key| table.contains_key(*key)))
}

fn scene(
    rig: &RigConfig,
    measurement: Option<&Measurement>,
    reader: &mut Reader,
    wanted: bool,
) -> Result<Option<Scene>, ConfigError> {
    if !wanted && !rig.analyzer.is_simulated() {
        return Ok(None);
    }
    // Any frequency will do to check the room and to gather its files.
    let frequency = measurement.map_or(Hertz(28e9), |it| it.frequencies[0]);
    let mut simulation = rig.simulation.clone();
    // With a through, lengths are taken from an antenna's face, and none radiates from before that.
    if measurement.is_some_and(|it| it.through.is_some()) {
        for antenna in [&mut simulation.reference, &mut simulation.aut, &mut simulation.room.probe]
        {
            antenna.get_or_insert_default().ahead.get_or_insert(Length::Fixed(Millimetres(0.0)));
        }
    }
    let settings = SceneSettings {
        seed: simulation.seed,
        frequency,
        room: &simulation.room,
        reference: simulation.reference.as_ref(),
        aut: simulation.aut.as_ref(),
    };
    let mut load = |name: &str, antenna: &AntennaSettings| {
        let options = PatternOptions {
            column: antenna.column.clone(),
            cut: antenna.cut.clone(),
            mirror: antenna.mirror.unwrap_or(false),
            ..PatternOptions::default()
        };
        let file = read_pattern(name, &reader.file(name)?, Some(frequency), &options);
        file.map(|file| file.pattern).map_err(|why| why.to_string())
    };
    Scene::new(&settings, &mut load)
        .map(Some)
        .map_err(|error| reader.error(&format!("simulation.{}", error.key), error.message))
}
