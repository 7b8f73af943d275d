//! What the daemon costs when idle and with many stored runs, and what viewers cost a campaign. It
//! needs Linux and a quiet machine, and takes about 100 s: `cargo bench -- daemon`.

#[path = "../tests/it/daemon/harness.rs"]
mod harness;

use std::io::{BufRead, BufReader, Read};
use std::net::TcpStream;
use std::os::unix::net::UnixDatagram;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use harness::{Daemon, Lab, RIG, SCAN};
use serde_json::{Value, json};

const IDLE: Duration = Duration::from_secs(10);
const VIEWERS: usize = 50;
const STORED_RUNS: u64 = 2000;
const ROUNDS: usize = 3;
const UNATTENDED: &str = "[swap]\ncommand = ['true']\n";

pub fn main() -> ExitCode {
    let results = [stored_runs(), abort(), idle(), viewers()].concat();
    for &(what, figure, limit) in &results {
        let outcome = if figure < limit { "pass" } else { "FAIL" };
        println!("{outcome}  {what}: {figure:.2} (target: under {limit})");
    }
    ExitCode::from(u8::from(!results.iter().all(|&(_, figure, limit)| figure < limit)))
}

/// What was measured, its figure, and the limit.
type Figure = (&'static str, f64, f64);

/// One campaign is measured, and its entry and summary are copied under other serial numbers.
fn stored_runs() -> Vec<Figure> {
    let lab = Lab::new(UNATTENDED);
    time_campaign(&lab.serve());
    let mut queue: Value = serde_json::from_str(&lab.read("state/queue.json")).unwrap();
    let (first, summary) =
        (queue["campaigns"][0].clone(), lab.read("state/runs/0001-first/summary.json"));
    for id in 2..=STORED_RUNS {
        let (mut copy, folder) = (first.clone(), format!("{id:04}-first"));
        fs::create_dir(lab.path().join("state/runs").join(&folder)).unwrap();
        lab.write(&format!("state/runs/{folder}/summary.json"), &summary);
        (copy["id"], copy["folder"]) = (id.into(), folder.into());
        copy["unit"] = json!({ "serial": format!("SN{id:05}"), "operator": "night shift" });
        queue["campaigns"].as_array_mut().unwrap().push(copy);
    }
    queue["last_id"] = STORED_RUNS.into();
    lab.write("state/queue.json", &queue.to_string());
    let daemon = lab.serve();
    let slowest = |ask: &dyn Fn()| {
        let timed = |_| {
            let start = Instant::now();
            ask();
            1e3 * start.elapsed().as_secs_f64()
        };
        (0..20).map(timed).fold(0.0, f64::max)
    };
    let total = |path: &str, expected: u64| {
        let found: Value = serde_json::from_str(&daemon.get(path)).unwrap();
        assert!(found["total"] == expected && found["campaigns"][0]["figures"].is_object());
    };
    let opening = || {
        let stream = daemon.send("GET /api/stream?events=status,queue,events,cuts,cut", "", "");
        assert!(BufReader::new(stream).lines().any(|line| line.unwrap() == "event: status"));
        total("/api/results", STORED_RUNS);
    };
    let search = || total("/api/results?search=sn0001+night", 10);
    let all = || drop(daemon.get("/api/campaigns"));
    vec![
        ("2,000 runs: the dashboard's state and list, slowest ms", slowest(&opening), 200.0),
        ("2,000 runs: a search, slowest ms", slowest(&search), 200.0),
        ("2,000 runs: all of them at once, slowest ms", slowest(&all), 200.0),
    ]
}

/// Each frequency takes about a second to reconstruct, so the abort falls in the middle.
fn abort() -> Vec<Figure> {
    let lab = Lab::new(&format!("{UNATTENDED}[generator]\ndriver = 'sim'\nlevel = '0 dBm'\n"));
    let frequencies: Vec<_> = (0..30).map(|step| format!("{} MHz", 28_000 + 50 * step)).collect();
    let list = format!("{frequencies:?}");
    lab.write("campaign.toml", &lab.read("campaign.toml").replace("\"28 GHz\"", &list));
    let daemon = lab.serve();
    submit(&daemon);
    daemon.until(|status| status["detail"] == "Reconstructing the pattern.");
    thread::sleep(Duration::from_secs(1));
    let start = Instant::now();
    assert_eq!(daemon.ask("POST /api/campaigns/1/abort", "", "").0, 200);
    let status = daemon.until(|status| status["state"] != "stopping");
    assert_eq!(status["campaigns"][0]["state"], "aborted");
    vec![("an abort during the reconstruction, ms", 1e3 * start.elapsed().as_secs_f64(), 1000.0)]
}

fn idle() -> Vec<Figure> {
    let lab = Lab::new(UNATTENDED);
    lab.write("campaign.toml", &lab.read("campaign.toml").replace("4 deg", "1 deg"));
    let path = lab.path().join("notify");
    let systemd = UnixDatagram::bind(&path).unwrap();
    thread::spawn(move || while systemd.recv(&mut [0; 512]).is_ok() {});
    let daemon = lab.serve_with(|command| {
        command.arg("daemon.toml").env("NOTIFY_SOCKET", &path).env("WATCHDOG_USEC", "120000000")
    });
    daemon.status();
    let fresh = megabytes(&daemon, "VmRSS:");
    time_campaign(&daemon);
    let before = cpu_seconds(&daemon);
    thread::sleep(IDLE);
    let share = (cpu_seconds(&daemon) - before) / IDLE.as_secs_f64();
    let own = megabytes(&daemon, "RssAnon:");
    println!("after a campaign, {own:.1} MB are data, and the rest is the program's mapped code");
    vec![
        ("idle after starting, resident MB", fresh, 20.0),
        ("idle after a campaign, resident MB", megabytes(&daemon, "VmRSS:"), 20.0),
        ("idle with the watchdog on, % of a core", 100.0 * share, 0.5),
    ]
}

fn viewers() -> Vec<Figure> {
    let lab = Lab::new("");
    // Hundreds of readings a second, so that the engine has far less slack than on a real rig.
    let rig = RIG.replace("30 deg/s", "5000 deg/s").replace("200 mm/s", "5000 mm/s");
    let fast = "sweep_time = '1 ms'\n[simulation]\nreal_time = true\nramp = '0.1 ms'\n";
    lab.write("daemon.toml", &format!("{rig}{fast}{UNATTENDED}"));
    let scan = SCAN.replace("4 deg", "2 deg");
    lab.write(
        "campaign.toml",
        &format!("{scan}settle = '0 ms'\n[reference]\npattern = 'horn.csv'"),
    );
    let (mut alone, mut watched) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        alone.push(time_campaign(&lab.serve()));
        watched.push(time_watched(lab.serve()));
    }
    println!("a campaign takes {alone:.2?} s alone, and {watched:.2?} s with {VIEWERS} viewers");
    let slowdown = 100.0 * (median(watched) / median(alone) - 1.0);
    vec![("50 viewers, one of them stalled, % slower", slowdown, 2.0)]
}

