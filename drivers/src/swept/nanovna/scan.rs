//! What the shell's `scan` prints: for each point the frequency, S11 and S21. Nothing here does I/O.

use num_complex::Complex64;

use crate::swept::device::Parameter;
use crate::swept::shell;
use crate::units::Hertz;

/// A 32-bit frequency and four 32-bit floats.
pub(super) const POINT_BYTES: usize = 20;
/// How the DiSlord firmware prints infinity.
const INFINITY: &str = "\x19";
/// The decimals that both open firmwares print.
const DECIMALS: usize = 9;

#[derive(Debug, Default)]
pub(super) struct Scan {
    pub frequencies: Vec<Hertz>,
    /// Those of one parameter.
    pub values: Vec<Complex64>,
}

/// The shell's number for a parameter, which is also its place in a row.
pub(super) fn channel(parameter: Parameter) -> usize {
    usize::from(parameter == Parameter::S21)
}

impl Scan {
    pub fn from_binary(bytes: &[u8], parameter: Parameter) -> Self {
        let (mut scan, at) = (Self::default(), 1 + 2 * channel(parameter));
        for point in bytes.as_chunks::<POINT_BYTES>().0 {
            let words = point.as_chunks::<4>().0;
            let float = |at: usize| f64::from(f32::from_le_bytes(words[at]));
            scan.frequencies.push(Hertz(f64::from(u32::from_le_bytes(words[0]))));
            scan.values.push(Complex64::new(float(at), float(at + 1)));
        }
        scan
    }

    /// Each row is a frequency and `pairs` complex numbers, of which the one at `wanted` is taken.
    /// The error is the first row that makes no sense.
    pub fn from_text(reply: &str, pairs: usize, wanted: usize) -> Result<Self, String> {
        let rows = shell::rows(reply);
        // Where nine decimals are the rule, a number with more or fewer has lost or gained a byte.
        let words = || rows.iter().flat_map(|row| &row[1..]);
        let has_all =
            |word: &str| word.split_once(['.', ',']).is_some_and(|it| it.1.len() == DECIMALS);
        let is_fixed = 4 * words().filter(|word| has_all(word)).count() > 3 * words().count();
        let number = |word: &str| match word.trim_start_matches(['-', '+']) {
            INFINITY => Some(f64::INFINITY),
            _ if is_fixed && !has_all(word) => None,
            _ => word.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite()),
        };
        let point = |row: &[&str]| {
            let parts: Vec<_> = row[1..].iter().map(|word| number(word)).collect::<Option<_>>()?;
            let &[re, im] = parts.as_chunks().0.get(wanted).filter(|_| parts.len() == 2 * pairs)?;
            Some((row[0].parse::<u64>().ok()?, Complex64::new(re, im)))
        };
        let mut scan = Self::default();
        for row in &rows {
            let (hertz, value) = point(row).ok_or_else(|| row.join(" "))?;
            scan.frequencies.push(Hertz(hertz as f64));
            scan.values.push(value);
        }
        Ok(scan)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GOOD: &str = "50000 0.100000000 -0.200000000 0.001359530 -0.000000004 \r\n";

    fn with(token: &str) -> Result<Scan, String> {
        Scan::from_text(&format!("{GOOD}{}", GOOD.replace("0.001359530", token)), 2, 1)
    }

    #[test]
    fn either_decimal_separator_is_read() {
        let scan = Scan::from_text(&GOOD.replace('.', ","), 2, 1).unwrap();
        assert_eq!(scan.frequencies, [Hertz(50e3)]);
        assert_eq!(scan.values, [Complex64::new(0.00135953, -4e-9)]);
    }

    #[test]
    fn a_damaged_number_fails_the_sweep() {
        for token in ["0.0.1359530", "0.01359530", "0001359530", "nan", "", "0.001359530 1"] {
            assert!(with(token).is_err(), "{token}");
        }
    }

    #[test]
    fn the_byte_for_infinity_is_infinite() {
        assert!(with("-\x19").unwrap().values[1].is_infinite());
    }
}
