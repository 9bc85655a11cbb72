"""Build a click command from a function whose parameters are annotated with a `Flag`."""

import inspect
import logging
import re
import shlex
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import click

from orbench.api.options import Flag
from orbench.model.advice import spelled
from orbench.model.errors import InputError

INTERRUPTED = 130  # the exit status that shells use for a program stopped by Ctrl-C
REPEATABLE_IN_RUN = {"--problem", "--solver"}

log = logging.getLogger(__name__)


def as_command(function: Callable[..., int | None]) -> click.Command:
    """Return a command that calls the function, and exits with the status that it returns.

    If a parameter is a dataclass of options, each field of the dataclass becomes an option.
    """
    parameters = inspect.signature(function).parameters.values()

    def call(**given: Any) -> None:
        try:
            with spelled(as_flag):
                status = function(**{each.name: _value(each, given) for each in parameters})
        except KeyboardInterrupt:
            status = INTERRUPTED
        raise SystemExit(status)

    declared = [_declared(each) for parameter in parameters for each in _flattened(parameter)]
    return click.Command(function.__name__, callback=call, params=declared, help=function.__doc__)


def as_flag(name: str, value: str | bool | None) -> str:
    """Spell an option for a message, with its value quoted for a shell."""
    flag = f"--{name.replace('_', '-')}"
    if not isinstance(value, str):
        return flag
    in_double_quotes = "'" in value and not re.search(r'["$`!]|\\\\', value)
    return f'{flag} "{value}"' if in_double_quotes else f"{flag} {shlex.quote(value)}"


def _flattened(parameter: Parameter) -> Iterator[Parameter]:
    """Yield the parameter itself or, for a dataclass, its fields. Inherited fields come last."""
    kind = parameter.annotation
    if isinstance(kind, type) and is_dataclass(kind):
        every = inspect.signature(kind).parameters.values()
        fields = {each.name: each for each in every if get_origin(each.annotation) is Annotated}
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
    shows_default = not repeated and parameter.default is not None
    return click.Option(
        [name, parameter.name],
        type=str if repeated else kind,
        metavar=metavar,
        help=flag.help + f"  [default: {parameter.default}]" * shows_default,
        multiple=True,  # so that `_value` sees if an option is given twice
    )


def _value(parameter: Parameter, given: dict[str, Any]) -> Any:
    """Return the argument for one parameter, from the values that click has parsed."""
    kind = parameter.annotation
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{field.name: _value(field, given) for field in _flattened(parameter)})
    value, flag = given[parameter.name], get_args(kind)[1]
    if not isinstance(value, tuple):  # a switch, or a single argument
        return value
    if not value and parameter.default is not Parameter.empty:
        return parameter.default
    if flag.kind is dict:
        return _by_name(value, flag)
    return value if flag.kind is list else _single(value, flag.usage.split()[0])


def _single(values: tuple[Any, ...], option: str) -> Any:
    """Return the last value of an option, which overrides any earlier one."""
    if len(set(values)) > 1:
        if option in REPEATABLE_IN_RUN:
            raise InputError(f"this command takes one {option}; `run` takes several")
        log.warning("%s is given more than once; only %s is used", option, values[-1])
    return values[-1]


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
