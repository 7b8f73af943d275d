//! Simulated antennas, built from their keys.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use quietzone_pattern::{Metrics, Pattern};
use quietzone_units::{Decibels, Degrees, Hertz, Length, Millimetres};

use super::response::Response;
use super::settings::{AntennaSettings, Model, SceneError, Sense, Table};
use super::shape::{Element, Extent, Feed};
use super::space::{Field, Rotation, Vector};
use super::span::Span;

/// Reads the pattern file that an antenna's settings name.
pub(super) type Load<'a> = dyn FnMut(&str, &AntennaSettings) -> Result<Pattern, String> + 'a;

/// The steps in which a file's pattern is tabulated round the turn.
const TABLE_STEPS: u16 = 3600;

/// The gain times both beamwidths, for a typical horn.
const BEAM_GAIN_PRODUCT: f64 = 32_000.0;

/// A horn's beam is narrower in the plane of its field.
const VERTICAL_SHARE: f64 = 0.8;

const SHORT_DIPOLE_GAIN: f64 = 1.5;
const HALF_WAVE_DIPOLE_GAIN: f64 = 1.640_922;
/// Of one element of an array.
const HUYGENS_GAIN: f64 = 3.0;

const USUAL_RETURN_LOSS: Decibels = Decibels(20.0);

/// An antenna. Its lengths are in wavelengths at the scene's frequency.
#[derive(Clone, Debug)]
pub(super) struct Radiator {
    element: Element,
    /// Sideways and upwards.
    extents: [Extent; 2],
    amplitude: f64,
    /// From its own frame to that of its fixture.
    pub mount: Rotation,
    pub centre: Vector,
    feed: Vec<Response>,
    /// The size of what it reflects beyond its feed.
    residual: f64,
}

impl Radiator {
    /// `beamwidth` applies if the settings give none.
    pub fn new(
        table: &Table,
        settings: &AntennaSettings,
        beamwidth: Degrees,
        frequency: Hertz,
        load: &mut Load<'_>,
    ) -> Result<Self, SceneError> {
        let implied = if settings.pattern.is_some() { Model::File } else { Model::Horn };
        let model = settings.model.unwrap_or(implied);
        refuse_foreign_keys(table, settings, model)?;
        let wavelength = frequency.wavelength().0;
        let wavelengths = |key, length: Option<Length>, default: f64, [low, high]: [f64; 2]| {
            let range = Millimetres(low * wavelength)..=Millimetres(high * wavelength);
            length.map_or(Ok(default), |length| {
                Ok(table.within(key, length.at(frequency), range)?.0 / wavelength)
            })
        };
        let level = settings.beamwidth.unwrap_or(beamwidth);
        let level = table.within("beamwidth", level, Degrees(1.0)..=Degrees(120.0))?;
        let vertical = settings.vertical_beamwidth.unwrap_or(Degrees(VERTICAL_SHARE * level.0));
        let vertical =
            table.within("vertical_beamwidth", vertical, Degrees(0.5)..=Degrees(120.0))?;
        let floor = settings.front_to_back.unwrap_or(Decibels(30.0));
        let floor = table.within("front_to_back", floor, Decibels(10.0)..=Decibels(100.0))?;
        let back = 1.0 / floor.amplitude_ratio();
        let aperture = Element::Huygens { back, feed: feed(table, settings)? };
        let (beam_gain, point) = (BEAM_GAIN_PRODUCT / (level.0 * vertical.0), [Extent::Point; 2]);
        let (element, extents, usual_gain) = match model {
            Model::Horn => {
                // In the plane of its field, an element's back lobe has the other sign.
                let extents = [Extent::aperture(level, back), Extent::aperture(vertical, -back)];
                (aperture, extents, beam_gain)
            }
            Model::ThreeGpp => {
                (Element::ThreeGpp { beamwidths: [level, vertical], floor }, point, beam_gain)
            }
            Model::Array => {
                let elements = table.within("elements", settings.elements.unwrap_or(8), 1..=256)?;
                let rows = table.within("rows", settings.rows.unwrap_or(1), 1..=256)?;
                let spacing = wavelengths("spacing", settings.spacing, 0.5, [0.05, 10.0])?;
                let steer = settings.steer.unwrap_or_default();
                let steer = table.within("steer", steer, Degrees(-90.0)..=Degrees(90.0))?;
                let row =
                    |count: u32, steer| Extent::Row { elements: count.into(), spacing, steer };
                let extents = [row(elements, steer.0.to_radians().sin()), row(rows, 0.0)];
                (aperture, extents, HUYGENS_GAIN * f64::from(elements * rows))
            }
            Model::Omni => (Element::Omni, point, 1.0),
            Model::ShortDipole => (Element::ShortDipole, point, SHORT_DIPOLE_GAIN),
            Model::Dipole => (Element::HalfWaveDipole, point, HALF_WAVE_DIPOLE_GAIN),
            Model::File => {
                let (element, gain) = tabulate(table, settings, load)?;
                (element, point, gain)
            }
        };
        let gain = settings.gain.map_or(Decibels::from_power_ratio(usual_gain), Decibels::from);
        let gain = table.within("gain", gain, Decibels(-100.0)..=Decibels(100.0))?;
        let usual_ahead = if model == Model::Horn { 1.5 } else { 0.0 };
        let offset = |key, length, usual| wavelengths(key, length, usual, [-100.0, 100.0]);
        let mut radiator = Self {
            element,
            extents,
            amplitude: gain.amplitude_ratio(),
            mount: Rotation::about(Vector::Z, Degrees(-settings.direction.0))
                .after(Rotation::about(Vector::Y, Degrees(-settings.elevation.0)))
                .after(Rotation::about(Vector::X, settings.roll)),
            centre: Vector {
                x: offset("ahead", settings.ahead, usual_ahead)?,
                y: -offset("aside", settings.aside, 0.0)?,
                z: offset("above", settings.above, 0.0)?,
            },
            feed: Vec::new(),
            residual: table
                .within(
                    "return_loss",
                    settings.return_loss.unwrap_or(USUAL_RETURN_LOSS),
                    Decibels(0.1)..=Decibels(100.0),
                )?
                .amplitude_ratio()
                .recip(),
        };
        if let Some(wanted) = settings.efficiency {
            let wanted = table.within("efficiency", wanted, Decibels(-100.0)..=Decibels(0.0))?;
            let own = radiator.efficiency(&Span::new(&[frequency], frequency));
            radiator.amplitude *= (wanted.power_ratio() / own).sqrt();
        }
        radiator.feed = Response::all(table, settings, frequency)?;
        Ok(radiator)
    }

