"""The command that hands out the bundled examples."""

from importlib import resources
from pathlib import Path

import click

from ..errors import XorsmcError
from ..writers.files import replacing


@click.command(short_help="Copy the bundled examples into a folder.")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
def examples(folder: Path) -> None:
    """Copy the bundled example files into FOLDER. A file that is there and differs is left alone.

    \b
    Example:
      xorsmc examples demo
    """
    installed = resources.files("xorsmc_cli") / "examples"
    source = installed if installed.is_dir() else Path(__file__).parents[2] / "formats" / "examples"
    contents = {folder / item.name: item.read_bytes() for item in source.iterdir() if item.is_file()}
    for target, content in contents.items():
        if target.exists() and target.read_bytes() != content:
            raise XorsmcError(f"{target}: a different file is already there")
    folder.mkdir(parents=True, exist_ok=True)
    for target, content in sorted(contents.items()):
        with replacing(target) as stream:
            stream.write(content)
        click.echo(target)
