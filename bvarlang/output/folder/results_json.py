"""results.json: a whole run written out and read back. docs/results.md is the promise that it keeps."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, TypeVar

import orjson

from bvarlang.common.errors import BvarError, Message, Position
from bvarlang.common.outcome import Axis, Chart, DataNote, Labelled, Layer, Outcome, Record, Selection, Table
from bvarlang.output.folder.json_values import Hint, apply_hints, as_array, plain, with_arrays, with_cells
from bvarlang.output.numbers import to_two_digits

RESULTS = "results.json"
FORMAT_VERSION = 1
_Json = dict[str, Any]
_Part = TypeVar("_Part", Table, Chart, Layer)


def record_blocks(record: Record) -> Iterator[bytes]:
    """The file's bytes. Each member of the document has a line, so that only one is ever held as text."""
    hints: list[Hint] = []
    document = plain(_record_json(record), hints) | {"hints": hints}
    for at, (name, value) in enumerate(document.items()):
        yield (b",\n" if at else b"{") + orjson.dumps(name) + b": "
        yield orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
    yield b"}\n"


def read_record(path: Path) -> Record:
    """All of a saved run but its draws."""
    try:
        document = orjson.loads(Path(path).read_bytes().removeprefix(b"\xef\xbb\xbf"))
        version = document["format_version"]
        if version > FORMAT_VERSION:
            raise BvarError(
                f"{path} has format version {version}, and this bvarlang reads up to {FORMAT_VERSION}",
                remedy="Upgrade bvarlang, or run the model file again.",
            )
        apply_hints(document, document["hints"])
        return _record(document)
    except OSError as error:
        remedy = "Give the output folder of a run that finished."
        raise BvarError(f"cannot read {path}: {error.strerror}", remedy=remedy) from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
        raise BvarError(
            f"{path} is damaged, or is not a results file of bvarlang ({cause})",
            remedy="Run the model file again.",
        ) from None


def _record_json(record: Record) -> _Json:
    return {
        "format_version": FORMAT_VERSION,
        "name": record.name,
        "version": record.version,
        "seed": _seed_json(record.seed),
        "oo_": with_cells(record.oo_),
        "options_": with_cells(record.options),
        "M_": with_cells(record.model),
        "commands": list(map(_outcome_json, record.outcomes)),
        "messages": list(map(_message_json, record.messages)),
        "sources": [{"name": name, "text": text} for name, text in record.sources],
        "data": [
            {"source": note.source, "sha256": note.checksum, "series": _array_json(note.series)}
            for note in record.data
        ],
    }


def _record(document: _Json) -> Record:
    return Record(
        name=_text(document["name"]),
        version=_text(document["version"]),
        seed=int(document["seed"]),
        sources=tuple((_text(source["name"]), _text(source["text"])) for source in document["sources"]),
        data=tuple(
            DataNote(_text(note["source"]), _text(note["sha256"]), _array(note["series"]))
            for note in document["data"]
        ),
        outcomes=tuple(map(_outcome, document["commands"])),
        messages=tuple(map(_message, document["messages"])),
        bvar=with_arrays(dict(document["oo_"]["bvar"])),
        options=with_arrays(dict(document["options_"])),
        model=with_arrays(dict(document["M_"])),
    )


def _seed_json(seed: int | None) -> int | str | None:
    return seed if seed is None or seed < 2**63 else str(seed)


def _outcome_json(outcome: Outcome) -> _Json:
    return {
        "command": outcome.command,
        "statement": outcome.text,
        **_position_json(outcome.position),
        "lags": outcome.lags,
        "seed": _seed_json(outcome.seed),
        "label": outcome.label,
        "options": outcome.options,
        "written": outcome.written,
        "inherited": outcome.inherited,
        "messages": list(map(_message_json, outcome.messages)),
        "results": {name: _array_json(array) for name, array in outcome.arrays.items()},
        "display": {
            "title": outcome.title,
            "facts": outcome.facts,
            "long_names": outcome.long_names,
            "graph_formats": outcome.graph_formats,
            "graph_style": outcome.graph_style,
            "tables": list(map(asdict, outcome.tables)),
            "charts": list(map(asdict, outcome.charts)),
        },
    }


