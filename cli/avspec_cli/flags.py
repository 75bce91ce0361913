"""The table of options as command-line flags, shared by the local and the client commands."""

import argparse
import re
from collections.abc import Collection
from pathlib import Path

from avspec.schema.options import OPTIONS

_TITLES = {
    "data": "reading the file",
    "physics": "what is known beforehand",
    "output": "what to return",
    "grid": "grid (chosen from the data unless given)",
    "sampling": "sampling",
    "labels": "labels",
}


def allow_negative_values(parser: argparse.ArgumentParser) -> None:
    """Before Python 3.14, argparse mistakes the values in `--windows -1:0` and `--center -1e-3` for flags."""
    vars(parser)["_negative_number_matcher"] = re.compile(r"-([\d.,]|inf)")


def add_flags(parser: argparse.ArgumentParser, groups: Collection[str] = tuple(_TITLES)) -> None:
    """Add a flag for each option of the given groups."""
    allow_negative_values(parser)
    sections = {group: parser.add_argument_group(_TITLES[group]) for group in groups}
    for option in OPTIONS:
        if option.group not in sections:
            continue
        add = sections[option.group].add_argument
        text = option.help.replace("%", "%%")
        if option.kind == "switch":
            add(f"--{option.name}", action="store_const", const="true", help=text)
        elif option.kind == "choice":
            add(f"--{option.name}", metavar=option.metavar, help=f"{text}: {', '.join(option.choices)}")
        else:
            add(f"--{option.name}", metavar=option.metavar, help=text)


def collect(arguments: argparse.Namespace) -> tuple[dict[str, str], dict[str, Path]]:
    """The flags that were given: those with a value as text, and those that name a second file."""
    options, files = {}, {}
    for option in OPTIONS:
        value = getattr(arguments, option.name.replace("-", "_"), None)
        if value is None:
            continue
        if option.names_file(value):
            files[option.name] = Path(value)
        else:
            options[option.name] = value
    return options, files
