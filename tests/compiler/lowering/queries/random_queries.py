"""Seeded random graphs and queries. Few names are used, so that variables meet in every kind of scope."""

from magicshapes.compiler.rdf.terms import numeral

NODES = [f"<urn:n{number}>" for number in range(5)]
PREDICATES = ["<urn:p>", "<urn:q>", "<urn:r>"]
NUMBERS = [numeral(str(number)) for number in range(3)]
VARIABLES = ["?a", "?b", "?c", "?d"]


def random_graph(random, nodes=NODES, size=16):
    """Every node is in it, so that a path of length zero means the same to any engine."""
    triples = {(random.choice(nodes), random.choice(PREDICATES), random.choice(nodes + NUMBERS)) for _ in range(size)}
    return sorted(triples | {(node, "<urn:is>", node) for node in nodes})


class QueryMaker:
    """With `this`, queries keep to what SHACL allows, and mark where a subquery returns `$this` with `@`."""

    def __init__(self, random, this=False, wildcards=True):
        self._random, self._this, self._wildcards = random, this, wildcards
        self._pick = random.choice

    def query(self):
        return f"SELECT {'@ ' * self._this}{' '.join(VARIABLES)} {self.group(2)}"

    def group(self, depth):
        parts = [self._element(depth) for _ in range(self._random.randint(1, 3))]
        return f"{{ {' '.join(parts)} }}"

    def _node(self):
        return self._pick([*VARIABLES * 3, self._pick(NODES), *["$this"] * 5 * self._this])

    def _element(self, depth):
        kinds = ["triple"] * 6 + ["path", "filter", "bind"] + ["values"] * (not self._this)
        nested = ["optional", "optional", "union", "group", "select", "grouped", "exists"] + ["minus"] * (
            not self._this
        )
        match self._pick(kinds + nested * (depth > 0)):
            case "triple":
                return f"{self._node()} {self._pick(PREDICATES * 4 + ['?d'] * self._wildcards)} {self._node()} ."
            case "path":
                return f"{self._node()} {self._path()} {self._node()} ."
            case "filter":
                return f"FILTER ({self._condition()})"
            case "bind":
                value = self._pick([self._node(), f"{self._node()} + 1", f"COALESCE({self._node()}, {self._node()})"])
                return f"BIND ({value} AS {self._pick(VARIABLES)})"
            case "values":
                rows = (f"({self._cell()} {self._cell()})" for _ in range(3))
                return f"VALUES ({' '.join(self._random.sample(VARIABLES, 2))}) {{ {' '.join(rows)} }}"
            case "optional" | "minus" as keyword:
                return f"{keyword} {self.group(depth - 1)}"
            case "union":
                return f"{self.group(depth - 1)} UNION {self.group(depth - 1)}"
            case "group":
                return self.group(depth - 1)
            case "exists":
                return self._exists()
            case "select":
                names = " ".join(self._random.sample(VARIABLES, 2))
                distinct, end = self._pick(["", "DISTINCT"]), self._pick(["", "", f"ORDER BY {names} LIMIT 2"])
                return f"{{ SELECT {distinct} {'@ ' * self._this}{names} {self.group(depth - 1)} {end} }}"
        key, result, argument = self._random.sample(VARIABLES, 3)
        function = self._pick(["COUNT(*)", f"COUNT({argument})", f"COUNT(DISTINCT {argument})", f"SUM({argument})"])
        this = "@ " * self._this
        return f"{{ SELECT {this}{key} ({function} AS {result}) {self.group(depth - 1)} GROUP BY {key} }}"

    def _exists(self):
        """Engines differ on what substitution does to anything but triples and filters."""
        triple = f"{self._node()} {self._pick(PREDICATES)} {self._node()}"
        inner = self._pick([triple, f"{triple} FILTER ({self._node()} != {self._node()})"])
        test = f"{self._pick(['', 'NOT'])} EXISTS {{ {inner} }}"
        return f"FILTER ({self._pick([test, test, f'{test} || {self._condition()}'])})"

    def _cell(self):
        return self._pick([*NODES, "UNDEF", "UNDEF"])

    def _condition(self):
        one, other, name = self._node(), self._node(), self._pick(VARIABLES)
        return self._pick([f"BOUND({name})", f"!BOUND({name})", f"{one} != {other}", f"isIRI({one}) || {other} > 0"])

    def _path(self):
        """Oxigraph drops the repeats of an alternative, so that stands only where there are none."""
        p, q = self._pick(PREDICATES), self._pick(PREDICATES)
        closures = [f"{p}+", f"({p}|^{q})+", f"({p}/{q})+", f"({p}/{q}*)+", f"^{p}+"]
        return self._pick([f"{p}/{q}", f"^{p}", f"{p}/{q}*", f"{p}/{q}?", *closures])
