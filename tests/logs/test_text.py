import numpy as np
import pytest

from airpath.core.errors import AirpathError
from airpath.logs.read import read_series
from airpath.logs.samples import Signal
from airpath.logs.text import body
from tests.logs.rig import (
    NAMES,
    ROWS,
    UNITS,
    assert_clean,
    clean_rows,
    lines,
    read,
    save,
    table,
    text,
)

HEADINGS = [f"{name} [{unit}]" for name, unit in zip(NAMES, UNITS, strict=True)]
IN_HPA = ROWS * [1, 10, 1, 1]


def joined(*parts):
    return "\n".join(line for part in parts for line in ([part] if isinstance(part, str) else part))


LAYOUTS = {
    "plain": text(),
    "semicolons": text(separator=";", mark=","),
    "tabs": text(separator="\t", mark=","),
    "pipes": text(separator="|"),
    "spaces": text(separator="   ", header=HEADINGS),
    "spaces and decimal comma": text(separator=" ", mark=","),
    "padded": text(separator=" , "),
    "quoted decimal commas": joined(
        "time,p,flow,valve", [f'"{r}"' for r in lines(ROWS, '","', ",")]
    ),
    "old Mac": text().replace("\n", "\r"),
    "numpy": "# The time of p and flow, with valve\n# " + text(separator=" "),
    "metadata": 'sep=,\n"Cell 4\nTime,12:00:01\nRate,31.25\np,kPa,sensor 7\n\n' + text(),
    "metadata table": "Date,Time,Operator\n2024-01-05,10:00:00,Ann\n\n" + text(),
    "groups above": "clock,air,air,actuator\n" + text(),
    "footer": text() + "\n,,,\nTotal,1,2,3\nRows: ,200\nEnd of export\n",
    "empty rows": joined("time,p,flow,valve", "", lines()[:9], " ", ",,,", lines()[9:]),
    "header again": joined("time,p,flow,valve", lines()[:3], "time,p,flow,valve", lines()[3:]),
    "comment": joined("time,p,flow,valve", lines()[:3], "#0.07,1,2,3", lines()[3:]),
    "trailing separators": joined("time,p,flow,valve", [f"{line}," for line in lines()]),
    "index": joined(",time,p,flow,valve", [f"{i},{line}" for i, line in enumerate(lines())]),
    "text columns": joined("a,b,time,p,flow,valve,c", [f'max,"x, 1",{r},ok' for r in lines()]),
    "reversed capitals": text(ROWS[:, ::-1], header=[name.upper() for name in HEADINGS[::-1]]),
    "thousands": joined(
        "time;p;flow;valve",
        [
            ";".join(f"{v:,.3f}" for v in row).translate({ord(","): ".", ord("."): ","})
            for row in ROWS
        ],
    ),
    "units in cells": joined(
        "time,p,flow,valve", [f"{t} s,{p} hPa,{flow},{valve}%" for t, p, flow, valve in IN_HPA]
    ),
    "unit row": joined("Zeit;p;flow;valve", "[s];[hPa];[g/s];[-]", lines(IN_HPA, ";", ",")),
    "unit row twice": joined(",".join(HEADINGS), "sec,-,-,%", lines()),
    "unit row above": joined("s,hPa,g/s,%", "time,p,flow,valve", lines(IN_HPA)),
    "IDs above units": joined("time,p,flow,valve", ",11,12,13", "s,hPa,g/s,%", lines(IN_HPA)),
    "unit in words": text(IN_HPA, ";", header=["t / s", "p in hPa", "flow (g/s)", "valve_pct"]),
    "unit as suffix": text(IN_HPA * [1000, 1, 1, 1], header=["time_ms", "p_hPa", "flow", "valve"]),
    "unit after a slash": text(IN_HPA, ";", header=["t/s", "p/hPa", "flow/(g/s)", "valve %"]),
    "ruled": joined("time p flow valve", "---- ---- ---- ----", lines(ROWS, " ")),
    "count below": text(separator=";", mark=",") + "Anzahl;200;;",
    "date between spaces": joined(
        "date time p flow valve", [f"2024-02-01 10:00:{t:06.3f} {p} {f} {v}" for t, p, f, v in ROWS]
    ),
    "dates as index": joined(
        ",p,flow,valve", [f"2024-02-01 10:00:{t:06.3f},{p},{f},{v}" for t, p, f, v in ROWS]
    ),
    "INCA": joined(
        "ETASAsciiItemFile\trecord\tCrLf\tTab\r",
        "sampleCount\t200\t200\t200\r",
        "time\tp\\ETKC:1\tflow\\ETKC:1\tvalve\\ETKC:1\t\r",
        "f8\tf4\tf4\tu2\r",
        '"s"\t"hPa"\t"g/s"\t"%"\r',
        [f"{line}\r" for line in lines(IN_HPA, "\t")],
    ),
    "INCA without units": joined(
        "ETASAsciiItemFile\trecord\tCrLf\tTab",
        "sampleCount\t200",
        "time\tp\tflow\tvalve\t",
        "f8\tf4\tf4\tu2",
        lines(ROWS, "\t"),
    ),
    "ControlDesk": joined(
        "descriptions,General,User,Ann\n,Measurement,Length,6.4\n\ntrace_size,200,200,200,200",
        "path,,Model Root/p,Model Root/flow,Model Root/valve\nunit,s,hPa,g/s,%",
        "trace_values," + lines(IN_HPA)[0],
        [f",{line}" for line in lines(IN_HPA)[1:]],
    ),
    "VCDS": joined(
        "Monday,26,February,2024,05:59:17\n,,G008,F0,G045,F0,G079,F0,\n",
        "Marker,TIME,Loc. 1,TIME,Loc. 2,TIME,Loc. 3,\n,STAMP,p,STAMP,flow,STAMP,valve,",
        ",, hPa,, g/s,, %,",
        [f",{line}," for line in lines(IN_HPA[:, [0, 1, 0, 2, 0, 3]])],
    ),
    "VCDS measuring blocks": joined(
        "Friday,03,May,2024,21:59:29\n000 111,,Engine,\n",
        ",Group A:,'011,,,,Group B:,'012,,,,Group C:, Not Running",
        ",,p,Air,Time,Time,,Time,valve,,,,,,,\n,TIME,,flow,,Time,TIME,,,,,TIME,,,,",
        "Marker,STAMP, mbar, g/s, ms, ms,STAMP, ms, %,,,STAMP,,,,",
        [f",{t},{p},{f},{2 + t},3,{t},{1 + t},{v},7,8,,,,," for t, p, f, v in IN_HPA],
    ),
    "VCDS in German": joined(
        "Freitag,03,Mai,2024,21:59:29\n000 111,,Motor,\n\n,Block A:,'011,,,",
        ",,p,flow,valve,Zeit\n,Zeit,,,,\nMarkierung,MARKE, mbar, g/s, %, ms",
        [f",{line},3" for line in lines(IN_HPA)],
    ),
    "VCDS in French": joined(
        "Vendredi,03,Mai,2024,21:59:29\n000 111,,Moteur,\n\n,Groupe A:,'011,,,",
        ",,p,flow,valve,Temps\n,HEURE,,,,\nRepère,TAMPON, mbar, g/s, %, ms",
        [f",{line},3" for line in lines(IN_HPA)],
    ),
    "names in a preamble": joined(
        "%DataLog%\nDataLogVersion : 1.1",
        [
            f"Channel : {name}\nID : 7\nUnit : {unit}\nDisplayMaxMin : 4013,13"
            for name, unit in zip(NAMES[1:], ["hPa", "g/s", "%"], strict=True)
        ],
        "Log : 20240502 10:00:00",
        [f"10:00:{t:06.3f},{p},{flow},{valve}" for t, p, flow, valve in IN_HPA],
    ),
    "names in comments": joined(
        [f"# Column {i}: {heading}" for i, heading in enumerate(HEADINGS)], lines(ROWS, " ")
    ),
    "names in a preamble and a row": joined("Channel 1: spare\nChannel 2: x\nChannel 3: y", text()),
    "stamps in words": joined(
        "GPS Time,p,flow,valve",
        [f"Thu May 02 10:00:{t:06.3f} GMT+01:00 2024,{p},{f},{v}" for t, p, f, v in ROWS],
    ),
    "LabVIEW's header without its mark": joined(
        "Channels;3;;\nY_Unit_Label;hPa;g/s;%\nX_Dimension;Time;Time;Time\nX0;0;0;0",
        "***End_of_Header***;;;\nX_Value;p;flow;valve",
        lines(IN_HPA, ";"),
    ),
}


