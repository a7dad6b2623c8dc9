"""Reads the user's shapes, in whatever syntax, and compiles them with the chosen targets."""

from collections.abc import Sequence
from pathlib import Path

from ...compiler.compilation import Compilation
from ...compiler.frontends.shacl import read_shacl
from ...compiler.passes.select import select_targets
from ...compiler.rdf.document import Document
from ...compiler.rdf.terms import Term
from ...compiler.shapes.schema import Schema
from ...compiler.shapes.semantics import Setting
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ...compiler.support.records import record
from ..options.reading import Input, ReadOptions, is_folder
from ..rdf.documents import read_documents, read_text, suffix_of
from ..rdf.scopes import BlankNodes

_ABSTRACT_SUFFIXES = (".shapes", ".simple")
_COMPACT_SUFFIXES = (".shaclc", ".shc")


@record
class ShapesRequest:
    inputs: Sequence[Input]
    setting: Setting = Setting()
    magic: bool = True
    targets: Sequence[str] | None = None  # replace those of the shapes
    only_shapes: Sequence[str] = ()
    only_focus: Sequence[str] = ()
    reading: ReadOptions = ReadOptions()


@record
class Compiled:
    compilation: Compilation
    documents: Sequence[Document]  # none for the abstract syntax
    scopes: BlankNodes
    focus: Sequence[Term] = ()  # the nodes that the targets were narrowed to


def compile_files(request: ShapesRequest, diagnostics: Diagnostics) -> Compiled:
    scopes = BlankNodes()
    schema, documents = _read(request, scopes, diagnostics)
    focus: list[Term] = []
    if request.targets is not None or request.only_shapes or request.only_focus:
        schema, focus = _choose_targets(schema, request, diagnostics)
    return Compiled(Compilation(schema, request.setting, request.magic), documents, scopes, focus)


def _read(request: ShapesRequest, scopes: BlankNodes, diagnostics: Diagnostics) -> tuple[Schema, list[Document]]:
    if not request.inputs:
        raise ShaclcError("no shapes were given")
    for folder in filter(is_folder, request.inputs):
        from .store.layout import parts_folders

        if parts_folders(folder):
            raise ShaclcError("shapes are not read from a store; give them with -s FILE", Location(str(folder)))
    abstract, compact = (_with_suffix(request.inputs, suffixes) for suffixes in (_ABSTRACT_SUFFIXES, _COMPACT_SUFFIXES))
    if abstract:
        if len(abstract) < len(request.inputs):
            raise ShaclcError("the abstract syntax cannot be combined with SHACL files", Location(str(abstract[0])))
        from ...compiler.frontends.abstract.reader import read_abstract  # Lark takes a while to import

        return read_abstract([(str(path), read_text(path)) for path in abstract], diagnostics), []
    rdf = [given for given in request.inputs if not isinstance(given, Path) or given not in compact]
    documents = read_documents(rdf, scopes, request.reading, diagnostics)
    for number, path in enumerate(compact, 1):
        from ...compiler.frontends.compact import read_compact

        documents.append(read_compact(str(path), read_text(path), path.resolve().as_uri(), f"c{number}n", diagnostics))
    return read_shacl(documents, diagnostics), documents


def _with_suffix(inputs: Sequence[Input], suffixes: Sequence[str]) -> list[Path]:
    return [given for given in inputs if isinstance(given, Path) and suffix_of(given) in suffixes]


def _choose_targets(schema: Schema, request: ShapesRequest, diagnostics: Diagnostics) -> tuple[Schema, list[Term]]:
    from ...compiler.frontends.abstract.reader import parse_node, parse_target

    targets = None if request.targets is None else [parse_target(text, schema, diagnostics) for text in request.targets]
    shapes = {parse_node(text, schema.prefixes): text for text in request.only_shapes}
    for shape, text in shapes.items():
        if shape not in schema.shapes:
            raise ShaclcError(f"there is no shape {text} ({shape})", Location("--shape"))
    focus = [parse_node(text, schema.prefixes) for text in request.only_focus]
    return select_targets(schema, targets, shapes, focus), focus
