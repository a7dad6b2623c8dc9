"""The choices that give recursive shapes a meaning. See docs/semantics.md."""

from enum import StrEnum

from ..support.records import record


class Semantics(StrEnum):
    STABLE = "stable"
    SUPPORTED = "supported"
    WELL_FOUNDED = "well-founded"


class Mode(StrEnum):
    BRAVE = "brave"
    CAUTIOUS = "cautious"


@record
class Setting:
    """One of the nine ways to read recursive shapes."""

    semantics: Semantics = Semantics.STABLE
    mode: Mode = Mode.BRAVE
    partial: bool = False

    @property
    def total(self) -> bool:
        """True if every atom must be true or false, so that there may be no assignment at all."""
        return not self.partial and self.semantics is not Semantics.WELL_FOUNDED

    @property
    def brave(self) -> bool:
        """True if one assignment that holds the targets is enough."""
        return self.mode is Mode.BRAVE and self.semantics is not Semantics.WELL_FOUNDED

    @property
    def founded(self) -> bool:
        """True if an atom with only circular support counts as false."""
        if self.semantics is Semantics.STABLE:
            # Partial assignments may leave such an atom undefined, which only a cautious verdict can notice.
            return self.total or self.brave
        return self.semantics is Semantics.WELL_FOUNDED

    def __str__(self) -> str:
        if self.semantics is Semantics.WELL_FOUNDED:
            return self.semantics.value
        return f"{self.semantics}/{self.mode}{'/partial' if self.partial else ''}"
