//! A run as the operator sees it: progress, events and the question at the swap.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use nix::sys::termios::{FlushArg, tcflush};

use super::exit::{self, Failure};
use crate::campaign::{Control, Error, Finished, Listener, Notice, Options, Request, Run};
use crate::config::{Config, Measurement, Role};
use crate::pattern::Antenna;
use crate::sim::rig::simulate;

const REDRAW: Duration = Duration::from_millis(100);

pub fn execute(run: Run, options: &Options, control: &Control) -> Result<Finished, Error> {
    attend(|listener| run.execute(options, control, listener, simulate), control)
}

/// Does `work` on another thread, so that a stalled terminal cannot hold up the rig.
pub fn attend<T: Send>(
    work: impl FnOnce(Listener) -> Result<T, Error> + Send,
    control: &Control,
) -> Result<T, Error> {
    let (sender, notices) = mpsc::channel();
    let progress = Arc::new(Mutex::new(None));
    let latest = progress.clone();
    let listener: Listener = Arc::new(move |notice| match notice {
        Notice::Progress { done, total, left } => {
            *latest.lock().unwrap_or_else(PoisonError::into_inner) = Some((done, total, left));
        }
        Notice::Reading { .. }
        | Notice::Sweep(_)
        | Notice::Health { .. }
        | Notice::Unconfirmed(_) => {}
        rare => {
            let then = *latest.lock().unwrap_or_else(PoisonError::into_inner);
            // The receiver outlives the engine.
            let _ = sender.send((rare, then));
        }
    });
    let (screen, unanswered) = (Screen::new(), Arc::new(AtomicBool::new(false)));
    let mut asked = None;
    let outcome = std::thread::scope(|scope| {
        let engine = scope.spawn(|| work(listener));
        loop {
            let is_over = engine.is_finished();
            match notices.recv_timeout(if is_over { Duration::ZERO } else { REDRAW }) {
                Ok((Notice::Ask(request), _)) => {
                    asked = Some(request.clone());
                    screen.ask(request, control.clone(), unanswered.clone());
                }
                Ok((notice, then)) => screen.show(&notice, then),
                Err(mpsc::RecvTimeoutError::Timeout) if !is_over => {}
                Err(_) => break,
            }
            screen.draw(*progress.lock().unwrap_or_else(PoisonError::into_inner));
        }
        engine.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    screen.bar.finish_and_clear();
    match (outcome, asked) {
        (Err(Error::Stopped), Some(request)) if unanswered.load(Ordering::SeqCst) => {
            let flag = match request {
                Request::Mount(_) | Request::Arrange(..) | Request::Connect(..) => "--mounted",
                Request::Turn { axis: Role::Turntable, .. } => {
                    return Err(unattended("a table that is turned by hand"));
                }
                Request::Turn { .. } => "--turned",
                Request::Chore(_) => return Err(unattended("commissioning")),
            };
            let message = format!(
                "someone must {request}, and there is no keyboard to say that it is done. Do that, and add {flag} to the command below"
            );
            Err(Error::Paused { message, doubt: None })
        }
        (outcome, _) => outcome,
    }
}

fn unattended(work: &str) -> Error {
    let message = format!("{work} needs someone at the keyboard. Run it in a terminal");
    Error::Paused { message, doubt: None }
}

/// Before anything moves, asks an operator who is at the keyboard which antenna is there.
pub fn confirm_first_antenna(config: &Config) -> Result<(), Failure> {
    let (rig, Measurement { reference, through, matching, unit, .. }) =
        (&config.rig, &config.measurement);
    // After a standard, the run itself asks for the first antenna.
    if !io::stdin().is_terminal()
        || through.is_some()
        || (matching.is_some() && reference.run.is_none())
        || rig.swap.is_some()
        || rig.analyzer.is_simulated()
    {
        return Ok(());
    }
    let antenna = match unit.serial.as_str() {
        _ if reference.is_given() && reference.run.is_none() => Antenna::Reference.to_string(),
        "" => Antenna::Aut.to_string(),
        serial => format!("{}, serial {serial},", Antenna::Aut),
    };
    let question = format!("Is the {antenna} mounted and facing the probe, with everyone clear?");
    let refusal = "nothing has moved. Mount it, and give this command again";
    agrees(&question).then_some(()).ok_or_else(|| Failure::bad_input(refusal))
}

/// Whether the operator types yes.
pub fn agrees(question: &str) -> bool {
    exit::tell(format_args!("{question} Type yes or no."));
    let mut line = String::new();
    io::stdin().read_line(&mut line).is_ok() && ["y", "yes"].contains(&&*line.trim().to_lowercase())
}

type Progress = Option<(usize, usize, Duration)>;

struct Screen {
    /// Hidden unless standard error is a terminal.
    bar: ProgressBar,
}

impl Screen {
    fn new() -> Self {
        let bar = ProgressBar::new(1);
        if let Ok(style) =
            ProgressStyle::with_template("{wide_msg}\n{wide_bar} {percent:>3} %  {prefix}")
        {
            bar.set_style(style);
        }
        Self { bar }
    }

    fn draw(&self, progress: Progress) {
        if let Some((done, total, left)) = progress {
            self.bar.set_length(total as u64);
            self.bar.set_position(done as u64);
            self.bar.set_prefix(format!("{} left", in_words(left)));
        }
    }

    fn show(&self, notice: &Notice, progress: Progress) {
        match notice {
            // A log gets one line for each cut.
            Notice::Measuring(activity) if self.bar.is_hidden() => {
                if let Some((done, total, left)) = progress {
                    let percent = 100 * done / total.max(1);
                    self.line(&format!("{activity}: {percent} % done, {} left", in_words(left)));
                }
            }
            Notice::Activity(activity) | Notice::Measuring(activity) => {
                self.bar.set_message(activity.clone());
            }
            Notice::Event(event) if event.level == "info" => self.line(&event.message),
            Notice::Event(event) => self.line(&format!("{}: {}", event.level, event.message)),
            _ => {}
        }
    }

    fn line(&self, text: &str) {
        self.bar.suspend(|| exit::tell(text));
    }

    fn ask(&self, request: Request, control: Control, unanswered: Arc<AtomicBool>) {
        if io::stdin().is_terminal() {
            // A key pressed hours ago must not stand for the answer. At worst it is not thrown away.
            let _ = tcflush(io::stdin(), FlushArg::TCIFLUSH);
        }
        let bell = if self.bar.is_hidden() { "" } else { "\x07" };
        let mut order = request.to_string();
        order[..1].make_ascii_uppercase();
        let how = match request {
            Request::Mount(_) => ", facing the probe. Step clear, and press Enter".to_owned(),
            Request::Connect(..) => ". Then press Enter".to_owned(),
            Request::Arrange(..) | Request::Turn { .. } => {
                ". Step clear, and press Enter".to_owned()
            }
            Request::Chore(chore) => format!(". {}", chore.how_to_type()),
        };
        self.line(&format!("{bell}{order}{how}"));
        self.bar.set_message(format!("Waiting for you to {request}"));
        std::thread::spawn(move || {
            let mut reply = String::new();
            if matches!(io::stdin().read_line(&mut reply), Ok(1..)) {
                control.reply(&reply);
            } else {
                unanswered.store(true, Ordering::SeqCst);
                control.stop();
            }
        });
    }
}

/// A duration to the precision that one plans an evening by.
pub fn in_words(duration: Duration) -> String {
    let seconds = duration.as_secs_f64().round() as u64;
    match (seconds, (seconds + 30) / 60) {
        (0..120, _) => format!("{seconds} s"),
        (_, minutes @ ..60) => format!("{minutes} min"),
        (_, minutes) => format!("{} h {} min", minutes / 60, minutes % 60),
    }
}