@pytest.fixture(params=["cell by cell", "Arrow"])
def either_parser(request, monkeypatch):
    if request.param == "Arrow":
        monkeypatch.setattr(body, "BLOCK_LENGTH", 700)


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_clean_samples(tmp_path, layout):
    assert_clean(read(save(tmp_path, LAYOUTS[layout])), rtol=1e-14)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    path = save(tmp_path, text(header=["time", "Öltemperatur [°C]", "flow", "valve"]), encoding)
    samples = read(path, states=[Signal("oil", "öltemperatur", "K")])
    np.testing.assert_allclose(samples.x[:, 0], ROWS[:, 1] + 273.15)


def test_a_code_page_can_be_named(tmp_path):
    path = save(tmp_path, text(header=["time", "圧力", "flow", "valve"]), "cp932")
    samples = read(path, states=[Signal("p", "圧力")], encoding="cp932")
    np.testing.assert_array_equal(samples.x[:, 0], ROWS[:, 1])


@pytest.mark.parametrize(
    ("page", "name"),
    [("cp1251", "ХХ"), ("cp950", "測試"), ("cp932", "表"), ("cp1250", "Ciśnienie")],
)
def test_the_names_asked_for_show_the_code_page(tmp_path, page, name):
    path = save(tmp_path, text(header=["time", name, "flow", "valve"]), page)
    np.testing.assert_array_equal(read(path, states=[Signal("p", name)]).x[:, 0], ROWS[:, 1])


