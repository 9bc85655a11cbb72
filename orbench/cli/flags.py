"""Build a click command from a function whose parameters are annotated with a `Flag`."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from inspect import Parameter
from pathlib import Path
from typing import Any, get_args

import click

from orbench.api.options import Flag
from orbench.model.errors import InputError

INTERRUPTED = 130  # the exit status that shells use for a program stopped by Ctrl-C


def as_command(function: Callable[..., int | None]) -> click.Command:
    """Return a command that calls the function, and exits with the status that it returns.

    If a parameter is a dataclass of options, each field of the dataclass becomes an option.
    """
    parameters = inspect.signature(function).parameters.values()

    def call(**given: Any) -> None:
        try:
            status = function(**{each.name: _value(each, given) for each in parameters})
        except KeyboardInterrupt:
            status = INTERRUPTED
        raise SystemExit(status)

    declared = [_declared(each) for parameter in parameters for each in _flattened(parameter)]
    return click.Command(function.__name__, callback=call, params=declared, help=function.__doc__)


def _flattened(parameter: Parameter) -> Iterator[Parameter]:
    """Yield the parameter itself or, for a dataclass, its fields. Inherited fields come last."""
    kind = parameter.annotation
    if isinstance(kind, type) and is_dataclass(kind):
        fields = inspect.signature(kind).parameters
        for base in kind.__mro__:
            yield from (fields[name] for name in inspect.get_annotations(base) if name in fields)
    else:
        yield parameter


def _declared(parameter: Parameter) -> click.Parameter:
    flag: Flag = get_args(parameter.annotation)[1]
    name, _, metavar = flag.usage.partition(" ")
    kind = click.Path(path_type=Path, readable=False) if flag.kind is Path else flag.kind
    repeated = flag.kind in {list, dict}
    if not name.startswith("--"):
        return click.Argument(
            [parameter.name],
            required=parameter.default is Parameter.empty,
            type=str if repeated else kind,
            metavar=name,
            nargs=-1 if repeated else 1,
        )
    if not metavar:
        return click.Option([name, parameter.name], is_flag=True, help=flag.help)
    return click.Option(
        [name, parameter.name],
        type=str if repeated else kind,
        metavar=metavar,
        help=flag.help,
        multiple=repeated,
        default=parameter.default,
        show_default=not repeated,
    )


def _value(parameter: Parameter, given: dict[str, Any]) -> Any:
    """Return the argument for one parameter, from the values that click has parsed."""
    kind = parameter.annotation
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{field.name: _value(field, given) for field in _flattened(parameter)})
    value, flag = given[parameter.name], get_args(kind)[1]
    if value == () and parameter.default is None:  # a repeatable option that was not given
        return None
    return _by_name(value, flag) if flag.kind is dict else value


def _by_name(pairs: tuple[str, ...], flag: Flag) -> dict[str, str]:
    """Parse the values of a repeated `NAME=TEXT` option into a dict."""
    option, form = flag.usage.split()
    texts: dict[str, str] = {}
    for pair in pairs:
        name, _, text = (part.strip() for part in pair.partition("="))
        if not name or not text or "{" in name or name in texts:
            raise InputError(f"{option} {pair!r} must be {form}, and each name must be unique")
        texts[name] = text
    return texts
