import math
import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtcrnn.controls.expression import Expression
from mtcrnn.errors import UserError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
T = 1.5
BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def larger_trees(trees):
    return st.builds(
        lambda a, sign, b: (f"({a[0]}){sign}({b[0]})", BINARY[sign](a[1], b[1])),
        *(trees, st.sampled_from(list(BINARY)), trees),
    ) | trees.map(lambda a: (f"tanh({a[0]})", math.tanh(a[1])))


@seeded
@given(
    st.recursive(
        st.just(("t", T)) | st.integers(-9, 9).map(lambda n: (str(n), n)),
        larger_trees,
        max_leaves=8,
    )
)
def test_arithmetic_agrees_with_python(tree):
    text, value = tree
    assert Expression(text)(np.array([T]))[0] == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "value"),
    [("1+2*t^2", 5.5), ("(t>1)-(t<1)", 1), ("clip(t,0,1)+max(t,2)", 3), ("9**9**9**9", np.inf)],
)
def test_values(text, value):
    assert Expression(text)(np.array([T])).tolist() == [value]


@pytest.mark.parametrize(
    "text",
    [
        *("", "x", "t.real", "open('f')", "__import__('os')", "[t][0]", "lambda: t", "'a'*9", "1j"),
        *("sin", "sin(t,t)", "sin(x=t)", "sin(*t)", "2t", "0<t<1", "t\0", "9" * 400),
        *("-" * 1500 + "t", "(" * 900 + "t" + ")" * 900, "t+" * 5000 + "t", "t" + ".a" * 900),
    ],
    ids=lambda text: ascii(text[:16]),
)
def test_everything_else_is_refused(text):
    with pytest.raises(UserError):
        Expression(text)


@seeded
@given(st.lists(st.sampled_from([*"t19.e()+-*/^%<,[]'= ", "sin(", "min(", "if "]), max_size=9))
def test_any_text_gives_a_value_for_each_time_or_a_message(tokens):
    try:
        expression = Expression("".join(tokens))
    except UserError as error:
        assert str(error)
    else:
        assert expression(np.arange(3.0)).shape == (3,)
