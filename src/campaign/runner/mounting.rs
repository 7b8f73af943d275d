//! Work by hand: the right antenna on the turntable, and manual axes where they should be.

use quietzone_drivers::process::{Call, Printing};

use super::bench::Bench;
use super::links::Links;
use super::{device, standards};
use crate::campaign::error::Error;
use crate::campaign::journal::Severity;
use crate::campaign::notice::{Notice, Request};
use crate::campaign::record::{Level, LineKey, State, levels};
use crate::campaign::standard::Standard;
use crate::campaign::suspicion::{self, SIGNAL, is_above};
use crate::campaign::trouble::Step;
use crate::config::{Measurement, Role, Unknown};
use crate::pattern::{Antenna, Distance};
use crate::reconstruct::Code;

/// How far below the peak the flank is compared, in decibels.
const FLANK: f64 = 10.0;

/// How an antenna compares with what was stored of it.
#[derive(PartialEq)]
enum Likeness {
    Same,
    /// The same at the check point, but not elsewhere.
    OtherShape,
    Unknown,
}

/// Returns false if the antenna turned out not to be there.
pub async fn mount(bench: &mut Bench<'_>, links: &mut Links, antenna: Antenna) -> Step<bool> {
    let simulated = mounts_itself(bench);
    let was_mounted = bench.journal.state.mounted == Some(antenna);
    if was_mounted {
        tell_the_room(bench, antenna);
        device::hear(bench, antenna).await?;
        links.bring_up(bench).await?;
    }
    let vouched = bench.options.mounted || simulated;
    let by_hand = bench.config.rig.swap.is_none();
    let recognised =
        by_hand && !vouched && was_mounted && compare(bench, antenna).await? == Likeness::Same;
    let is_there = recognised || (by_hand && vouched);
    if !is_there {
        let request = request(&bench.config.measurement, antenna);
        swap(bench, (antenna.key(), &antenna.to_string()), request).await?;
        bench.journal.note(Severity::Info, format!("The {antenna} is mounted")).await?;
    }
    if bench.journal.state.joined {
        bench.options.mounted = false;
        tell_the_room(bench, antenna);
        links.distrust_radio();
        if !standards::prove_parted(bench, links, by_hand && !simulated).await? {
            return Ok(false);
        }
    }
    if by_hand && !recognised {
        bench.rig.axes.0.iter_mut().for_each(|axis| axis.attended());
    }
    let mounted = bench.journal.save(|state| {
        (state.mounted, state.swapping) = (Some(antenna), false);
        if !was_mounted || (by_hand && !is_there) {
            state.by_hand.remove(&Role::Roll);
        }
    });
    mounted.await?;
    tell_the_room(bench, antenna);
    device::hear(bench, antenna).await?;
    (bench.options.mounted, bench.due.check, bench.due.search) = (false, true, true);
    bench.due.aim = !recognised && !simulated;
    if !is_there {
        // Someone may have touched them, and some close a connection that stood idle.
        links.distrust_radio();
    }
    Ok(true)
}

fn mounts_itself(bench: &Bench<'_>) -> bool {
    bench.rig.room.is_some() && !bench.options.ask_when_simulated
}

fn request(measurement: &Measurement, antenna: Antenna) -> Request {
    let Some(through) = &measurement.through else { return Request::Mount(antenna) };
    let mut order = match through.pair(antenna) {
        Some([Unknown { name, face_ahead, .. }, probe]) => {
            let place = match face_ahead.0 {
                0.0 => "over".to_owned(),
                ahead if ahead > 0.0 => format!("{face_ahead} before"),
                ahead => format!("{} mm behind", -ahead),
            };
            format!(
                "mount {name} on the turntable with its face {place} the axis, and {} as the probe with its face {} from the axis. Aim them at each other, polarised alike, and connect both",
                probe.name,
                Distance::At(probe.distance)
            )
        }
        None => format!("mount the {antenna} facing the probe, and connect both"),
    };
    if antenna.number().unwrap_or(0) == 0 {
        let part = if through.attenuation.0 > 0.0 { "attenuator" } else { "adapter" };
        order = format!("part the cables and put the {part} away. Then {order}");
    }
    Request::Arrange(antenna, order)
}

