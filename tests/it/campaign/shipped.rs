//! Every config that ships, and every whole one in the docs, loads.

use std::fs;
use std::path::{Path, PathBuf};

use quietzone::config::{self, Config, RigConfig, RigFile};
use quietzone_drivers::motion::Protocol;

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|it| it == extension))
        .collect()
}

/// As GRBL comes, its home switch is at 0 and homing ends at -1.
fn keep_off_home_switches(origin: &Path, rig: &RigConfig) {
    for axis in &rig.axes {
        let is_grbl = axis.connection().is_some_and(|it| it.protocol == Protocol::Grbl);
        let sign = if axis.reversed { -1.0 } else { 1.0 };
        let is_below = axis.limits.iter().all(|limit| (limit + axis.offset) * sign <= -1.0);
        let name = origin.display();
        assert!(!is_grbl || axis.home == Some(false) || is_below, "the {} of {name}", axis.role);
    }
}

/// Loads `text` as whatever it is. False if it is only a part of a config.
fn load(origin: &Path, text: &str) -> bool {
    let table: toml::Table =
        text.parse().unwrap_or_else(|why| panic!("{}: {why}", origin.display()));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("config.toml");
    fs::write(&path, text).unwrap();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("config");
    // The user's own pattern file is stood in for.
    let pattern = table.get("reference").and_then(|it| it.get("pattern")?.as_str());
    fs::copy(root.join("horn.csv"), folder.path().join(pattern.unwrap_or("horn.csv"))).unwrap();
    let has = |keys: &[&str]| keys.iter().all(|&key| table.contains_key(key));
    let outcome = match (
        has(&["frequency", "reference"]) || has(&["frequency", "sweep", "scan"]),
        has(&["turntable", "analyzer"]),
    ) {
        (true, true) => Config::load(&path).map(|it| keep_off_home_switches(origin, &it.rig)),
        (false, true) => RigFile::load(&path).map(|it| keep_off_home_switches(origin, &it.rig)),
        (true, false) => {
            let rig = RigFile::load_any(&root.join("daemon-sim.toml")).unwrap().document;
            config::pack(&path).and_then(|campaign| Config::submitted(campaign, rig)).map(drop)
        }
        (false, false) => return false,
    };
    outcome.unwrap_or_else(|why| panic!("{}: {why}", origin.display()));
    true
}

#[test]
fn every_shipped_config_loads() {
    let shipped = files("config", "toml");
    assert!(shipped.len() >= 2);
    for path in shipped {
        assert!(load(&path, &fs::read_to_string(&path).unwrap()), "{}", path.display());
    }
}

#[test]
fn every_whole_config_in_the_docs_loads() {
    let mut whole = 0;
    for path in [files("docs/reference", "md"), files(".", "md")].concat() {
        let page = fs::read_to_string(&path).unwrap();
        for block in page.split("```toml\n").skip(1) {
            whole += usize::from(load(&path, block.split("```").next().unwrap()));
        }
    }
    assert!(whole >= 1);
}
