//! A campaign as it travels to the daemon and waits on its disk.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::entry::{Unit, is_unnamed};
use super::time::Time;
use crate::config::{self, Config, ConfigError, Document};
use crate::formats;
use crate::units::Hertz;

/// The largest request that the daemon takes.
pub const MAX_BYTES: usize = 32 << 20;
const MAX_NAME_BYTES: usize = 255;

/// The body of `POST /api/campaigns`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Submission {
    /// Which of `files` is the campaign file.
    pub campaign: String,
    /// Base64, by name. The names are labels: none is ever used as a path.
    pub files: BTreeMap<String, String>,
    pub start: Option<Time>,
    #[serde(default)]
    pub mounted: bool,
    /// Each part that is given replaces that of the file's `[unit]`.
    #[serde(default, skip_serializing_if = "is_unnamed")]
    pub unit: Unit,
}

/// The body of `POST /api/campaigns/ID/repeat`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Repeat {
    /// Only the operator is carried over from the unit before.
    pub unit: Unit,
    pub start: Option<Time>,
    pub mounted: bool,
    /// Whether the reference is measured again.
    pub new_reference: bool,
}

pub fn too_large() -> String {
    let limit = MAX_BYTES >> 20;
    format!("the request is over the limit of {limit} MiB. Export only the cut that is needed")
}

impl Submission {
    /// Reads a campaign file and the pattern files that it names.
    pub fn read(path: &Path) -> Result<Self, ConfigError> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self::of(Document { name, ..config::pack(path)? }))
    }

    pub fn of(Document { name, text, mut files, .. }: Document) -> Self {
        files.insert(name.clone(), text.into_bytes());
        let files = files.into_iter().map(|(name, bytes)| (name, BASE64_STANDARD.encode(bytes)));
        let (start, unit) = (None, Unit::default());
        Self { campaign: name, files: files.collect(), start, mounted: false, unit }
    }

    /// Checks it against the rig. This opens no file.
    pub fn config(&self, rig: &Document) -> Result<Config, String> {
        Config::submitted(self.document()?, rig.clone()).map_err(|error| error.to_string())
    }

    /// The golden unit's run, if its pattern was not sent along.
    pub fn wanted_run(&self) -> Option<String> {
        let table = self.table().ok()?;
        let run = golden(&table, "run")?;
        (!self.files.contains_key(&config::golden_file(run, config::GOLDEN_FILES[0])))
            .then(|| run.to_owned())
    }

    pub fn add_run(&mut self, run: &str, file: &str, content: &[u8]) {
        self.files.insert(config::golden_file(run, file), BASE64_STANDARD.encode(content));
    }

    /// Checks it, and writes its `unit` into its file, since the run keeps only the file.
    pub fn accept(mut self, rig: &Document) -> Result<(Self, Config), String> {
        // The config keeps the text as it came, so that an error quotes its author's line.
        let mut config = self.config(rig)?;
        let written = config.documents[0].text.clone();
        config.name_unit(&std::mem::take(&mut self.unit))?;
        let named = std::mem::replace(&mut config.documents[0].text, written);
        self.files.insert(self.campaign.clone(), BASE64_STANDARD.encode(named));
        Ok((self, config))
    }

    /// The same measurement of another unit, with the reference of the campaign `source`. With it
    /// comes a warning, if there is no such campaign and the reference must be measured unasked.
    pub fn repeated(
        mut self,
        repeat: Repeat,
        source: Option<u64>,
    ) -> Result<(Self, Option<String>), String> {
        let Repeat { unit, start, mounted, new_reference } = repeat;
        let table = self.table()?;
        let is_forced = source.is_none() && !new_reference && table.contains_key("reference");
        // The reference antenna would otherwise be measured as the unit.
        if (new_reference || is_forced) && !knows_its_reference(&table) {
            let why = "this campaign has no reference antenna of its own to measure again. Repeat one that has, or begin a new campaign";
            return Err(why.to_owned());
        }
        self.amend(|table| {
            if let Some(Value::Table(unit)) = table.get_mut("unit") {
                unit.retain(|key, _| key == "operator");
            }
            if let Some(Value::Table(reference)) = table.get_mut("reference") {
                reference.remove("only");
                reuse(reference, source.filter(|_| !new_reference));
            }
        })?;
        let warning = "the reference was never finished, so this campaign measures it first, and asks for the reference antenna";
        let repeated = Self { unit, start, mounted: mounted && !is_forced, ..self };
        Ok((repeated, is_forced.then(|| warning.to_owned())))
    }

    /// This campaign with all that it would have taken over from a run of `lost`. It reuses the
    /// reference of `source` instead, or with none measures it.
    pub fn inheriting(
        &self,
        lost: &Self,
        source: Option<u64>,
        rig: &Document,
    ) -> Result<Self, String> {
        let (mut document, mut table) = (self.document()?, self.table()?);
        let (their_files, theirs) = (lost.document()?.files, lost.table()?);
        let (mut reference, mut inherited) =
            (part(&table, "reference"), part(&theirs, "reference"));
        if knows_its_reference(&table) {
            inherited.retain(|key, _| key == "input_power");
            inherited.extend(reference);
        } else {
            let [own, all] =
                [self.config(rig)?, lost.config(rig)?].map(|it| it.measurement.frequencies);
            // These lists have one entry for each frequency.
            for key in ["pattern", "gain", "peak_gain"] {
                if let Some(Value::Array(list)) = inherited.get_mut(key)
                    && list.len() > 1
                {
                    let entry = |at: &Hertz| list.get(all.iter().position(|it| it == at)?).cloned();
                    *list = own.iter().filter_map(entry).collect();
                }
            }
            // The files get other names, since this campaign may have its own by the same.
            let names = inherited.get_mut("pattern").map(|it| match it {
                Value::Array(list) => list.as_mut_slice(),
                one => std::slice::from_mut(one),
            });
            for name in names.into_iter().flatten() {
                let old = name.as_str().unwrap_or_default();
                let new = format!("inherited/{old}");
                document.files.extend(their_files.get(old).map(|it| (new.clone(), it.clone())));
                *name = new.into();
            }
            reference.retain(|key, _| key == "uncertainty" || key == "input_power");
            inherited.remove("only");
            inherited.extend(reference);
        }
        reuse(&mut inherited, source);
        table.insert("reference".to_owned(), inherited.into());
        let mut range = part(&theirs, "range");
        range.retain(|key, _| ["distance", "reference_ahead"].contains(&key));
        range.extend(part(&table, "range"));
        table.extend((!range.is_empty()).then(|| ("range".to_owned(), range.into())));
        let (mut scan, mut planned) = (part(&table, "scan"), part(&theirs, "scan"));
        if source.is_none() && !scan.contains_key("positions") {
            planned.retain(|key, _| ["positions", "target_error", "max_positions"].contains(&key));
            scan.extend(planned);
            table.insert("scan".to_owned(), scan.into());
        }
        Ok(Self::of(Document { text: table.to_string(), ..document }))
    }

    fn table(&self) -> Result<Table, String> {
        self.document()?.table().map_err(|error| error.to_string())
    }

    fn amend(&mut self, change: impl FnOnce(&mut Table)) -> Result<(), String> {
        let mut table = self.table()?;
        change(&mut table);
        self.files.insert(self.campaign.clone(), BASE64_STANDARD.encode(table.to_string()));
        Ok(())
    }

    /// The campaign file, with those of the other files that it names.
    fn document(&self) -> Result<Document, String> {
        let name = &self.campaign;
        if name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return Err(format!("a file's name is one line of at most {MAX_NAME_BYTES} bytes"));
        }
        let bytes = self.file(name)?.ok_or_else(|| {
            format!("the campaign file \"{name}\" is not among `files`. Send it too")
        })?;
        let text = formats::decode(name, &bytes).map_err(|error| error.to_string())?;
        let mut document = Document { name: name.clone(), text, ..Document::default() };
        // What is wrong with the text is left for the config's reader to say.
        let table = document.table().unwrap_or_default();
        let mut by_base_name = BTreeMap::<_, BTreeSet<_>>::new();
        let names = file_names(&table);
        for name in &names {
            by_base_name.entry(base_name(name)).or_default().insert(name);
        }
        for (short, names) in by_base_name {
            for &name in &names {
                // A browser sends a file's name without its folder.
                let is_short = names.len() == 1 && !self.files.contains_key(name.as_str());
                let bytes = self.file(if is_short { short } else { name })?;
                document.files.extend(bytes.map(|bytes| (name.to_owned(), bytes)));
            }
        }
        Ok(document)
    }

    fn file(&self, name: &str) -> Result<Option<Vec<u8>>, String> {
        let decoded = self.files.get(name).map(|text| BASE64_STANDARD.decode(text)).transpose();
        decoded.map_err(|error| format!("the content of \"{name}\" is not base64: {error}"))
    }
}

