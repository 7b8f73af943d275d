//! A pattern file, read once, and what it gives at each frequency.

use super::choice::{self, Choice};
use super::content::Content;
use super::format::Format;
use super::scale::{Account, Scale};
use super::{datasheet, rolls};
use crate::formats::fault::{Fault, FormatError, listed, option};
use crate::formats::options::PatternOptions;
use crate::formats::plane;
use crate::formats::table::FREQUENCY_TOLERANCE;
use crate::formats::warning::Warnings;
use crate::formats::{foreign, source, text, touchstone};
use crate::pattern::Pattern;
use crate::reconstruct::{Known, KnownCut, Probe};
use crate::units::{Decibels, Degrees, Hertz, Millimetres};

/// A cut may miss the file's highest level by this much without remark, and by this without doubt.
const MISSED_PEAK: [f64; 2] = [0.5, 1.5];

/// All that a file tells of an antenna: cuts, or only its gain against frequency.
#[derive(Clone, Debug)]
pub struct KnownFile {
    name: String,
    format: Format,
    options: PatternOptions,
    content: Content,
    takes_sectors: bool,
}

/// What a file tells at one frequency.
#[derive(Clone, Debug)]
pub struct KnownAt {
    pub known: Known,
    /// Of its gain at 95 %, if the file states it.
    pub uncertainty: Option<Decibels>,
    /// The frequency that the file states for it.
    pub frequency: Option<Hertz>,
    pub warnings: Warnings,
}

/// A pattern, and how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PatternFile {
    pub pattern: Pattern,
    /// The frequency that the file states for this pattern.
    pub frequency: Option<Hertz>,
    /// What the user should know, such as a peak that is not on the cut.
    pub warnings: Warnings,
    pub format: Format,
    /// The cut taken.
    pub cut: String,
    /// Every full cut at this frequency, in the order that the `cut` option numbers them.
    pub cuts: Vec<String>,
    /// The cuts at other rolls and polarisations, if the file has them.
    pub others: Vec<KnownCut>,
    /// Every frequency in the file.
    pub frequencies: Vec<Hertz>,
    /// The steps from the file's numbers to the pattern.
    pub steps: Vec<String>,
}

/// Reads a file in any known format. `name` is for messages, and may end in `#` and a sheet.
pub fn read_known(
    name: &str,
    bytes: &[u8],
    options: &PatternOptions,
) -> Result<KnownFile, FormatError> {
    let read = || {
        let text = source::text(name, bytes)?;
        let lines = text::lines(&text)?;
        if touchstone::is_touchstone(name, &lines) {
            return Err(Fault::new(
                "it is a Touchstone file, a sweep at one angle, and not a pattern. A pattern has \
                 an angle and a gain on each row",
            ));
        }
        let format = Format::detect(&lines, options);
        if let Some(fault) = foreign::text(&lines).filter(|_| format == Format::Table) {
            return Err(fault);
        }
        let content = format.read(&lines, options)?;
        Ok(KnownFile {
            name: name.to_owned(),
            format,
            options: options.clone(),
            content,
            takes_sectors: false,
        })
    };
    read().map_err(|fault| fault.in_file(name))
}

/// Reads one cut from a file in any known format. `frequency` picks among several.
pub fn read_pattern(
    name: &str,
    bytes: &[u8],
    frequency: Option<Hertz>,
    options: &PatternOptions,
) -> Result<PatternFile, FormatError> {
    read_known(name, bytes, options)?.pattern(frequency)
}

impl KnownFile {
    pub fn format(&self) -> Format {
        self.format
    }

    /// Whether it gives only the peak gain against frequency, as a data sheet does.
    pub fn is_datasheet(&self) -> bool {
        !self.content.gains.is_empty()
    }

    /// What it tells of the antenna at the frequency measured.
    pub fn at(&self, frequency: Hertz) -> Result<KnownAt, FormatError> {
        if self.is_datasheet() {
            let (gains, mut warnings) = self.gains()?;
            let frequency = self.options.pattern_frequency.unwrap_or(frequency);
            let gain = datasheet::gain_at(&gains, frequency, &mut warnings);
            let known = Known::Gain(gain.map_err(|it| it.in_file(&self.name))?);
            if datasheet::beside(&self.content.doubts, frequency).is_some_and(|it| it > 0.0) {
                warnings.doubt(format!(
                    "the measurement that gave the gain at {frequency} was not good. Read why in its report, and calibrate again"
                ));
            }
            let uncertainty =
                datasheet::beside(&self.content.uncertainties, frequency).map(Decibels);
            return Ok(KnownAt { known, uncertainty, frequency: Some(frequency), warnings });
        }
        let PatternFile { pattern, frequency, warnings, others, .. } =
            self.pattern(Some(frequency))?;
        let main = KnownCut { roll: Degrees(0.0), polarisation: Degrees(0.0), pattern };
        let known = Known::Cuts([main].into_iter().chain(others).collect());
        Ok(KnownAt { known, uncertainty: None, frequency, warnings })
    }

