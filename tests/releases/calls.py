"""What `record` asks of a release. A call that the release refuses is left out of its recording.

The calls run beside the files of inputs/. What a command leaves in out/ counts as its output.
"""

REPORT_SUFFIXES = ["txt", "json", "html", "xml", "csv", "ttl", "nt", "rdf", "jsonld"]
REPORT_FORMATS = ["text", "json", "html", "sarif", "junit", "csv", "turtle", "ntriples", "rdfxml", "jsonld"]
SETTINGS = ["", "--no-magic", "--semantics supported", "--semantics well-founded", "--mode cautious", "--partial"]
RECURSIVE = ["recursive.ttl", "counting.shapes", "choice.shapes", "paradox.shapes"]

# These run only in the release. What they write is kept, as the input of later calls.
ARTIFACTS = [
    "load data.ttl -o data.store",
    "load literals.rdf -o literals.store",
    "load graphs.trig --graph http://example.org/bad -o graph.store",
    "load data.ttl -o updated.store && update updated.store --add change.ttl",
    "compile core.ttl -o emitted.ttl",
    "compile counting.shapes -o emitted.shapes",
]

# The shapes, the options of `compile` and `facts`, and the further arguments of `facts`.
PROGRAMS = [
    *((shapes, "", "data.ttl") for shapes in ("core.ttl", "sparql.ttl", "functions.ttl", "rules.ttl", "draft.ttl")),
    ("recursive.ttl", "", "data.ttl"),
    *((shapes, "--no-magic", "data.ttl") for shapes in ("sparql.ttl", "rules.ttl")),
    ("rules.ttl", "", "data.store"),
    *((shapes, setting, "data.ttl") for shapes in RECURSIVE[1:3] for setting in SETTINGS),
    ("compact.shaclc", "", "data.ttl"),
    ("core.ttl", "--target ex:PersonShape(ex:di)", "data.ttl"),
    ("sparql.ttl", "--focus ex:bo", "data.ttl"),
    ("rules.ttl", "--shape ex:Mentoring --shape ex:Child --focus ex:di --focus ex:cy", "data.ttl"),
    ("rules.ttl", "", "data.ttl --rules"),
    ("core.ttl", "", "data.ttl -e ontology.ttl -i rdfs"),
]

_VALIDATIONS = [
    *(f"-s {shapes} data.ttl" for shapes in ("sparql.ttl", "functions.ttl", "rules.ttl", "compact.shaclc", "lax.ttl")),
    *(f"-s {shapes} data.ttl {setting}" for shapes in RECURSIVE for setting in SETTINGS),
    *(f"-s core.ttl -s sparql.ttl data.ttl --engine {engine}" for engine in ("memory", "duckdb", "clingo")),
    *(f"-s core.ttl data.ttl -e ontology.ttl -i {regime}" for regime in ("rdfs", "owlrl", "both")),
    *(f"-s core.ttl {data}" for data in ("data.store", "updated.store", "data.jsonld", "data.ttl change.ttl")),
    *(f"-s {shapes} data.ttl" for shapes in ("emitted.ttl", "emitted.shapes")),
    "data.ttl lax.ttl",
    "-s lax.ttl graph.store",
    "-s lax.ttl graphs.trig",
    "-s lax.ttl graphs.trig --graph http://example.org/good",
    "-s lax.ttl data.ttl --input-format turtle --strict --timeout 60",
    "-s lax.ttl data.ttl --require-targets",
    "-s lax.ttl data.ttl --threads 1 --memory-limit 1GB",
    "-s rules.ttl data.ttl --rules --max-rounds 5",
    "-s recursive.ttl data.store --focus ex:cy --details",
    "-s core.ttl data.ttl --details --language de",
    "-s core.ttl data.ttl --max-results 2",
    "-s core.ttl data.ttl --shape ex:Labels --allow-infos",
    "-s core.ttl data.ttl --shape ex:Labels --allow-warnings",
    "-s core.ttl data.ttl --shape ex:Labels --conformance-disallows Violation",
    "-s core.ttl data.ttl --target 'ex:Dates(CLASS ex:Student)'",
    "-s core.ttl data.ttl --add change.ttl",
    "-s core.ttl updated.store --remove change.ttl",
    "-s lax.ttl --each data.ttl graphs.trig",
    "--shacl rules.ttl data.ttl -a -it -w -df turtle --ont-graph ontology.ttl",
]