/// A copy of the table `name`, which is empty if there is none.
fn part(table: &Table, name: &str) -> Table {
    table.get(name).and_then(Value::as_table).cloned().unwrap_or_default()
}

fn knows_its_reference(table: &Table) -> bool {
    part(table, "reference").keys().any(|key| key == "pattern" || key == "gain")
}

fn reuse(reference: &mut Table, source: Option<u64>) {
    reference.remove("run");
    reference.extend(source.map(|id| ("run".into(), id.to_string().into())));
}

/// The files of the known pattern, of the probe's gain and of the golden unit.
fn file_names(table: &Table) -> Vec<String> {
    let known = table.get("reference").and_then(|it| it.get("pattern")).into_iter();
    let known = known.flat_map(|it| it.as_array().map_or(std::slice::from_ref(it), Vec::as_slice));
    let probe = table.get("through").and_then(|it| it.get("probe_gain"));
    let named = known.chain(probe).filter_map(Value::as_str).chain(golden(table, "pattern"));
    let of_run =
        golden(table, "run").map(|run| config::GOLDEN_FILES.map(|it| config::golden_file(run, it)));
    named.map(str::to_owned).chain(of_run.into_iter().flatten()).collect()
}

fn golden<'a>(table: &'a Table, key: &str) -> Option<&'a str> {
    table.get("limits")?.get("golden")?.get(key)?.as_str()
}

fn base_name(name: &str) -> &str {
    name.rsplit(['/', '\\']).next().unwrap_or(name)
}
