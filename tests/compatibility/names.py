"""The commands and Python names of the installed rtwarn. As a script, it prints them as JSON."""

import ast
import inspect
import json
import pkgutil
import re
import sys
from importlib import import_module

import typer

PROGRAMS = {"rtwarn": "rtwarn.cli.main", "rtwarn-hazard": "hazard.cli.main"}


def commands():
    """By command and then by option. An argument goes by its position."""
    found = {}

    def visit(name, command):
        found[name], position = {}, 0
        for parameter in command.params:
            if parameter.param_type_name == "argument":
                spellings = [f"argument {(position := position + 1)}"]
            else:
                spellings = parameter.opts + parameter.secondary_opts
            found[name] |= dict.fromkeys(spellings, _traits(parameter, typer.Context(command)))
        for word, inner in getattr(command, "commands", {}).items():
            visit(f"{name} {word}", inner)

    for program, module in PROGRAMS.items():
        visit(program, typer.main.get_command(import_module(module).app))
    return found


def _traits(parameter, context):
    """What a script may rely on. A later release may add traits, and never take one away."""
    traits = ["flag" if getattr(parameter, "is_flag", False) else "takes a value"]
    if not parameter.required:
        traits.append("optional")
    if parameter.multiple or parameter.nargs == -1:
        traits.append("repeatable")
    usage, _ = parameter.get_help_record(context) or ("", "")
    if choices := re.search(r"[<\[]([\w-]+(?:\|[\w-]+)+)[>\]]", usage):
        traits += [f"accepts {choice}" for choice in choices[1].split("|")]
    return traits


def python_names(public):
    """``public`` lists whole modules, and single names as ``module:name``."""
    found = {}
    for entry in public:
        names = [entry] if ":" in entry else [f"{entry}:{name}" for name in _defined_in(entry)]
        for name in names:
            found[name] = parameters_of(value := look_up(name))
            if inspect.isclass(value) and ":" not in entry:
                for member in _members(value):
                    found[f"{name}.{member}"] = parameters_of(look_up(f"{name}.{member}"))
    return found


def look_up(name):
    """A field, which only instances have, gives None. A missing name raises an error."""
    try:
        return pkgutil.resolve_name(name)
    except AttributeError:
        owner, _, member = name.rpartition(".")
        if ":" in owner and member in _members(pkgutil.resolve_name(owner)):
            return None
        raise


def parameters_of(value):
    """As in a ``def``: ``name``, ``name=`` if it has a default, and ``*`` before keywords."""
    if not callable(value) or type(value).__module__ in ("typing", "types", "collections.abc"):
        return None
    words = []
    for parameter in inspect.signature(value).parameters.values():
        if parameter.kind >= parameter.VAR_POSITIONAL and "*" not in words:
            words.append("*")
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            words.append(parameter.name + ("" if parameter.default is parameter.empty else "="))
    return words


def _defined_in(module):
    for statement in ast.parse(inspect.getsource(import_module(module))).body:
        targets = getattr(statement, "targets", [getattr(statement, "target", statement)])
        for target in targets:
            name = getattr(target, "name", None) or getattr(target, "id", "_")
            if not name.startswith("_"):
                yield name


def _members(class_):
    ours = [base for base in class_.__mro__ if base.__module__.startswith(("rtwarn", "hazard"))]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names - {"model_config"} if not name.startswith("_"))


if __name__ == "__main__":
    print(json.dumps({"commands": commands(), "python": python_names(sys.argv[1:])}))
