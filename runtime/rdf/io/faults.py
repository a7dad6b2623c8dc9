"""The error that a reader may answer by trying another syntax, or move to its true line."""

from ....compiler.support.errors import Location, ShaclcError


class SyntaxFault(ShaclcError):
    """The text is not in the syntax that it was read as."""

    def __init__(self, cause: str, at: Location) -> None:
        super().__init__(cause, at)
        self.cause, self.place = cause, at

    def __reduce__(self) -> tuple[type["SyntaxFault"], tuple[str, Location]]:
        return SyntaxFault, (self.cause, self.place)

    def on_line(self, line: int) -> "SyntaxFault":
        return SyntaxFault(self.cause, Location(self.place.file, line, self.place.column))
