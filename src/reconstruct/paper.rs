//! The method of Wang et al., doi 10.1109/TAP.2023.3324129.

/// The weights over probe positions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Window {
    /// Whichever suits the data.
    #[default]
    Auto,
    /// Equal weights.
    Rectangular,
    /// Less leakage from distant echoes, more from close ones.
    Hamming,
}

/// Where the pattern's spectrum is cut off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Gate {
    /// By both rules.
    #[default]
    Auto,
    /// Where the spectrum drops to a low level.
    Drop,
    /// Where it has reached a share of its power.
    Share,
    /// Nowhere.
    Off,
}

/// The antenna's power gain. All slices are linear power on one even grid that starts at -180
/// degrees; scans have one row for each of `positions`, which ascend and are in wavelengths.
/// The result may be negative where the data are poor.
pub(super) fn deconvolve(
    _positions: &[f64],
    _reference: &[Vec<f64>],
    _aut: &[Vec<f64>],
    _known: &[f64],
    _window: Window,
    _gate: Gate,
) -> Vec<f64> {
    todo!()
}
