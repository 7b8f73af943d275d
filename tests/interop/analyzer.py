"""Reads our analyzer emulators with drivers that we did not write.

Usage: analyzer.py QUIETZONE

QCoDeS reads the Keysight emulator, and Rohde & Schwarz's RsFsw reads theirs. Each must find the
simulated carrier at the frequency and the level that the config gives it.
"""

import sys
from collections.abc import Callable, Sequence

from qcodes.instrument_drivers.Keysight import KeysightN9030B
from rig import config, emulated
from RsFsw import RsFsw, enums

NOMINAL_HZ = 28e9
CARRIER_HZ = NOMINAL_HZ + 200e3
SPAN_HZ = 1e6
RBW_HZ = 10e3
POINTS = 501
# 0 dBm into the reference antenna of the default room, with no echo.
LEVEL_DBM = -46.7

# A sweep over SPAN_HZ, and then a zero-span trace at the carrier.
Traces = tuple[Sequence[float], Sequence[float]]


def with_qcodes(resource: str) -> Traces:
    analyzer = KeysightN9030B("analyzer", resource, visalib="@py", timeout=60)
    try:
        assert analyzer.IDN()["model"] == "N9030B"
        spectrum = analyzer.sa
        # It allows a sweep one second beyond its time, which a busy machine may need more than.
        spectrum._additional_wait = 60
        spectrum.setup_swept_sa_sweep(NOMINAL_HZ - SPAN_HZ / 2, NOMINAL_HZ + SPAN_HZ / 2, POINTS)
        spectrum.res_bw(RBW_HZ)
        spectrum.detector("AVER")
        spectrum.average_type("RMS")
        spectrum.mech_attenuation(20)
        assert (spectrum.center(), spectrum.span()) == (NOMINAL_HZ, SPAN_HZ)
        assert (spectrum.npts(), spectrum.mech_attenuation()) == (POINTS, 20)
        swept = list(spectrum.trace())
        spectrum.center(CARRIER_HZ)
        # Its own parameter refuses a span of 0.
        analyzer.write(":SENSe:FREQuency:SPAN 0")
        spectrum.sweep_time(0.05)
        steady = list(spectrum.trace())
        assert int(analyzer.ask(":SYSTem:ERRor?").split(",")[0]) == 0
        return swept, steady
    finally:
        analyzer.close()


def with_rsfsw(resource: str) -> Traces:
    # It checks the error queue after every command.
    analyzer = RsFsw(resource, options="SelectVisa=pyvisa-py, VisaTimeout=60000")
    try:
        sense = analyzer.sense

        def sweep(centre: float, span: float) -> Sequence[float]:
            sense.frequency.center.set(centre)
            sense.frequency.span.set(span)
            sense.sweep.time.set(0.05)
            assert (sense.frequency.center.get(), sense.frequency.span.get()) == (
                centre,
                span,
            )
            analyzer.initiate.immediate_with_opc()
            return analyzer.trace.data.get(enums.TraceNumber.TRACe1)

        analyzer.abort()
        sense.bandwidth.resolution.set(RBW_HZ)
        sense.sweep.window.points.set(POINTS)
        sense.window.detector.function.set(enums.DetectorB.RMS)
        analyzer.calculate.unit.power.set(enums.PowerUnit.DBM)
        analyzer.display.window.trace.y.scale.refLevel.set(-10)
        assert sense.window.detector.function.get() == enums.DetectorB.RMS
        traces = sweep(NOMINAL_HZ, SPAN_HZ), sweep(CARRIER_HZ, 0)
        assert int(analyzer.status.questionable.power.condition.get()) == 0
        return traces
    finally:
        analyzer.close()


def check(quietzone: str, model: str, client: Callable[[str], Traces]) -> None:
    with emulated(quietzone, config(analyzer=f'model = "{model}"')) as rig:
        host, port = rig["analyzer"].split(":")
        assert host == "127.0.0.1", host
        swept, steady = client(f"TCPIP::{host}::{port}::SOCKET")
    assert len(swept) == len(steady) == POINTS, (len(swept), len(steady))
    peak = max(range(POINTS), key=lambda point: swept[point])
    peak_hz = NOMINAL_HZ + SPAN_HZ * (peak / (POINTS - 1) - 0.5)
    assert abs(peak_hz - CARRIER_HZ) < 1, peak_hz
    for level in [swept[peak], *steady]:
        assert abs(level - LEVEL_DBM) < 0.1, level
    print(f"{model}, {client.__name__}: {swept[peak]:.2f} dBm at {peak_hz:.0f} Hz")


if __name__ == "__main__":
    check(sys.argv[1], "keysight", with_qcodes)
    check(sys.argv[1], "rohde-schwarz", with_rsfsw)