    /// The factor of its field that is the same at every frequency. Like [`Self::spread`], it is in
    /// the antenna's own frame. With that and [`Self::tune`], its square is the gain.
    pub fn polarised(&self, to: Vector) -> Field {
        self.element.field(to).scaled(self.amplitude.into())
    }

    /// Multiplies a value for each frequency by what depends on both frequency and direction.
    pub fn spread(&self, to: Vector, span: &Span, values: &mut [Complex64]) {
        self.extents[0].apply(-to.y, span, values);
        self.extents[1].apply(to.z, span, values);
        let leads = span.phasors(TAU * self.centre.dot(to));
        values.iter_mut().zip(leads).for_each(|(value, (_, lead))| *value *= lead);
    }

    /// Like [`Self::spread`], for a wave that spreads from `distance` along `from`. Returns the direction
    /// in which the antenna sees it. What its size does counts only if that exceeds the share `least`.
    pub fn spread_near(
        &self,
        from: Vector,
        distance: f64,
        least: f64,
        span: &Span,
        values: &mut [Complex64],
    ) -> Vector {
        if distance.is_infinite() {
            self.spread(from, span, values);
            return from;
        }
        let (to, own) = (from * distance - self.centre).split();
        for (extent, sine) in self.extents.into_iter().zip([-to.y, to.z]) {
            // The lag of its edge behind its middle.
            if PI * extent.length().powi(2) / (4.0 * own) > least {
                extent.apply_near(sine, own, span, values);
            } else {
                extent.apply(sine, span, values);
            }
        }
        let leads = span.phasors(TAU * (distance - own));
        values
            .iter_mut()
            .zip(leads)
            .for_each(|(value, (_, lead))| *value *= lead * (distance / own));
        to
    }

    /// How far its middle is before the turntable's axis, its width and its height.
    pub fn lengths(&self) -> [f64; 3] {
        [self.mount.apply(self.centre).x, self.extents[0].length(), self.extents[1].length()]
    }

    /// Multiplies a value for each frequency by the response of its feed.
    pub fn tune(&self, span: &Span, values: &mut [Complex64]) {
        self.feed.iter().for_each(|part| part.apply(span, values));
    }

    /// Its reflection Γ at the one frequency of `span`. The parts of its feed add in power, since their
    /// transmissions only multiply, so that |Γ|² is what a lossless feed does not pass.
    pub fn reflection(&self, span: &Span) -> Complex64 {
        let (scale, mut passed) = (span.scales[0], Complex64::ONE);
        let (mut sum, mut power) = (Complex64::ZERO, 0.0);
        for part in &self.feed {
            let mut own = [Complex64::ONE];
            part.apply(span, &mut own);
            let reflection = part.reflection(scale, own[0]);
            sum += reflection * passed * passed;
            power += (reflection * passed).norm_sqr();
            passed *= own[0];
        }
        let feed = Complex64::from_polar(power.sqrt(), sum.arg());
        // An antenna of more gain is longer, so its aperture's reflection comes later.
        let residual = Complex64::from_polar(self.residual, -TAU * self.amplitude * scale);
        (feed + residual) / (1.0 + residual.conj() * feed)
    }

    /// Its whole field in a direction of its own frame, at the one frequency of `span`.
    pub fn field(&self, to: Vector, span: &Span) -> Field {
        let mut factor = [Complex64::ONE];
        self.spread(to, span, &mut factor);
        self.tune(span, &mut factor);
        self.polarised(to).scaled(factor[0])
    }

