import struct
import zipfile
import zlib
from datetime import datetime, timedelta

import asammdf
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pyarrow.parquet
import pytest
import scipy.io

from airpath.core.errors import AirpathError
from airpath.logs.formats import mdf, parquet
from airpath.logs.listing import list_channels
from airpath.logs.options import LogOptions
from airpath.logs.samples import Signal
from tests.logs.rig import NAMES, ROWS, assert_clean, read, table

TIME, P, FLOW, VALVE = ROWS.T
COLUMNS = dict(zip(NAMES, ROWS.T, strict=True))


def write_mdf(path, *groups, version="4.10"):
    with asammdf.MDF(version=version) as file:
        for index, signals in enumerate(groups):
            file.append(signals, acq_name=f"raster {index}")
        return file.save(path, compression=2)


def signal(name, values, **keywords):
    return asammdf.Signal(values, TIME, name=name, **keywords)


def mdf_log(path, version="4.10"):
    raw = np.round(P * 1000).astype(np.int32)
    fast = asammdf.Signal(np.repeat(VALVE, 4), np.arange(800) * 0.008, name="valve\\XCP:1")
    slow = [signal("p", raw, unit="hPa", conversion={"a": 0.01, "b": 0}), signal("flow", FLOW)]
    return write_mdf(path, slow, [fast], version=version)


def mat_5(variables, **keywords):
    def write(path):
        scipy.io.savemat(path, variables, appendmat=False, do_compression=True, **keywords)
        return path

    return write


def mat_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in COLUMNS.items():
            file.create_dataset(name, data=values[None]).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def parquet_with_units(path):
    fields = [
        pyarrow.field(name, "double", metadata={"unit": "hPa"} if name == "p" else None)
        for name in NAMES
    ]
    pyarrow.parquet.write_table(
        pyarrow.table(COLUMNS | {"p": 10 * P}, pyarrow.schema(fields)), path
    )
    return path


def parquet_with_dates(path):
    index = pd.date_range("2024-01-01 23:59:58", periods=200, freq="32ms", tz="UTC")
    pd.DataFrame(ROWS[:, 1:], index, NAMES[1:]).to_parquet(path)
    return path


def workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Cover sheet", 2024])
    sheet = book.create_sheet("data")
    for row in (["Cell 4"], [], ["Zeit", *NAMES[1:], "note"], [None, "hPa", "g/s", "%"]):
        sheet.append(row)
    start = datetime(2024, 1, 1, 23, 59, 58)
    for time, p, flow, valve in ROWS.tolist():
        sheet.append([start + timedelta(seconds=time), 10 * p, flow, valve / 100])
        sheet.cell(sheet.max_row, 4).number_format = "0.0%"
    book.save(path)
    return path


def structs(*items):
    return np.array([tuple(item.values()) for item in items], [(key, object) for key in items[0]])


CONTROL_DESK = {
    "X": {"Data": TIME, "Unit": "s"},
    "Y": structs(
        *(
            {"Name": "Out1", "Path": f"Model Root/{name}", "Data": data, "Unit": unit, "XIndex": 1}
            for name, data, unit in [
                ("p", 10 * P, "hPa"),
                ("flow", FLOW, ""),
                ("valve", VALVE, "%"),
            ]
        )
    ),
}
SIMULINK = {
    "time": TIME,
    "signals": structs(*({"values": COLUMNS[n], "label": n} for n in NAMES[1:])),
}
WRITERS = {
    "MDF 3": lambda path: mdf_log(path, "3.30"),
    "MDF 4": mdf_log,
    "MAT vectors": mat_5(COLUMNS | {"gain": 3, "note": "text"}),
    "MAT struct": mat_5({"run": {"data": COLUMNS}}),
    "MAT own times": mat_5(
        {"t": TIME + 1} | {f"t_{n}": TIME for n in NAMES[1:]} | {n: COLUMNS[n] for n in NAMES[1:]}
    ),
    "MAT rasters": mat_5(
        {"t_slow": TIME, "p": P, "flow": FLOW}
        | {"t_fast": np.arange(400) * 0.016, "valve": np.repeat(VALVE, 2)}
    ),
    "MAT pairs": mat_5({name: np.column_stack([TIME, COLUMNS[name]]) for name in NAMES[1:]}),
    "MAT struct each": mat_5({name: {"time": TIME, "data": COLUMNS[name]} for name in NAMES[1:]}),
    "MAT ControlDesk": mat_5({"rec": CONTROL_DESK}),
    "MAT Simulink": mat_5({"scope": SIMULINK}),
    "MAT 4": mat_5(COLUMNS | {"p": 10 * P, "p_unit": "hPa"}, format="4"),
    "MAT signal called Time": mat_5({"Time": FLOW} | COLUMNS),
    "MAT 7.3": mat_73,
    "Parquet": parquet_with_units,
    "Parquet dates": parquet_with_dates,
    "Excel": workbook,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_formats_give_the_clean_samples_whatever_the_file_is_called(tmp_path, kind):
    path = WRITERS[kind](tmp_path / "log").rename(tmp_path / "log.dat")
    before = path.read_bytes()
    assert_clean(read(path), rtol=1e-14)
    assert len(list_channels(path, LogOptions())) >= 3
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "kind", ["MDF 3", "MDF 4", "MAT 4", "MAT vectors", "MAT 7.3", "Parquet", "Excel"]
)
def test_a_file_cut_short_gets_one_message(tmp_path, kind, capfd):
    path = WRITERS[kind](tmp_path / "log")
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(AirpathError, match="damaged or cut short"):
        read(path)
    assert capfd.readouterr() == ("", "")


