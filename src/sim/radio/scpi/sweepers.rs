//! What each family of network analyzers understands. Where a fact is unconfirmed, the header is
//! left out, or the emulator takes the reading that is hardest on a driver.

use std::time::Duration;

use self::Action::*;
use self::Quantity::*;
use super::leftovers::{self, Leftovers, PNA_SECOND_CHANNEL, SECOND_CHANNEL};
use super::syntax::{Choice, OFF, ON};

#[derive(Clone, Copy, Debug)]
pub(super) enum Quantity {
    Start,
    Stop,
    Points,
    Bandwidth,
    Level,
    Attenuation,
    ReferenceLevel,
    /// Of port 2, which a calibration drives too.
    SecondLevel,
}

/// What a header does.
#[derive(Clone, Copy, Debug)]
pub(super) enum Action {
    Number(Quantity),
    SweepTime,
    Keyword(Choice),
    /// Sets all of these, to this keyword unless one is given.
    Every(&'static [Choice], &'static str),
    /// Whether the trigger source is internal, and not manual.
    Internal,
    Constant(&'static str),
    Nothing,
    Output,
    /// Defines a measurement by name.
    Define,
    Delete,
    Select,
    /// The replies for each of [`KIND`], and then for none.
    Kind([&'static str; 4]),
    Trigger,
    Abort,
    /// The trace, which any of these arguments names.
    Trace(&'static [&'static str]),
    /// The trace, which its parameter names.
    Named,
    /// The trace as it is displayed.
    Formatted,
    Axis,
}

/// How a list is written as text.
#[derive(Clone, Copy)]
pub(super) enum Lists {
    Bare,
    TrailingComma,
    /// In a block, with this between the numbers.
    Block(&'static str),
}

pub(super) type Headers = &'static [(&'static str, Action)];

pub(super) struct Dialect {
    pub name: &'static str,
    /// Maker and model, and then the firmware.
    pub identity: [&'static str; 2],
    pub leftovers: Leftovers,
    pub has_phase: bool,
    pub headers: &'static [Headers],
    /// What the settings must read as for a trigger to start a sweep.
    pub armed: &'static [(Choice, &'static str)],
    /// From the trigger to the first point.
    pub delay: Duration,
    /// Whether `*OPC?` waits for the sweep.
    pub waits: bool,
    pub format: Option<Choice>,
    /// The setting that makes blocks big-endian, if any does.
    pub big_endian: Option<(Choice, &'static str)>,
    pub lists: Lists,
    /// The fewest digits in the length of a block.
    pub digits: usize,
    pub top_frequency: f64,
    /// The fewest, the preset and the most.
    pub points: [usize; 3],
}

pub(super) static NETWORK: [Dialect; 7] =
    [PNA, ENA, FIELDFOX, ZNB, COPPER_MOUNTAIN, SNA, SHOCKLINE];

pub(super) const PARAMETER: Choice = Choice("parameter", &["S11", "S21", "S12", "S22"]);
pub(super) const CORRECTION: Choice = Choice("correction", ON);
/// The user's calibration: of both ports, of port 1, or a normalisation.
pub(super) const KIND: Choice = Choice("calibration", &["SOLT2", "SOLT1", "OPEN"]);
pub(super) const AVERAGING: Choice = Choice("averaging", OFF);
pub(super) const COUPLED: Choice = Choice("port coupling", ON);
pub(super) const DISPLAY: Choice = Choice("display", &["MLOGarithmic", "POLar"]);
pub(super) const CONTINUOUS: Choice = Choice("continuous", ON);
pub(super) const SOURCE: Choice =
    Choice("trigger", &["IMMediate", "INTernal", "BUS", "MANual", "EXTernal"]);
const FORMAT: Choice = Choice("format", &["ASCii=ASC,0", "REAL,32", "REAL,64"]);
const ORDER: Choice = Choice("byte order", &["NORMal", "SWAPped"]);
pub(super) const SINGLE: &[(Choice, &str)] = &[(CONTINUOUS, "0")];
const ON_BUS: &[(Choice, &str)] = &[(CONTINUOUS, "1"), (SOURCE, "BUS")];
const SDATA: Action = Trace(&["SDAT", "SDATA"]);

pub(super) const COMMON: Headers = &[
    ("[:SENSe#]:FREQuency:STARt", Number(Start)),
    ("[:SENSe#]:FREQuency:STOP", Number(Stop)),
    (":INITiate#:CONTinuous", Keyword(CONTINUOUS)),
];
pub(super) const COUNT: Headers = &[("[:SENSe#]:SWEep:POINts", Number(Points))];
pub(super) const TIME: Headers =
    &[("[:SENSe#]:SWEep:TIME", SweepTime), ("[:SENSe]:SWEep:TIME:AUTO", Nothing)];
pub(super) const SWITCH: Headers = &[(":OUTPut#[:STATe]", Output)];
pub(super) const POWER: Headers =
    &[(":SOURce#:POWer[:LEVel][:IMMediate][:AMPLitude]", Number(Level))];
pub(super) const INIT: Headers = &[(":INITiate#[:IMMediate]", Trigger), (":ABORt", Abort)];
pub(super) const FORMATS: Headers = &[(":FORMat[:TRACe][:DATA]", Keyword(FORMAT))];
const ORDERS: Headers = &[(":FORMat:BORDer", Keyword(ORDER))];
const VNA: Headers = &[
    ("[:SENSe#]:BANDwidth|BWIDth[:RESolution]", Number(Bandwidth)),
    (":SENSe#:AVERage[:STATe]", Keyword(AVERAGING)),
    (":SENSe#:CORRection[:STATe]", Keyword(CORRECTION)),
    (":SENSe#:CORRection:COLLect:METHod", Keyword(KIND)),
    (":TRIGger[:SEQuence]:SOURce", Keyword(SOURCE)),
];
const NUMBERED: Headers = &[
    (":CALCulate#:PARameter#:DEFine", Keyword(PARAMETER)),
    (":CALCulate#:PARameter#:SELect", Nothing),
    (":CALCulate#[:SELected][:TRACe#]:DATA:SDATa", Trace(&[""])),
    ("[:SENSe#]:FREQuency:DATA", Axis),
];
const TYPE: Headers = &[(
    ":SENSe#:CORRection:TYPE#",
    Kind(["SOLT2,+1,+2,+0,+0", "SOLT1,+1,+0,+0,+0", "RESPO,+1,+0,+0,+0", "NONE,+0,+0,+0,+0"]),
)];
const SING: Headers = &[(":TRIGger[:SEQuence]:SINGle", Trigger), (":ABORt", Abort)];

const SWEEP_MODE: Choice = Choice("sweep mode", &["CONTinuous", "HOLD"]);
pub(super) const PNA: Dialect = Dialect {
    name: "pna",
    identity: ["Keysight Technologies,N5227B", "A.13.95"],
    leftovers: leftovers::PNA,
    has_phase: true,
    headers: &[
        COUNT,
        TIME,
        SWITCH,
        POWER,
        INIT,
        FORMATS,
        ORDERS,
        VNA,
        &[
            (":CALCulate#:PARameter[:DEFine]:EXTended", Define),
            (":CALCulate#:PARameter:DELete", Delete),
            (
                ":CALCulate#:CORRection:TYPE",
                Kind([
                    "\"Full 2 Port(1,2)\"",
                    "\"Full 1 Port(1)\"",
                    "\"OpenResponse(S11)\"",
                    "\"\"",
                ]),
            ),
            (":CALCulate#:PARameter:SELect", Select),
            (":CALCulate#:DATA", SDATA),
            (":CALCulate#:X", Axis),
            (":INITiate:CONTinuous", Internal),
            (":SENSe#:SWEep:MODE", Keyword(SWEEP_MODE)),
            (":SYSTem:CHANnels:HOLD", Every(&[SWEEP_MODE, PNA_SECOND_CHANNEL], "HOLD")),
            (":SOURce#:POWer:COUPle", Keyword(COUPLED)),
            (":SOURce#:POWer2", Number(SecondLevel)),
            (":SYSTem:ACTive:CHANnel", Constant("1")),
        ],
    ],
    armed: &[(SOURCE, "MAN"), (SWEEP_MODE, "CONT")],
    delay: Duration::from_millis(2),
    waits: true,
    format: Some(FORMAT),
    big_endian: Some((ORDER, "NORM")),
    lists: Lists::Bare,
    digits: 1,
    // As far as frequency extenders reach, so that it can stand in for any rig.
    top_frequency: 110e9,
    points: [1, 201, 100_001],
};

const ENA_FORMAT: Choice = Choice("format", &["ASCii", "REAL", "REAL32"]);
const ENA: Dialect = Dialect {
    name: "ena",
    identity: ["Agilent Technologies,E5071C", "B.13.10"],
    leftovers: leftovers::ENA,
    headers: &[
        COUNT,
        TIME,
        SWITCH,
        POWER,
        SING,
        ORDERS,
        VNA,
        NUMBERED,
        TYPE,
        &[
            (":FORMat:DATA", Keyword(ENA_FORMAT)),
            (":CALCulate#[:SELected]:FORMat", Keyword(DISPLAY)),
            (":CALCulate#[:SELected]:DATA:FDATa", Formatted),
            (":CALC1|CALC2|CALC3|CALC4:PARameter:COUNt", Constant("1")),
            (":SOURce1|SOURce2|SOURce3|SOURce4:POWer:ATTenuation", Constant("0")),
        ],
    ],
    armed: ON_BUS,
    format: Some(ENA_FORMAT),
    digits: 6,
    top_frequency: 20e9,
    points: [2, 201, 1601],
    ..PNA
};

const FIELDFOX: Dialect = Dialect {
    name: "fieldfox",
    identity: ["Keysight Technologies,N9918A", "A.12.16"],
    leftovers: leftovers::FIELDFOX,
    headers: &[
        COUNT,
        POWER,
        INIT,
        FORMATS,
        ORDERS,
        NUMBERED,
        &[
            (":INSTrument[:SELect]", Keyword(Choice("mode", &["\"CAT\"", "\"NA\"", "\"SA\""]))),
            ("[:SENSe]:BWIDth", Number(Bandwidth)),
            ("[:SENSe]:AVERage:COUNt", Keyword(Choice("averages", &["4", "1"]))),
        ],
    ],
    armed: SINGLE,
    big_endian: Some((ORDER, "SWAP")),
    top_frequency: 26.5e9,
    points: [3, 201, 10_001],
    ..PNA
};

const ZNB: Dialect = Dialect {
    name: "rohde-schwarz",
    identity: ["Rohde-Schwarz,ZNB40-2Port", "3.45"],
    leftovers: leftovers::ZNB,
    headers: &[
        COUNT,
        TIME,
        SWITCH,
        POWER,
        INIT,
        FORMATS,
        VNA,
        &[
            (":CALCulate#:PARameter:SDEFine", Define),
            (":SENSe#:CORRection:DATA:PARameter#", Kind(["TOSM", "FOP", "REFL", "NONE"])),
            (":CALCulate#:PARameter:DELete", Delete),
            (":CALCulate#:PARameter:SELect", Select),
            (":CALCulate#:DATA", SDATA),
            (":CALCulate#:DATA:STIMulus", Axis),
            (":INITiate:CONTinuous:ALL", Every(&[CONTINUOUS, SECOND_CHANNEL], "")),
            (":INSTrument:NSELect", Constant("1")),
        ],
    ],
    armed: SINGLE,
    big_endian: None,
    top_frequency: 40e9,
    ..PNA
};

const COPPER_MOUNTAIN: Dialect = Dialect {
    name: "copper-mountain",
    identity: ["CMT, C1220", "22.4.1/1"],
    headers: &[
        COUNT,
        SWITCH,
        POWER,
        SING,
        VNA,
        NUMBERED,
        TYPE,
        &[
            (":SERVice:CHANnel#[:TRACe]:ACTive", Constant("1")),
            (":SERVice:CHANnel:COUNt", Constant("16")),
        ],
    ],
    format: None,
    points: [2, 201, 500_001],
    ..ENA
};

const SNA: Dialect = Dialect {
    name: "siglent",
    identity: ["Siglent Technologies,SNA5012A", "V1.0.0.2.15"],
    leftovers: leftovers::SNA,
    headers: &[
        COUNT,
        POWER,
        SING,
        VNA,
        &[
            (":CALCulate#:PARameter#:DEFine", Keyword(PARAMETER)),
            (":SENSe#:DATA:CORRdata", Named),
            (":CALCulate#:DATA:XAXIS", Axis),
        ],
    ],
    armed: &[(CONTINUOUS, "1"), (SOURCE, "MAN")],
    top_frequency: 8.5e9,
    points: [2, 201, 20_001],
    ..COPPER_MOUNTAIN
};

const HOLD: Choice = Choice("hold", &["CONTinuous", "HOLD", "SINGle"]);
const SHOCKLINE: Dialect = Dialect {
    name: "anritsu",
    identity: ["Anritsu,MS46522B", "2022.1.1"],
    leftovers: leftovers::SHOCKLINE,
    headers: &[
        COUNT,
        SING,
        VNA,
        NUMBERED,
        &[
            (":SENSe#:HOLD:FUNCtion", Keyword(HOLD)),
            (":SOURce#:POWer:PORT1", Number(Level)),
            (":SOURce#:POWer:PORT2", Number(SecondLevel)),
            (":SOURce#:POWer:PORT:COUPle", Keyword(COUPLED)),
        ],
    ],
    armed: &[(HOLD, "HOLD")],
    lists: Lists::Block("\n"),
    ..SNA
};
