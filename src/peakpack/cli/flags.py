"""Flags made from the table of options, and a command's options once a config is merged in."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from peakpack.cli.terminal import warn
from peakpack.options import OUTPUT_OPTIONS, PROBLEM_OPTIONS, SOLVING_OPTIONS, Option

if TYPE_CHECKING:
    from peakpack.problem import Problem

JobsArgument = Annotated[
    str,
    typer.Argument(metavar="JOBS", help="The job table: CSV, Excel or JSON; - for standard input."),
]
_CONFIG = Option("config", "FILE", "Any of these options, as TOML. A flag overrides it.")
_TYPES = {"text": str | None, "switch": bool, "pairs": list[str] | None, "list": list[str] | None}


@dataclass(frozen=True)
class Request:
    """What a command was asked, by group of options. What was not given is absent."""

    problem: dict[str, Any]
    solving: dict[str, Any]
    out: list[str]
    json: bool
    quiet: bool
    inputs: list[str]
    """The files that the problem's own reading does not know of."""

    def read(self, jobs: str) -> Problem:
        """The problem, with its warnings shown before any long work begins."""
        import peakpack

        problem = peakpack.read(jobs, **self.problem)
        if not self.quiet:
            warn(problem.warnings)
        return problem

    def warn_anew(self, problem: Problem, warnings: Sequence[str]) -> None:
        if not self.quiet:
            warn(warning for warning in warnings if warning not in problem.warnings)


def solving_options(*names: str, but: Sequence[str] = ()) -> tuple[Option, ...]:
    """The solving options with these names, or all `but` some."""
    return tuple(o for o in SOLVING_OPTIONS if (not names or o.name in names) and o.name not in but)


def with_flags(
    solving: Sequence[Option] = (),
    writes_files: bool = False,
    helps: Mapping[str, tuple[str, str]] | None = None,
) -> Callable[[Callable[..., int]], Callable[..., int]]:
    """Give a command the problem options and these. Its first parameter gets the `Request`.

    `helps` has the metavar and the help of the options that mean something else here.
    """
    output = [option for option in OUTPUT_OPTIONS if writes_files or option.name != "out"]
    groups = {"Problem": (*PROBLEM_OPTIONS, _CONFIG), "Solving": solving, "Output": output}
    options = [option for group in groups.values() for option in group]

    def decorate(command: Callable[..., int]) -> Callable[..., int]:
        def run(context: typer.Context, **given: Any) -> int:
            flags = {option.name: given.pop(option.name) for option in options}
            return command(_request(flags, context.obj), **given)

        only = inspect.Parameter.KEYWORD_ONLY
        own = list(inspect.signature(command, eval_str=True).parameters.values())[1:]
        parameters = [inspect.Parameter("context", only, annotation=typer.Context)]
        parameters += [parameter.replace(kind=only) for parameter in own]
        for title, group in groups.items():
            for option in group:
                metavar, words = (helps or {}).get(option.name, (option.metavar, option.help))
                flag = typer.Option(
                    option.flag,
                    metavar=metavar or " ",
                    help=words,
                    rich_help_panel=title,
                    show_default=False,
                )
                default = False if option.form == "switch" else None
                kind = cast(Any, Annotated)[_TYPES[option.form], flag]
                parameters.append(
                    inspect.Parameter(option.name, only, default=default, annotation=kind)
                )
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _request(flags: dict[str, Any], shared: dict[str, bool] | None) -> Request:
    from peakpack.readers.options.settings import ALL_OPTIONS, checked, merged, read_config

    config = flags.pop("config")
    given = {name: value for name, value in flags.items() if value not in (None, False, [])}
    options = checked(given, ALL_OPTIONS)
    if config is not None:
        # One config serves every command, so each takes the keys that it has flags for.
        stored = {name: value for name, value in read_config(config).items() if name in flags}
        options = merged(stored, options)
    if shared is not None:
        shared["json"] = bool(options.get("json"))
    named = [config, options.get("previous")]
    return Request(
        {o.name: options[o.name] for o in PROBLEM_OPTIONS if o.name in options},
        {o.name: options[o.name] for o in SOLVING_OPTIONS if o.name in options},
        list(map(str, options.get("out", []))),
        bool(options.get("json")),
        bool(options.get("quiet")),
        [os.path.expanduser(name.partition("::")[0]) for name in named if isinstance(name, str)],
    )