def test_a_channel_in_two_groups_must_be_chosen(tmp_path):
    groups = [signal("p", P), signal("valve", VALVE)], [signal("p", FLOW)]
    path = write_mdf(tmp_path / "log", *groups)
    with pytest.raises(AirpathError, match="'p@raster 0' or 'p@raster 1'"):
        read(path)
    np.testing.assert_array_equal(read(path, states=[Signal("p", "p@raster 1")]).x[:, 0], FLOW)


def test_a_channel_on_two_sheets_must_be_chosen(tmp_path):
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        for title, factor in (("cold", 1), ("warm", 2)):
            pd.DataFrame(COLUMNS | {"p": factor * P}).to_excel(book, sheet_name=title)
    with pytest.raises(AirpathError, match="'p@cold' or 'p@warm'"):
        read(tmp_path / "log.xlsx")
    samples = read(tmp_path / "log.xlsx", states=[Signal("p", "p@warm")], inputs=[])
    np.testing.assert_array_equal(samples.x[:, 0], 2 * P)


def test_samples_that_the_logger_marks_as_invalid_are_missing(tmp_path):
    raw = np.where(np.arange(200) == 120, -1, np.round(FLOW * 1000)).astype(np.int32)
    scale = {"a": 0.001, "b": 0}
    path = write_mdf(
        tmp_path / "log",
        [
            signal("p", P, invalidation_bits=np.arange(200) == 50),
            signal("flow", raw, conversion={"val_0": -1, "text_0": "fault", "default_addr": scale}),
            signal("valve", VALVE),
        ],
    )
    np.testing.assert_allclose(table(read(path)), np.delete(ROWS, [50, 120], axis=0))


def test_a_channel_over_crank_angle_is_refused(tmp_path):
    path = write_mdf(tmp_path / "log", [signal("p", P, master_metadata=("crank", 2))])
    with pytest.raises(AirpathError, match="over angle"):
        read(path, states=[Signal("p", "p")], inputs=[])


@pytest.mark.parametrize(("module", "kind"), [(mdf, "MDF 4"), (parquet, "Parquet")])
def test_too_many_values_are_refused(tmp_path, monkeypatch, module, kind):
    monkeypatch.setattr(module, "VALUES", 500)
    with pytest.raises(AirpathError, match="the limit is 500"):
        read(WRITERS[kind](tmp_path / "log"))


def test_a_mat_file_that_swells_is_refused_unopened(tmp_path):
    packed = zlib.compress(struct.pack("<II", 14, 4_000_000_000) + bytes(1000))
    header = b"MATLAB 5.0".ljust(124) + b"\x00\x01IM"
    (tmp_path / "log").write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(AirpathError, match="4,000,000,000 bytes unpacked"):
        read(tmp_path / "log")


def test_a_workbook_that_swells_is_refused_unopened(tmp_path):
    with zipfile.ZipFile(tmp_path / "log", "w") as archive:
        archive.writestr("[Content_Types].xml", "x")
        archive.getinfo("[Content_Types].xml").file_size = 10**9
    with pytest.raises(AirpathError, match="1,000,000,000 bytes unpacked"):
        read(tmp_path / "log")