def _outcome(command: _Json) -> Outcome:
    display = command["display"]
    outcome = Outcome(
        command=_text(command["command"]),
        title=_text(display["title"]),
        text=_text(command["statement"]),
        position=_position(command),
        lags=int(command["lags"]),
        options=dict(command["options"]),
        inherited=dict(command["inherited"]),
        written=_texts(command["written"]),
        facts=tuple((_text(name), _text(text)) for name, text in display["facts"]),
        arrays={name: _array(array) for name, array in command["results"].items()},
        tables=tuple(_part(Table, table, shown=_selection(table["shown"])) for table in display["tables"]),
        charts=tuple(map(_chart, display["charts"])),
        long_names={name: _text(text) for name, text in display["long_names"].items()},
        messages=tuple(map(_message, command["messages"])),
        graph_formats=_texts(display["graph_formats"]),
        seed=None if command.get("seed") is None else int(command["seed"]),
        label=_text(command.get("label", "")),
        graph_style="paper" if display.get("graph_style") == "paper" else "screen",
    )
    _check_references(outcome)
    return outcome


def _check_references(outcome: Outcome) -> None:
    axes = {name: {axis.name for axis in array.axes} for name, array in outcome.arrays.items()}
    for table in outcome.tables:
        if not {table.across, table.shown_across or table.across} <= axes[table.array]:
            raise KeyError(table.across)
    for layer in (layer for chart in outcome.charts for layer in chart.layers):
        if layer.array not in axes:
            raise KeyError(layer.array)


def _chart(chart: _Json) -> Chart:
    layers = tuple(_part(Layer, layer, select=_selection(layer["select"])) for layer in chart["layers"])
    return _part(
        Chart, chart, layers=layers, panels=_texts(chart["panels"]), shown=_selection(chart["shown"])
    )


def _part(kind: type[_Part], members: _Json, **converted: Any) -> _Part:
    """Members that a later release added are passed over, and those that an earlier one lacked default."""
    known = [field for field in fields(kind) if field.name in members]
    readers: dict[object, Callable[[Any], Any]] = {"str": _text, "int": int, "bool": bool}
    values = {f.name: readers.get(f.type, lambda value: value)(members[f.name]) for f in known}
    return kind(**values | converted)


def _selection(selection: Mapping[str, Any]) -> Selection:
    return {name: _texts(labels) for name, labels in selection.items()}


def _array_json(array: Labelled) -> _Json:
    axes = [
        {"name": axis.name, "labels": axis.labels, "places": axis.places, "dated": axis.dated}
        for axis in array.axes
    ]
    errors = {} if array.errors is None else {"monte_carlo_errors": to_two_digits(array.errors)}
    return {"axes": axes, "values": array.values, **errors}


def _array(array: _Json) -> Labelled:
    axes = tuple(map(_axis, array["axes"]))
    shape = tuple(len(axis.labels) for axis in axes)
    values = as_array(array["values"])
    if values.size and values.shape != shape:
        raise ValueError("an array does not match its labels")
    errors = as_array(array["monte_carlo_errors"]).reshape(shape) if "monte_carlo_errors" in array else None
    return Labelled(values.reshape(shape), axes, errors)


def _axis(axis: _Json) -> Axis:
    labels = _texts(axis["labels"])
    places = None if axis["places"] is None else tuple(map(float, axis["places"]))
    if places and len(places) != len(labels):
        raise ValueError("an axis does not match its labels")
    return Axis(_text(axis["name"]), labels, places, bool(axis["dated"]))


def _message_json(message: Message) -> _Json:
    place = _position_json(message.position) if message.position else {}
    return {"level": message.level, "text": message.text, **place}


def _message(message: _Json) -> Message:
    return Message(
        message["level"], _text(message["text"]), _position(message) if "line" in message else None
    )


def _position_json(position: Position) -> _Json:
    return {
        "file": position.file,
        "line": position.line,
        "column": position.column,
        "line_text": position.text,
    }


def _position(place: _Json) -> Position:
    return Position(_text(place["file"]), int(place["line"]), int(place["column"]), _text(place["line_text"]))


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError("something else stands where text should")
    return value


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(map(_text, values))
