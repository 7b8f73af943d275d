//! A daemon in a folder of its own. The benchmark uses this too.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

/// Only a failure takes this long.
pub const PATIENCE: Duration = Duration::from_secs(180);

/// A simulated rig on the virtual clock.
pub const RIG: &str = r#"
[turntable]
driver = "sim"
speed = "30 deg/s"
limits = ["-190 deg", "190 deg"]
[slider]
driver = "sim"
speed = "200 mm/s"
limits = ["0 mm", "300 mm"]
[analyzer]
driver = "sim"
"#;

/// The keys of a small campaign, but for its name and its reference.
pub const SCAN: &str = r#"
frequency = "28 GHz"
[scan]
angle_step = "4 deg"
positions = { start = "0 mm", step = "37 mm", count = 6 }
"#;

pub struct Lab(tempfile::TempDir);

impl Lab {
    /// With `daemon.toml`, `campaign.toml` and `horn.csv`.
    pub fn new(rig_extra: &str) -> Self {
        let lab = Self(tempfile::tempdir().unwrap());
        lab.rig(rig_extra);
        lab.write("horn.csv", include_str!("../../../config/horn.csv"));
        lab.campaign("campaign.toml", "first", "pattern = 'horn.csv'");
        lab
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path().join(name), text).unwrap();
    }

    /// Empty if there is no such file.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap_or_default()
    }

    pub fn rig(&self, extra: &str) {
        self.write("daemon.toml", &format!("{RIG}{extra}"));
    }

    pub fn campaign(&self, file: &str, name: &str, reference: &str) {
        self.write(file, &format!("name = '{name}'{SCAN}[reference]\n{reference}\n"));
    }

    pub fn serve(&self) -> Daemon<'_> {
        self.serve_with(|command| command.arg("daemon.toml"))
    }

    pub fn serve_with(&self, set_up: impl FnOnce(&mut Command) -> &mut Command) -> Daemon<'_> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_quietzone"));
        command.args(["serve", "--json", "--listen", "127.0.0.1:0"]).current_dir(self.path());
        // The tests themselves may be run by systemd.
        command.env_remove("NOTIFY_SOCKET").env_remove("STATE_DIRECTORY");
        let log = File::create(self.path().join("log")).unwrap();
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(log);
        let mut child = set_up(&mut command).spawn().unwrap();
        let line = BufReader::new(child.stdout.take().unwrap()).lines().next();
        let line = line.unwrap_or_else(|| panic!("it did not start:\n{}", self.read("log")));
        let announced: Value = serde_json::from_str(&line.unwrap()).unwrap();
        let url = announced["url"].as_str().unwrap().to_owned();
        Daemon { lab: self, child, url, headers: String::new() }
    }

    /// Polls until `look` finds something.
    #[track_caller]
    pub fn eventually<T>(&self, mut look: impl FnMut() -> Option<T>) -> T {
        let start = Instant::now();
        loop {
            match look() {
                Some(found) => return found,
                None if start.elapsed() > PATIENCE => {
                    panic!("it never came:\n{}", self.read("log"))
                }
                None => std::thread::sleep(Duration::from_millis(30)),
            }
        }
    }
}

/// It is killed, with SIGKILL, when dropped.
pub struct Daemon<'a> {
    pub lab: &'a Lab,
    pub child: Child,
    pub url: String,
    /// Sent with every request. Each line ends with CRLF.
    pub headers: String,
}

impl Drop for Daemon<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Daemon<'_> {
    /// Sends a request exactly as given. In HTTP/1.0 the answer comes without chunks.
    pub fn send(&self, request: &str, headers: &str, body: &str) -> TcpStream {
        let address = self.url.trim_start_matches("http://");
        let mut head = format!("{request} HTTP/1.0\r\n{}{headers}", self.headers);
        for (name, value) in [("Host", address), ("Content-Length", &body.len().to_string())] {
            if !headers.contains(name) {
                head += &format!("{name}: {value}\r\n");
            }
        }
        let mut stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(format!("{head}\r\n{body}").as_bytes()).unwrap();
        stream
    }

    /// The status and the body of the answer.
    pub fn ask(&self, request: &str, headers: &str, body: &str) -> (u16, String) {
        let mut answer = String::new();
        self.send(request, headers, body).read_to_string(&mut answer).unwrap();
        let (head, body) = answer.split_once("\r\n\r\n").unwrap();
        (head.split(' ').nth(1).unwrap().parse().unwrap(), body.to_owned())
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> String {
        let (status, body) = self.ask(&format!("GET {path}"), "", "");
        assert_eq!(status, 200, "{path}: {body}");
        body
    }

    pub fn status(&self) -> Value {
        serde_json::from_str(&self.get("/api/status")).unwrap()
    }

    #[track_caller]
    pub fn until(&self, holds: impl Fn(&Value) -> bool) -> Value {
        self.lab.eventually(|| Some(self.status()).filter(&holds))
    }
}
