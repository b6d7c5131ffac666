"""Runs one command, and turns whatever stops it into a message and an exit code."""

import io
import os
import sys
from collections.abc import Sequence
from functools import cache
from typing import NoReturn

from gos.cli.arguments import parser
from gos.errors import GosError, warnings_sent_to

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        given = parser().parse_args(arguments)
        from gos.cli import commands  # after parsing, so that --help is quick

        say_once = cache(_say)  # a copy of a model has the same doubts as the model
        with warnings_sent_to(lambda message: say_once(f"warning: {message}")):
            print(commands.COMMANDS[given.command](given), flush=True)
    except GosError as error:
        _say(f"error: {error}")
        return BAD_INPUT
    except MemoryError:
        _say("error: out of memory; ask for fewer points, or write a map with -o map.zarr")
        return BAD_INPUT
    except KeyboardInterrupt:
        _say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        return BROKEN_PIPE
    except OSError as error:  # such as standard output on a full disk
        _say(f"error: {error}")
        return BAD_INPUT
    return 0


def _say(message: str) -> None:
    """Control characters in a user's text must not reach the terminal."""
    print("gos:", "".join(c if c.isprintable() else repr(c)[1:-1] for c in message), file=sys.stderr, flush=True)


def run() -> NoReturn:
    """The console script."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    code = main()
    if code:
        os._exit(code)  # do not wait for threads, or flush to a pipe that has closed
    sys.exit(code)
