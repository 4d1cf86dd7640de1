"""Print the public interface of the installed lossq. At a release, keep it as interface.json."""

import argparse
import dataclasses
import inspect
import json
import re
from pathlib import Path

import lossq as lq
from lossq._cli import _parser


def parameters(function):
    """Give "name" or "name=default" for each; those that must be named start with "*"."""
    return [
        "*" * (each.kind is each.KEYWORD_ONLY)
        + name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for name, each in inspect.signature(function).parameters.items()
        if not name.startswith("_") and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def python_names():
    found = {}
    for name in lq.__all__:
        value = getattr(lq, name)
        is_made_by_users = inspect.isfunction(value) or hasattr(value, "_arguments")
        found[name] = parameters(value) if is_made_by_users else []
        if inspect.isclass(value) and not issubclass(value, Exception):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in {*dir(value), *(field.name for field in fields)}:
                if not member.startswith("_"):
                    each = getattr(value, member, None)
                    found[f"{name}.{member}"] = parameters(each) if inspect.isfunction(each) else []
    return found


def command_flags():
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"lossq {name} {flag}": sorted(action.choices or ())
        for name, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings
    }


def c_functions():
    header = (Path(lq.get_include()) / "lossq" / "lossq.h").read_text()
    return {
        f"C {name}": [result, *(re.sub(r" \w+$", "", each) for each in arguments.split(", "))]
        for result, name, arguments in re.findall(
            r"LOSSQ_API ([^(]*) (lossq_\w+)\(([^)]*)\)", " ".join(header.split())
        )
    }


def interface():
    return dict(sorted((python_names() | command_flags() | c_functions()).items()))


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in interface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
