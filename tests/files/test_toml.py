from typing import Literal

import pytest
from pydantic import BaseModel, ConfigDict, Field

from rtwarn.files.errors import InputError
from rtwarn.files.toml import parse_json, parse_toml, validate


class Site(BaseModel):
    model_config = ConfigDict(extra="forbid")
    name: str
    depth_km: float = Field(ge=0)
    kind: Literal["rock", "soil"] = "rock"
    active: bool = False
    token: int = 0


class Document(BaseModel):
    model_config = ConfigDict(extra="forbid")
    sites: list[Site]


def read(text):
    return validate(Document, parse_toml(text, "f.toml"), "f.toml")


def test_typing_habits_are_forgiven_outside_strings():
    text = (
        '[[Sites]]\nNAME\u00a0= "Ａ = True"\nDepth-km　＝　１２．５\nkind = "Soil"\nactive = True'
    )
    assert read(text).sites == [Site(name="Ａ = True", depth_km=12.5, kind="soil", active=True)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            'name="A"\ndepth_km=-1',
            "sites['A'].depth_km: should be greater than or equal to 0, not -1",
        ),
        ('name="A"\ndepth=1', "sites['A'].depth: unknown key; did you mean depth_km?"),
        ("depth_km=1", "sites[#1].name: is missing"),
        ("name=A", "line 2 (name): not valid TOML: invalid value; put text in quotation marks"),
        ("depth_km=1,5", "write decimals with a point"),
        ('name="C:\\Users"', "write a path with / or in 'single quotes'"),
        ('name="A"\nNAME="B"\ndepth_km=1', "sites['A'].NAME: unknown key"),
    ],
)
def test_faults_are_named(keys, message):
    with pytest.raises(InputError) as refusal:
        read(f"[[sites]]\n{keys}\n")
    assert str(refusal.value).startswith("f.toml: ")
    assert message in str(refusal.value)


@pytest.mark.parametrize("line", ['token="hunter2"', "token=hunter2"])
def test_a_secret_is_never_repeated(line):
    with pytest.raises(InputError, match="token") as refusal:
        read(f'[[sites]]\nname="A"\ndepth_km=1\n{line}\n')
    assert "hunter2" not in str(refusal.value)


def test_endless_nesting_is_refused():
    with pytest.raises(InputError, match="nested too deeply"):
        parse_json("[" * 100_000, "f")
    with pytest.raises(InputError, match="nested too deeply"):
        parse_toml("a=" + "[" * 100_000, "f")