@pytest.mark.parametrize("count", [12, 200])
@pytest.mark.parametrize(
    "line",
    ["# Note {0} on the cell, which is long", "Setting {0} = 3.5", "gain_{0},0.5", "A remark"],
)
def test_a_long_preamble_is_skipped(tmp_path, line, count):
    content = joined([line.format(number) for number in range(8000)], text(ROWS[:count]))
    assert_clean(read(save(tmp_path, content)), ROWS[:count])


def test_a_preamble_past_the_limit_is_told_so(tmp_path):
    with pytest.raises(AirpathError, match="limit for the lines above the data is 100,000"):
        read(save(tmp_path, "A remark\n" * 150_000 + text()))


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize("damaged", ["150,1200", ",,", "ERR,ERR,ERR", "NaN,NaN,NaN", "1,2,3,4"])
def test_rows_without_time_keep_their_places(tmp_path, damaged):
    rows = lines(ROWS[:, 1:])
    path = save(tmp_path, joined("p,flow,valve", rows[:100], damaged, "", rows[101:], "End of log"))
    samples = read(path, interval=0.032)
    np.testing.assert_allclose(table(samples), np.delete(ROWS, 100, axis=0))
    assert samples.segment[-1] == 1


def test_an_ambiguous_mark_is_refused_until_the_config_settles_it(tmp_path):
    path = save(tmp_path, "time;p;flow;valve\n0;1.250;7;1\n1;1.375;8;2\n")
    with pytest.raises(AirpathError, match=r"line 2, '1.250' may mean 1250 or 1.250.*logs.decimal"):
        read(path, sample_time=1)
    assert read(path, sample_time=1, decimal="point").x[0, 0] == 1.25
    assert read(path, sample_time=1, decimal="comma").x[0, 0] == 1250


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("3.2,ERR,1200,40", "'ERR' on line 102"),
        ("3.2,1200,40", "line 102"),
        ("3.2,150,5,1200,40", "line 102"),
        ("?,150,1200,40", "line 102"),
        (",150,1200,40", "line 102"),
        ('3.2,"150,1200,40', "line 102"),
        ("3.2,,1200,40", "3.168 to 3.232 s"),
        ("3.2,inf,1200,40", "3.168 to 3.232 s"),
    ],
)
def test_a_damaged_row_is_named_and_splits_the_log(tmp_path, row, warning):
    samples = read(save(tmp_path, joined("time,p,flow,valve", lines()[:100], row, lines()[101:])))
    assert warning in samples.warnings[0]
    np.testing.assert_array_equal(table(samples), np.delete(ROWS, 100, axis=0))
    assert samples.segment.tolist() == [0] * 100 + [1] * 99


