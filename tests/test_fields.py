"""What a transform or a frame accepts for its fields, and what it refuses."""

import inspect
import typing
from fractions import Fraction

import astropy.units as u
import numpy as np
import numpy.typing as npt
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


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize(
    ("annotation", "given", "stored"),
    [
        ("typing.Optional[float]", 1, 1.0),
        ("typing.Optional['float']", 1, 1.0),
        ("None | float", 1, 1.0),
        ("typing.Annotated[float, 'mm']", 1, 1.0),
        ("np.float64", 1, 1.0),
        ("typing.Tuple[float, float]", np.array([1, 2]), (1.0, 2.0)),
        ("list[float]", [1, 2], (1.0, 2.0)),
        ("typing.Optional[np.ndarray]", None, None),
        ("npt.ArrayLike", [1, 2], np.array([1.0, 2.0])),
        ("npt.NDArray", [1, 2], np.array([1.0, 2.0])),
        ("npt.NDArray[np.int64]", np.array([1, 2]), np.array([1, 2])),
        ("list[np.ndarray]", [[1], [2, 3]], (np.array([1.0]), np.array([2.0, 3.0]))),
        ("typing.Callable[[np.ndarray], np.ndarray]", np.sin, np.sin),
    ],
)
def test_an_annotation_means_the_same_however_it_is_spelled(annotation, given, stored, as_text):
    spelled = annotation if as_text else eval(annotation, {"typing": typing, "np": np, "npt": npt})
    kind = type("Own", (Part,), {"__annotations__": {"field": spelled}})
    assert repr(kind(field=given).field) == repr(stored)


def test_a_field_may_hold_a_quantity_or_a_frame():
    class Offset(tf.Transform):
        by: u.Quantity
        frame: frames.Frame

        def formula(self, x):
            return x + self.by.to_value(self.frame.units[0])

    frame = frames.GenericFrame("bench", units=["mm"])
    step = Offset(2 * u.cm, frame)
    assert (step(1), step.parameters) == (21, {})
    assert step == Offset(2 * u.cm, frame) != Offset(2 * u.m, frame)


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