def with_p(tmp_path, p, change=lambda channel: None, version="4.10"):
    """A log whose channel p has been edited as asammdf's own interface does not allow."""
    with asammdf.MDF(version=version) as file:
        file.append([p, signal("flow", FLOW), signal("valve", VALVE)])
        change(file.groups[0].channels[1])
        return file.save(tmp_path / "log")


def test_a_channel_flagged_as_all_invalid_is_refused(tmp_path):
    path = with_p(tmp_path, signal("p", P), lambda channel: setattr(channel, "flags", 1))
    with pytest.raises(AirpathError, match="marks all of 'p' as invalid"):
        read(path)


def test_a_unit_in_an_mdf_comment_gets_a_warning(tmp_path):
    [warning] = read(with_p(tmp_path, signal("p", P, comment="boost in mbar"))).warnings
    assert "boost in mbar" in warning


RAW = np.round(P).astype(np.uint16)
SCALED = {"default_addr": {"a": 1.0001, "b": 0}}


@pytest.mark.parametrize("count", [1, 200], ids=["alone", "throughout"])
@pytest.mark.parametrize(
    ("code", "conversion", "version"),
    [
        (65535, {"val_0": 65535, "text_0": "SNA"}, "4.10"),
        (65535, {"val_0": 65535, "text_0": "SNA"}, "3.30"),
        (65535, {"val_0": 65535, "text_0": "Kaputt"}, "4.10"),
        (65535, {"val_0": 65535, "text_0": "SNA"} | SCALED, "4.10"),
        (999, {"val_0": 999, "text_0": "Kaputt"} | SCALED, "4.10"),
        (999, {"val_0": 999, "text_0": "Sensor_Error"}, "4.10"),
        (999, {"val_0": 999, "text_0": "Kaputt"}, "4.10"),
        (0, {"val_0": 0, "text_0": "???", "default_addr": b"valid"}, "4.10"),
        (999, {"lower_0": 900, "upper_0": 1000, "text_0": "not available"}, "4.10"),
    ],
)
def test_a_code_for_a_fault_is_no_number(tmp_path, code, conversion, version, count):
    raw = np.where(np.arange(200) < count, code, RAW).astype(np.uint16)
    path = with_p(
        tmp_path, signal("p", raw, unit="kPa", conversion=dict(conversion)), version=version
    )
    if count == 200:
        with pytest.raises(AirpathError, match="'p' holds no numbers"):
            read(path)
    else:
        np.testing.assert_allclose(read(path).x[:, 0], RAW[1:], rtol=2e-4)


@pytest.mark.parametrize("names", [("off", "on"), ("No error", "Default")])
def test_a_table_of_states_gives_its_codes(tmp_path, names):
    raw = np.where(VALVE > 40, 255, 0).astype(np.uint8)
    states = {"val_0": 0, "text_0": names[0], "val_1": 255, "text_1": names[1]}
    samples = read(with_p(tmp_path, signal("p", raw, conversion=states)))
    np.testing.assert_array_equal(samples.x[:, 0], raw)


@pytest.mark.parametrize(
    "codes", [np.arange(200) % 101, np.r_[7, np.arange(199) % 2 * 100]], ids=["travel", "stray"]
)
def test_named_ends_of_a_range_are_numbers(tmp_path, codes):
    ends = {"val_0": 0, "text_0": "closed", "val_1": 100, "text_1": "open"}
    samples = read(with_p(tmp_path, signal("p", codes.astype(np.uint8), conversion=ends)))
    np.testing.assert_array_equal(samples.x[:, 0], codes)


@pytest.mark.parametrize(
    "keywords",
    [
        {"unit": '<CNunit xmlns="http://www.asam.net/mdf/v4">\n<TX>hPa</TX>\n</CNunit>'},
        {"unit": "<CNunit>hPa</CNunit>"},
        {"unit": "<CNunit><TX><![CDATA[hPa]]></TX></CNunit>"},
        {"conversion": {"a": 1.0, "b": 1e-12, "unit": "<CCunit><TX>hPa</TX></CCunit>"}},
        {
            "conversion": {
                "val_0": -1,
                "text_0": "SNA",
                "default_addr": {"a": 1.0, "b": 1e-12, "unit": "hPa"},
            }
        },
    ],
)
def test_an_mdf_unit_is_found_wherever_it_is_kept(tmp_path, keywords):
    assert_clean(read(with_p(tmp_path, signal("p", 10 * P, **keywords))), rtol=1e-12)


