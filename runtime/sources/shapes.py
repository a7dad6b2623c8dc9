"""Reads the user's shapes, in whatever syntax, and compiles them with the chosen targets."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...compiler.compilation import Compilation
from ...compiler.frontends.shacl import read_shacl
from ...compiler.passes.defects import report_defects
from ...compiler.passes.select import select_targets
from ...compiler.rdf.document import Document
from ...compiler.rdf.terms import Term
from ...compiler.shapes.schema import Schema
from ...compiler.shapes.semantics import Setting
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ...compiler.support.records import record
from ..options.reading import Input, ReadOptions, Text, input_name, is_folder
from ..rdf.documents import read_documents, read_text, suffix_of
from ..rdf.scopes import BlankNodes

# The syntaxes that are not RDF: the suffixes of files, and the formats of texts.
_ABSTRACT = (".shapes", ".simple", "abstract")
_COMPACT = (".shaclc", ".shc", "compact", "shaclc")


@record
class TargetChoice:
    """Which targets to validate, in the user's words."""

    targets: Sequence[str] | None = None  # replace those of the shapes
    only_shapes: Sequence[str] = ()
    only_focus: Sequence[str] = ()


@record
class ShapesRequest:
    inputs: Sequence[Input]
    setting: Setting = Setting()
    magic: bool = True
    choice: TargetChoice = TargetChoice()
    reading: ReadOptions = ReadOptions()
    as_pyshacl: bool = False  # follow the habits of pySHACL that its users rely on


@record
class Compiled:
    compilation: Compilation
    documents: Sequence[Document]  # none for the abstract syntax
    scopes: BlankNodes
    focus: Sequence[Term] = ()  # the nodes that the targets were narrowed to
    names: Sequence[str] = ()  # of the inputs


def compile_files(request: ShapesRequest, diagnostics: Diagnostics) -> Compiled:
    scopes = BlankNodes()
    schema, documents = _read(request, scopes, diagnostics)
    focus: list[Term] = []
    if request.choice != TargetChoice():
        schema, focus = _choose_targets(schema, request.choice, diagnostics)
    report_defects(schema, diagnostics)
    names = list(map(input_name, request.inputs))
    return Compiled(Compilation(schema, request.setting, request.magic), documents, scopes, focus, names)


def with_targets(compiled: Compiled, choice: TargetChoice, diagnostics: Diagnostics) -> Compiled:
    """The same shapes, with their targets narrowed or replaced."""
    if choice == TargetChoice():
        return compiled
    schema, focus = _choose_targets(compiled.compilation.source, choice, diagnostics)
    report_defects(schema, diagnostics)
    return replace(compiled, compilation=replace(compiled.compilation, source=schema), focus=focus or compiled.focus)


def _read(request: ShapesRequest, scopes: BlankNodes, diagnostics: Diagnostics) -> tuple[Schema, list[Document]]:
    if not request.inputs:
        raise ShaclcError("no shapes were given")
    for folder in filter(is_folder, request.inputs):
        from .store.layout import is_store

        if is_store(folder):
            raise ShaclcError("shapes are not read from a store; give them with -s FILE", Location(str(folder)))
    abstract, compact = _in_syntax(request.inputs, _ABSTRACT), _in_syntax(request.inputs, _COMPACT)
    if abstract:
        if len(abstract) < len(request.inputs):
            raise ShaclcError(
                "the abstract syntax cannot be combined with SHACL files", Location(input_name(abstract[0]))
            )
        from ...compiler.frontends.abstract.reader import read_abstract  # Lark takes a while to import

        return read_abstract([(input_name(given), read_text(given)) for given in abstract], diagnostics), []
    rdf = [given for given in request.inputs if not isinstance(given, Path | Text) or given not in compact]
    documents = read_documents(rdf, scopes, request.reading, diagnostics)
    for number, given in enumerate(compact, 1):
        from ...compiler.frontends.compact import read_compact

        base = given.resolve().as_uri() if isinstance(given, Path) else given.base or Path.cwd().as_uri() + "/"
        documents.append(read_compact(input_name(given), read_text(given), base, f"c{number}n", diagnostics))
    return read_shacl(documents, diagnostics, request.as_pyshacl), documents


def _in_syntax(inputs: Sequence[Input], names: Sequence[str]) -> list[Path | Text]:
    return [
        given
        for given in inputs
        if (isinstance(given, Path) and suffix_of(given) in names)
        or (isinstance(given, Text) and given.format in names)
    ]


def _choose_targets(schema: Schema, choice: TargetChoice, diagnostics: Diagnostics) -> tuple[Schema, list[Term]]:
    from ...compiler.frontends.abstract.reader import parse_node, parse_target

    targets = None if choice.targets is None else [parse_target(text, schema, diagnostics) for text in choice.targets]
    shapes = {parse_node(text, schema.prefixes): text for text in choice.only_shapes}
    for shape, text in shapes.items():
        if shape not in schema.shapes:
            raise ShaclcError(f"there is no shape {text} ({shape})", Location("--shape"))
    focus = [parse_node(text, schema.prefixes) for text in choice.only_focus]
    return select_targets(schema, targets, shapes, focus), focus
