"""Reads the user's shapes, in whatever syntax, and compiles them with the chosen targets."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import field, replace

from ...compiler.compilation import Compilation
from ...compiler.passes.defects import report_defects, skip_defects
from ...compiler.passes.select import add_explicit_targets, select_targets
from ...compiler.rdf.prefixes import Prefixes
from ...compiler.rdf.terms import RDFS, Document, Term
from ...compiler.shapes.leaves import OneOf
from ...compiler.shapes.parts import derivations
from ...compiler.shapes.schema import Schema
from ...compiler.shapes.semantics import Setting
from ...compiler.support.errors import Diagnostics, Location, ShaclcError
from ...compiler.support.memo import Memo
from ...compiler.support.records import record
from ..options import Input, ReadOptions, input_name
from ..reading.files.members import ABSTRACT_SUFFIXES, COMPACT_SUFFIXES, RULES_SUFFIXES, SHAPES_SUFFIXES
from ..reading.files.streams import InputFile
from ..reading.scopes import BlankNodes, Opened, Scope
from ..reading.triples import declared_prefixes
from .cached_shapes import ReadShapes, read_through_cache
from .store import names_store

# The syntaxes that are not RDF: the suffixes of files, and the formats of texts.
_ABSTRACT = ABSTRACT_SUFFIXES | {"abstract"}
_COMPACT = COMPACT_SUFFIXES | {"compact", "shaclc"}
_SPARQL_RL = RULES_SUFFIXES | {"srl"}

_PREFIX_USED = re.compile(r"""<[^<>]*>|"(?:[^"\\]|\\.)*"|\w+://\S*|([\w.-]*):[^\s(^]*""")
_READ_WHOLE = 1 << 22  # a data file of up to this many bytes is searched to its end for a prefix


@record
class TargetChoice:
    """The targets that the user chose to validate, as the texts of --target, --shape and --focus."""

    targets: Sequence[str] | None = None  # replace those of the shapes
    only_shapes: Sequence[str] = ()
    only_focus: Sequence[str] = ()
    # The data, whose prefixes serve where the shapes have none of the name, and how to read it.
    data: Sequence[Input] = field(default=(), compare=False)
    reading: ReadOptions = field(default=ReadOptions(), compare=False)


@record
class ShapesRequest:
    """The inputs that hold some shapes, and how to read and compile them."""

    inputs: Sequence[Input]
    setting: Setting = Setting()
    magic: bool = True
    choice: TargetChoice = TargetChoice()
    reading: ReadOptions = ReadOptions()
    disallows: Sequence[str] = ()  # the severities that count against conformance, if not the default ones
    as_pyshacl: bool = False  # follow the habits of pySHACL that its users rely on
    # Given the documents, the prefixes that their queries may use without declaring them.
    query_prefixes: Callable[[Sequence[Document]], Mapping[str, str]] | None = None
    skip_unsupported: bool = False
    as_shacl12: bool = False  # also apply the meanings of SHACL 1.2 that change the verdicts of a file written for 1.0
    uses_cache: bool = False  # the one on disk


@record
class Compiled:
    """A compilation, with what the runtime needs to know of the files that it came from."""

    compilation: Compilation
    documents: Sequence[Document]  # none for the abstract syntax
    scopes: BlankNodes
    focus: Sequence[Term] = ()  # the nodes that the targets were narrowed to
    names: Sequence[str] = ()  # of the inputs
    as_pyshacl: bool = False
    choice: TargetChoice = TargetChoice()  # as it was compiled with
    # `replace` hands it on, so that copies with other targets share it. A copy with other documents needs a new one.
    memo: Memo = field(default_factory=Memo, compare=False, repr=False)


