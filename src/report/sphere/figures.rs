//! A sphere's figures, for scripts.

use serde_json::{Map, Value, json};

use crate::pattern::sphere::{Figure, Figures, Refusal};
use crate::report::content::{Measured, Report, Scale};
use crate::report::rounding::rounded;
use crate::units::{Decibels, Degrees};

const NO_INPUT: &str = "it needs the power fed to the reference antenna: give `input_power` under \
                        [reference], or --reference-input";

const OWN_POWER: &str = "a radio's own power is not known";

/// Each figure that is one number, by its key: the value and its margin, or why there is none.
fn rows(
    figures: &Figures,
    report: &Report,
    scale: Scale,
) -> Vec<(&'static str, Result<[f64; 2], String>)> {
    let level = |it: Result<Figure<Decibels>, Refusal>| {
        it.map(|it| [it.value.0, it.margin.0]).map_err(|why| why.to_string())
    };
    let width = |it: Result<Figure<Degrees>, Refusal>| {
        it.map(|it| [it.value.0, it.margin.0]).map_err(|why| why.to_string())
    };
    let radiated = match (scale, figures.efficiency) {
        (Scale::Eirp(input), _) => {
            figures.radiated(input).map(|it| [it.0.0, it.1.0]).map_err(|why| why.to_string())
        }
        (_, Err(why)) => Err(why.to_string()),
        (_, Ok(_)) => Err(NO_INPUT.to_owned()),
    };
    let eirp = matches!(scale, Scale::Eirp(_)).then(|| {
        (
            "peak_eirp_dbm",
            level(figures.peak_gain).map(|[gain, margin]| [gain + scale.offset(), margin]),
        )
    });
    let of_antenna = |found| match report.options.device.is_some() && scale != Scale::Relative {
        true => Err(OWN_POWER.to_owned()),
        false => level(found),
    };
    let rest = [
        ("peak_gain_db", of_antenna(figures.peak_gain)),
        ("directivity_dbi", level(figures.directivity)),
        ("efficiency_db", of_antenna(figures.efficiency)),
        ("radiated_power_dbm", radiated),
        ("hpbw_roll_0_deg", width(figures.beamwidths[0])),
        ("hpbw_roll_90_deg", width(figures.beamwidths[1])),
        ("front_to_back_db", level(figures.front_to_back)),
        ("cross_polar_db", level(figures.cross_polar)),
        ("axial_ratio_db", level(figures.axial_ratio)),
    ];
    eirp.into_iter().chain(rest).collect()
}

fn figures(result: &Measured) -> Option<&Figures> {
    result.found.sphere.as_ref().map(|found| &found.figures)
}

/// What a sphere adds to a frequency's summary. A figure that is refused is null.
pub fn json(report: &Report, result: &Measured) -> Value {
    let Some(figures) = figures(result) else { return json!({}) };
    let (mut values, mut margins, mut refused) = (Map::new(), Map::new(), Map::new());
    let mut add = |key: &str, found: Result<(Value, Option<f64>), String>| match found {
        Ok((value, margin)) => {
            values.insert(key.into(), value);
            margins.extend(margin.map(|margin| (key.into(), json!(rounded(margin, 3)))));
        }
        Err(why) => {
            values.insert(key.into(), Value::Null);
            refused.insert(key.into(), json!(why));
        }
    };
    for (key, found) in rows(figures, report, report.scale(result)) {
        add(key, found.map(|[value, margin]| (json!(rounded(value, 3)), Some(margin))));
    }
    let direction = figures.peak_direction.map(|it| {
        let [theta, phi] = it.polar();
        let [roll, angle, theta, phi] = [it.roll, it.angle, theta, phi].map(|it| rounded(it.0, 2));
        let place = json!({ "roll": roll, "angle": angle, "theta": theta, "phi": phi });
        (place, Some(it.margin.0))
    });
    add("peak_direction_deg", direction.map_err(|why| why.to_string()));
    add("sense", figures.sense.map(|it| (json!(it.key()), None)).map_err(|why| why.to_string()));
    let efficiency = values["efficiency_db"].clone();
    let methods = result.found.sphere.iter().flat_map(|it| it.sphere.cuts.iter().zip(&it.methods));
    let cuts = methods.map(|(cut, method)| json!({ "roll_deg": cut.roll.0, "polarisation_deg": cut.polarisation.0, "method": method }));
    values.extend([
        ("cuts".into(), cuts.collect()),
        ("margins".into(), margins.into()),
        ("refused".into(), refused.into()),
    ]);
    json!({ "efficiency_db": efficiency, "sphere": values })
}
