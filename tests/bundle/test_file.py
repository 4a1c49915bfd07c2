import netCDF4
import numpy as np
import pytest
import xarray

from airpath import AirpathError, Controller
from airpath.bundle.file import read_bundle, sealed, write_bundle
from airpath.bundle.formats import content_digest
from tests.bundle.test_released import FIXTURES, PINNED
from tests.support import altered, linear_bundle


def test_it_reads_back_and_writes_the_same_bytes_again(bundle, path):
    again = read_bundle(path)
    assert content_digest(again) == content_digest(bundle)
    write_bundle(again, path.with_name("again.nc"))
    assert path.with_name("again.nc").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("axes", [0, 1])
def test_xarray_explains_it(bundle, tmp_path, axes):
    write_bundle(bundle if axes else linear_bundle(), tmp_path / "b.nc")
    data = xarray.load_dataset(tmp_path / "b.nc")
    assert data.format_version == 2
    assert data.margin.dims == ("method", "point", "step", "limit")
    assert data.B.sel(point="P0", next_state="x1", input="u1") == 0.3
    assert all(variable.description for variable in data.values())


@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.9999])
def test_a_truncated_file_is_refused(path, kept):
    data = path.read_bytes()
    path.write_bytes(data[: int(kept * len(data))])
    with pytest.raises(AirpathError, match=r"truncated|not an airpath bundle"):
        Controller.open(path)


def test_every_flipped_byte_is_refused(path):
    data = path.read_bytes()
    for position in [0, len(data) - 1, *np.random.default_rng(0).integers(0, len(data), 10)]:
        path.write_bytes(data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :])
        with pytest.raises(AirpathError, match="damaged"):
            Controller.open(path)


def test_an_edit_is_refused_even_with_a_new_checksum(path):
    with netCDF4.Dataset(path, "r+") as file:
        file["tau"][0] = 9
    with pytest.raises(AirpathError, match="altered"):
        read_bundle(path)
    path.write_bytes(sealed(path.read_bytes()))
    with pytest.raises(AirpathError, match="does not match its digest"):
        read_bundle(path)


@pytest.mark.parametrize("seal", [sealed, bytes])
def test_a_newer_format_is_named(path, seal):
    with netCDF4.Dataset(path, "r+") as file:
        file.format_version = 4
    path.write_bytes(seal(path.read_bytes()))
    with pytest.raises(AirpathError, match="newer format 4"):
        Controller.open(path)


def test_other_files_are_named(tmp_path):
    xarray.Dataset({"t": ("k", [1.0])}).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(AirpathError, match=r"other\.nc: this is not an airpath bundle"):
        Controller.open(tmp_path / "other.nc")
    with pytest.raises(AirpathError, match="cannot be read"):
        Controller.open(tmp_path / "absent.nc")


def test_a_failed_write_keeps_the_old_file(bundle, path):
    before = path.read_bytes()
    with pytest.raises((ValueError, IndexError)):
        write_bundle(altered(bundle, tau=np.ones((5, 5))), path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


@pytest.mark.parametrize(
    ("changes", "version"),
    [({}, 1), ({"carries_loads": 1}, 2), ({"max_iterations": 9}, 2), ({"fallback": "hold"}, 2)],
)
def test_the_format_rises_only_where_an_older_reader_would_misread_it(tmp_path, changes, version):
    write_bundle(altered(read_bundle(FIXTURES / "format1.nc"), **changes), tmp_path / "b.nc")
    assert xarray.load_dataset(tmp_path / "b.nc").format_version == version


@pytest.mark.parametrize("name", ["format1", "format2", *PINNED])
def test_a_released_bundle_is_written_again_whole(tmp_path, name):
    write_bundle(read_bundle(FIXTURES / f"{name}.nc"), tmp_path / "b.nc")
    old, new = (xarray.load_dataset(path) for path in (FIXTURES / f"{name}.nc", tmp_path / "b.nc"))
    assert new.equals(old)
    assert (new.digest, new.full_digest) == (old.digest, old.attrs.get("full_digest", old.digest))