def compile_files(request: ShapesRequest, diagnostics: Diagnostics) -> Compiled:
    """Read the shapes and choose their targets. The passes run later, when the plan is first asked for."""
    scopes = BlankNodes()
    read = read_shapes(request, scopes, diagnostics)
    schema = read.schema
    if request.skip_unsupported:
        schema = skip_defects(schema)
    focus: list[Term] = []
    if request.choice != TargetChoice():
        schema, focus = _choose_targets(schema, request.choice, diagnostics)
    report_defects(schema, diagnostics)
    names = list(map(input_name, request.inputs))
    computed = derivations(schema)
    if computed and not request.magic:  # an expression can make new nodes without end, so there is no "every node"
        diagnostics.warn(
            f"--no-magic has no effect: {computed[0].about} is computed only where targets lead", computed[0].at
        )
    compilation = Compilation(schema, request.setting, request.magic or bool(computed), read.superclasses)
    return Compiled(compilation, read.documents, scopes, focus, names, request.as_pyshacl, request.choice)


def compilation_of_documents(compiled: Compiled, documents: Sequence[Document]) -> Compilation:
    """Compile other documents with the same setting and choice of targets. Warnings are dropped."""
    from ...compiler.frontends.shacl import read_shacl

    diagnostics = Diagnostics()
    schema = read_shacl(documents, diagnostics, as_shacl12=compiled.compilation.source.as_shacl12)
    if compiled.compilation.source.skips_defects:
        schema = skip_defects(schema)
    if compiled.choice != TargetChoice():
        schema, _ = _choose_targets(schema, compiled.choice, diagnostics)
    report_defects(schema, diagnostics)
    return replace(compiled.compilation, source=schema)


def with_targets(compiled: Compiled, choice: TargetChoice, diagnostics: Diagnostics) -> Compiled:
    """Return the same shapes with their targets narrowed or replaced."""
    if choice == TargetChoice():
        return compiled
    schema, focus = _choose_targets(compiled.compilation.source, choice, diagnostics)
    if choice == TargetChoice(only_focus=choice.only_focus) and _can_share_plan(compiled):
        return replace(compiled, compilation=compiled.compilation.parameterized, focus=focus)
    report_defects(schema, diagnostics)
    return replace(compiled, compilation=replace(compiled.compilation, source=schema), focus=focus or compiled.focus)


def _can_share_plan(compiled: Compiled) -> bool:
    """Tell whether one plan can serve every choice of focus nodes, by taking them as a parameter."""
    compilation = compiled.compilation
    listed = any(isinstance(target.nodes, OneOf) for target in compilation.source.targets)
    return compilation.magic and not compiled.focus and not listed


def with_explicit_targets(compiled: Compiled, named: Iterable[Term]) -> Compiled:
    """Return the same shapes, with targets for the ones that the data names by sh:shape."""
    schema = add_explicit_targets(compiled.compilation.source, named)
    return replace(compiled, compilation=replace(compiled.compilation, source=schema))


def read_shapes(request: ShapesRequest, scopes: BlankNodes, diagnostics: Diagnostics) -> ReadShapes:
    """Read the shapes with their own targets. Their defects are neither reported nor refused."""
    if not request.inputs:
        raise ShaclcError("no shapes were given")
    for store in filter(names_store, request.inputs):
        raise ShaclcError("shapes are not read from a store; give them with -s FILE", Location(str(store)))
    opened = scopes.open(request.inputs, SHAPES_SUFFIXES, diagnostics)
    # These apply after reading, so one entry of the cache serves them all. Any other option is part of its key.
    front_end = _FrontEnd(replace(request, inputs=(), setting=Setting(), magic=True, choice=TargetChoice()))
    if request.uses_cache and not request.query_prefixes:
        return read_through_cache(front_end, opened, scopes, request.reading, diagnostics)
    return front_end.read(opened, scopes, request.reading, diagnostics)


