//! Reading a standard, with every axis at rest.

use std::f64::consts::PI;
use std::time::Duration;

use quietzone_drivers::ErrorKind;
use quietzone_drivers::receiver::Reading;

use super::bench::Bench;
use super::links::Links;
use super::mounting;
use crate::campaign::error::Error;
use crate::campaign::journal::Severity;
use crate::campaign::standard::Standard;
use crate::campaign::trouble::{Step, Trouble};
use crate::pattern::Distance;
use crate::units::{Dbm, Decibels};

/// Its noise is in every result, so it is read at least this often.
const LEAST_REPEATS: u32 = 4;
/// A through nearer than this to the noise would spoil the gain.
const CLEAR: Decibels = Decibels(35.0);
/// Cables may lose the first, or all but the second of what the air between the antennas does. Two
/// antennas that were left connected seldom gain more than that together.
const CABLES: [Decibels; 2] = [Decibels(15.0), Decibels(25.0)];

/// Cables that read so much more than was sent hold an amplifier, or lack their attenuator.
const MOST_GAIN: Decibels = Decibels(3.0);
/// Two sweeps whose levels differ by less than this, as an RMS, are of one connection.
const SAME_CONNECTION: Decibels = Decibels(0.3);

pub async fn read(bench: &mut Bench<'_>, links: &mut Links, standard: Standard) -> Step {
    let can_ask = mounting::connect(bench, links, standard).await?;
    links.bring_up(bench).await?;
    bench.say(format!("Reading the {standard}"));
    let outcome = match through(bench).await {
        Err(Trouble::Instrument(_, error)) if error.kind() == ErrorKind::Overload => {
            bench.rig.radio.silence().await?;
            let message = "the through overloads the analyzer. Start again with an attenuator in it, and give its loss under [through], like attenuation = \"20 dB\"";
            return Err(Error::paused(message).into());
        }
        outcome => outcome?,
    };
    bench.rig.radio.transmit(false).await?;
    let reading = match outcome {
        Ok(reading) => reading,
        Err(why) if can_ask => return Ok(bench.journal.note(Severity::Warning, why).await?),
        Err(why) => return Err(Error::paused(why).into()),
    };
    let at = bench.journal.now();
    bench.journal.write(move |record| record.set_sweep(standard.key(), at, &reading)).await?;
    let done = bench.journal.save(|state| {
        state.connecting = None;
        state.standards.push(standard);
    });
    done.await?;
    Ok(bench.journal.note(Severity::Info, format!("The {standard} is read")).await?)
}

/// Before the first move after a through. If the antennas read as the through did, either the cables are
/// still joined or they never were, so the through is forgotten. With no one to ask again, that is a fault.
pub async fn prove_parted(bench: &mut Bench<'_>, links: &mut Links, can_ask: bool) -> Step<bool> {
    links.bring_up(bench).await?;
    bench.say("Making sure that the cables are parted");
    let now = sweep(bench, 1).await?;
    bench.rig.radio.transmit(false).await?;
    let then = bench.journal.with(|record| record.sweep(Standard::Through.key())).await?;
    let pairs = then.iter().flat_map(|it| it.1.power.iter().zip(&now.power));
    let squares = pairs.map(|(then, now)| (then.0 - now.0).powi(2));
    let squares: Vec<_> = squares.filter(|it| !it.is_nan()).collect();
    let is_same = squares.iter().sum::<f64>() < SAME_CONNECTION.0.powi(2) * squares.len() as f64;
    let saved = bench.journal.save(|state| {
        state.joined = is_same;
        state.standards.retain(|&it| !is_same || it != Standard::Through);
    });
    saved.await?;
    if is_same {
        let why = "the antennas read just as the through did, so the cables are still joined, or were not joined for it. Nothing has moved, and the through is read again";
        if !can_ask {
            return Err(Error::paused(why).into());
        }
        bench.journal.note(Severity::Warning, why).await?;
    }
    Ok(!is_same)
}

/// At every point, with RF left on.
async fn sweep(bench: &mut Bench<'_>, repeats: u32) -> Step<Reading> {
    let spectrum = &bench.config.measurement.spectrum;
    let points = Vec::from_iter(0..spectrum.frequencies.len());
    let once = bench.rig.radio.pace().reading(points.len(), points.len());
    bench.control.expect(100 * repeats * once.max(Duration::from_secs(1)));
    bench.rig.radio.transmit(true).await?;
    for &point in spectrum.watched.iter().filter(|_| bench.config.rig.analyzer.searches()) {
        bench.rig.radio.find_carrier(point).await?;
    }
    let reading = bench.rig.radio.average(&points, repeats).await?;
    bench.rig.radio.verify_source().await.map(|()| reading)
}

/// The inner error says why this cannot be a through.
async fn through(bench: &mut Bench<'_>) -> Step<Result<Reading, String>> {
    let (measurement, rig) = (&bench.config.measurement, &bench.config.rig);
    let spectrum = &measurement.spectrum;
    let reading = sweep(bench, measurement.repeats.max(LEAST_REPEATS)).await?;
    let floors = bench.rig.radio.noise_floors(&spectrum.watched).await?;

    // A network analyzer's levels are against what it sends.
    let sent = match &rig.generator {
        Some(generator) => generator.level,
        None => rig.analyzer.has_phase().filter(|&it| it).map(|_| Dbm(0.0)),
    };
    let (attenuation, is_amplified) =
        measurement.through.as_ref().map_or((0.0, false), |it| (it.attenuation.0, it.is_amplified));
    let fault = |(&point, floor): (&usize, Option<Dbm>)| {
        let (frequency, level) = (spectrum.frequencies[point], reading.power[point]);
        if level.0.is_nan() || floor.is_some_and(|floor| level.0 - floor.0 < CLEAR.0) {
            return Some(format!(
                "the through at {frequency} is less than {CLEAR} above the noise. Check that the cables are joined to each other, and tight"
            ));
        }
        let Some(Distance::At(distance)) = measurement.reconstruction.range.distance else {
            return None;
        };
        let air = 20.0 * (4.0 * PI * distance.0 / frequency.wavelength().0).log10();
        let loss = Decibels(sent?.0 - attenuation - level.0);
        if attenuation > 0.0 && !is_amplified && loss.0 < -MOST_GAIN.0 {
            return Some(format!(
                "the through at {frequency} reads {:.0} more than cables and the attenuator can pass. Put the attenuator in it. If the line holds an amplifier, start again with amplified = true under [through]",
                Decibels(-loss.0)
            ));
        }
        (loss.0 > CABLES[0].0.max(air - CABLES[1].0)).then(|| format!(
            "the through loses {loss:.0} at {frequency}, which is more than cables do. Check that they are joined to each other, and tight, and that any attenuator is given as `attenuation` under [through]"
        ))
    };
    let fault = spectrum.watched.iter().zip(floors).find_map(fault);
    Ok(fault.map_or(Ok(reading), Err))
}
