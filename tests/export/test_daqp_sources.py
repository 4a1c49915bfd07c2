from importlib.metadata import version

import pytest

from airpath.core.errors import AirpathError
from airpath.export import daqp_sources
from airpath.export.daqp_sources import ARCHIVE, VARIABLE, daqp_files


@pytest.fixture
def archive(daqp):
    return daqp_sources._archive()


@pytest.fixture
def cache(archive, tmp_path, monkeypatch):
    """An empty cache, and a pip that has no index."""
    monkeypatch.setattr(daqp_sources, "user_cache_path", lambda name: tmp_path / "cache")
    monkeypatch.delenv(VARIABLE, raising=False)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    return tmp_path / "cache"


def test_c_and_python_use_the_same_release_series():
    assert version("daqp").split(".")[:2] == daqp_sources.VERSION.split(".")[:2]


def test_offline_it_says_what_to_do(cache):
    with pytest.raises(AirpathError, match=f"could not fetch.*Without a network.*set {VARIABLE}"):
        daqp_files(float32=False)


def test_a_wheelhouse_needs_the_archive_alone(cache, archive, tmp_path):
    (tmp_path / ARCHIVE).write_bytes(archive)
    assert "daqp_ldp" in daqp_files(float32=False)["daqp/daqp.c"]
    assert (cache / ARCHIVE).read_bytes() == archive


def test_an_offline_copy_is_used_only_if_its_hash_is_right(cache, archive, tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(copy := tmp_path / "copy.tar.gz"))
    copy.write_bytes(archive)
    assert "daqp_ldp" in daqp_files(float32=False)["daqp/daqp.c"]
    copy.write_bytes(archive[:-1])
    with pytest.raises(AirpathError, match="not a readable copy"):
        daqp_files(float32=False)


def test_a_damaged_cache_is_fetched_again_and_then_used(cache, archive, monkeypatch):
    fetches = [archive]
    monkeypatch.setattr(daqp_sources, "_fetch", fetches.pop)
    cache.mkdir()
    (cache / ARCHIVE).write_bytes(b"damaged")
    assert daqp_files(float32=False) == daqp_files(float32=False)
    assert (cache / ARCHIVE).read_bytes() == archive