@pytest.mark.parametrize(
    ("number_format", "stored", "unit"),
    [
        *((form, 0.01, "%") for form in ("0.00%_)", "0%;[Red]-0%", '0.0%;(0.0%);"-"', "%0.0")),
        *((form, 0.01, "%") for form in ("0.0\\ %", '0.0%" open"', "_(* 0.0%_);_(* @_)")),
        *((form, 1, "%") for form in ('0.0"%"', "0.0\\%", "0.0_%", '0.0" %"_)', "[$%-409]0.0")),
        ('0.0"%"', 100, "fraction"),
        ('#,##0" mbar"', 10, "kPa"),
        ('0.0,"kPa"', 1000, "kPa"),
    ],
)
def test_a_cell_is_read_as_excel_shows_it(tmp_path, number_format, stored, unit):
    book = openpyxl.Workbook()
    book.active.append(NAMES)
    for row in (ROWS[:20] * [1, 1, 1, stored]).tolist():
        book.active.append(row)
        book.active.cell(book.active.max_row, 4).number_format = number_format
    book.save(tmp_path / "log")
    assert_clean(read(tmp_path / "log", inputs=[Signal("v", "valve", unit)]), ROWS[:20], rtol=1e-14)


def test_sheets_of_clock_times_count_from_one_instant(tmp_path):
    frame = pd.DataFrame(COLUMNS | {"time": [f"10:00:{time:06.3f}" for time in TIME]})
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        frame[["time", "p", "flow"]].to_excel(book, sheet_name="air", index=False)
        frame[["time", "valve"]][5:].to_excel(book, sheet_name="valve", index=False)
    assert_clean(read(tmp_path / "log.xlsx"), ROWS[5:])


def test_a_matrix_without_time_needs_the_interval(tmp_path):
    path = mat_5({"rig": np.column_stack([VALVE, P])})(tmp_path / "log")
    signals = [Signal("p", "rig(2)")], [Signal("valve", "rig(1)")]
    with pytest.raises(AirpathError, match=r"logs\.interval"):
        read(path, *signals)
    assert_clean(read(path, *signals, interval=0.032), ROWS[:, [0, 1, 3]])


def test_a_mat_file_with_two_clocks_gets_a_warning(tmp_path):
    samples = read(mat_5({"Time": TIME / 2} | COLUMNS)(tmp_path / "log"))
    np.testing.assert_array_equal(table(samples), ROWS)
    assert "two different clocks, 'time' and 'Time'" in samples.warnings[0]


def test_with_an_interval_a_vector_called_t_is_a_temperature(tmp_path):
    variables = {"T": 20 + TIME**2, "p": P, "flow": FLOW, "valve": VALVE}
    assert_clean(read(mat_5(variables)(tmp_path / "log"), interval=0.032))


def mat_5_object(path, kind):
    """As MATLAB saves a class of its own: three names, and numbers that point into a workspace."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    link = matrix(13, element(5, struct.pack("<ii", 6, 1)), element(1, b""), element(6, bytes(24)))
    names = [element(1, text.encode()) for text in ("run", "MCOS", kind)]
    path.write_bytes(path.read_bytes() + matrix(17, *names, link))


def mat_73_object(path, kind):
    with h5py.File(path, "r+") as file:
        file["run"] = np.zeros((1, 6), np.uint32)
        file["run"].attrs.update(MATLAB_class=np.bytes_(kind), MATLAB_object_decode=3)


@pytest.mark.parametrize(
    ("kind", "line"),
    [
        ("table", r"table2struct\(run, 'ToScalar', true\); save\("),
        ("timetable", r"run\.Properties\.RowTimes"),
        ("timeseries", r"s\.time = run\.Time;.* s\.run = squeeze\(run\.Data\)"),
    ],
)
@pytest.mark.parametrize(
    ("write", "add"),
    [(mat_5({}), mat_5_object), (mat_5(COLUMNS), mat_5_object), (mat_73, mat_73_object)],
    ids=["alone", "beside vectors", "7.3"],
)
def test_a_matlab_object_gets_the_line_that_saves_it(tmp_path, write, add, kind, line):
    add(write(tmp_path / "log"), kind)
    with pytest.raises(AirpathError, match=f"'run' is a MATLAB {kind}.*{line}"):
        read(tmp_path / "log", states=[Signal("p", "boost")])