    /// The same for an antenna that is the probe, and so looks along its boresight.
    pub fn as_probe(&self, frequency: Hertz) -> Result<(Probe, Warnings), FormatError> {
        let KnownAt { known, uncertainty, warnings, .. } = self.at(frequency)?;
        if !known.is_absolute() {
            let why = "its levels are relative, and the probe's gain must be in dBi. Give a table \
                       of frequency_hz and gain_dbi";
            return Err(Fault::new(why).in_file(&self.name));
        }
        let gain = known.main_cut().map_or(known.highest(), |cut| cut.gain_at(Degrees(0.0)));
        let behind = datasheet::beside(&self.content.centres, frequency).map(Millimetres);
        Ok((Probe { gain, uncertainty, behind }, warnings))
    }

    /// A data sheet's rows, in dBi.
    pub fn gains(&self) -> Result<(Vec<(Hertz, Decibels)>, Warnings), FormatError> {
        let refuse = |why: String| Fault::new(why).in_file(&self.name);
        if self.options.peak_gain.is_some() || self.options.cut.is_some() {
            let (gain, cut) = (option("peak_gain"), option("cut"));
            return Err(refuse(format!("it gives only gains, so leave out {gain} and {cut}")));
        }
        let (content, mut account) = (&self.content, self.account());
        let span = plane::span(content.gains.iter().map(|row| row.1));
        let scale = Scale::settle(content, span, span.1, &self.options, &mut account)
            .map_err(|fault| fault.in_file(&self.name))?;
        if !scale.absolute {
            return Err(refuse(format!(
                "it has no angles, and its levels against frequency are not gains in dBi. If they \
                 are, or are antenna factors in dB/m, say so with {}",
                option("unit")
            )));
        }
        let gains = content.gains.iter().map(|&(at, value)| (at, scale.level(value)));
        Ok((gains.collect(), account.warnings))
    }

    /// The cut that the options pick. `frequency` picks among several.
    pub fn pattern(&self, frequency: Option<Hertz>) -> Result<PatternFile, FormatError> {
        self.cut(frequency).map(|it| it.0).map_err(|it| it.in_file(&self.name))
    }

    /// The same file, whose cuts may cover only part of the turn, as the result of a sector scan does.
    pub fn with_sectors(self) -> Self {
        Self { takes_sectors: true, ..self }
    }

    /// The same file, with another cut picked.
    pub fn with_cut(&self, cut: &str) -> Self {
        let options = PatternOptions { cut: Some(cut.to_owned()), ..self.options.clone() };
        Self { options, ..self.clone() }
    }

    /// Of a sphere, the gain in both polarisations together at each roll, when the cut picked is at
    /// roll 0. Of other files, nothing or only that cut.
    pub fn totals(&self, frequency: Option<Hertz>) -> Result<Vec<(Degrees, Pattern)>, FormatError> {
        let totals = || {
            let (file, choice, scale) = self.cut(frequency)?;
            let mut totals = Vec::new();
            for (roll, cut) in rolls::great_circles(&choice.cut, &choice.rest) {
                totals.push((Degrees(roll), scale.pattern(&cut, self.options.mirror)?));
            }
            let main =
                KnownCut { roll: Degrees(0.0), polarisation: Degrees(0.0), pattern: file.pattern };
            let posed: Vec<_> = [main].into_iter().chain(file.others).collect();
            for cut in posed.iter().filter(|_| choice.cut.pose.is_some()) {
                let is_across = |it: &&KnownCut| {
                    it.roll == cut.roll && it.polarisation.0 == cut.polarisation.0 + 90.0
                };
                let Some(across) = posed.iter().find(is_across) else { continue };
                let sum = cut.pattern.points().map(|(angle, gain)| {
                    let power = gain.power_ratio() + across.pattern.gain_at(angle).power_ratio();
                    (angle, Decibels::from_power_ratio(power))
                });
                let sum = Pattern::partial(sum).ok().map(|it| it.with_absolute(scale.absolute));
                totals.extend(sum.map(|sum| (cut.roll, sum)));
            }
            Ok(totals)
        };
        totals().map_err(|fault: Fault| fault.in_file(&self.name))
    }

    fn account(&self) -> Account {
        Account { steps: self.content.steps.clone(), warnings: self.content.warnings.clone() }
    }