def test_a_channel_that_occurs_twice_must_be_chosen(tmp_path):
    path = save(tmp_path, text(header=["time", "p", "p", "valve"]))
    with pytest.raises(AirpathError, match=r"`channel` key to 'p@2' or 'p@3'"):
        read(path)
    np.testing.assert_array_equal(read(path, states=[Signal("p", "p@3")]).x[:, 0], ROWS[:, 2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,p,flow,valve\n", "no rows of numbers"),
        (joined(lines()), "no line names its columns"),
        (text(separator=" ", header=["time p flow valve\ns hPa %"]), "row of units has 3 cells"),
        (text(mark=","), "header names 4 columns"),
        (text(header=["time", "p", "flwo", "valve"]), "no channel 'flow'. Did you mean 'flwo'"),
        (text(header=["time", "q/p", "flow", "valve"]), "no channel 'p'"),
        (text(header=["n", "p", "flow", "valve"]), "logs.time"),
        (text(header=["T [°C]", "p", "flow", "valve"]), "logs.time"),
        (joined("Version : 1\nLog : 7", lines()), "no line names its columns"),
        (text(ROWS[:, 1:], header=NAMES[1:]), "Add a time column, or set logs.interval"),
        (
            joined("time,p,flow,valve", [f"day 1 at 10 h 5,{r}" for r in lines(ROWS[:, 1:])]),
            "the time stamp 'day 1 at 10 h 5' on line 2",
        ),
        (text(ROWS * [1, np.nan, 1, 1]), "'p' holds no numbers"),
        (b"\x1f\x8b\x08" + bytes(100), "Unpack it"),
        (bytes(range(256)) * 9, "binary data"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, message):
    with pytest.raises(AirpathError, match=f"log.csv: .*{message}"):
        read(save(tmp_path, content))


def test_a_long_log_is_read_by_arrow_up_to_its_footer(tmp_path, monkeypatch):
    rows = clean_rows(30_000)
    slow_blocks = []
    original = body.Body._read_slowly
    monkeypatch.setattr(
        body.Body, "_read_slowly", lambda *args: slow_blocks.append(args[2]) or original(*args)
    )
    assert_clean(read(save(tmp_path, text(rows, ";", ",") + "End of export")), rows)
    assert len(slow_blocks) == 1
    assert slow_blocks[0] > 20_000


def test_the_time_column_can_be_named(tmp_path):
    path = save(tmp_path, text(ROWS * [1000, 1, 1, 1], header=["tick", *NAMES[1:]]))
    assert_clean(read(path, time="Tick", time_unit="ms"))


def test_a_scenario_keeps_its_rows_and_its_steps(tmp_path):
    path = save(tmp_path, "Tip-in\ntime;speed [1/min]\n0;1000\n2,5;1000\n2,5;1300\n")
    [(time, speed)] = read_series(path, [Signal("speed", "speed", "rpm")])
    assert (time.tolist(), speed.tolist()) == ([0, 2.5, 2.5], [1000, 1000, 1300])


def test_a_scenario_may_hold_time_alone(tmp_path):
    [(time, zeros)] = read_series(save(tmp_path, "time\n0\n5\n"), [])
    assert (time.tolist(), zeros.tolist()) == ([0, 5], [0, 0])


@pytest.mark.parametrize("row", ["1O,1300", "10,13OO", "10", "-1,1300", "10,1,300"])
def test_a_scenario_loses_no_row_in_silence(tmp_path, row):
    path = save(tmp_path, f"time,speed\n0,1000\n5,1000\n{row}\n")
    with pytest.raises(AirpathError, match=r"line 4|backwards"):
        read_series(path, [Signal("speed", "speed")])


def test_a_long_table_in_the_preamble_is_not_taken_for_the_data(tmp_path, monkeypatch):
    path = save(tmp_path, "".join(f"Map {n},1.25,2.5,3.75,5\n" for n in range(7000)) + text())
    assert_clean(read(path))
    monkeypatch.setattr("airpath.logs.text.head.PREAMBLE_LINES", 3000)
    with pytest.raises(AirpathError, match="the limit for the lines above the data"):
        read(path)
