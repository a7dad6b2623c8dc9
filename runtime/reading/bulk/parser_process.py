"""Runs the full parser in a child process, since it holds Python's lock and would stop the other threads."""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress

from ..files.streams import SyntaxFault
from ..parsers.parsing import Batch, Context, parse_piece
from ..syntaxes import Syntax, syntax_named


class ParserProcess:
    """Starts a child process that runs `serve`, and sends it pieces to parse."""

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
        assert self._process.stdin
        assert self._process.stdout
        try:
            pickle.dump((piece, syntax.name, context, name), self._process.stdin)
            self._process.stdin.flush()
            answer: Batch | SyntaxFault = pickle.load(self._process.stdout)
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
    """Parse the pieces that come on standard input, until the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        piece, syntax, context, name = pickle.load(sys.stdin.buffer)
        try:
            pickle.dump(parse_piece(piece, syntax_named(syntax), context, name), sys.stdout.buffer)
        except SyntaxFault as fault:
            pickle.dump(fault, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    serve()