/// Nothing moves from here until an antenna is mounted, since the turntable's cable may be tied to the
/// probe's. Returns whether someone was asked, and so can be asked again.
pub async fn connect(bench: &mut Bench<'_>, links: &mut Links, standard: Standard) -> Step<bool> {
    // The operator's word is for what was asked last, and not for what follows.
    let vouched = std::mem::take(&mut bench.options.mounted)
        && bench.journal.state.connecting == Some(standard);
    let by_hand = bench.config.rig.swap.is_none();
    let is_there = by_hand && (vouched || mounts_itself(bench));
    let begin = |state: &mut State| {
        (state.mounted, state.swapping, state.connecting) = (None, true, Some(standard));
        state.joined |= standard == Standard::Through;
    };
    bench.journal.save(begin).await?;
    if !is_there {
        let request = Request::Connect(standard, standard.order(&bench.config.measurement));
        swap(bench, (standard.key(), standard.key()), request).await?;
        links.distrust_radio();
    }
    bench.rig.room.iter().for_each(|room| room.connect(standard));
    Ok(by_hand && !is_there)
}

/// Has the operator move a manual axis, with RF off and everything else at rest.
pub async fn adjust(bench: &mut Bench<'_>, links: &mut Links, axis: Role, to: f64) -> Step {
    let resumed = bench.journal.state.turning.is_some();
    bench.rig.radio.transmit(false).await?;
    bench.journal.save(|state| state.turning = Some((axis, to))).await?;
    if !(std::mem::take(&mut bench.options.turned) && resumed) {
        ask(bench, Request::Turn { axis, to }).await?;
    }
    bench.rig.axes.0.iter_mut().for_each(|axis| axis.touched(false));
    // Whoever has just turned it has seen which antenna is there.
    bench.options.mounted |= resumed;
    let turned = bench.journal.save(|state| {
        state.turning = None;
        state.by_hand.insert(axis, to);
    });
    turned.await?;
    bench.rig.room.iter().for_each(|room| room.follower(axis)(to));
    bench.due.check = true;
    links.distrust_radio();
    Ok(bench.journal.note(Severity::Info, format!("The {axis} is at {}", axis.shown(to))).await?)
}

/// An antenna that was knocked, or mounted again, can pass at the check point and yet point
/// elsewhere than for its earlier samples.
pub async fn verify_aim(bench: &mut Bench<'_>, antenna: Antenna) -> Step {
    if bench.due.aim && compare(bench, antenna).await? == Likeness::OtherShape {
        let message = format!(
            "the {antenna} reads differently since the run was interrupted, so it has moved on its mount or the room has changed. Measure again from the start"
        );
        bench.journal.flag(suspicion::moved_code(antenna), message).await?;
    }
    bench.due.aim = false;
    Ok(())
}

fn tell_the_room(bench: &Bench<'_>, antenna: Antenna) {
    if let Some(room) = &bench.rig.room {
        room.mount(antenna);
        bench.journal.state.by_hand.iter().for_each(|(&axis, &at)| room.follower(axis)(at));
    }
}

async fn ask(bench: &mut Bench<'_>, request: Request) -> Step {
    for axis in bench.rig.axes.0.iter().filter(|axis| axis.is_loose()) {
        let message = format!(
            "Nothing holds the {}, and it is not homed. Before you confirm, make sure that it stands where it did",
            axis.role
        );
        bench.journal.note(Severity::Warning, message).await?;
    }
    bench.control.ask(|| bench.journal.publish(Notice::Ask(request))).await;
    bench.rig.axes.0.iter_mut().for_each(|axis| axis.attended());
    bench.turned_to = None;
    bench.progress.interrupt();
    bench.say("Setting up the instruments");
    Ok(())
}

/// Whether the antenna sits on an axis of this role.
fn carries_antenna(role: Role) -> bool {
    matches!(role, Role::Turntable | Role::Roll)
}