    /// Its mean gain over all directions, at the one frequency of `span`.
    pub fn efficiency(&self, span: &Span) -> f64 {
        const RINGS: u16 = 180;
        const SPOKES: u16 = 90;
        let mut sum = 0.0;
        for ring in 0..RINGS {
            let (sin, x) = (PI * (f64::from(ring) + 0.5) / f64::from(RINGS)).sin_cos();
            for spoke in 0..SPOKES {
                let round = Complex64::from_polar(sin, TAU * f64::from(spoke) / f64::from(SPOKES));
                sum += sin * self.field(Vector { x, y: round.re, z: round.im }, span).power();
            }
        }
        sum * PI / (2.0 * f64::from(RINGS * SPOKES))
    }
}

fn feed(table: &Table, settings: &AntennaSettings) -> Result<Feed, SceneError> {
    let ratio = settings.axial_ratio.unwrap_or_default();
    let minor = 1.0
        / table.within("axial_ratio", ratio, Decibels(0.0)..=Decibels(100.0))?.amplitude_ratio();
    // Sent along x, a right-handed field turns from y to z, so y leads.
    let minor = match settings.sense {
        None => 0.0,
        Some(Sense::Right) => minor,
        Some(Sense::Left) => -minor,
    };
    let leak = settings.cross_polar.map_or(Ok(0.0), |level| {
        let level = table.within("cross_polar", level, Decibels(-100.0)..=Decibels(-6.0));
        level.map(Decibels::amplitude_ratio)
    })?;
    let size = minor.hypot(1.0);
    Ok(Feed { vertical: (1.0 / size).into(), horizontal: Complex64::I * minor / size, leak })
}

/// A file's pattern with a peak of 1, and the peak gain that the file states.
fn tabulate(
    table: &Table,
    settings: &AntennaSettings,
    load: &mut Load<'_>,
) -> Result<(Element, f64), SceneError> {
    let Some(name) = &settings.pattern else {
        return Err(table.refuse("model", "this model needs a file: add pattern = \"FILE\""));
    };
    let pattern = load(name, settings).map_err(|why| table.refuse("pattern", why))?;
    if !pattern.is_absolute() && settings.gain.is_none() && settings.efficiency.is_none() {
        let message =
            format!("{name} holds a relative pattern: add its peak, like gain = \"12 dBi\"");
        return Err(table.refuse("pattern", message));
    }
    let peak = pattern.highest();
    let amplitudes = (0..=TABLE_STEPS).map(|step| {
        let angle = Degrees(360.0 * f64::from(step) / f64::from(TABLE_STEPS) - 180.0);
        Decibels(pattern.gain_at(angle).0 - peak.0).amplitude_ratio()
    });
    let facing = Metrics::of(&pattern).peak_angle.0.to_radians();
    Ok((Element::Tabulated { amplitudes: amplitudes.collect(), peak: facing }, peak.power_ratio()))
}

/// A key that the model would ignore is a mistake.
fn refuse_foreign_keys(
    table: &Table,
    settings: &AntennaSettings,
    model: Model,
) -> Result<(), SceneError> {
    let beam = (matches!(model, Model::Horn | Model::ThreeGpp), "\"horn\" or \"3gpp\"");
    let front = (beam.0 || model == Model::Array, "\"horn\", \"3gpp\" or \"array\"");
    let (array, file) = ((model == Model::Array, "\"array\""), (model == Model::File, "\"file\""));
    let fed = (matches!(model, Model::Horn | Model::Array), "\"horn\" or \"array\"");
    let keys = [
        ("beamwidth", settings.beamwidth.is_some(), beam),
        ("vertical_beamwidth", settings.vertical_beamwidth.is_some(), beam),
        ("sense", settings.sense.is_some(), fed),
        ("cross_polar", settings.cross_polar.is_some(), fed),
        ("rows", settings.rows.is_some(), array),
        ("front_to_back", settings.front_to_back.is_some(), front),
        ("elements", settings.elements.is_some(), array),
        ("spacing", settings.spacing.is_some(), array),
        ("steer", settings.steer.is_some(), array),
        ("pattern", settings.pattern.is_some(), file),
        ("column", settings.column.is_some(), file),
        ("cut", settings.cut.is_some(), file),
        ("mirror", settings.mirror.is_some(), file),
    ];
    let pairs = [
        (
            "axial_ratio",
            settings.axial_ratio.is_some() && settings.sense.is_none(),
            "needs `sense`",
        ),
        ("resonance", settings.resonance.is_some() && settings.q.is_none(), "needs `q`"),
        ("efficiency", settings.efficiency.and(settings.gain).is_some(), "sets `gain`: give one"),
    ];
    if let Some((key, _, why)) = pairs.into_iter().find(|&(_, wrong, _)| wrong) {
        return Err(table.refuse(key, format!("`{key}` {why}")));
    }
    match keys.into_iter().find(|&(_, given, (applies, _))| given && !applies) {
        Some((key, _, (_, models))) => Err(table.refuse(
            key,
            format!("`{key}` applies only with model = {models}; remove it or change the model"),
        )),
        None => Ok(()),
    }
}
