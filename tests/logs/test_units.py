import numpy as np
import pytest
from pydantic import ValidationError

from airpath.errors import AirpathError
from airpath.logs.options import LogOptions
from airpath.logs.samples import Signal
from airpath.logs.units.conversion import convert
from tests.logs.rig import ROWS, assert_clean, read, save, text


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
        ("widgets", "WIDGETS", 36),
        ("", "kPa", 36),
        ("kPa", "", 36),
    ],
)
def test_conversions(source, target, expected):
    assert convert(np.array([36.0]), source, target) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("V", "kPa"),
        ("barg", "bar"),
        ("Hz", "rpm"),
        ("%", "deg"),
        ("mg", "mg/stroke"),
        ("MV", "mV"),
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
