import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from airpath.core.errors import AirpathError
from airpath.logs.listing import list_channels
from airpath.logs.options import LogOptions
from airpath.logs.samples import Signal
from tests.logs.rig import ROWS, assert_clean, read, save, table

TIME, P, FLOW, VALVE = ROWS.T
CHANNELS = {"p": ("hPa", 10 * P), "flow": ("g/s", FLOW), "valve": ("%", VALVE)}


def segment(part=slice(None), x="One", restart=False, **changes):
    time = TIME[part] - restart * TIME[part][0]
    keys = {
        "Samples": [len(time)] * 3,
        "Date": ["2024/05/02"] * 3,
        "Time": [f"10:00:{TIME[part][0]:022.19f}"] * 3,
        "Y_Unit_Label": [unit for unit, _ in CHANNELS.values()],
        "X_Dimension": ["Time"] * 3,
        "X0": [f"{time[0]:E}"] * 3,
        "Delta_X": [0.032] * 3,
    } | changes

    def row(first, cells, between=""):
        joint = f"\t{between}\t" if x == "Multi" else "\t"
        return f"{first}\t{joint.join(map(str, cells))}"

    values = np.column_stack([data[part] for _, data in CHANNELS.values()])
    return [
        *("\t", "Channels\t3\t\t\t", *(row(key, cells) for key, cells in keys.items())),
        *("***End_of_Header***\t\t", row("X_Value", CHANNELS, "X_Value") + "\tComment"),
        *(row("" if x == "No" else t, cells, t) for t, cells in zip(time, values, strict=True)),
    ]


def lvm(*segments):
    start = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDate\t2024/05/02\n"
    return start + "\n".join(["***End_of_Header***\t", *(r for s in segments for r in s), ""])


def in_blocks(**keywords):
    return lvm(*(segment(slice(start, start + 50), **keywords) for start in range(0, 200, 50)))


SPECIAL = ["***Start_Special***", "7\t7\t7\t7", "***End_Special***"]
LVM = {
    **{f"{x} X": lvm(segment(x=x)) for x in ("One", "Multi", "No")},
    **{f"{x} X, segments": in_blocks(x=x) for x in ("One", "Multi", "No")},
    **{f"{x} X from zero again": in_blocks(x=x, restart=True) for x in ("One", "No")},
    "decimal comma": lvm(segment(x="No")).replace(".", ","),
    "commas": lvm(segment()).replace("\t", ",").replace("Tab", "Comma"),
    "UTF-16 and CRLF": lvm(segment()).replace("\n", "\r\n").encode("utf-16"),
    "comments": lvm([row + "\tstep 2, warm" * row.startswith("0.3") for row in segment()]),
    "special block": lvm(segment(slice(9)), SPECIAL, segment(slice(9, None))[11:]),
    "title above": "Rig 4\n\n" + lvm(segment()),
    "no file header": "\n".join(segment()),
    "packed header": lvm(segment()[:10], segment(x="Multi")[10:]),
    "x of zeros": lvm(segment()[:11], ["0" + row for row in segment(x="No")[11:]]),
    "one by one": lvm(segment(Samples=[1] * 3, Delta_X=[1] * 3)),
}


@pytest.mark.parametrize("form", LVM)
def test_lvm_gives_the_clean_samples(tmp_path, form):
    path = save(tmp_path, LVM[form])
    assert_clean(read(path), rtol=1e-14)
    assert_clean(read(path, time="X_Value"), rtol=1e-14)
    listed = [(one.name, one.unit, one.count) for one in list_channels(path, LogOptions())]
    assert listed == [("p", "hPa", 200), ("flow", "g/s", 200), ("valve", "%", 200)]


@pytest.mark.parametrize("x", ["One", "No"])
def test_an_lvm_channel_with_its_own_step_does_not_follow_the_first(tmp_path, x):
    path = save(tmp_path, lvm(segment(x=x, Delta_X=[0.032, 0.016, 0.032])))
    np.testing.assert_array_equal(read(path).x[:, 1], FLOW[::2])


def test_lvm_values_that_came_one_by_one_have_no_step(tmp_path):
    path = save(tmp_path, lvm(segment(x="No", Samples=[1] * 3, Delta_X=[1] * 3)))
    with pytest.raises(AirpathError, match=r"does not give the times of 'p'.*logs\.interval"):
        read(path, sample_time=1)
    assert_clean(read(path, interval=0.032), rtol=1e-14)


@pytest.mark.parametrize("x", ["", "0", "{}"])
def test_lvm_follows_a_logged_time_where_x_holds_none(tmp_path, x):
    *header, names = segment(Samples=[1] * 4, Delta_X=[1] * 4)[:11]
    rows = [f"{x.format(k)}{row}\t{TIME[k]}" for k, row in enumerate(segment(x="No")[11:])]
    path = save(tmp_path, lvm(header, [names.replace("Comment", "Time")], rows))
    assert_clean(read(path), rtol=1e-14)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lvm(segment(X_Dimension=["Frequency"] * 3)), "over 'Frequency', not over time"),
        (lvm(segment(), segment(Y_Unit_Label=["bar", "g/s", "%"])), "'p' occurs 2 times"),
        (lvm(segment(), segment()), "time runs backwards"),
        (lvm(segment()[:11]), "no rows of numbers"),
    ],
    ids=lambda value: value[:12],
)
def test_lvm_refusals(tmp_path, content, message):
    with pytest.raises(AirpathError, match=message):
        read(save(tmp_path, content))


