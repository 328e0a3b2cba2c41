"""Every public name, argument, default and flag of a release is still there.

Each release has a list beside this file. To make one, run this file with that release installed:

    python tests/released/test_signatures.py > tests/released/VERSION.txt
"""

import argparse
import ast
import inspect
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest

import mtcrnn
from mtcrnn.cli.main import COMMANDS, build_parser

LISTS = sorted(Path(__file__).parent.glob("*.txt"))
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


def public_names(body, prefix=""):
    """(dotted name, whether it is called), for what a module or a class defines."""
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
            marks = " ".join(map(ast.unparse, node.decorator_list))
            if isinstance(node, ast.FunctionDef):
                yield prefix + node.name, "property" not in marks and "setter" not in marks
                continue
            bases = " ".join(map(ast.unparse, node.bases))
            has_init = any(getattr(item, "name", "") == "__init__" for item in node.body)
            yield node.name, has_init or "dataclass" in marks or "NamedTuple" in bases
            yield from public_names(node.body, f"{node.name}.")
        elif isinstance(node, ast.Assign) or (isinstance(node, ast.AnnAssign) and not prefix):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            names = [item.id for item in ast.walk(target) if isinstance(item, ast.Name)]
            yield from ((prefix + name, False) for name in names if name[0].isupper())


def flags(command):
    commands = build_parser(command)._subparsers._group_actions[0]
    actions = [a for a in commands.choices[command]._actions if a.default != argparse.SUPPRESS]
    return {name: action for action in actions for name in action.option_strings or [action.dest]}


def listing():
    for found in pkgutil.walk_packages(mtcrnn.__path__, "mtcrnn."):
        if not found.name.endswith("__main__"):
            yield f"[{found.name}]"
            source = Path(import_module(found.name).__file__).read_text(encoding="utf-8")
            for name, called in dict(public_names(ast.parse(source).body)).items():
                yield name + (
                    written(pkgutil.resolve_name(f"{found.name}:{name}")) if called else ""
                )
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


@pytest.mark.parametrize("path", LISTS, ids=lambda path: path.stem)
def test_a_release_is_kept(path):
    faults, lines = [], path.read_text(encoding="utf-8").splitlines()
    for line in lines:
        if line.startswith("["):
            module, _, command = (where := line.strip("[]")).partition(" ")
        else:
            found = flag_faults(command, line) if command else name_faults(module, line)
            faults += [f"{where}: {line} {fault}" for fault in found]
    assert len(lines) > 1000
    assert not faults, "\n".join(faults)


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
