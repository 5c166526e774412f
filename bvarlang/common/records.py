"""`dataclass`, without compiling code for each class.

The standard one compiles six methods for a frozen class, which for all of ours took a fifth of a short run.
This one lets it gather the fields, so that `fields`, `replace` and `match` work as ever, and then adds
methods that all classes share. It takes `frozen`, `eq` and `order`, and any `field` but one with `init`.
"""

from __future__ import annotations

import dataclasses
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

_ORDERINGS = ("__lt__", "__le__", "__gt__", "__ge__")


def _record(cls: type, frozen: bool, eq: bool, order: bool) -> type:
    cls.__doc__ = cls.__doc__ or cls.__name__  # else one is made from the signature, slowly
    dataclasses.dataclass(cls, init=False, repr=False, eq=False)
    fields = dataclasses.fields(cls)
    methods: dict[str, Any] = {"__init__": _initialiser(cls, fields), "__repr__": _repr}
    if frozen:
        methods.update(__setattr__=_refuse, __delattr__=_refuse)
    if eq:
        compared = operator.attrgetter("__class__", *(each.name for each in fields if each.compare))
        for name in ("__eq__", *_ORDERINGS) if order else ("__eq__",):
            methods[name] = _comparison(getattr(operator, name), compared)
        methods["__hash__"] = (lambda self: hash(compared(self))) if frozen else None
    for name, method in methods.items():
        if vars(cls).get(name) is None:
            setattr(cls, name, method)
    return cls


def _initialiser(cls: type, fields: tuple[dataclasses.Field[Any], ...]) -> Callable[..., None]:
    positional = tuple(each.name for each in fields if not each.kw_only)
    names = (*positional, *(each.name for each in fields if each.kw_only))
    defaults = {each.name: each.default for each in fields if each.default is not dataclasses.MISSING}
    factories = {each.name: each.default_factory for each in fields if callable(each.default_factory)}
    finish = getattr(cls, "__post_init__", None)

    def initialise(self: object, /, *given: object, **named: object) -> None:
        values = vars(self)
        values.update(zip(names, given, strict=False))
        for name in names[len(given) :]:
            if name in named:
                values[name] = named.pop(name)
            elif name in defaults:
                values[name] = defaults[name]
            elif name in factories:
                values[name] = factories[name]()
            else:
                raise TypeError(f"{cls.__name__} needs a value for {name}")
        if named or len(given) > len(positional):
            raise TypeError(f"{cls.__name__} takes one value for each of {names}")
        if finish:
            finish(self)

    return initialise


def _comparison(
    test: Callable[[Any, Any], bool], compared: Callable[[Any], Any]
) -> Callable[[Any, Any], Any]:
    return lambda one, other: (
        test(compared(one), compared(other)) if type(one) is type(other) else NotImplemented
    )


def _repr(self: Any) -> str:
    values = (f"{each.name}={getattr(self, each.name)!r}" for each in dataclasses.fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(values)})"


def _refuse(self: object, name: str, value: object = None) -> None:
    raise dataclasses.FrozenInstanceError(f"cannot change {name!r}")


if TYPE_CHECKING:
    from dataclasses import dataclass
else:

    def dataclass(
        cls: type | None = None, /, *, frozen: bool = False, eq: bool = True, order: bool = False
    ) -> Any:
        return _record(cls, frozen, eq, order) if cls else lambda later: _record(later, frozen, eq, order)


__all__ = ["dataclass"]