def test_a_damaged_lvm_cell_is_named(tmp_path):
    samples = read(save(tmp_path, lvm(segment()).replace("\n3.2\t", "\n3.2\t?")))
    assert "line 117" in samples.warnings[0]
    np.testing.assert_allclose(table(samples), np.delete(ROWS, 100, axis=0))


START = np.datetime64("2024-05-02T10:00:00", "us")
WAVEFORM = {"wf_increment": 0.032, "wf_start_offset": 0.0, "wf_start_time": START}
ONE_BY_ONE = WAVEFORM | {"wf_increment": 1.0, "wf_samples": 1}


def channel(name, group="rig", part=slice(None), **properties):
    unit, values = CHANNELS[name]
    return ChannelObject(group, name, values[part], {"unit_string": unit} | properties)


def channels(**properties):
    return [channel(name, **properties) for name in CHANNELS]


def tdms(folder, *segments):
    with TdmsWriter(folder / "log") as writer:
        for objects in segments:
            writer.write_segment(objects)
    return folder / "log"


STAMPS = START + np.round(TIME * 1e6).astype("timedelta64[us]")
TDMS = {
    "waveforms": [channels(**WAVEFORM)],
    "segments": [channels(part=slice(k, k + 50), **WAVEFORM) for k in range(0, 200, 50)],
    "step in ms": [channels(wf_increment=32.0, wf_xunit_string="ms")],
    "time channel": [
        [*channels(), ChannelObject("rig", "Time", TIME * 1e3, {"unit_string": "ms"})]
    ],
    "time stamps": [[ChannelObject("rig", "When", STAMPS), *channels(**ONE_BY_ONE)]],
    "time in its own group": [[ChannelObject("clock", "Time", TIME), *channels()]],
    "a time for each": [
        [one for n in CHANNELS for one in (ChannelObject("rig", f"Time_{n}", TIME), channel(n))]
    ],
    "unit under another key": [
        [channel("p", unit_string="", Einheit="hPa", **WAVEFORM), *channels(**WAVEFORM)[1:]]
    ],
    "a waveform called Time": [
        [ChannelObject("rig", "Time", FLOW, WAVEFORM), *channels(**WAVEFORM)]
    ],
}


@pytest.mark.parametrize("form", TDMS)
def test_tdms_gives_the_clean_samples(tmp_path, form):
    assert_clean(read(tdms(tmp_path, *TDMS[form])), rtol=1e-14)


@pytest.mark.parametrize("late", [{"wf_start_time": STAMPS[5]}, {"wf_start_offset": 0.16}])
def test_a_tdms_group_that_starts_late_stays_late(tmp_path, late):
    valve = channel("valve", "other", slice(5, None), **WAVEFORM | late)
    path = tdms(tmp_path, [*channels(**WAVEFORM)[:2], valve])
    assert_clean(read(path), ROWS[5:], rtol=1e-14)


def test_tdms_channels_follow_the_stamps_before_them(tmp_path):
    late = ChannelObject("rig", "Valve read", STAMPS + (STAMPS[5] - START))
    valve = ChannelObject("rig", "valve", np.roll(VALVE, -5))
    path = tdms(tmp_path, [ChannelObject("rig", "Air read", STAMPS), *channels()[:2], late, valve])
    np.testing.assert_allclose(table(read(path)), ROWS[5:])


def test_a_unit_in_a_tdms_description_gets_a_warning(tmp_path):
    p = channel("p", unit_string="", description="boost in mbar", **WAVEFORM)
    assert "boost in mbar" in read(tdms(tmp_path, [p, *channels(**WAVEFORM)[1:]])).warnings[0]


@pytest.mark.parametrize("properties", [{}, ONE_BY_ONE])
def test_tdms_without_time_needs_the_interval(tmp_path, properties):
    path = tdms(tmp_path, channels(**properties))
    with pytest.raises(AirpathError, match=r"logs\.interval"):
        read(path)
    assert_clean(read(path, interval=0.032), rtol=1e-14)


def test_a_tdms_scale_is_applied_or_else_refused(tmp_path, capfd):
    def scaled(kind):
        scale = {"Scale_Type": kind, "Linear_Slope": 2.0, "Linear_Y_Intercept": 0.0}
        keys = {f"NI_Scale[0]_{key}": value for key, value in scale.items()}
        path = tdms(tmp_path, channels(NI_Number_Of_Scales=1, **keys, **WAVEFORM))
        return read(path, states=[Signal("flow", "flow")])

    np.testing.assert_array_equal(scaled("Linear").x[:, 0], 2 * FLOW)
    with pytest.raises(AirpathError, match="scale that cannot be read"):
        scaled("Homemade")
    assert capfd.readouterr() == ("", "")


def test_tdms_that_is_cut_short_gives_what_it_holds_and_says_so(tmp_path):
    path = tdms(tmp_path, *TDMS["segments"])
    path.write_bytes(path.read_bytes()[:-40])
    samples = read(path)
    np.testing.assert_allclose(table(samples), ROWS[:195])
    assert "cut short" in samples.warnings[0]
