//! The probe's gain, as a user gives it: a figure, or a file.

use super::file::{KnownFile, read_known};
use crate::formats::fault::FormatError;
use crate::formats::options::PatternOptions;
use crate::reconstruct::{Code, Probe, Reason};
use crate::units::{Dbi, Hertz};

#[derive(Clone, Debug)]
pub enum ProbeGain {
    Stated(Dbi),
    File(String, Box<KnownFile>),
}

impl ProbeGain {
    /// `read` gives the bytes of a file.
    pub fn new(
        text: &str,
        read: impl FnOnce(&str) -> Result<Vec<u8>, String>,
    ) -> Result<Self, String> {
        let no_gain = match text.parse::<Dbi>() {
            Ok(gain) if (-50.0..=80.0).contains(&gain.0) => return Ok(Self::Stated(gain)),
            Ok(_) => return Err("give from -50 dBi to 80 dBi".into()),
            Err(why) => why,
        };
        let is_figure =
            text.trim_start().starts_with(|c: char| c.is_ascii_digit() || "+-".contains(c));
        let bytes = read(text)
            .map_err(|why| if is_figure { format!("{no_gain}, or name a file") } else { why })?;
        let file =
            read_known(text, &bytes, &PatternOptions::default()).map_err(|why| why.to_string())?;
        Ok(Self::File(text.to_owned(), Box::new(file)))
    }

    /// At one of `count` frequencies, with what there is to say of it.
    pub fn at(&self, frequency: Hertz, count: usize) -> Result<(Probe, Vec<Reason>), FormatError> {
        match self {
            Self::Stated(gain) => {
                let message = "The probe is taken to have the same gain at every frequency. Whatever it \
                               differs by goes straight into the result, so give a file of its gain against \
                               frequency if you have one.";
                let remark = (count > 1).then(|| Reason::remark(Code::KnownPattern, message));
                Ok((
                    Probe { gain: (*gain).into(), ..Probe::default() },
                    remark.into_iter().collect(),
                ))
            }
            Self::File(name, file) => {
                let (probe, warnings) = file.as_probe(frequency)?;
                Ok((probe, warnings.iter().map(|it| it.reason(Code::KnownPattern, name)).collect()))
            }
        }
    }
}
