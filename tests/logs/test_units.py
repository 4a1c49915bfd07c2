import numpy as np
import pytest
from pydantic import ValidationError

from airpath.core.errors import AirpathError
from airpath.logs.options import LogOptions
from airpath.logs.samples import Origins, Signal
from airpath.logs.units.conversion import convert
from tests.logs.rig import ROWS, assert_clean, lines, read, save, text


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("hPa", "kPa", 3.6),
        ("HPA", "kPa", 3.6),
        ("bar", "kPa", 3600),
        ("MPa", "bar", 360),
        ("kg/h", "g/s", 10),
        ("m³/h", "l/s", 10),
        ("m3/h", "l/s", 10),
        ("%", "fraction", 0.36),
        ("1", "%", 3600),
        ("°C", "K", 309.15),
        ("K", "deg C", -237.15),
        ("C", "degF", 96.8),
        ("1/min", "rpm", 36),
        ("rad/s", "U/min", 36 * 30 / np.pi),
        ("Nm", "kN*m", 0.036),
        ("g/stroke", "mg/Hub", 36000),
        ("F", "degC", 20 / 9),
        ("Deg F", "°C", 20 / 9),
        ("degrees C", "K", 309.15),
        ("Â°C", "K", 309.15),
        ("Volts", "mV", 36000),
        ("Amps", "mA", 36000),
        ("Newtons", "kN", 0.036),
        ("g/stk", "mg/stroke", 36000),
        ("mg/H", "mg/str", 36),
        ("lbs/min", "g/s", 272.155422),
        ("kg/hr", "g/sec", 10),
        ("inHg", "kPa", 121.91),
        ("inH2O", "Pa", 8967.2),
        ("ft-lb", "Nm", 48.80945),
        ("bar(a)", "kPa", 3600),
        ("мбар", "кПа", 3.6),
        ("0.1 kPa", "hPa", 36),
        ("0.1 °C", "K", 276.75),
        ("1000/min", "rpm", 36000),
        ("Torr", "kPa", 4.799605),
        ("kg/cm²", "bar", 35.30394),
        ("hPa abs.", "kPa", 3.6),
        ("kg h-1", "g/s", 10),
        ("mm³/Hub", "mm3/stroke", 36),
        ("Liters/min", "l/h", 2160),
        ("Mohm", "Ω", 36e6),
        ("mv", "V", 0.036),
        ("%TV", "fraction", 0.36),
        ("PS", "kW", 26.47796),
        ("widgets", "WIDGETS", 36),
        ("", "kPa", 36),
        ("kPa", "", 36),
    ],
)
def test_conversions(source, target, expected):
    assert convert(np.array([36.0]), source, target) == pytest.approx([expected], rel=2e-6)


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("V", "kPa"),
        ("barg", "bar"),
        ("Hz", "rpm"),
        ("%", "deg"),
        ("mg", "mg/stroke"),
        ("MV", "mV"),
        ("MV", "V"),
        ("ML/min", "l/min"),
        ("9**9**9**9", "kPa"),
        ("degC/s", "kPa"),
    ],
)
def test_what_cannot_be_converted_for_sure_is_refused(source, target):
    with pytest.raises(AirpathError, match="cannot be converted"):
        convert(np.ones(1), source, target)


@pytest.mark.parametrize("header", ["time,p [V],flow,valve", "time,p [bar],flow,valve\ns,kPa,,%"])
def test_the_config_overrides_a_wrong_label(tmp_path, header):
    path = save(tmp_path, text(ROWS * [1, 10, 1, 1], header=[header]))
    with pytest.raises(AirpathError, match=r"cannot be converted to 'kPa'.*logs.units.p"):
        read(path)
    assert_clean(read(path, units={"p": "hPa"}), rtol=1e-14)


def test_a_misspelt_override_is_not_ignored(tmp_path):
    with pytest.raises(AirpathError, match="Did you mean 'flow'"):
        read(save(tmp_path, text()), units={"flwo": "kg/h"})


def test_a_difference_of_temperature_gets_no_offset(tmp_path):
    path = save(tmp_path, text(header=["time", "dT_degC", "T_degC", "valve"]))
    samples = read(path, states=[Signal("rise", "dT_degC", "K"), Signal("oil", "T_degC", "K")])
    np.testing.assert_allclose(samples.x, ROWS[:, 1:3] + [0, 273.15])


@pytest.mark.parametrize("encoding", ["klingon", "zlib"])
def test_an_unknown_encoding_is_a_config_error(encoding):
    with pytest.raises(ValidationError, match="no text encoding"):
        LogOptions(encoding=encoding)


