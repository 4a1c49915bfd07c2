import pytest

from airpath.core.errors import AirpathError
from airpath.study.config_file import read_config

CONFIG = """name: rig
version: 1.0.0
sample_time: 0.5
states: [{name: p, unit: kPa, channel: CHANNEL}]
inputs: [&valve {name: a, min: 0, max: 100}, {<<: *valve, name: b}]
outputs: [{name: p, scale: 100}]
"""


def config(folder, text, encoding="utf-8"):
    (folder / "config.yaml").write_bytes(text.encode(encoding))
    return read_config(folder / "config.yaml")


def doubling(form):
    return "a0: &a0 {k: x}\n" + "".join(
        f"a{n}: &a{n} {form.replace('@', f'*a{n - 1}, ' * 9)}\n" for n in range(1, 15)
    )


def test_aliases_and_merges_work(tmp_path):
    assert [(one.name, one.max) for one in config(tmp_path, CONFIG).inputs] == [
        ("a", 100),
        ("b", 100),
    ]


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1251", "Наддув"),
        ("gbk", "增压压力"),
        ("cp932", "過給圧表"),
        ("cp949", "흡기 압력"),
        ("cp932", "ｴﾝｼﾞﾝ回転数"),
        ("euc_jp", "エンジンのブースト圧力"),
    ],
)
def test_a_legacy_code_page_is_read(tmp_path, page, name):
    text = f"# {name}\n" + CONFIG.replace("CHANNEL", name)
    assert config(tmp_path, text, page).states[0].channel == name


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (doubling("[@]"), "limit of 50,000 keys and values"),
        (doubling("{<<: [@]}"), "limit of 50,000 keys and values"),
        ("a: " + "[" * 5000 + "]" * 5000, "limit of 20 levels"),
        (f"a: &a {'x' * 9000}\nb: [{'*a, ' * 200}]", "limit of 1,000,000 characters"),
        ("a: &a [*a]", "limit of 20 levels"),
        ("a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(30)), "20 levels"),
        ("#" * 1_000_001, "the limit is 1,000,000"),
        ("".join(f"k{n}: 1\n" for n in range(3000)) + "k7: 2", "line 3007: the key 'k7' is given"),
        ("schedule: " + "x" * 100_000, "schedule: .*but it is 'xxx"),
        ("controller: [" + "[1, 2], " * 3000 + "]", "controller: .*but it is"),
        ("? " + "k" * 5000 + "\n: 1", "unknown key 'kkk"),
        ("logs: {encoding: " + "x " * 50_000 + "}", "no text encoding"),
        ("logs: {time: *" + "x" * 100_000 + "}", "undefined alias"),
        ("logs: {time: !!int x}", "not YAML"),
        ("? [a]\n: 1", "line 7"),
    ],
    ids=lambda value: value[:12],
)
def test_a_huge_or_deep_config_gets_a_short_message(tmp_path, extra, message):
    with pytest.raises(AirpathError, match=rf"config\.yaml: .*{message}") as caught:
        config(tmp_path, CONFIG + extra)
    assert len(str(caught.value)) <= 1500
