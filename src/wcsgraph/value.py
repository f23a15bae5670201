"""The base of transforms and frames: immutable, comparable, hashable and picklable."""

import hashlib
import inspect
from collections.abc import Hashable
from contextlib import nullcontext
from functools import cached_property
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np

from wcsgraph.errors import WcsError
from wcsgraph.fields import REQUIRED, Field, converter_for, frozen

#: Levels of values within values. Python would soon run out of stack on more.
DEEPEST_NESTING = 64
_ENTRIES_AT_A_TIME = 2**16


class _SignatureOfFields:
    """What ``help`` and ``inspect`` show for a class with no ``__init__`` of its own."""

    def __get__(self, instance: object, owner: "type[Value]") -> inspect.Signature | None:
        if instance is not None or owner.__init__ is not Value.__init__:
            return None
        kinds = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY
        parameters = [
            inspect.Parameter(name, kinds[field.keyword_only], default=field.default)
            for name, field in owner._fields.items()
        ]
        parameters.sort(key=lambda p: (p.kind, p.kind is p.KEYWORD_ONLY and p.name == "name"))
        return inspect.Signature(parameters, __validate_parameters__=False)


@dataclass_transform(frozen_default=True, eq_default=False)
class Value:
    """Annotated class attributes are the fields, as in a frozen dataclass.

    Unlike there, arrays are frozen and compared too, and a subclass needs no decorator. Check the
    fields in ``__post_init__``: it also runs on all that is loaded or unpickled.
    """

    _fields: ClassVar[dict[str, Field]] = {}
    _depth = 0
    __signature__ = _SignatureOfFields()

    def __init_subclass__(cls) -> None:
        _unlock_cached_properties(cls)
        cls._fields = {}
        for base in reversed(cls.__bases__):
            cls._fields |= getattr(base, "_fields", {})
        keyword_only = False
        for name, annotation in inspect.get_annotations(cls).items():
            text = annotation.__name__ if isinstance(annotation, type) else str(annotation)
            keyword_only |= name == "_"  # the KW_ONLY marker
            if name != "_" and "ClassVar" not in text:
                default = cls.__dict__.get(name, REQUIRED)
                convert = converter_for(f"{text} | None" if default is None else text)
                cls._fields[name] = Field(convert, default, keyword_only)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        positional = [name for name, field in self._fields.items() if not field.keyword_only]
        if len(args) > len(positional) or not kwargs.keys().isdisjoint(positional[: len(args)]):
            raise TypeError(f"{type(self).__name__} takes ({', '.join(positional)}), once each.")
        self._assign(**dict(zip(positional, args, strict=False)), **kwargs)

    def __post_init__(self) -> None:
        """Check the fields, and `_store` any in their normal form."""

    def _assign(self, **values: Any) -> None:
        """Set all the fields. A subclass with its own ``__init__`` ends with this."""
        for name, field in self._fields.items():
            value = values.pop(name, field.default)
            if value is REQUIRED:
                raise TypeError(f"{type(self).__name__} needs `{name}`.")
            try:
                self.__dict__[name] = field.convert(value)
            except (TypeError, ValueError, OverflowError) as error:
                raise WcsError(f"{type(self).__name__}: `{name}` is unusable: {error}") from None
        if values:
            raise TypeError(f"{type(self).__name__} has no field `{next(iter(values))}`.")
        self.__post_init__()
        self.__dict__["_depth"] = 1 + _depth_of(tuple(self._field_values().values()))
        if self._depth > DEEPEST_NESTING:
            raise WcsError(
                f"A {type(self).__name__} can't have more than {DEEPEST_NESTING} levels of parts "
                "within parts. Chains and stacks without names are flat, however long they are."
            )

    def _store(self, **values: Any) -> None:
        self.__dict__.update({name: frozen(value) for name, value in values.items()})

    @classmethod
    def _from_fields(cls, values: dict[str, Any]) -> Self:
        new = object.__new__(cls)
        new._assign(**values)
        return new

    def _field_values(self) -> dict[str, Any]:
        return {name: self.__dict__[name] for name in self._fields}

    def _given_fields(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return {
            name: value
            for name, value in self._field_values().items()
            if type(value) is not type(default := self._fields[name].default)
            or comparable(value) != comparable(default)
        }

    def _replace(self, **changes: Any) -> Self:
        return self._from_fields(self._field_values() | changes)

    def _replace_unchecked(self, **changes: Any) -> Self:
        """A copy whose fields may hold anything, such as expressions to differentiate by."""
        new = object.__new__(type(self))
        new.__dict__.update(self._field_values() | changes, _depth=self._depth)
        return new

    @cached_property
    def _key(self) -> Hashable:
        return comparable(tuple(self._field_values().values()))

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        return isinstance(other, Value) and type(other) is type(self) and other._key == self._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A {type(self).__name__} is immutable: make a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_fields, (self._field_values(),)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self._arguments_shown())})"

    def _arguments_shown(self) -> list[str]:
        given = sorted(self._given_fields().items(), key=lambda i: self._fields[i[0]].keyword_only)
        return [f"{name}={shown(value)}" for name, value in given]


def _unlock_cached_properties(cls: type) -> None:
    """Python 3.11 has one lock for each property, over all instances.

    Two threads that work out two properties of nested values, in opposite orders, would deadlock.
    """
    for base in cls.__mro__:
        for member in vars(base).values():
            if isinstance(member, cached_property) and "lock" in vars(member):
                vars(member)["lock"] = nullcontext()


def _depth_of(value: Any) -> int:
    if type(value) is tuple:
        return max(map(_depth_of, value), default=0)
    return value._depth if isinstance(value, Value) else 0


def comparable(value: Any) -> Hashable:
    """A stand-in that is equal where the values are, with NaN equal to NaN."""
    if isinstance(value, np.ndarray):
        unit = getattr(value, "unit", None)
        return value.shape, value.dtype.kind, unit, _digest(np.asarray(value))
    if isinstance(value, tuple | list):
        return tuple(map(comparable, value))
    if isinstance(value, dict):
        return frozenset((key, comparable(item)) for key, item in value.items())
    if isinstance(value, float) and value != value:
        return "NaN"
    return value if isinstance(value, Hashable) else id(value)


def _digest(array: Any) -> bytes:
    """A piece at a time, so that a large table is not copied."""
    digest, entries = hashlib.blake2b(), array.ravel()
    for start in range(0, len(entries), _ENTRIES_AT_A_TIME):
        piece = entries[start : start + _ENTRIES_AT_A_TIME]
        if piece.dtype.kind == "f":
            piece = np.where(np.isnan(piece), np.nan, piece + 0.0)  # one NaN and one zero
        digest.update(piece.tobytes())
    return digest.digest()


def shown(value: Any) -> str:
    if type(value) is np.ndarray and value.size > 9:
        return f"<{'x'.join(map(str, value.shape))} array>"
    return repr(value.tolist() if type(value) is np.ndarray else value)
