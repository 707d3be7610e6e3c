import pytest
from typer.testing import CliRunner

from hazard.cli.main import app


@pytest.fixture(scope="session")
def sitewave():
    """Run a ``sitewave`` subcommand in this process. Bad input raises its ``InputError``."""

    def run(*arguments):
        result = CliRunner().invoke(app, ["sitewave", *map(str, arguments)], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """For a run that repeats another. Its figures would take longer than its waves."""
    monkeypatch.setattr("hazard.sitewave.results.figures.draw_results", lambda *_: None)
