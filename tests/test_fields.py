"""What a transform or a frame accepts for its fields, and what it refuses."""

import inspect
from fractions import Fraction

import astropy.units as u
import numpy as np
import pytest

import wcsgraph as wg
from wcsgraph import frames
from wcsgraph import transforms as tf


class Part(tf.Transform):
    gain: float = 1.0
    order: int = 1
    flipped: bool = False
    kind: str = "plain"
    centre: tuple[float, ...] = (0.0,)
    table: np.ndarray | None = None
    inner: tf.Transform | None = None

    def formula(self, x):
        return x * self.gain


@pytest.mark.parametrize(
    ("field", "given"),
    [
        *(("gain", x) for x in ("1.5", None, 1j, [1.0, 2.0], 3 * u.m, 10**400, np.ma.masked)),
        *(("order", x) for x in (1.5, "1", True, np.nan, None)),
        *(("flipped", x) for x in ("no", 2, None)),
        *(("kind", x) for x in (3, b"plain", None)),
        *(("centre", x) for x in (["1"], [[1.0]], [1, 2] * u.mm, [None])),
        *(("table", x) for x in ([1, None], ["1"], [[1], [1, 2]], [1j], [1 * u.m], {})),
        *(("inner", x) for x in (abs, frames.PixelFrame("chip"))),
        ("name", 7),
    ],
    ids=lambda value: f"{value!r:.20}",
)
def test_a_value_that_would_change_its_meaning_is_refused_by_name(field, given):
    with pytest.raises(wg.WcsError, match=f"Part: `{field}`"):
        Part(**{field: given})


def test_other_spellings_of_a_value_are_equal_to_it():
    plain = Part(0.5, 2, True, "a", (1.0, 2.0), [1.0, 0.25])
    spelled = Part(
        np.float32(0.5), 2.0, np.True_, np.str_("a"), np.array([1, 2]), (1, Fraction(1, 4))
    )
    assert spelled == plain
    assert (type(spelled.order), type(spelled.centre[0])) == (int, float)
    assert frames.PixelFrame("chip", np.array([3, 4])).shape == (3, 4)


def test_the_signature_of_a_class_lists_its_fields():
    assert str(inspect.signature(tf.Rotation)) == "(angle, *, name=None)"
    assert list(inspect.signature(tf.Rotation(1)).parameters) == ["inputs", "out"]


@pytest.mark.parametrize(
    "make",
    [
        lambda: tf.Identity(10**8),
        lambda: tf.Remap(10**8),
        lambda: tf.FixAxes({0: 1}, 10**8),
        lambda: tf.Constant(1, n_inputs=10**8),
        lambda: tf.Identity(1000) & tf.Identity(1),
    ],
)
def test_too_many_axes_are_refused_at_once(make):
    with pytest.raises(wg.WcsError, match="limit of 1000"):
        make()
