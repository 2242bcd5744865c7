"""The `kohdesign` command. Each subcommand imports what it needs, so that help is instant."""

from typing import Annotated

import typer
from typer import Option

from kohdesign.base.host import collect_rarely
from kohdesign.base.version import __version__
from kohdesign.cli.fitting import calibrate, predict, suggest
from kohdesign.cli.preparing import check, init, simulate
from kohdesign.cli.process import claim_process

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"kohdesign {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Choose the next physical experiments from simulator runs and a few measurements."""


for _command in (init, check, simulate, calibrate, suggest, predict):
    app.command()(_command)


def main() -> None:
    claim_process()
    collect_rarely()
    app(prog_name="kohdesign")
