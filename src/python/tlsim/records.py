"""What all results share: fields with the names of the JSON output, tables, pictures and files.

The library hands over dicts and lists. The annotations of a Record say which classes stand for them, so a
field or an analysis that has no annotation yet is served too, as plain Records.
"""
import copy
import functools
import io
import keyword
import os
import pathlib
import secrets
import types
import typing
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from . import _native
from ._values import File
from ._work import interruptible
from .errors import InputError

if TYPE_CHECKING:
    import pandas

Fields: TypeAlias = dict[str, Any]
Source: TypeAlias = Callable[[], _native.Report | _native.FitBatch]


@functools.cache
def _annotations(record: type) -> dict[str, Any]:
    return {name: kind for name, kind in typing.get_type_hints(record).items() if not name.startswith("_")}


def _attribute(field: str) -> str:
    return field + "_" if keyword.iskeyword(field) else field


def _typed(value: Any, annotation: Any) -> Any:
    if isinstance(annotation, types.UnionType):
        annotation = typing.get_args(annotation)[0]
    if isinstance(value, list):
        (item,) = typing.get_args(annotation) or (Record,)
        return [_typed(each, item) for each in value]
    if isinstance(value, dict) and typing.get_origin(annotation) is not dict:
        return annotation(value)
    return value


class Record:
    """Fields with their names from JSON, as `record.q` or `record["q"]`.

    An infinite value is `inf`, and an absent one None or an empty list. A name that Python reserves gains
    an underscore, as in `yield_`.
    """

    def __init__(self, fields: Fields) -> None:
        self._fields = fields

    def _field(self, name: str) -> Any:
        field = name[:-1] if keyword.iskeyword(name[:-1]) and name.endswith("_") else name
        annotation = _annotations(type(self)).get(name)  # type: ignore[arg-type]
        if field in self._fields:
            return _typed(self._fields[field], annotation or Record)
        if isinstance(annotation, types.UnionType):
            return None
        if typing.get_origin(annotation) is list:
            return []
        raise AttributeError(f"{type(self).__name__} has no field '{name}', only {', '.join(self._fields)}")

    if not TYPE_CHECKING:  # so that a type checker finds a misspelled field
        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            value = self.__dict__[name] = self._field(name)
            return value

    def __getitem__(self, name: str) -> Any:
        if not isinstance(name, str):
            raise TypeError(f"the fields of {type(self).__name__} have names, and no numbers")
        if name not in self._fields:
            raise KeyError(name)
        return getattr(self, _attribute(name))

    def __contains__(self, name: object) -> bool:
        return name in self._fields

    def __dir__(self) -> Iterable[str]:
        return {*super().__dir__(), *map(_attribute, self._fields)}

    def __repr__(self) -> str:
        fields = (f"{_attribute(name)}={self[name]!r}" for name in self._fields)
        return f"{type(self).__name__}({', '.join(fields)})"

    def to_dict(self) -> Fields:
        """The fields as nested dicts, lists and arrays."""
        return dict(self._fields)


class Remark(Record):
    """A message about a result. An error means that the result cannot be trusted."""

    severity: Literal["note", "warning", "error"]
    text: str


class Document(Record):
    """A result that prints as tables, shows with its pictures in Jupyter, and can be saved."""

    _source: Source | None = None

    def __init__(self, fields: Fields, source: Source | None = None) -> None:
        super().__init__(fields)
        self._source = source

    def __getstate__(self) -> Fields:
        return {name: value for name, value in self.__dict__.items() if name not in ("_source", "_design")}

    def __copy__(self) -> "Document":
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "Document":
        """The copy shares the library's report, which never changes."""
        twin = self.__copy__()
        twin.__dict__.update(copy.deepcopy(self.__getstate__(), memo))
        return twin

    def _report(self) -> _native.Report | _native.FitBatch:
        if self._source is None:
            raise InputError("a result that was pickled keeps only its fields; save or convert it before")
        return self._source()

    def _written(self, form: str) -> str:
        report, text = self._report(), io.BytesIO()
        with text:  # closing it stops the writer
            interruptible(lambda _: report.write(_native.Format(form), text.write))
            return text.getvalue().decode(errors="replace")

    def save(self, file: File) -> None:
        """Writes the format of the extension: .sNp, .ts, .csv, .json, .svg, .html, or .gds for the layouts.

        The file gets its name only when it is whole.
        """
        report = self._report()
        form = report.format_for(os.fsencode(file))
        target = pathlib.Path(file).resolve()
        draft = target.with_name(f".tlsim-{secrets.token_hex(8)}")
        try:
            with draft.open("xb") as stream:
                interruptible(lambda _: report.write(form, stream.write))
            draft.replace(target)
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(file)) from None
        finally:
            draft.unlink(missing_ok=True)

    def to_pandas(self) -> "pandas.DataFrame":
        """The table of the CSV output, with a row for each point or pole. It needs pandas."""
        import pandas
        names = dict.fromkeys(("element", "node", "unknown", "equation", "parameter", "term", "file"), str)
        return pandas.read_csv(io.StringIO(self._written("csv")), float_precision="round_trip", dtype=names,
                               keep_default_na=False, na_values=["", "nan", "-nan"])

    def _text(self, most_lines: int | None) -> str:
        if self._source is None:
            return super().__repr__()
        lines = self._written("text").strip().splitlines()
        if most_lines is not None and len(lines) > most_lines:
            lines[most_lines:] = [f"… and {len(lines) - most_lines} more lines, which print() shows"]
        report = self._report()
        lines += [printed.rstrip() for _, _, printed in report.messages()]
        return "\n".join(lines if report.trusted() else ["NOT TO BE TRUSTED", *lines])

    def __str__(self) -> str:
        return self._text(None)

    def __repr__(self) -> str:
        return self._text(60)

    def _repr_html_(self) -> str | None:
        return self._written("html_fragment") if self._source else None

    def _repr_svg_(self) -> str | None:
        try:
            return self._written("svg")
        except InputError:  # there is nothing to draw
            return None
