//! Every shell example of the manual runs as it is pasted, on a simulated rig.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use super::harness::Lab;

/// Quick enough to be emulated in real time.
const CAMPAIGN: &str = r#"
frequency = "28 GHz"
scan = { angle_step = "10 deg", settle = "0 s", positions = ["0 mm", "37 mm", "74 mm"] }
reference = { pattern = "horn.csv" }
turntable = { driver = "sim", speed = "3000 deg/s", limits = ["-190 deg", "190 deg"] }
slider = { driver = "sim", speed = "2000 mm/s", limits = ["0 mm", "300 mm"] }
analyzer = { driver = "sim", sweep_time = "1 ms" }
simulation = { ramp = "1 ms" }
"#;

/// What stands between an example and this computer.
const PRELUDE: &str = r#"
set -e
trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
quietzone() {
    case $1 in
    # It would talk to whatever is plugged in.
    discover) "$PROGRAM" "$@" --help ;;
    # The reader goes on to describe a rig of their own.
    init) rm quietzone.toml && "$PROGRAM" "$@" && cp campaign.toml quietzone.toml ;;
    power) "$PROGRAM" "$@" --count 1 ;;
    emulate) exec "$PROGRAM" "$@" ;;
    *) "$PROGRAM" "$@" || [ $? = 3 ] ;;
    esac
}
# Building is left to packaging/check, and installing to the administrator: the files must exist.
cargo() { if [ "$1 $3" = "run --" ]; then shift 3 && quietzone "$@"; fi; }
sudo() { for word; do case $word in systemd/* | config/*) [ -e "$ROOT/$word" ] ;; esac; done; }
"#;

fn examples(page: &str) -> String {
    let blocks = page.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap());
    blocks.collect()
}

fn run(name: &str, script: &str) {
    let (root, lab) = (Path::new(env!("CARGO_MANIFEST_DIR")), Lab::new(""));
    let mut script = script.to_owned();
    assert!(!script.contains("://"), "{name}: an example must reach no address");
    ["campaign.toml", "quietzone.toml"].iter().for_each(|it| lab.write(it, CAMPAIGN));
    lab.write("my-reference.csv", &lab.read("horn.csv"));
    std::os::unix::fs::symlink(root.join("config"), lab.path().join("config")).unwrap();
    if script.contains("plan runs/monday") {
        script.insert_str(0, "quietzone run campaign.toml --out runs/monday --reference-only\n");
    }
    let mut shell = Command::new("bash");
    shell.args(["-c", &format!("{PRELUDE}{script}")]).current_dir(lab.path()).stdin(Stdio::null());
    let ran =
        shell.env("PROGRAM", env!("CARGO_BIN_EXE_quietzone")).env("ROOT", root).output().unwrap();
    assert!(ran.status.success(), "{name}:\n{script}\n{}", String::from_utf8_lossy(&ran.stderr));
}

#[test]
fn every_shell_example_in_the_manual_runs() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    // The guides are followed by tests/guides/run.
    let folders = ["reference", "theory", "development"].map(|it| root.join("docs").join(it));
    let pages =
        folders.iter().flat_map(|it| fs::read_dir(it).unwrap()).map(|it| it.unwrap().path());
    let pages = pages.chain([root.join("README.md")]);
    let scripts = pages.map(|path| (examples(&fs::read_to_string(&path).unwrap()), path));
    let scripts: Vec<_> = scripts.filter(|(script, _)| !script.is_empty()).collect();
    assert!(scripts.len() >= 5, "{scripts:?}");
    std::thread::scope(|scope| {
        for (script, path) in &scripts {
            scope.spawn(move || run(&path.display().to_string(), script));
        }
    });
}

#[test]
fn the_list_of_commands_has_them_all() {
    let help = crate::support::quietzone(Path::new("."), &["--help"]).exits(0).stdout;
    let lines = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names: Vec<_> = lines.map_while(|line| line.split_whitespace().next()).collect();
    let page = include_str!("../../../docs/reference/commands.md");
    let is_listed =
        |name: &str| ["`", " "].iter().any(|end| page.contains(&format!("`{name}{end}")));
    let missing: Vec<_> =
        names.iter().filter(|name| **name != "help" && !is_listed(name)).collect();
    assert!(names.len() > 20 && missing.is_empty(), "{missing:?}");
}
