//! A unit that transmits by itself: hearing it, and noticing one that the config does not announce.

use std::collections::BTreeMap;

use quietzone_drivers::receiver::Emitter;
use quietzone_drivers::sensor::Study;

use super::bench::Bench;
use crate::campaign::record::{Check, CheckPoint, Studied};
use crate::campaign::rig::{Signals, emitter_of};
use crate::campaign::suspicion::is_above;
use crate::campaign::trouble::Step;
use crate::pattern::Antenna;
use crate::reconstruct::Code;
use crate::units::{Dbm, Decibels};

/// Widths and duty cycles within this factor of each other are one signal's.
const ALIKE: f64 = 1.1;
/// How far above the noise a signal's shape can be relied on.
const CLEAR: Decibels = Decibels(15.0);

/// Has the receiver hear whatever feeds `antenna`.
pub async fn hear(bench: &mut Bench<'_>, antenna: Antenna) -> Step {
    let emitter = emitter_of(&bench.config.rig, antenna);
    let state = &bench.journal.state;
    let signals = (emitter == Emitter::Device).then(|| Signals {
        by_point: state.signals.iter().map(|(&point, it)| (point, it.signal.clone())).collect(),
        by_state: state.state_signals.clone(),
    });
    bench.rig.radio.hear(emitter, signals.unwrap_or_default()).await
}

/// Whether a check stands on the studies. None is made again then, so that all the readings of a
/// run are taken in one way, however often it is resumed.
fn is_settled(bench: &Bench<'_>) -> bool {
    bench.journal.checks.iter().any(|it| it.point.line.antenna == Antenna::Aut)
}

/// Looks at the signal once an antenna's check point has been found at `check`.
pub async fn examine(bench: &mut Bench<'_>, check: Check) -> Step {
    match bench.rig.radio.hears_device() {
        true if is_settled(bench) => Ok(()),
        true => study_states(bench, check.point).await,
        false => require_steady(bench, check).await,
    }
}

/// A state may be another modulation. One that is too weak here to tell is read as the first is.
async fn study_states(bench: &mut Bench<'_>, at: CheckPoint) -> Step {
    let (index, mut own) = (bench.point(at.frequency), BTreeMap::new());
    let Some(first) = bench.journal.state.signals.get(&index).map(|it| it.signal.clone()) else {
        return Ok(());
    };
    let differs = |a: f64, b: f64| (a / b).ln().abs() > ALIKE.ln();
    for state in bench.config.rig.states().iter().skip(1) {
        bench.go(at.line.pose, at.angle).await?;
        bench.rig.radio.enter(Some(state)).await?;
        if let Study::Found { signal, carrier } = bench.rig.radio.study(index).await?
            && is_above(carrier.level, Some(carrier.noise_floor), CLEAR)
            && (differs(signal.occupied.0, first.occupied.0) || differs(signal.duty, first.duty))
        {
            own.insert(state.clone(), signal);
        }
    }
    bench.journal.save(|state| state.state_signals = own).await?;
    hear(bench, Antenna::Aut).await
}

/// `point` with the noise floor of the device's signal, or `None` if that has not been found.
/// The strongest study is kept.
pub async fn seek(bench: &mut Bench<'_>, point: CheckPoint) -> Step<Option<CheckPoint>> {
    let index = bench.point(point.frequency);
    if !is_settled(bench) {
        match bench.rig.radio.study(index).await? {
            Study::Blind => return Ok(Some(point)),
            Study::Nothing => return Ok(None),
            Study::Found { signal, carrier } => {
                let (level_dbm, noise_floor_dbm) = (carrier.level.0, carrier.noise_floor.0);
                let kept = bench.journal.state.signals.get(&index);
                if kept.is_none_or(|kept| kept.level_dbm < level_dbm) {
                    let studied = Studied { signal, level_dbm, noise_floor_dbm };
                    bench.journal.save(|state| state.signals.extend([(index, studied)])).await?;
                    hear(bench, Antenna::Aut).await?;
                }
            }
        }
    }
    let signals = &bench.journal.state.signals;
    Ok(match signals.get(&index) {
        Some(studied) => {
            Some(CheckPoint { noise_floor: Some(Dbm(studied.noise_floor_dbm)), ..point })
        }
        None => signals.is_empty().then_some(point),
    })
}

/// Flags the run if the signal at `check` is read as a steady carrier, and is none.
async fn require_steady(bench: &mut Bench<'_>, check: Check) -> Step {
    let CheckPoint { line, angle, frequency, .. } = check.point;
    let is_our_own = line.antenna == Antenna::Reference && bench.config.rig.generator.is_some();
    if is_our_own || bench.config.rig.analyzer.has_own_source() {
        return Ok(());
    }
    bench.go(line.pose, angle).await?;
    if bench.rig.radio.is_steady(bench.point(frequency)).await? {
        return Ok(());
    }
    let remedy = match line.antenna {
        Antenna::Aut => {
            "If the unit transmits by itself, add a [device] table to the config and measure again"
        }
        _ => "Feed it with an unmodulated carrier, and measure again",
    };
    let message = format!(
        "the signal of the {} is modulated or comes in bursts, but was read as a steady carrier, so its level is wrong. {remedy}",
        line.antenna
    );
    Ok(bench.journal.flag(Code::NotSteady, message).await?)
}