COMMANDS = [
    *(f"validate {arguments} -f json" for arguments in _VALIDATIONS),
    *(f"validate -s core.ttl -s sparql.ttl data.ttl -o out/report.{suffix}" for suffix in REPORT_SUFFIXES),
    *(f"validate -s recursive.ttl data.ttl --details -f {name}" for name in REPORT_FORMATS),
    *(f"validate -s lax.ttl --each data.ttl graphs.trig -f {name}" for name in REPORT_FORMATS),
    "validate -s core.ttl -s sparql.ttl data.ttl -f sarif -o out/report.sarif",
    "validate -s lax.ttl data.ttl",
    "validate -s paradox.shapes data.ttl",
    "validate -s counting.shapes data.ttl --assignment out/assignment.tsv",
    "explain -s recursive.ttl data.ttl --focus ex:cy",
    "explain -s recursive.ttl data.ttl --target ex:Heir(ex:cy) -f json",
    "slice -s recursive.ttl data.ttl --focus ex:bo -o out/slice.nt",
    "slice -s core.ttl data.store --focus ex:bo -o out/a.nt --shapes-out out/s.ttl"
    " && validate -s out/s.ttl out/a.nt -f json",
    "load data.store -o out/copy && validate -s core.ttl out/copy -f json",
    "load data.store -o out/copy && update out/copy --add change.ttl -s core.ttl -f json",
    "load data.store -o out/copy && update out/copy --add change.ttl && validate -s core.ttl out/copy -f json",
    "derive -s rules.ttl data.ttl -o out/derived.nt",
    "derive change.ttl --all -i rdfs -o out/derived.ttl",
    "inspect choice.shapes -f json",
    "inspect recursive.ttl -f dot",
    "satisfiable lax.ttl --shape ex:PersonShape -f json",
    "contains strict.ttl lax.ttl -f json",
    "contains lax.ttl strict.ttl",
    "infer -s lax.ttl view.rq -o out/inferred.ttl",
]

# These are recorded with their exit status of 2.
MISTAKES = [
    "validate -s core.ttl missing.ttl",
    "validate -s core.ttl view.rq --input-format turtle",
    "validate -s core.ttl data.ttl --semantics none",
    "compile choice.shapes --emit souffle",
]

# Python expressions. `m` is magicshapes, `pyshacl` its drop-in, and `graph` reads a file with rdflib.
_REPORT = "m.validate('data.ttl', 'recursive.ttl')"
EXPRESSIONS = [
    *(f"{_REPORT}.{member}" for member in ("conforms", "status", "targets", "results", "warnings", "resolved")),
    f"bool({_REPORT})",
    f"[list(result)[:3] for result in {_REPORT}.results]",
    f"{_REPORT}.to_dict(details=True)",
    f"{_REPORT}.to_graph(details=True)",
    f"{_REPORT}.render('csv', details=False, max_results=1).count('\\n')",
    f"'ex:name' in {_REPORT}.explain('<http://example.org/Friend>', '<http://example.org/cy>')",
    "sorted(m.validate('data.ttl', 'choice.shapes', semantics='well-founded').assignment.items())",
    "m.validate('data.ttl', 'choice.shapes', mode='cautious', partial=True, magic=False, timeout=60).to_dict()",
    "m.validate(graph('data.ttl'), graph('lax.ttl'), engine='duckdb', strict=True).to_dict()",
    "m.validate(['data.ttl', 'ontology.ttl'], 'core.ttl', inference='rdfs', language='de').results",
    "m.validate('data.store', 'core.ttl', targets=['ex:Labels(ex:bo)'], allow_warnings=True).conforms",
    "m.validate('data.ttl', 'rules.ttl', rules=True, ontology='ontology.ttl', max_results=1).to_dict()",
    "m.validate('data.ttl', 'draft.ttl', conformance_disallows=['Violation']).to_dict()",
    "m.validate('data.ttl', 'core.ttl', add='change.ttl').to_dict()",
    "m.validate('graphs.trig', 'lax.ttl', graph='http://example.org/good').conforms",
    "m.validate(m.Text('<x:a> a <http://example.org/Person> .', format='turtle'), 'lax.ttl').results",
    "m.compile_shapes('sparql.ttl').validate('data.ttl').results",
    "m.compile_shapes('core.ttl').validate('data.ttl', focus=['ex:bo'], only_shapes=['ex:Dates']).results",
    "'.decl invalid' in m.compile_shapes('lax.ttl').emit('souffle')",
    "m.compile_shapes('lax.ttl').write_facts('data.ttl', 'out/facts', 'asp')",
    "m.load('data.ttl', 'out/store').to_dict()",
    "m.update(m.load('data.ttl', 'out/store'), 'lax.ttl', add='change.ttl').to_dict()",
    "m.derive('data.ttl', 'rules.ttl').to_graph()",
    "m.slice_data('data.ttl', 'recursive.ttl', focus=['ex:cy']).to_graph()",
    "m.inspect_shapes('recursive.ttl').to_dict()",
    "m.satisfiable('lax.ttl').answer",
    "m.contains('lax.ttl', 'strict.ttl').answer",
    "m.infer_shapes('view.rq', 'lax.ttl').to_graph()",
    "pyshacl.validate(graph('data.ttl'), shacl_graph=graph('recursive.ttl'))[:2]",
    "pyshacl.validate('data.ttl', shacl_graph='sparql.ttl', advanced=True)[:2]",
    "pyshacl.validate('data.ttl', shacl_graph='lax.ttl', ont_graph='ontology.ttl', inference='rdfs')[::2]",
    "pyshacl.shacl_rules(graph('change.ttl'), shacl_graph='rules.ttl')",
]
