"""What is to be inferred before the data is used."""

from ...compiler.support.records import record
from . import checks

REGIMES = ("none", "rdfs", "owlrl", "both")
MAX_ROUNDS = 1_000


@record
class InferenceOptions:
    regime: str = "none"
    rules: bool = False  # run the shapes' SHACL rules, after the regime
    iterate: bool = True  # otherwise each rule runs once, as is pySHACL's default
    max_rounds: int = MAX_ROUNDS  # of rules that make new terms, and so may never end

    def __post_init__(self) -> None:
        checks.choice("inference", self.regime, REGIMES)

    @property
    def infers(self) -> bool:
        return self.rules or self.regime != "none"
