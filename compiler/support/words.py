"""English for messages."""


def counted(number: int, noun: str) -> str:
    """`1 target`, `3 targets`."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
