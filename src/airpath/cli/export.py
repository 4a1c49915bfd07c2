"""`airpath export`: a bundle as C, or as an FMU."""

from pathlib import Path

import click

from airpath.core.errors import located


@click.command()
@click.argument("bundle", type=click.Path(path_type=Path))
@click.option(
    "--to",
    "folder",
    required=True,
    type=click.Path(path_type=Path),
    metavar="DIR|NAME.fmu",
    help="The folder or the FMU to write. An earlier export is replaced; your own files are kept.",
)
@click.option("--float32", is_flag=True, help="Compute in float instead of double.")
@click.option("--method", metavar="M", help="Other margins than the bundle's tightening.use.")
def export(bundle: Path, folder: Path, float32: bool, method: str | None) -> None:
    """Write a bundle's controller as C99 sources with a Makefile and an A2L, or as an FMU.

    The first export fetches DAQP's C sources with pip. Without a network, set
    AIRPATH_DAQP_SOURCE to a copy of DAQP's source archive.
    """
    from airpath.bundle.file import read_bundle
    from airpath.export.fmu import fmu_bytes, write_fmu
    from airpath.export.folder import write_export
    from airpath.export.sources import export_sources

    content = read_bundle(bundle)
    if folder.name.casefold().endswith(".fmu"):
        with located(str(bundle)):
            data = fmu_bytes(content, float32, method)
        write_fmu(data, folder)
        click.echo(f"Wrote {folder}, an FMI 2 co-simulation unit for this platform, with sources.")
        return
    with located(str(bundle)):
        sources = export_sources(content, float32, method)
    write_export(sources, folder)
    click.echo(
        f"Wrote C sources to the folder {folder}. There, `make` builds the libraries and "
        "`make check` proves them."
    )
    if folder.name.casefold() == "fmu":
        click.echo("That is no FMU. For one, end the name in .fmu, as in --to controller.fmu.")