@pytest.mark.parametrize(
    ("header", "channel"),
    [
        ("time,Boost(mBar) Act,flow,valve", "Boost(mBar) Act"),
        ("time,Boost(mBar) Act,flow,valve", "Act"),
        ("time,p [mbar] (actual),flow,valve", "p (actual)"),
        ("time,[mbar] p,flow,valve", "p"),
        ("time,p {mbar},flow,valve", "p"),
        ("time,p（hPa）,flow,valve", "p"),
        ("time,p [mbar]\\ETKC:1,flow,valve", "p"),
        ("time,p,flow,valve\ns,mbar,g/s,1/min", "p"),
        ("time,p,flow,valve\ns,100 Pa,g/s,1000/min", "p"),
        ("time,p,flow,valve\n,mbar,,1/min", "p"),
        ("time,p,flow,valve\ns,mbar,g/s,0", "p"),
        ("time,p,flow,valve\n<s>,<mbar>,<g/s>,<%>", "p"),
        ("time,p,flow,valve\nin s,in mbar,in g/s,in %", "p"),
        ("time,p [mb],flow,valve\n[data]", "p"),
        ("# 1: time (s)\n# 2: p (mbar)\n# 3: flow\n# 4: valve", "p"),
        ("Name=time\nName=p\nUnit=mbar\nName=flow\nName=valve", "p"),
        ("time,p,flow,valve\nUnit,mbar,g/s,%", "p"),
        ("time,p,flow,valve\nUnits:,s,mbar,g/s,%", "p"),
        ("# Columns: time,p,flow,valve\n# Units: s,mbar,g/s,%", "p"),
        ("s,mbar,,\ntime,p,flow,valve", "p"),
        ("s,mbar,g/s,1/min\nclock,air,air,actuator\ntime,p,flow,valve", "p"),
        ("Unit,mbar,g/s,%\nRate,10,10,10\ntime,p,flow,valve", "p"),
        ("time,p,flow,valve\nclock,Boost [mbar],Air,Vane", "p"),
        ("time,p,flow,valve\nclock,Boost [mbar],Air,Vane", "Boost"),
        ('TimeStamp,pb,flow,valve\nsec.ms,mbar,g/s,%\n"TIME","Boost","Air","Vane"', "Boost"),
        ('TimeStamp,pb,flow,valve\nsec.ms,mbar,g/s,%\n"TIME","Boost","Air","Vane"', "pb"),
        ('TimeStamp,pb,flow,valve\nsec.ms,mbar,g/s,%\n"TIME","Boost","",""', "Boost"),
    ],
)
def test_a_unit_is_used_wherever_the_header_holds_it(tmp_path, header, channel):
    path = save(tmp_path, text(ROWS * [1, 10, 1, 1], header=[f"A logger\n\n{header}"]))
    states = [Signal("p", channel, "kPa"), Signal("flow", "flow", "g/s")]
    assert_clean(read(path, states, [Signal("valve", "valve")]), rtol=1e-14)


def test_a_row_of_units_may_hold_more_numbers_than_units(tmp_path):
    rows = np.column_stack([ROWS * [1, 10, 1, 1], np.ones((200, 3))])
    header = "time,p,flow,valve,a,b,c\ns,mbar,,,1e-3,0,10"
    assert_clean(read(save(tmp_path, text(rows, header=[header]))), rtol=1e-14)


def test_a_unit_in_the_next_cell_is_used(tmp_path):
    rows = [f"{t},{10 * p:.2f},mbar,{flow},{valve}" for t, p, flow, valve in ROWS]
    assert_clean(read(save(tmp_path, "\n".join(["time,p,unit,flow,valve", *rows]))), rtol=1e-14)


@pytest.mark.parametrize(
    ("header", "channel", "unread"),
    [
        ("time,p_mbar_raw,flow,valve", "p_mbar_raw", "p_mbar_raw"),
        ("time,boostPSIG,flow,valve", "boostPSIG", "boostPSIG"),
        ("time,p (mWS) raw,flow,valve", "p (mWS) raw", "p (mWS) raw"),
        ("sec,mWS,gr,\ntime,p,flow,valve", "p", "mWS"),
        ("All pressures are in millibar.\ntime,p,flow,valve", "p", "in millibar"),
        ("time,p,flow,valve\n# p is in mbar", "p", "p is in mbar"),
        ("time,p,flow,valve\n,tenths of an atmosphere,,", "p", "tenths of"),
    ],
)
def test_text_that_may_hold_a_unit_gets_a_warning(tmp_path, header, channel, unread):
    path, states = save(tmp_path, text(header=[header])), [Signal("p", channel, "kPa")]
    [warning] = read(path, states).warnings
    assert unread in warning
    assert "logs.units.p" in warning
    assert read(path, states, units={"p": "kPa"}).warnings == ()
    assert read(path, [Signal("p", channel)]).warnings == ()


def test_a_type_of_thermocouple_is_not_taken_for_kelvin(tmp_path):
    path = save(tmp_path, text(header=["time", "TC (K) left", "flow", "valve"]))
    samples = read(path, [Signal("p", "TC (K) left", "degC")])
    np.testing.assert_array_equal(samples.x[:, 0], ROWS[:, 1])
    assert "logs.units.p" in samples.warnings[0]


@pytest.mark.parametrize("second", ["time,p,flow,valve\ns,bar,g/s,%", "time,flow,p,valve"])
def test_a_later_header_that_differs_is_refused(tmp_path, second):
    rows = ["time,p,flow,valve\ns,kPa,g/s,%", *lines()[:50], second, *lines()[50:]]
    with pytest.raises(AirpathError, match="other units or another order"):
        read(save(tmp_path, "\n".join(rows)))


def test_samples_say_where_each_signal_came_from(tmp_path):
    path = save(tmp_path, text(header=["time", "p [mbar]", "oil (F)", "valve"]))
    samples = read(path, [Signal("boost", "p", "kPa"), Signal("oil", "oil", "degC")])
    assert samples.origins == Origins(
        signals=("boost", "oil", "valve"),
        channels=("p [mbar]", "oil (F)", "valve"),
        units=("mbar", "F", ""),
        factors=(0.1, 0.555555555556, 1),
        offsets=(0, -17.7777777778, 0),
    )
