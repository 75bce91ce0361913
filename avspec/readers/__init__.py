"""Files as QMC codes write them, turned into specs."""

import json
from collections.abc import Mapping
from pathlib import Path

from avspec.errors import SpecError
from avspec.readers.settings import override, parse_settings
from avspec.readers.source import Source
from avspec.spec import Spec, parse_spec

__all__ = ["Source", "read", "read_specs"]


def read_specs(source: Source, options: Mapping[str, str], files: Mapping[str, Source]) -> list[Spec]:
    """One spec for each block that was asked for."""
    settings = parse_settings(options, files)
    try:
        spec = json.loads(source.text())
    except ValueError as error:
        raise SpecError("file", f"{source.name} is not valid JSON: {error}") from None
    override(spec, settings)
    return [parse_spec(spec)]


def read(path: str | Path, **options: object) -> Spec:
    """The spec for a file. The keywords are the flags of `avspec run`."""
    return read_specs(Source.from_path(path), {key: str(value) for key, value in options.items()}, {})[0]
