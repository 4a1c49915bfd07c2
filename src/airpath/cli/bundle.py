"""`airpath show`, `verify` and `diff`: a look into bundles."""

from pathlib import Path

import click

from airpath.core.errors import located

_BUNDLE = click.Path(path_type=Path)


@click.command()
@click.argument("bundle", type=_BUNDLE)
def show(bundle: Path) -> None:
    """Summarise a bundle, point by point."""
    from airpath.bundle.file import read_bundle
    from airpath.bundle.summary import summary

    click.echo("\n".join(summary(read_bundle(bundle))))


@click.command()
@click.argument("bundle", type=_BUNDLE)
def verify(bundle: Path) -> None:
    """Check a bundle's integrity, and its guarantee from its own numbers."""
    from airpath.bundle.file import read_bundle
    from airpath.bundle.verify import require_verified
    from airpath.laws.offline import offline_of

    content = read_bundle(bundle)
    with located(str(bundle)):
        require_verified(content)
    checks = ["the tuning", *offline_of(content).verified]
    if content.guaranteed:
        checks += ["the guarantee's policies, margins, share of room and terminal sets"]
    click.echo(
        f"{bundle}: verified. The checksum holds, and at {len(content.grid.point)} point(s) so do: "
        f"{'; '.join(checks)}."
    )
    if not content.guaranteed:
        click.echo("Without the guard, nothing guarantees that the state limits are kept.")
    for line in content.warning_lines:
        click.echo(line)


@click.command()
@click.argument("old", type=_BUNDLE)
@click.argument("new", type=_BUNDLE)
def diff(old: Path, new: Path) -> None:
    """Say what changed between two bundles, point by point, and by how much."""
    from airpath.bundle.diff import differences
    from airpath.bundle.file import read_bundle

    click.echo("\n".join(differences(read_bundle(old), read_bundle(new))) or "No differences.")