@record
class _FrontEnd:
    """Reads inputs with the front end for their syntax, which is imported only then."""

    request: ShapesRequest

    def read(
        self, opened: Sequence[Opened], scopes: BlankNodes, options: ReadOptions, diagnostics: Diagnostics
    ) -> ReadShapes:
        request = self.request
        if not (abstract := _in_syntax(opened, _ABSTRACT)):
            from ...compiler.frontends.shacl import read_shacl

            documents = self.documents(opened, scopes, options, diagnostics)
            schema = read_shacl(documents, diagnostics, request.as_pyshacl, request.disallows, request.as_shacl12)
            return ReadShapes(schema, documents, _superclasses(documents))
        if len(abstract) < len(opened):
            raise ShaclcError("the abstract syntax cannot be combined with SHACL files", Location(abstract[0].name))
        if request.disallows:
            raise ShaclcError("the abstract syntax has no severities to disallow", Location(abstract[0].name))
        from ...compiler.frontends.abstract import read_abstract

        return ReadShapes(read_abstract([(file.name, file.text()) for file in abstract], diagnostics), [], {})

    def documents(
        self, opened: Sequence[Opened], scopes: BlankNodes, options: ReadOptions, diagnostics: Diagnostics
    ) -> list[Document]:
        """Return the RDF documents of the inputs and of their imports. The abstract syntax has none."""
        from ..reading.documents import read_documents

        if _in_syntax(opened, _ABSTRACT):
            return []
        compact = []
        for number, file in enumerate(_in_syntax(opened, _COMPACT), 1):
            from ...compiler.frontends.compact import read_compact

            compact.append((read_compact(file.name, file.text(), file.base, f"c{number}n", diagnostics), file))
        rdf = [each for each in opened if not _in_syntax([each], _COMPACT | _SPARQL_RL)]
        documents = read_documents(rdf, scopes, options, diagnostics, compact)
        for file in {(file.base, file.text()): file for file in _in_syntax(opened, _SPARQL_RL)}.values():
            from ...compiler.frontends.sparql_rl.reader import read_rule_file

            documents.append(read_rule_file(file.name, file.text(), file.base))
        if self.request.query_prefixes and (bound := self.request.query_prefixes(documents)):
            return [replace(document, query_prefixes=bound) for document in documents]
        return documents


def _superclasses(documents: Sequence[Document]) -> dict[Term, list[Term]]:
    """Return the direct superclasses of each class, by the documents' rdfs:subClassOf triples."""
    subclass_of = RDFS.subClassOf
    parents: dict[Term, list[Term]] = {}
    for document in documents:
        for subject, predicate, value in document.triples:
            if predicate == subclass_of:
                parents.setdefault(subject, []).append(value)
    return parents


def _in_syntax(opened: Sequence[Opened], names: frozenset[str]) -> list[InputFile]:
    return [file for _, file in opened if file and (file.format or file.suffix) in names]


def _with_data_prefixes(prefixes: Prefixes, choice: TargetChoice) -> Prefixes:
    """Add the prefixes that the choice uses and only the data declares. Most choices need no look at the data."""
    texts = " ".join([*(choice.targets or ()), *choice.only_shapes, *choice.only_focus])
    missing = {found[1] for found in _PREFIX_USED.finditer(texts)} - {None, "_", *prefixes.namespaces}
    files = [given for given in choice.data if not names_store(given)] if missing else []
    found: dict[str, str] = {}
    scopes: list[Scope] = []
    for given in files:
        try:
            scopes += BlankNodes().for_data([given])
        except ShaclcError:
            if len(files) == 1:  # with --each, an input that cannot be read must not stop the others
                raise
    for scope in scopes:
        for prefix, base in declared_prefixes(scope, choice.reading, _READ_WHOLE).items():
            if prefix in missing and found.setdefault(prefix, base) != base:
                raise ShaclcError(
                    f"the data declares the prefix {prefix}: as both <{found[prefix]}> and <{base}>; give the whole IRI"
                )
    return Prefixes({**found, **prefixes.namespaces}) if found else prefixes


def _choose_targets(schema: Schema, choice: TargetChoice, diagnostics: Diagnostics) -> tuple[Schema, list[Term]]:
    """Apply the choice to the schema. Also return the chosen focus nodes."""
    from ...compiler.frontends.abstract import parse_node, parse_target

    prefixes = _with_data_prefixes(schema.prefixes, choice)
    naming = replace(schema, prefixes=prefixes)
    targets = None if choice.targets is None else [parse_target(text, naming, diagnostics) for text in choice.targets]
    shapes = {parse_node(text, prefixes): text for text in choice.only_shapes}
    for shape, text in shapes.items():
        if shape not in schema.shapes:
            raise ShaclcError(f"there is no shape {text} ({shape})", Location("--shape"))
    focus = [parse_node(text, prefixes) for text in choice.only_focus]
    return select_targets(schema, targets, shapes, focus), focus
