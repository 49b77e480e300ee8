"""The ``hullframe`` command."""

from __future__ import annotations

import argparse
import importlib
import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import numpy  # noqa: F401 (every command needs it, and __main__ imports it most cheaply)

import hullframe
from hullframe.base.extras import MissingExtraError
from hullframe.cli import common
from hullframe.errors import InfeasibleError, InputError

# What a shell reports for a process ended by SIGINT or SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141
_COMMANDS = ("points", "halfspaces", "redund", "convert", "verify")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    try:
        with _notices_on_stderr():
            status = _run(argv)
        sys.stdout.flush()
    except InfeasibleError as error:
        return _fail(error, common.INFEASIBLE)
    except (InputError, MissingExtraError) as error:
        return _fail(error, common.BAD_INPUT)
    except MemoryError:
        return _fail("out of memory", common.BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    except BrokenPipeError:
        _discard_stdout()
        return _PIPE_CLOSED
    except OSError as error:
        _discard_stdout()
        return _fail(error, common.BAD_INPUT)
    return status


def _run(argv: Sequence[str] | None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        args = _parser(words).parse_args(words)
    except SystemExit:  # --help or --version has been printed
        return common.DONE
    return args.run(args)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hullframe",
        description="Find the extreme points of a cloud, or the halfspaces that matter.",
        epilog="Exit status: 0 done, 1 a check failed, 2 bad input, 3 infeasible.",
    )
    parser.add_argument("--version", action="version", version=f"hullframe {hullframe.__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    # Only the chosen command is imported, which keeps the start quick.
    for name in [word for word in words[:1] if word in _COMMANDS] or _COMMANDS:
        importlib.import_module(f"hullframe.cli.{name}").add_parser(subparsers)
    return parser


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        common.say(f"hullframe: {record.getMessage()}")


@contextmanager
def _notices_on_stderr() -> Iterator[None]:
    """Show what the library logs or warns of, each as one plain line."""
    logger, handler = logging.getLogger("hullframe"), _Notices()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: common.say(f"hullframe: warning: {text}")
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _fail(cause: object, status: int) -> int:
    common.say(f"hullframe: {cause}")
    return status


def _discard_stdout() -> None:
    """Keep Python from failing once more when it flushes standard output at exit."""
    if sys.__stdout__ is not None and sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())
