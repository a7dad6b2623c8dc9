"""Runs the full parser in a child process, since it holds Python's lock and would stop the other threads."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ..files.streams import SyntaxFault
from ..parsers.parsing import Batch, Context, parse_piece
from ..syntaxes import Syntax

_Result = TypeVar("_Result")


class ParserProcess:
    """Starts a child process that runs `serve`, and sends it pieces or files to parse."""

    def __init__(self) -> None:
        """Start the child, or raise `OSError` where none can run."""
        if not sys.executable or hasattr(sys, "frozen"):
            raise OSError("there is no interpreter to start")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # or Ctrl-C could end it while it starts, and leave its piece to us
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )

    def parse(self, piece: bytes, syntax: Syntax, context: Context, name: str) -> Batch | None:
        """Parse a piece in the child, as `parse_piece` does. Return None if the child has died."""
        return self.call(parse_piece, piece, syntax, context, name)

    def call(self, function: Callable[..., _Result], *arguments: object) -> _Result | None:
        """Call a module's function in the child. Return None if the arguments cannot be sent, or the child has died."""
        assert self._process.stdin
        assert self._process.stdout
        try:
            request = pickle.dumps((function, arguments))
        except (pickle.PicklingError, TypeError, AttributeError, OSError):
            return None
        try:
            self._process.stdin.write(request)
            self._process.stdin.flush()
            answer: _Result | SyntaxFault = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        if isinstance(answer, SyntaxFault):
            raise answer
        return answer

    def kill(self) -> None:
        self._process.kill()

    def wait(self) -> None:
        with suppress(OSError), self._process:  # closes its pipes, too
            pass


def serve() -> None:
    """Answer the calls that come on standard input, until the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            pickle.dump(function(*arguments), sys.stdout.buffer)
        except SyntaxFault as fault:
            pickle.dump(fault, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    serve()
