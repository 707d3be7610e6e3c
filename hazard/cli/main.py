"""The entry point. Subcommands import their work when they run, so that help answers at once."""

import sys
from importlib import import_module

import typer

from rtwarn.files.errors import InputError

COMMANDS = (
    "curve",
    "map",
    "contributions",
    "sensitivity",
    "catalog",
    "sitewave",
    "context",
    "report",
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def root() -> None:
    """Long-term hazard and site waves."""


for name in COMMANDS:
    command = import_module(f"hazard.cli.{name}").command
    if isinstance(command, typer.Typer):
        app.add_typer(command, name=name)
    else:
        app.command(name)(command)


def main() -> None:
    try:
        app(prog_name="rtwarn-hazard")
    except InputError as error:
        print(f"rtwarn-hazard: {error}", file=sys.stderr)
        sys.exit(2)