    fn cut(&self, measured: Option<Hertz>) -> Result<(PatternFile, Choice, Scale), Fault> {
        let wanted = self.options.pattern_frequency.or(measured);
        let (content, options, mut account) = (&self.content, &self.options, self.account());
        if self.is_datasheet() {
            return Err(Fault::new(
                "it gives a level against frequency, and no angle varies, so it is not a cut. It \
                 can stand only for a reference antenna's gain",
            ));
        }
        let size = self.frequency_size(wanted, &mut account)?;
        let scaled = wanted.map(|wanted| Hertz(wanted.0 / size));
        let choice =
            choice::choose(&content.cuts, scaled, options.cut.as_deref(), self.takes_sectors)?;
        let hertz = |stated: Hertz| Hertz((stated.0 * size).round());
        let stated = choice.cut.frequency.map(hertz);
        let other = wanted.and_then(|wanted| match stated {
            Some(stated) => is_far(stated, wanted).then(|| format!("the pattern is for {stated}")),
            None => content.title.other_than(wanted).map(|it| format!("the title gives {it}")),
        });
        if let Some((other, wanted)) = other.zip(wanted) {
            account.warnings.doubt(format!(
                "{other}, not {wanted}. Use one for {wanted}, or accept this one by giving its \
                 frequency with {}",
                option("pattern_frequency")
            ));
        }
        let span = plane::span(choice.cut.points.iter().map(|point| point.1));
        let scale = Scale::settle(content, span, choice.peak, options, &mut account)?;
        self.warn_of_the_rest(&choice, scale, &mut account.warnings);
        scale.warn_of_repeats(&choice.cut, &mut account.warnings);
        account.steps.extend(options.mirror.then(|| "mirrored".to_owned()));
        let other = |([roll, polarisation], cut): &([f64; 2], _)| {
            let (roll, polarisation) = (Degrees(*roll), Degrees(*polarisation));
            Ok(KnownCut { roll, polarisation, pattern: scale.pattern(cut, options.mirror)? })
        };
        let others = rolls::others(&choice.cut, &choice.rest);
        let file = PatternFile {
            pattern: scale.pattern(&choice.cut, options.mirror)?,
            others: others.iter().map(other).collect::<Result<_, Fault>>()?,
            frequency: stated.or(content.title.frequency()),
            warnings: account.warnings,
            format: self.format,
            cut: choice.cut.label(),
            cuts: choice.offered.clone(),
            frequencies: choice.frequencies.iter().copied().map(hertz).collect(),
            steps: account.steps,
        };
        Ok((file, choice, scale))
    }

    /// The size in hertz of the unit of the cuts' frequencies. Where they have none, it is the one
    /// that makes one of them the frequency wanted.
    fn frequency_size(&self, wanted: Option<Hertz>, account: &mut Account) -> Result<f64, Fault> {
        if !self.content.bare_frequencies {
            return Ok(1.0);
        }
        let mut headings: Vec<_> = self.content.cuts.iter().filter_map(|it| it.frequency).collect();
        headings.dedup();
        let fits = |&(_, size): &(&str, f64)| {
            wanted
                .is_some_and(|wanted| headings.iter().any(|it| !is_far(Hertz(it.0 * size), wanted)))
        };
        let numbers = listed(headings.iter().map(|heading| heading.0));
        let units = [("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3), ("Hz", 1.0)];
        let (unit, size) = units.into_iter().find(fits).ok_or_else(|| {
            Fault::new(format!(
                "its columns are headed {numbers}, with no unit of frequency. Put the unit in the \
                 headings, like \"2400 MHz\", or choose with {} or {}",
                option("pattern_frequency"),
                option("column")
            ))
        })?;
        account.warnings.remark(format!("the headings {numbers} were taken as {unit}"));
        Ok(size)
    }

    /// Warns of what the cuts that were not taken hold. It is no doubt where the user chose.
    fn warn_of_the_rest(&self, choice: &Choice, scale: Scale, warnings: &mut Warnings) {
        let by_default = self.options.cut.is_none() && choice.cut.pose.is_none();
        let missed = scale.level(choice.peak).0 - scale.level(choice.cut.peak()).0;
        if missed > MISSED_PEAK[0] {
            warnings.doubt_if(
                by_default && missed > MISSED_PEAK[1],
                format!(
                    "the file's highest level is {missed:.1} dB above the peak of this cut. Check \
                     that it is the plane that the turntable sweeps, and name the cut with {}",
                    option("cut")
                ),
            );
        }
        if by_default && self.content.is_along_x {
            warnings.remark(format!(
                "phi=0 is the E-plane. If the antenna is mounted with its polarisation along the \
                 turntable's axis, give {} as phi=90",
                option("cut")
            ));
        }
        if let Some(partial) = choice.partial.as_ref().filter(|_| self.options.cut.is_none()) {
            warnings.doubt(format!(
                "it holds another cut, {partial}, which is no full turn and was left out. If {} is \
                 the one wanted, name it with {}",
                choice.cut.label(),
                option("cut")
            ));
        }
    }
}

fn is_far(stated: Hertz, wanted: Hertz) -> bool {
    (stated.0 / wanted.0 - 1.0).abs() > FREQUENCY_TOLERANCE
}