fn time_watched(daemon: Daemon) -> f64 {
    let stalled = stalled_viewer(&daemon);
    let reading = (1..VIEWERS).map(|_| {
        let stream = daemon.send("GET /api/stream", "", "");
        thread::spawn(|| drain(stream))
    });
    let reading: Vec<_> = reading.collect();
    let all_there = format!("quietzone_viewers {VIEWERS}\n");
    daemon.lab.eventually(|| daemon.get("/metrics").contains(&all_there).then_some(()));
    let seconds = time_campaign(&daemon);
    drop(daemon);
    let least = reading.into_iter().map(|viewer| viewer.join().unwrap()).min().unwrap();
    let stuck = drain(stalled);
    assert!(stuck < least * 9 / 10, "it never stalled: it got {stuck} bytes, and others {least}");
    seconds
}

/// It reads nothing, and has so little room that the daemon's writes to it soon block.
fn stalled_viewer(daemon: &Daemon) -> TcpStream {
    use tokio::io::AsyncWriteExt;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
    let connect = async {
        let socket = tokio::net::TcpSocket::new_v4()?;
        socket.set_recv_buffer_size(2048)?;
        let mut stream = socket.connect(daemon.url["http://".len()..].parse().unwrap()).await?;
        stream.write_all(b"GET /api/stream HTTP/1.0\r\nHost: localhost\r\n\r\n").await?;
        stream.into_std()
    };
    let stream = runtime.block_on(connect).unwrap();
    stream.set_nonblocking(false).unwrap();
    stream
}

fn drain(mut stream: impl Read) -> u64 {
    io::copy(&mut stream, &mut io::sink()).unwrap()
}

fn submit(daemon: &Daemon) {
    let mut submit = Command::new(env!("CARGO_BIN_EXE_quietzone"));
    submit.args(["submit", "campaign.toml", "--url", &daemon.url]).current_dir(daemon.lab.path());
    let submitted = submit.output().unwrap();
    assert!(submitted.status.success(), "{submitted:?}");
}

fn time_campaign(daemon: &Daemon) -> f64 {
    let start = Instant::now();
    submit(daemon);
    let status = daemon.until(|status| status["state"] != "running");
    assert_eq!(status["campaigns"].as_array().unwrap().last().unwrap()["state"], "finished");
    start.elapsed().as_secs_f64()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn megabytes(daemon: &Daemon, key: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{}/status", daemon.child.id())).unwrap();
    let line = status.lines().find(|line| line.starts_with(key)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
}

/// User and system time, which Linux gives in hundredths of a second.
fn cpu_seconds(daemon: &Daemon) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{}/stat", daemon.child.id())).unwrap();
    let fields = stat.rsplit_once(')').unwrap().1.split_whitespace().skip(11).take(2);
    fields.map(|ticks| ticks.parse::<f64>().unwrap() / 100.0).sum()
}
