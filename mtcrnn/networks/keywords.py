"""Keeping the released names of renamed arguments."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def old_keywords(**new_names: str) -> Callable[[F], F]:
    """`@old_keywords(old="new")` lets callers pass `old=` for the argument `new`."""

    def decorate(function: F) -> F:
        @wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            for old in new_names.keys() & kwargs.keys():
                kwargs[new_names[old]] = kwargs.pop(old)
            return function(*args, **kwargs)

        vars(call)["new_names"] = new_names
        return cast(F, call)

    return decorate
