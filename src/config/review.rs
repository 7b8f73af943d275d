//! Every mistake in a config at once. Reading stops at the first, so each is patched over in a
//! copy, and the copy is read again.

use toml::{Table, Value};

use super::document::Document;
use super::mistake::{ConfigError, Mistake};

/// A file with more than this is not a config with slips in it.
const MOST_MISTAKES: usize = 20;

/// What stands in for a value that is wrong or missing, but cannot be left out.
const STAND_INS: &str = r#"
frequency = "2.4 GHz"
sweep = { span = "100 MHz", points = 11 }
scan = { angle_step = "1 deg", positions = ["0 mm"] }
reference = { gain = "10 dBi" }
turntable = { driver = "sim", speed = "6 deg/s", limits = ["-9000 deg", "9000 deg"] }
roll = { driver = "sim", speed = "6 deg/s", limits = ["-9000 deg", "9000 deg"] }
polariser = { driver = "sim", speed = "6 deg/s", limits = ["-9000 deg", "9000 deg"] }
slider = { driver = "sim", speed = "9 mm/s", limits = ["-90 m", "90 m"] }
analyzer = { driver = "sim" }
generator = { driver = "sim", level = "-100 dBm" }
"#;

/// A key, and those that may be wrong only because something stands in for it.
const KNOCK_ON: [(&str, &[&str]); 11] = [
    (
        "frequency",
        &["sweep", "reference", "through", "limits.golden", "scan.positions", "simulation"],
    ),
    ("sweep", &["scan.positions", "limits", "through.antennas"]),
    ("range", &["through"]),
    ("through", &["limits"]),
    ("match", &["limits"]),
    ("scan", &["limits.efficiency", "limits.golden"]),
    ("scan.angle_step", &["scan.roll_step"]),
    ("reference", &["scan.positions", "limits"]),
    ("analyzer", &["frequency", "sweep", "generator", "scan.mode"]),
    ("analyzer.driver", &["frequency", "sweep", "generator", "scan.mode", "analyzer"]),
    ("generator", &["frequency", "sweep"]),
];

/// Reads `document` with `read`. The error then names all its mistakes, not only the first.
pub(super) fn thoroughly<T>(
    document: Document,
    read: impl Fn(Document) -> Result<T, ConfigError>,
) -> Result<T, ConfigError> {
    let first = match read(document.clone()) {
        Ok(read) => return Ok(read),
        Err(error) => error,
    };
    let Ok(mut table) = document.table() else { return Err(first) };
    let stand_ins: Table = STAND_INS.parse().unwrap_or_default();
    let mut found = vec![first.clone()];
    // The keys that were patched; and those that were respelt, each with its place in `found`.
    let (mut patched, mut respelt) = (Vec::<String>::new(), Vec::<(String, usize)>::new());
    let (mut error, mut was_told) = (first, true);
    for _ in 0..3 * MOST_MISTAKES {
        match patch(&mut table, &stand_ins, &error) {
            Some(Patch::Respelt(key)) if was_told => respelt.push((key, found.len() - 1)),
            Some(Patch::Respelt(key) | Patch::Replaced(key)) => patched.push(key),
            None => break,
        }
        let next = read(Document { text: table.to_string(), ..document.clone() }).err();
        let Some(next) = next.filter(|_| found.len() < MOST_MISTAKES) else { break };
        error = next;
        let renamed = respelt.iter().find(|it| is_within(&error.key, &it.0));
        was_told = renamed.is_none() && !follows_from(&error.key, &patched);
        if was_told {
            found.push(document.locate(&error.key, *error.mistake.clone()));
        } else if let Some((key, at)) = renamed.filter(|it| it.0 == error.key)
            && matches!(*error.mistake, Mistake::Refused(_))
        {
            // Spelt that way it would be refused, so the suggestion is no help.
            let mut mistake = *found[*at].mistake.clone();
            mistake.offer_only(|name| key.rsplit('.').next() != Some(name));
            found[*at] = document.locate(&found[*at].key, mistake);
        }
    }
    Err(found.remove(0).followed_by(&found))
}

/// The key that was changed.
enum Patch {
    Respelt(String),
    Replaced(String),
}

fn is_within(key: &str, outer: &str) -> bool {
    key.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

fn follows_from(key: &str, patched: &[String]) -> bool {
    patched.iter().any(|patched| {
        let knocked = KNOCK_ON.iter().filter(|it| it.0 == patched).flat_map(|it| it.1);
        // A key that was taken out may be missed by its table.
        is_within(key, patched)
            || is_within(patched, key)
            || knocked.into_iter().any(|it| is_within(key, it))
    })
}

/// Changes `root` so that reading gets past `error`.
fn patch(root: &mut Table, stand_ins: &Table, error: &ConfigError) -> Option<Patch> {
    let (outer, name) = error.key.rsplit_once('.').unwrap_or(("", &error.key));
    match &*error.mistake {
        Mistake::UnknownKey(unknown) => {
            let table = table_at(root, outer)?;
            let value = table.remove(name)?;
            let Some(meant) = unknown.nearest().filter(|meant| !table.contains_key(*meant)) else {
                return Some(Patch::Replaced(error.key.clone()));
            };
            table.insert(meant.clone(), value);
            Some(Patch::Respelt(format!("{outer}.{meant}").trim_start_matches('.').to_owned()))
        }
        Mistake::UnknownWord(unknown) if unknown.nearest().is_some() => {
            table_at(root, outer)?.insert(name.to_owned(), unknown.nearest()?.clone().into());
            Some(Patch::Replaced(error.key.clone()))
        }
        _ => stand_in(root, stand_ins, &error.key).map(Patch::Replaced),
    }
}

/// Replaces as little as it can around `key`, and returns the key that it changed.
fn stand_in(root: &mut Table, stand_ins: &Table, key: &str) -> Option<String> {
    let mut parts = key.split('.');
    let (outer, inner) = (parts.next()?, parts.next().unwrap_or_default());
    let whole = stand_ins.get(outer);
    if let Some(Value::Table(table)) = root.get_mut(outer) {
        let mut usual = whole.and_then(Value::as_table).into_iter().flatten();
        if inner.is_empty() {
            let missing = usual.find(|(name, _)| !table.contains_key(*name));
            if let Some((name, value)) = missing.filter(|_| outer != "reference") {
                table.insert(name.clone(), value.clone());
                return Some(format!("{outer}.{name}"));
            }
        } else if replace(table, inner, usual.find(|it| it.0 == inner).map(|it| it.1)) {
            return Some(format!("{outer}.{inner}"));
        }
    }
    replace(root, outer, whole).then(|| outer.to_owned())
}

/// Puts a stand-in under `name`, or with none takes the key out. False if that changes nothing.
fn replace(table: &mut Table, name: &str, stand_in: Option<&Value>) -> bool {
    match stand_in {
        Some(value) => table.insert(name.to_owned(), value.clone()).as_ref() != Some(value),
        None => table.remove(name).is_some(),
    }
}

fn table_at<'a>(root: &'a mut Table, path: &str) -> Option<&'a mut Table> {
    let mut parts = path.split('.').filter(|part| !part.is_empty());
    let Some(first) = parts.next() else { return Some(root) };
    let value = parts.try_fold(root.get_mut(first)?, |value, part| match part.parse::<usize>() {
        Ok(index) => value.get_mut(index),
        Err(_) => value.get_mut(part),
    });
    value?.as_table_mut()
}
