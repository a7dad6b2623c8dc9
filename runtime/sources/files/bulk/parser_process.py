"""A child process for the full parser, which holds Python's lock while it runs."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress

from ....rdf.io.faults import SyntaxFault
from ....rdf.parsers import child
from ....rdf.parsers.parsing import Batch, Context
from ....rdf.parsers.syntaxes import Syntax


class ParserProcess:
    def __init__(self) -> None:
        """Raises `OSError` where no child can run."""
        if not sys.executable or hasattr(sys, "frozen"):
            raise OSError("there is no interpreter to start")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", child.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # or Ctrl-C could end it while it starts, and leave its piece to us
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )

    def parse(self, piece: bytes, syntax: Syntax, context: Context, name: str) -> Batch | None:
        """As `parse_piece`. None if the process has died."""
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
