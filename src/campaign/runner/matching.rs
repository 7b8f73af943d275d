//! Reading reflections: the open, the short and the load, and then each antenna's.

use std::time::Duration;

use quietzone_drivers::receiver::Correction;

use super::bench::Bench;
use super::links::Links;
use super::mounting;
use crate::campaign::error::Error;
use crate::campaign::journal::Severity;
use crate::campaign::reflections::{self, Reflections};
use crate::campaign::standard::Standard;
use crate::campaign::trouble::{Blame, Step, Trouble};
use crate::config::{Guidance, Matching, Role};
use crate::pattern::Antenna;
use crate::pattern::matching::{BadStandards, Termination};

/// Has `termination` connected, and reads it. If the standards turn out wrong, all are asked for again.
pub async fn calibrate(
    bench: &mut Bench<'_>,
    links: &mut Links,
    matching: Matching,
    termination: Termination,
) -> Step {
    let standard = Standard::OnePort(termination);
    let can_ask = mounting::connect(bench, links, standard).await?;
    links.bring_up(bench).await?;
    bench.say(format!("Reading the {standard}"));
    let correction = read(bench, matching, standard.key()).await?;
    bench.rig.radio.transmit(false).await?;

    let mut now = bench.journal.state.reflections.clone();
    let (mut fault, mut outcome) = (None, String::new());
    if termination == Termination::Open {
        let refusal = distrust(bench, matching, correction).await?;
        now = Reflections { correction: Some(correction), by_analyzer: refusal.is_none(), ..now };
        outcome =
            refusal.map_or(outcome, |why| format!(". A short and a load follow, since {why}"));
    } else if now.correction != Some(correction) {
        fault = Some(
            "the analyzer's calibration was changed between the standards. Leave it as it is now"
                .to_owned(),
        );
    } else if termination == Termination::Short && now.by_analyzer {
        let is_short = bench.journal.with(move |record| reflections::is_short(record, matching));
        now.by_analyzer = is_short.await?;
        outcome = match now.by_analyzer {
            true => ". With the open, it shows that the analyzer's own calibration holds at the cable's end",
            false => ". A load follows, since it does not read as a short",
        }
        .to_owned();
    } else if termination == Termination::Load {
        let solved =
            bench.journal.with(move |record| reflections::guided(record, matching)).await?;
        fault = solved.err().map(|bad| in_words(bad, matching));
    }
    let is_sound = fault.is_none();
    let saved = bench.journal.save(|state| {
        (state.connecting, state.reflections) = (None, now);
        state.standards.push(standard);
        state.standards.retain(|it| is_sound || *it == Standard::Through);
    });
    saved.await?;
    let (severity, message) =
        match fault.map(|why| why + ". The calibration starts again with the open") {
            Some(why) if !can_ask => return Err(Error::paused(why).into()),
            Some(why) => (Severity::Warning, why),
            None => (Severity::Info, format!("The {standard} is read{outcome}")),
        };
    Ok(bench.journal.note(severity, message).await?)
}

/// Why the analyzer's own calibration is not used, now that the open is stored.
async fn distrust(
    bench: &mut Bench<'_>,
    matching: Matching,
    correction: Correction,
) -> Step<Option<&'static str>> {
    Ok(match (matching.calibration, correction) {
        (Guidance::Guided, _) => Some("the config asks for them"),
        (_, Correction::Off) => Some("the analyzer does not correct this reflection"),
        (_, Correction::Unknown) => {
            Some("the analyzer does not confirm a full one-port calibration")
        }
        (_, Correction::OnePort) => {
            let port = bench.journal.with(move |record| reflections::of_analyzer(record, matching));
            port.await?.is_none().then_some(
                "it does not read as an open: the analyzer was calibrated at another place or for other frequencies",
            )
        }
    })
}

fn in_words(bad: BadStandards, Matching { port, .. }: Matching) -> String {
    match bad {
        BadStandards::AllAlike => format!(
            "the open, the short and the load all read alike, so they were not on the cable of port {port}. Put the turntable's cable on that port, and the probe's on the other"
        ),
        BadStandards::Alike(first, second) => format!(
            "the {first} and the {second} read alike. Check that each is the right one, and tight"
        ),
        BadStandards::MixedUp(frequency) => format!(
            "at {frequency}, the three readings are not those of an open, a short and a load. Connect them in that order, and check that the analyzer reaches this frequency"
        ),
    }
}

/// Reads the antenna that is mounted. RF is on, and a check has just shown that it is connected.
pub async fn read_antenna(bench: &mut Bench<'_>, matching: Matching, antenna: Antenna) -> Step {
    bench.say(format!("Reading the match of the {antenna}"));
    let correction = read(bench, matching, antenna.key()).await?;
    if bench.journal.state.reflections.correction != Some(correction) {
        let message = "the analyzer's calibration of the reflection is not as it was when the open was read. Set it back on the instrument, or measure afresh";
        return Err(Trouble::Mismatch(message.to_owned()));
    }
    bench.journal.save(|state| state.reflections.antennas.push(antenna)).await?;
    Ok(bench.journal.note(Severity::Info, format!("The match of the {antenna} is read")).await?)
}

/// Stores the reflection under `key`. It counts only once the state says so.
async fn read(bench: &mut Bench<'_>, matching: Matching, key: &'static str) -> Step<Correction> {
    let (radio, points) =
        (&mut bench.rig.radio, bench.config.measurement.spectrum.frequencies.len());
    bench.control.expect(200 * radio.pace().reading(points, points).max(Duration::from_secs(1)));
    radio.transmit(true).await?;
    let first = radio.receiver.reflection(matching.port).await.of(Role::Analyzer)?;
    let second = radio.receiver.reflection(matching.port).await.of(Role::Analyzer)?;
    if first.correction != second.correction {
        let message = "the analyzer's calibration changed while it read a reflection";
        return Err(Trouble::Signal(message.to_owned(), None));
    }
    let (at, sweeps) = (bench.journal.now(), [first.values, second.values]);
    bench.journal.write(move |record| reflections::store(record, key, at, &sweeps)).await?;
    Ok(first.correction)
}
