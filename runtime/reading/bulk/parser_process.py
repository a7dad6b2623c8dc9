"""A child process that parses pieces of a file for its parent. It ends when the parent's pipe does."""

import pickle
import signal
import sys

from ..files.streams import SyntaxFault
from ..parsers.parsing import parse_piece
from ..syntaxes import syntax_named


def serve() -> None:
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
