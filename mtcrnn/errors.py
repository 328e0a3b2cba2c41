"""The one exception that stands for a fault in the user's input."""

from collections.abc import Iterable


class UserError(ValueError):
    """Input that cannot be used. The message names the cause and the fix."""


def unknown(kind: str, name: object, choices: Iterable[object]) -> UserError:
    """The error for a name that is not one of `choices`."""
    listed = ", ".join(str(choice) for choice in choices)
    fix = f"Choose from: {listed}." if listed else "There are none here, so leave it out."
    return UserError(f"unknown {kind} {name!r}. {fix}")


def missing_extra(purpose: str, extra: str, cause: BaseException) -> UserError:
    """The error for an optional package that failed to import."""
    return UserError(
        f"{purpose} needs the '{extra}' extra ({cause}).\n"
        f'In a clone of mtcrnn, run: pip install ".[{extra}]"'
    )
