//! Touchstone 1 and 2: one S-parameter against frequency.

mod reflection;
mod written;

use num_complex::Complex64;

use super::fault::{Fault, FormatError, quoted};
use super::limits::FREQUENCIES;
use super::number::{self, Number};
use super::text::{self, Line};
use super::unit::Unit;
use super::warning::Warnings;
use crate::units::Hertz;
use written::{Form, Point, Written};

pub use reflection::read_reflection;
pub use written::Extent;

/// More than any network analyzer has, and few enough that a count of pairs cannot overflow.
const MOST_PORTS: usize = 1000;

/// The numbers on a row of noise data, which may follow those of two ports.
const NOISE_ROW: usize = 5;

/// S21, or S11 if there is one port.
#[derive(Clone, Debug)]
pub struct Touchstone {
    pub ports: usize,
    /// Ascending, and never none. One occurs twice where two segments of a sweep join.
    pub frequencies: Vec<Hertz>,
    pub values: Vec<Complex64>,
    pub warnings: Warnings,
    pub(super) extent: Extent,
}

impl Touchstone {
    pub fn parameter(&self) -> &'static str {
        if self.ports == 1 { "S11" } else { "S21" }
    }
}

/// `None` if the file is of another kind. Version 1 takes its count of ports from `name`.
pub fn read_touchstone(name: &str, bytes: &[u8]) -> Option<Result<Touchstone, FormatError>> {
    let read = || {
        let text = text::decoded(bytes)?;
        let lines = text::lines(&text)?;
        is_touchstone(name, &lines).then(|| read(name, &lines)).transpose()
    };
    // Where only the content could tell, a file that is not even text is of another kind.
    let is_text = || text::decoded(bytes).is_ok_and(|text| text::lines(&text).is_ok());
    match read() {
        Err(_) if !has_its_extension(name) && !is_text() => None,
        read => read.map_err(|fault: Fault| fault.in_file(name)).transpose(),
    }
}

fn ports_in(name: &str) -> Option<usize> {
    let extension = name.rsplit_once('.')?.1.to_lowercase();
    extension.strip_prefix('s')?.strip_suffix('p')?.parse().ok()
}

pub fn has_its_extension(name: &str) -> bool {
    ports_in(name).is_some() || name.to_lowercase().ends_with(".ts")
}

pub fn is_touchstone(name: &str, lines: &[Line<'_>]) -> bool {
    let first = lines.iter().map(content).find(|text| !text.is_empty()).unwrap_or_default();
    let is_options = |text: &str| {
        text.split_whitespace().count() >= 3 && Reader::default().options(0, text).is_ok()
    };
    has_its_extension(name)
        || first.to_lowercase().starts_with("[version]")
        || first.strip_prefix('#').is_some_and(is_options)
}

/// Without its comment, or the wrapping that a file fetched over SCPI can keep.
fn content<'a>(line: &Line<'a>) -> &'a str {
    let mut text = line.text.trim();
    if let [b'#', digits @ b'1'..=b'9', ..] = *text.as_bytes() {
        text = text.get(2 + usize::from(digits - b'0')..).unwrap_or(text);
    }
    let text = text.split_once('!').map_or(text, |it| it.0).trim();
    if text == "BEGIN" || text == "END" { "" } else { text }
}

#[derive(Default)]
struct Reader {
    version_2: bool,
    ports: Option<usize>,
    written: Written,
    /// Whether S12 comes before S21, if version 2 has said.
    row_by_row: Option<bool>,
    triangle: bool,
    announced: Option<usize>,
    in_data: bool,
    /// The port whose reflection is wanted, in place of S21.
    reflected: Option<usize>,
    /// How many of its numbers the last point has, until it is whole.
    had: usize,
}

