"""The error for a query that cannot be run."""

from ..support.errors import line_and_column

_EXCERPT = 60


class QueryError(ValueError):
    """The message continues a sentence about the query. The caller knows whose query it is."""

    def __init__(self, message: str, at: int | None = None) -> None:
        super().__init__(message)
        self.at = at  # an offset in the query's text

    def position(self, text: str) -> tuple[int, int] | None:
        """The line and the column, from 1."""
        return None if self.at is None else line_and_column(text, self.at)

    def within(self, text: str) -> str:
        """The message, with the place in the query and what stands there."""
        if not (position := self.position(text)):
            return str(self)
        excerpt = text[self.at :].partition("\n")[0].partition("\r")[0].strip()[:_EXCERPT]
        place = f"line {position[0]}, column {position[1]} of the query"
        return f"{self} ({place}: `{excerpt}`)" if excerpt else f"{self} ({place})"
