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

# Rich's help would take longer to draw than all the rest takes to start.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def root() -> None:
    """Long-term hazard and site waves."""


for name in COMMANDS:
    command = import_module(f"hazard.cli.{name}").command
    if isinstance(command, typer.Typer):
        app.add_typer(command, name=name)
    else:
        app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)


def main() -> None:
    try:
        app(prog_name="rtwarn-hazard")
    except InputError as error:
        print(f"rtwarn-hazard: {error}", file=sys.stderr)
        sys.exit(2)