pub fn read(name: &str, lines: &[Line<'_>]) -> Result<Touchstone, Fault> {
    read_parameter(name, lines, None)
}

fn read_parameter(
    name: &str,
    lines: &[Line<'_>],
    reflected: Option<usize>,
) -> Result<Touchstone, Fault> {
    let mut reader =
        Reader { ports: ports_in(name), in_data: true, reflected, ..Reader::default() };
    let mut numbers = Vec::new();
    for line in lines {
        let text = content(line);
        let goes_on = if let Some(options) = text.strip_prefix('#') {
            // Only the first option line counts.
            if reader.written.option_line.is_none() {
                reader.options(line.number, options)?;
            }
            true
        } else if let Some((keyword, value)) =
            text.strip_prefix('[').and_then(|it| it.split_once(']'))
        {
            reader.keyword(line.number, keyword, value.trim())?
        } else if reader.in_data && !text.is_empty() {
            split(line.number, text, &mut numbers)?;
            reader.row(line.number, &numbers)?
        } else {
            true
        };
        if !goes_on {
            break;
        }
    }
    reader.finish()
}

fn split(line: usize, text: &str, numbers: &mut Vec<f64>) -> Result<(), Fault> {
    numbers.clear();
    for word in number::words(text, number::commas_part(text)) {
        numbers.push(match Number::parse(word) {
            Some(Number { value, unit: None, .. }) => value,
            // Zero, in decibels.
            _ if word.eq_ignore_ascii_case("-inf") => f64::NEG_INFINITY,
            _ => return Err(number::not_a_number(line, word)),
        });
    }
    Ok(())
}

impl Reader {
    fn options(&mut self, line: usize, text: &str) -> Result<(), Fault> {
        self.written.option_line = Some(line);
        for word in text.split_whitespace() {
            match (word.to_lowercase().as_str(), Unit::parse(word)) {
                ("ma", _) => self.written.form = Form::MagnitudeAngle,
                ("db", _) => self.written.form = Form::DecibelsAngle,
                ("ri", _) => self.written.form = Form::RealImaginary,
                (_, Some(Unit::Frequency(size))) => self.written.unit = Some(size),
                ("s" | "r", _) => {}
                ("y" | "z" | "h" | "g", _) => {
                    let why = format!("it holds {word}-parameters. Save S-parameters");
                    return Err(Fault::at(line, why));
                }
                (word, _) if number::value(word.trim_start_matches('r')).is_some() => {}
                _ => {
                    let why = "is no Touchstone option. Write the line like # GHz S RI R 50";
                    return Err(Fault::at(line, format!("{} {why}", quoted(word))));
                }
            }
        }
        Ok(())
    }

    /// Returns whether more of the network's data may follow.
    fn keyword(&mut self, line: usize, keyword: &str, value: &str) -> Result<bool, Fault> {
        let count = || value.parse().map_err(|_| number::not_a_number(line, value));
        let one_of = |choices: &[&str]| {
            choices.iter().position(|choice| choice.eq_ignore_ascii_case(value)).ok_or_else(|| {
                let (value, choices) = (quoted(value), choices.join(" or "));
                Fault::at(line, format!("[{keyword}] is {value}, but must be {choices}"))
            })
        };
        let name = keyword.trim().to_lowercase();
        let ends = matches!(name.as_str(), "noise data" | "end");
        if !ends && !self.written.points.is_empty() {
            return Err(Fault::at(line, format!("{} stands among the data", quoted(keyword))));
        }
        match name.as_str() {
            "version" => (self.version_2, self.in_data) = (true, false),
            "number of ports" => self.ports = Some(count()?),
            "number of frequencies" => self.announced = Some(count()?),
            "two-port data order" => self.row_by_row = Some(one_of(&["21_12", "12_21"])? == 1),
            "matrix format" => self.triangle = one_of(&["Full", "Lower", "Upper"])? > 0,
            "mixed-mode order" => {
                return Err(Fault::at(line, "it is mixed-mode. Save single-ended S-parameters"));
            }
            "network data" => self.in_data = true,
            _ => {}
        }
        Ok(!ends)
    }

    /// How many numbers a point has, and where the pair wanted starts among them.
    fn shape(&self, ports: usize) -> (usize, usize) {
        let pairs = if self.triangle { ports * (ports + 1) / 2 } else { ports * ports };
        let wanted = match ports {
            1 => 0,
            _ if self.reflected == Some(1) => 0,
            _ if self.reflected.is_some() => pairs - 1,
            // A triangle is symmetric, and starts S11, S21 or S11, S12.
            _ if self.triangle => 1,
            2 if self.row_by_row != Some(true) => 1,
            _ => ports,
        };
        (1 + 2 * pairs, 1 + 2 * wanted)
    }

    fn row(&mut self, line: usize, numbers: &[f64]) -> Result<bool, Fault> {
        let by_count = [(3, 1), (9, 2)].into_iter().find(|it| it.0 == numbers.len());
        self.ports = self.ports.or(by_count.map(|it| it.1));
        let ports =
            self.ports.filter(|ports| (1..=MOST_PORTS).contains(ports)).ok_or_else(|| {
                Fault::at(line, "the count of ports is not clear. End the file's name like .s2p")
            })?;
        let (size, wanted) = self.shape(ports);
        let points = &mut self.written.points;
        if let (0, Some(&frequency)) = (self.had, numbers.first()) {
            let falls = points.last().is_some_and(|last| frequency <= last.frequency);
            if falls && !self.version_2 && ports == 2 && numbers.len() == NOISE_ROW {
                return Ok(false);
            }
            points.push(Point { line, frequency, ..Point::default() });
            FREQUENCIES.check(points.len())?;
        }
        let (Some(point), had) = (points.last_mut(), self.had) else { return Ok(true) };
        for (start, pair) in [(1, &mut point.s11), (wanted, &mut point.wanted)] {
            for (at, slot) in (start..).zip(pair) {
                *slot =
                    at.checked_sub(had).and_then(|at| numbers.get(at)).copied().unwrap_or(*slot);
            }
        }
        // Version 1 wraps only larger matrices.
        let is_short = !self.version_2 && ports <= 2 && numbers.len() < size;
        if had + numbers.len() > size || is_short {
            let count = if had == 0 { numbers.len() } else { had };
            return Err(miscount(point.line, count, size, ports));
        }
        self.had = (had + numbers.len()) % size;
        Ok(true)
    }

    fn finish(mut self) -> Result<Touchstone, Fault> {
        let (Some(ports), Some(last)) = (self.ports, self.written.points.last()) else {
            return Err(Fault::new("it holds no network data. Save it again"));
        };
        if self.had > 0 {
            return Err(miscount(last.line, self.had, self.shape(ports).0, ports));
        }
        let points = self.written.points.len();
        if let Some(announced) = self.announced.filter(|&announced| announced != points) {
            let why = format!("it announces {announced} frequencies, and holds {points}");
            return Err(Fault::new(format!("{why}. Save it again")));
        }
        let mut warnings = Warnings::default();
        self.written.join_segments(&mut warnings)?;
        self.written.check(if self.reflected.is_some() { 1 } else { ports })?;
        if self.written.option_line.is_none() {
            warnings.doubt("it has no option line, so it was read as GHz, magnitude and angle");
        }
        if self.version_2 && ports == 2 && !self.triangle && self.row_by_row.is_none() {
            warnings.doubt("it has no [Two-Port Data Order], so S21 was taken to precede S12");
        }
        let (frequencies, values) = self.written.sweep()?;
        let file =
            Touchstone { ports, frequencies, values, warnings, extent: self.written.extent() };
        if file.values.iter().all(|value| value.norm_sqr() == 0.0) {
            return Err(Fault::new(format!(
                "{} is zero throughout, so it was not measured. Measure and save {0}",
                self.reflected.map_or(file.parameter().to_owned(), |port| format!("S{port}{port}"))
            )));
        }
        Ok(file)
    }
}

fn miscount(line: usize, count: usize, size: usize, ports: usize) -> Fault {
    let why = format!("the point has {count} numbers, but one of a {ports}-port file has {size}");
    Fault::at(line, format!("{why}. Check the line, and that the name ends in .s{ports}p rightly"))
}
