"""Every public name, argument, default and flag of a release is still there.

Each release has a list beside this file. To make one, run this file with that release installed:

    python tests/released/test_signatures.py > tests/released/VERSION.txt

It lists the commands, and what docs/api.md declares public. Up to 0.2.0, that was every name.
"""

import argparse
import ast
import inspect
import pkgutil
import re
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import pytest

import mtcrnn
from mtcrnn.cli.main import COMMANDS, build_parser

LISTS = sorted(Path(__file__).parent.glob("*.txt"))
API = Path(__file__).parents[2] / "docs" / "api.md"
P = inspect.Parameter


def literal(value):
    """A default as source, or ... if it is not a short literal."""
    try:
        return repr(value) if ast.literal_eval(repr(value)) == value else "..."
    except (ValueError, SyntaxError):
        return "..."


def parameters(target):
    """[(name, kind, default as source or None)]"""
    target = getattr(target, "py_func", target)  # a numba kernel
    found = inspect.signature(target).parameters.values()
    return [(p.name, p.kind, None if p.default is P.empty else literal(p.default)) for p in found]


def written(target):
    words, marks = [], {P.VAR_POSITIONAL: "*", P.VAR_KEYWORD: "**"}
    for name, kind, default in parameters(target):
        if kind is P.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        words.append(marks.get(kind, "") + name + (f"={default}" if default else ""))
    return f"({', '.join(words)})"


def declared():
    """(module, name), from the table of what is public."""
    table = API.read_text(encoding="utf-8").split("| From | Public names |")[1].split("\n\n")[0]
    for row in table.splitlines()[2:]:
        module, *names = re.findall(r"`([\w.]+)`", row)
        yield from ((module, name) for name in names)


def described(name, target):
    """A function's line, or a class's and one for each of its own public members."""
    is_plain_class = isinstance(target, type) and "__init__" not in vars(target)
    yield name + (written(target) if callable(target) and not is_plain_class else "")
    if isinstance(target, type) and "." not in name:
        for member in vars(target):
            if not member.startswith("_"):
                yield from described(f"{name}.{member}", getattr(target, member))


def flags(command):
    commands = build_parser(command)._subparsers._group_actions[0]
    actions = [a for a in commands.choices[command]._actions if a.default != argparse.SUPPRESS]
    return {name: action for action in actions for name in action.option_strings or [action.dest]}


def listing():
    for module, names in groupby(declared(), itemgetter(0)):
        yield f"[{module}]"
        for _, name in names:
            yield from described(name, pkgutil.resolve_name(f"{module}:{name}"))
    for command in COMMANDS:
        yield f"[mtcrnn {command}]"
        for flag, action in flags(command).items():
            yield " ".join([flag, literal(action.default), *map(str, action.choices or ())])


def call_faults(target, arguments):
    """Why a call written against `arguments`, such as "(a, b=1)", may not work as it did."""
    function = target.__init__ if isinstance(target, type) else target
    renamed = getattr(function, "new_names", {})
    old, now = parameters(eval(f"lambda {arguments[1:-1]}: 0")), parameters(target)
    by_name = {name: default for name, _, default in now}
    by_place = [name for name, kind, _ in now if kind is P.POSITIONAL_OR_KEYWORD]
    for place, (name, kind, default) in enumerate(old):
        name = renamed.get(name, name)
        if kind in (P.VAR_POSITIONAL, P.VAR_KEYWORD):
            if kind not in [kind for _, kind, _ in now]:
                yield f"no longer takes *{name}"
        elif name not in by_name:
            yield f"has lost {name}"
        elif kind is P.POSITIONAL_OR_KEYWORD and by_place[place : place + 1] != [name]:
            yield f"has moved {name}"
        elif default and (by_name[name] is None or default not in ("...", by_name[name])):
            yield f"has changed the default of {name}"
    known = {renamed.get(name, name) for name, *_ in old}
    for name, kind, default in now:
        if name not in known and not default and kind not in (P.VAR_POSITIONAL, P.VAR_KEYWORD):
            yield f"now needs {name}"


def name_faults(module, line):
    name, bracket, arguments = line.partition("(")
    try:
        target = pkgutil.resolve_name(f"{module}:{name}")
    except AttributeError:
        return ["is gone"]
    return call_faults(target, bracket + arguments) if bracket else []


def flag_faults(command, line):
    flag, default, *choices = line.split()
    if (action := flags(command).get(flag)) is None:
        return ["is gone"]
    lost = [word for word in choices if action.choices and word not in map(str, action.choices)]
    now = literal(action.default)
    if default not in ("...", now) and {default, now} != {"None", "[]"}:  # both mean none given
        lost.append("its default")
    return [f"has lost {word}" for word in lost]


def faults_of(lines):
    for line in lines:
        if line.startswith("["):
            module, _, command = (where := line.strip("[]")).partition(" ")
        else:
            found = flag_faults(command, line) if command else name_faults(module, line)
            yield from (f"{where}: {line} {fault}" for fault in found)


@pytest.mark.parametrize("path", LISTS, ids=lambda path: path.stem)
def test_a_release_is_kept(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    assert "[mtcrnn generate]" in lines
    assert not (faults := list(faults_of(lines))), "\n".join(faults)


def test_the_next_list_holds_what_is_declared_public_and_no_internals():
    lines = list(listing())
    names = {line.partition("(")[0] for line in lines}
    assert {*mtcrnn.__all__, "Stream.read", "Head.build_layer", "--seed 0"} <= names
    assert not {"[mtcrnn.synthesis.chain]", "Chain", "Model._recording"} & names
    assert not list(faults_of(lines))


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        (lambda a, b=1, c=2: 0, None),
        (lambda a, c=1: 0, "has lost b"),
        (lambda a, c=2, b=1: 0, "has moved b"),
        (lambda a, *, b=1: 0, "has moved b"),
        (lambda a, b=2: 0, "has changed the default of b"),
        (lambda a, b: 0, "has changed the default of b"),
        (lambda a, b=1, *, c: 0, "now needs c"),
    ],
)
def test_each_kind_of_break_is_seen(now, fault):
    assert next(call_faults(now, "(a, b=1)"), None) == fault


if __name__ == "__main__":
    print(*listing(), sep="\n")
