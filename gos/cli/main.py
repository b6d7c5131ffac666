"""Runs one command, and turns whatever stops it into a message and an exit code."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from typing import NoReturn

from gos.cli.arguments import parser
from gos.cli.start_up import skip_optional_imports
from gos.errors import GosError, GosWarning

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def main(arguments: Sequence[str] | None = None, *, own_process: bool = False) -> int:
    try:
        given = parser().parse_args(arguments)
        if own_process:
            skip_optional_imports(given)
        from gos.cli import commands  # after parsing, so that --help is quick

        with warnings.catch_warnings():
            warnings.simplefilter("always", GosWarning)
            say_once = cache(_say)  # a copy of a model has the same doubts as the model
            warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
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
    gc.set_threshold(100_000)  # importing makes many objects and no garbage
    code = main(own_process=True)
    gc.freeze()  # nor is it worth collecting them on the way out
    if code:
        os._exit(code)  # do not wait for threads, or flush to a pipe that has closed
    sys.exit(code)
