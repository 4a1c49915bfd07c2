import subprocess
import sys

import numpy as np
import pytest

from airpath.core.errors import AirpathError
from airpath.core.files import csv_text
from airpath.logs.table import read_table
from airpath.logs.text import decoding
from airpath.logs.text.decoding import read_text
from tests.logs.rig import save

PLAIN = "point,log,p\nI,a.csv,104.5\nII,b.csv,1200\n"
FORMS = {
    "plain": PLAIN,
    "German": "sep=;\r\nPoint;Log;P\r\nI;a.csv;104,5\r\nII;b.csv;1.200\r\n;;\r\n",
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": "One row for each point of the map\n" + PLAIN.replace(",", "   "),
    "surrounded": f"Grid, by point\n# point,x,y,z\n\n{PLAIN}#III,c.csv,1\nExported by: Ann\n",
    "total": PLAIN + "Total,,1304.5\n",
    "index": ",point,log,p,\n0,I,a.csv,104.5,\n1,II,b.csv,1200,\n",
    "numbered": "#,point,log,p\n1,I,a.csv,104.5\n2,II,b.csv,1200\n",
    "unit in header": "point,log,p [bar]\nI,a.csv,1.045\nII,b.csv,12\n",
    "unit row": "point,log,p\n,,hPa\nI,a.csv,1045\nII,b.csv,12000\n",
    "unit in cells": "point,log,p\nI,a.csv,104.5 kPa\nII,b.csv,12 bar\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_same_table(tmp_path, form):
    table = read_table(save(tmp_path, FORMS[form]), "point")
    assert [name.lower() for name in table.columns] == ["point", "log", "p"]
    assert table.text("POINT") == ["I", "II"]
    assert table.numbers("p", "kPa") == pytest.approx([104.5, 1200])


@pytest.mark.parametrize("row", ["III", "max,,3", "Total,,3", "#3,c.csv,1", ",c.csv,1"])
def test_a_row_that_may_be_real_stays(tmp_path, row):
    table = read_table(save(tmp_path, f"{PLAIN}\n{row}\n"), "point")
    assert table.lines == [2, 3, 5]


def test_a_first_row_without_numbers_is_no_unit_row(tmp_path):
    table = read_table(save(tmp_path, "point,tau\nA,\nB,2\n"), "point")
    np.testing.assert_array_equal(table.numbers("tau"), [np.nan, 2])


def test_text_made_inert_for_spreadsheets_comes_back(tmp_path):
    table = read_table(save(tmp_path, csv_text([["point", "=x"], ["-a", "-1.5"]])), "point")
    assert (table.text("point"), table.numbers("=x").tolist()) == (["-a"], [-1.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("point;p\nI;1.200\n", "line 2, column 'p': '1.200' may mean 1200 or 1.200"),
        ('point,p\nI,"1,200"\n', "may mean"),
        ("point,p\nI,high\n", "line 2, column 'p': 'high' is not"),
        ("point,p\nI,1_0\n", "'1_0' is not"),
        ("point,p\nI,10²\n", "is not"),
        ("point,p\nI,1,5\n", "line 2 has 3 cells"),
        ("point,p [V]\nI,1\n", "cannot be converted"),
        ("point,p [bar]\n,hPa\nI,1\n", "Remove one"),
        ("point,p,P\nI,1,2\n", "occurs twice"),
        ("point,pp\nI,1\n", "Did you mean 'pp'"),
        ("name,p\nI,1\n", "no line has a column 'point'"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(AirpathError, match=f"log.csv.*{message}"):
        read_table(save(tmp_path, content), "point").numbers("p", "kPa")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
def test_text_in_any_encoding_and_line_ending(tmp_path, encoding):
    assert read_text(save(tmp_path, "Größe\r\n°C\rµs\n", encoding)) == "Größe\n°C\nµs\n"


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1251", ["Холостой ход", "Тиск", "точка_1"]),
        ("cp866", ["Давление"]),
        ("koi8-r", ["Давление"]),
        ("cp1253", ["Πίεση"]),
        ("gbk", ["压力测试", "怠速", "温度", "阀门"]),
        ("cp932", ["過給圧", "アイドル", "温度", "性能表"]),
        ("cp949", ["공회전", "온도", "흡기 압력"]),
        ("cp950", ["進氣壓力", "高負荷"]),
        ("cp1252", ["Öl größer", "ação", "“m²” – °C", "é è"]),
    ],
)
def test_a_word_or_two_show_the_code_page(tmp_path, page, names):
    for name in names:
        path = save(tmp_path, f"point,p\n{name},1\n", page)
        assert read_table(path, "point").text("point") == [name]


def test_a_code_page_in_doubt_is_refused_only_where_it_matters(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "likely_pages", lambda _: ["cp949", "gb18030"])
    table = read_table(save(tmp_path, "测试\npoint,p,note\nI,1,测试\n", "gbk"), "point")
    assert (table.text("point"), table.numbers("p").tolist()) == (["I"], [1])
    with pytest.raises(AirpathError, match=r"log\.csv.*Save it as UTF-8"):
        table.text("note")


def test_what_is_no_small_file_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(20_000_000)
    for name, message in [("absent", "no such file"), (".", "folder"), ("huge", "limit")]:
        with pytest.raises(AirpathError, match=message):
            read_text(tmp_path / name)


def test_plain_files_need_no_heavy_library(tmp_path):
    (tmp_path / "grid.csv").write_text(PLAIN)
    save(tmp_path, "time,p [kPa]\n0,1\n1,2\n")
    program = """
import sys
from pathlib import Path
from airpath.logs.read import Signal, read_samples
from airpath.logs.table import read_table
read_table(Path("grid.csv"), "point").numbers("p", "kPa")
read_samples(Path("log.csv"), [Signal("p", "p", "kPa")], [], 1)
print({"pandas", "pint", "scipy", "pyarrow", "asammdf", "chardet", "nptdms"} & set(sys.modules))
"""
    assert (
        subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path).strip() == b"set()"
    )


def test_a_huge_heading_is_not_printed_whole(tmp_path):
    table = read_table(save(tmp_path, f"point,{'x ' * 50_000}\nI,1\n"), "point")
    with pytest.raises(AirpathError, match="there is no column 'log'") as caught:
        table.text("log")
    assert len(str(caught.value)) <= 1500
