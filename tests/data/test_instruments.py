"""Simulated readings in the layouts that common instruments export."""

import numpy as np
import pytest

from verigen.data import read

T = np.arange(60) / 8
X = np.round(np.exp(-T / 4) * np.cos(T), 3)


def rows(pattern, mark=".", start=0):
    lines = (pattern.format(t=t, x=x, y=2 * x, n=n) for n, (t, x) in enumerate(zip(T, X)))
    return "\n".join(list(lines)[start:]).replace(".", mark) + "\n"


def beside(settings):
    lines = rows("{t:.6f},{x:10.5f},").splitlines()
    return "\n".join(f"{left},,{line}" for left, line in zip(settings + [","] * 60, lines))


EXPORTS = {
    "Tracker": ("mass_A\nt\tx\tv_{x}\n0\t1\t\n" + rows("{t:.9E}\t{x:.9E}\t{y}", ",", 1), "x"),
    "Tracker, short first row": ("mass_A\nt\tx\tv\n0\t1\n" + rows("{t}\t{x}\t{y}", start=1), "x"),
    "Tracker, two masses": (
        "#multi:\n,mass A,,mass B,,\nt,θr,y,θr,y,\n" + rows("{t:.6E},{x:.6E},{y},{y},{x},"),
        2,
    ),
    "Tracker, with frames": ("mass_A\nframe\tt\tx\n" + rows("{n}\t{t}\t{x}"), None),
    "CASSY Lab": (
        'MIN=0\t-1\nMAX=10\t1\nSCALE=1\t0,2\nDEC=2\t3\nDEF="Zeit" t / s\t"Winkel" &a_A1 / rad\n'
        + rows("{t}\t{x}", ","),
        None,
    ),
    "CASSY Lab 2": (
        '\ufeff"Zeit t / s";"Weg &b_A1 / rad";"Amplitude a / rad"\n' + rows("{t:.3f};{x};", ","),
        "Weg &b_A1 / rad",
    ),
    "LabVIEW measurement": (
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDate\t2021/05/26\n"
        "Time\t11:44:55.4657\n***End_of_Header***\t\n\t\nChannels\t1\t\nSamples\t60\t\n"
        "Date\t2021/05/26\t\nTime\t11:44:55.4657\t\nY_Unit_Label\tVolts\t\nX_Dimension\tTime\t\n"
        "X0\t0.0000E+0\t\nDelta_X\t0.125\t\n***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n"
        + rows("{t:.6f}\t{x:.6f}"),
        None,
    ),
    "LabVIEW measurement, no time": (
        "Delta_X\t0.125\t\n***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n" + rows("\t{x}"),
        None,
    ),
    "LabVIEW waveform": (
        "waveform\t[0]\nt0\t26/05/2021  11:44:00,000000\ndelta t\t0,125000\n\ntime\tY[0]\n"
        + rows("26/05/2021  11:44:{t:09.6f}\t{x:E}", ","),
        None,
    ),
    "LabVIEW waveform, coarse": (
        "waveform,V\nt0,5/26/2021  11:44:00\ndelta t,1.25E-1\n\ntime,V\n"
        + rows("5/26/2021  11:44:{t:02.0f},{x:E}"),
        "V",
    ),
    "PicoScope": ("Zeit;Kanal A\n(ms);(mV)\n\n" + rows("{t:.8f};{x:.8f}", ","), "Kanal A"),
    "PicoScope, tabs": ("Time\tChannel A\r\n(us)\t(V)\r\n\r\n" + rows("{t:.8f}\t{x:.8f}"), None),
    "Rigol": (
        "X,CH1,Start,Increment,\nSequence,Volt,0.0e+00,1.25e-01\n" + rows("{n},{x:e},"),
        None,
    ),
    "Tektronix": (
        beside(
            ["Record Length,6.0e+01", "Sample Interval,1.25e-01", ",", "Source,CH1", "Probe,10"]
        ),
        None,
    ),
    "phyphox": ('"Time (s)","Gyroscope x (rad/s)"\n' + rows("{t:.9E},{x:.9E}"), None),
    "Logger Pro": ('"Latest: Time (s)","Latest: Position (m)"\n' + rows("{t},{x}"), None),
    "LTspice": ("time\tV(n001)\n" + rows("{t:.15e}\t{x:e}"), "V(n001)"),
    "a comment for a header": ("%o\n" + rows("  0.0e+000  {t:.16e}  {x:.16e} "), None),
}


@pytest.mark.parametrize("instrument", EXPORTS)
def test_exports(instrument, tmp_path):
    text, states = EXPORTS[instrument]
    (tmp_path / "export.txt").write_text(text, encoding="utf-8")
    (run,) = read(tmp_path / "export.txt", states=states).runs
    assert np.array_equal(run.times, T)
    assert np.array_equal(run.values, X[:, None])
