"""Works out the options of an emitted program from the user's and from what the shapes declare."""

from ...compiler.emitters.registry import ProgramOptions
from ...compiler.inference.regimes import Regime
from ...compiler.lowering.whole import Inference
from ...compiler.rdf.terms import SH, Term
from ...compiler.support.errors import Diagnostics
from ..inference.rule_sets import rule_set_of
from ..options import DataRequest, InferenceOptions
from ..sources.shapes import Compiled


def program_options(
    compiled: Compiled, asked: InferenceOptions, standalone: bool, diagnostics: Diagnostics
) -> ProgramOptions:
    """Return the options of an emitted program, which also infers what the shapes turn on by sh:entailment."""
    options = asked
    if asked.infers or compiled.compilation.source.entailments:
        from .deciding import with_declared_inference  # which imports the engines

        options = with_declared_inference(compiled, DataRequest((), inference=asked), diagnostics).inference
    regime = None if options.regime == "none" else Regime(options.regime)
    inference = Inference(regime, rule_set_of(compiled, diagnostics) if options.rules else None)
    return ProgramOptions(inference, named_in_shapes(compiled), standalone)


def named_in_shapes(compiled: Compiled) -> list[Term]:
    """List the values of sh:shape in the files of the shapes, which may be the data's too."""
    return [
        value for document in compiled.documents for _, predicate, value in document.triples if predicate == SH.shape
    ]
