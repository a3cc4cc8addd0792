"""Settings of the netCDF files that a run reads and writes: the [CF ...] sections."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Annotated

from cism_py.config.declare import COUNT, NON_NEGATIVE, Key, Option, built

metadata_key = partial(Key, "CF default")
output_key = partial(Key, "CF output")


class Precision(Option):
    REAL = built(None, "32 bits")
    DOUBLE = built(None, "64 bits")


class WriteMode(Option):
    REPLACE = built(None, "start the file anew")
    APPEND = built(None, "add records to the existing file")


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """Attributes of all outputs."""

    title: Annotated[str, metadata_key("title", "global attribute")] = ""
    institution: Annotated[str, metadata_key("institution", "global attribute")] = ""
    references: Annotated[str, metadata_key("references", "global attribute")] = ""
    comment: Annotated[str, metadata_key("comment", "global attribute")] = ""


@dataclass(frozen=True)
class InputFile:
    """Input and forcing files."""

    path: Annotated[Path, Key("CF input", "name", "netCDF file to read", is_input=True)]
    record: Annotated[int, Key("CF input", "time", "record to read, counted from 1 (not a date)", "", COUNT)] = 1


@dataclass(frozen=True)
class OutputFile(Metadata):
    """Output files."""

    path: Annotated[Path, output_key("name", "netCDF file to write")]
    variables: Annotated[
        tuple[str, ...],
        output_key("variables", "names to write; `restart` or `hot` stands for all that a restart needs"),
    ]
    interval: Annotated[
        Fraction, output_key("frequency", "time between records, rounded to whole steps", "yr", NON_NEGATIVE)
    ] = Fraction(1000)
    write_initial: Annotated[bool, output_key("write_init", "write the initial state of a fresh run too")] = True
    stop: Annotated[Fraction, output_key("stop", "model time of the last possible record", "yr")] = Fraction(10**10)
    mode: Annotated[WriteMode, output_key("mode", "what to do with an existing file")] = WriteMode.REPLACE
    precision: Annotated[Precision, output_key("xtype", "size of the numbers on disk")] = Precision.REAL


@dataclass(frozen=True)
class RestartFile(OutputFile):
    """Restart file."""

    record: Annotated[
        int,
        Key("CF restart", "time", "record to continue from, counted from 1, if the name lacks `.restart.`", "", COUNT),
    ] = 1
