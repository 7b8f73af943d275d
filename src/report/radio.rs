//! A device's signal, for scripts and in words.

use quietzone_drivers::sensor::Signal;
use serde_json::{Value, json};

use super::content::Measured;
use super::entries::Entry;
use super::rounding::rounded;
use crate::units::{Hertz, Seconds};

/// With a higher duty cycle, a signal is taken never to pause.
const CONTINUOUS: f64 = 0.995;

/// A study is good to two or three digits.
fn three_digits(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

pub fn signal_json(signal: &Signal) -> Value {
    json!({
        "duty_cycle": three_digits(signal.duty),
        "occupied_bandwidth_hz": three_digits(signal.occupied.0).round(),
        "burst_s": signal.burst.map(|burst| three_digits(burst.0)),
        "dwell_s": rounded(signal.dwell().as_secs_f64(), 6),
    })
}

/// In the unit that makes it a number from 1 to 999.
fn time(Seconds(seconds): Seconds) -> String {
    let sizes = [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)];
    let (unit, size) =
        sizes.into_iter().find(|it| three_digits(seconds) >= it.1).unwrap_or(("ns", 1e-9));
    format!("{} {unit}", three_digits(seconds / size))
}

/// `None` if it never pauses.
fn duty(signal: &Signal) -> Option<String> {
    let burst = signal.burst.map(|it| format!(" in bursts of {}", time(it))).unwrap_or_default();
    (signal.duty < CONTINUOUS).then(|| format!("{} %{burst}", three_digits(100.0 * signal.duty)))
}

fn occupied(signal: &Signal) -> Hertz {
    Hertz(three_digits(signal.occupied.0))
}

pub fn signal_in_words(signal: &Signal) -> String {
    let duty = duty(signal).map_or("no pauses".to_owned(), |it| format!("duty cycle {it}"));
    format!("{duty}, occupied bandwidth {}", occupied(signal))
}

/// What a device adds to the data sheet.
pub(super) fn entries(result: &Measured) -> Vec<Entry> {
    let state = result.state.clone().map(|it| Entry::plain("state", "Strongest state", it));
    let of_signal = result.signal.iter().flat_map(|signal| {
        let percent =
            if signal.duty < CONTINUOUS { three_digits(100.0 * signal.duty) } else { 100.0 };
        let mut cycle = Entry::plain("duty_cycle", "Duty cycle", format!("{percent} %"));
        if let Some(burst) = duty(signal).and(signal.burst) {
            cycle.shown.remark = format!("in bursts of {}", time(burst));
        }
        [
            cycle,
            Entry::plain(
                "occupied_bandwidth_hz",
                "Occupied bandwidth",
                occupied(signal).to_string(),
            ),
        ]
    });
    state.into_iter().chain(of_signal).collect()
}