/// Of an antenna or a standard, by its key and its name.
async fn swap(bench: &mut Bench<'_>, (key, what): (&str, &str), request: Request) -> Step {
    bench.rig.radio.transmit(false).await?;
    // After a crash in mid-swap, nothing moves until the operator is clear of the rig.
    if !bench.journal.state.swapping {
        bench.park().await?;
        bench.journal.save(|state| (state.mounted, state.swapping) = (None, true)).await?;
    }
    if let Some(program) = &bench.config.rig.swap {
        bench.say(format!("Mounting the {what}"));
        bench.control.expect(program.timeout);
        let variables = vec![("QUIETZONE_ANTENNA".to_owned(), key.to_owned())];
        // Standard output is for results, so what it prints goes with the progress.
        program
            .run(Call { variables, printing: Printing::Shown, ..Call::default() })
            .await
            .map_err(|why| {
                let name = &program.words[0];
                Error::paused(format!(
                    "the swap command {name} {why}. The {what} may not be mounted"
                ))
            })?;
        bench.progress.interrupt();
        let loose = bench.rig.axes.0.iter().find(|it| it.is_loose() && carries_antenna(it.role));
        if let Some(role) = loose.map(|axis| axis.role) {
            let message = format!(
                "the {role} has no holding current and is not homed, so the swap command may have turned it unseen, and the pattern with it. Keep its motor on at rest, or give it a home switch"
            );
            bench.journal.flag(Code::LooseAxis, message).await?;
        }
    } else {
        ask(bench, request).await?;
    }
    bench.rig.axes.0.iter_mut().for_each(|axis| axis.touched(carries_antenna(axis.role)));
    Ok(())
}

/// Whether the antenna reads as it did before the run was interrupted: at the check point, and at
/// the top and on the flank of what was stored last.
async fn compare(bench: &mut Bench<'_>, antenna: Antenna) -> Step<Likeness> {
    let (journal, rig) = (&bench.journal, &bench.config.rig);
    let is_in_reach = |line: &LineKey| {
        let mut manual = rig.set_by_hand();
        line.antenna == antenna
            && manual.all(|it| journal.state.by_hand.get(&it) == Some(&it.place_in(line.pose)))
    };
    let check = journal.checks.iter().map(|check| check.point.line).rfind(is_in_reach);
    let Some(last) = check.and_then(|line| bench.main_check(line)) else {
        return Ok(Likeness::Unknown);
    };
    let (point, floor) = (bench.point(last.point.frequency), last.point.noise_floor);
    let mut lines = journal.tally.latest(antenna);
    lines.retain(|line| is_in_reach(line) && journal.tally.count(*line, point..point + 1) > 0);
    let mut stored: Vec<(LineKey, Level)> = Vec::new();
    for line in lines.into_iter().take(2) {
        let cut = levels(&bench.journal.stops(line, point..point + 1).await?, point);
        stored.extend(
            cut.into_iter().filter(|it| is_above(it.power, floor, SIGNAL)).map(|it| (line, it)),
        );
    }
    let nearest = |level: f64| {
        let off = |it: &(LineKey, Level)| (it.1.power.0 - level).abs();
        stored.iter().copied().min_by(|a, b| off(a).total_cmp(&off(b)))
    };
    let top = stored.iter().map(|it| it.1.power.0).fold(f64::MIN, f64::max);
    let Some((peak, flank)) = nearest(top).zip(nearest(top - FLANK)) else {
        return Ok(Likeness::Unknown);
    };

    bench.place().await?;
    bench.say(format!("Making sure that the {antenna} is still mounted"));
    bench.rig.radio.transmit(true).await?;
    bench.recall_carriers(last.point.line);
    bench.seek_carrier(last.point).await?;
    let max_drift = bench.config.measurement.watch.max_drift;
    let agrees = |now, then| suspicion::agree(now, then, floor, max_drift);
    let facing = (last.point.line.pose, last.point.angle, last.power);
    let others = [peak, flank].map(|(line, sample)| (line.pose, sample.angle, sample.power));
    for (pose, angle, then) in [facing].into_iter().chain(others) {
        let now = bench.level_at(pose, angle, point).await?.power;
        if !agrees(now, then) {
            let message = format!(
                "At {angle:.0} the level is {now:.1} and was {then:.1}, so this may not be the {antenna}"
            );
            bench.journal.note(Severity::Warning, message).await?;
            // A transmitter that has just died is no evidence of the antenna's shape.
            let is_steady =
                agrees(bench.level_at(facing.0, facing.1, point).await?.power, facing.2);
            let is_repeated = !agrees(bench.level_at(pose, angle, point).await?.power, then);
            return Ok(if is_steady && is_repeated {
                Likeness::OtherShape
            } else {
                Likeness::Unknown
            });
        }
    }
    bench.journal.note(Severity::Info, format!("The {antenna} reads as it did before")).await?;
    Ok(Likeness::Same)
}
