"""What a version offers to Python programs and shell scripts, as plain data.

As a script, it prints that of the checkout in the working directory. It therefore imports nothing from `tests`.
"""

import ast
import dataclasses
import inspect
import json
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin


def describe(thing):
    if get_origin(thing) is Literal:
        return {"values": list(get_args(thing))}
    if get_origin(thing) or not callable(thing):
        return {}
    if not inspect.isclass(thing):
        return {"parameters": _parameters(thing)}
    members = (
        {field.name: {} for field in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else {}
    )
    for base in reversed(thing.__mro__):
        if base.__module__.startswith("designs."):
            members |= {name: describe(getattr(thing, name)) for name in vars(base) if name[0] != "_"}
    bases = [base.__name__ for base in thing.__mro__ if base.__module__ == "builtins"]
    return {"parameters": _parameters(thing), "members": members, "bases": bases}


def _parameters(function):
    return [
        {
            "name": each.name,
            "kind": each.kind.name,
            "default": None if each.default is each.empty else repr(each.default),
        }
        for each in inspect.signature(function).parameters.values()
    ]


def planning():
    """Each name in `__all__` with the module that it comes from, and the values that `analyse` and `predict` return."""
    package, report = import_module("designs.planning"), import_module("designs.planning.report")
    imports = [
        node for node in ast.parse(inspect.getsource(package)).body if isinstance(node, ast.ImportFrom)
    ]
    homes = {alias.name: node.module for node in imports for alias in node.names}
    return {
        "names": {
            name: {"module": homes[name], **describe(getattr(package, name))} for name in package.__all__
        },
        "reports": {
            name: [field.name for field in dataclasses.fields(value)]
            for name, value in vars(report).items()
            if dataclasses.is_dataclass(value)
        },
    }


def commands():
    """The arguments of each of our commands. An option is listed under each of its flags."""
    from django.core.management import BaseCommand, get_commands, load_command_class

    djangos = {action.dest for action in BaseCommand().create_parser("oofa", "")._actions}
    return {
        name: {
            flag: {"required": action.required, "default": repr(action.default), "choices": action.choices}
            for action in load_command_class(app, name).create_parser("oofa", name)._actions
            if action.dest not in djangos
            for flag in action.option_strings or [action.dest]
        }
        for name, app in get_commands().items()
        if app == "oofa_site"
    }


if __name__ == "__main__":
    import django

    sys.path.insert(0, str(Path.cwd()))
    os.environ["DJANGO_SETTINGS_MODULE"] = "oofa_site.settings"
    django.setup()
    assert Path(import_module("designs").__file__).is_relative_to(Path.cwd())
    print(json.dumps({"planning": planning(), "commands": commands()}))
