"""The commands that need no server: `run`, `inspect` and `default-model`."""

from __future__ import annotations

import argparse
from pathlib import Path

from avspec_cli.display import progress_bar, summary
from avspec_cli.flags import add_flags, collect


def register(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    run = commands.add_parser("run", help="continue a data file or a spec on this machine")
    run.add_argument("file", type=Path)
    run.add_argument("-o", "--output", type=Path)
    add_flags(run)
    run.set_defaults(handler=_run)


def _run(arguments: argparse.Namespace) -> int:
    import avspec
    from avspec.readers import Source, read_specs

    options, _ = collect(arguments)
    [spec] = read_specs(Source.from_path(arguments.file), options, {})
    with progress_bar() as show:
        result = avspec.solve(spec, progress=lambda now: show(now.stage, now.fraction, now.seconds_left))
    if arguments.output:
        result.save(arguments.output)
    print(summary(result.to_dict()))
    return 0
