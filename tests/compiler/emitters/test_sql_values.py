"""An emitted script's tests and expressions agree with Python's, and abstain only on values that no one meets."""

import json
import random
from functools import cache
from itertools import product

import duckdb
import pytest
import regex

from magicshapes.compiler.emitters.sql import exact, macros, operators, patterns
from magicshapes.compiler.emitters.sql.clauses import Table
from magicshapes.compiler.emitters.sql.exact_expressions import Expressions, is_total
from magicshapes.compiler.emitters.sql.functions import Inexpressible
from magicshapes.compiler.rdf.regex.charsets import CATEGORIES
from magicshapes.compiler.rdf.terms import XSD, literal, local_name
from magicshapes.compiler.rdf.values import INTEGER_RANGES
from magicshapes.compiler.rules.inputs import Computed, Grouped, Origin, Ranked
from magicshapes.compiler.rules.ir import Relation
from magicshapes.compiler.rules.operators import apply
from magicshapes.compiler.shapes.leaves import Compare, Datatype, Order, Pattern
from magicshapes.compiler.sparql.algebra import Aggregate, Call, SortKey
from magicshapes.compiler.sparql.functions.casts import CAST_TYPES
from magicshapes.compiler.sparql.functions.comparisons import sort_key
from magicshapes.compiler.sparql.functions.evaluation import Evaluators
from magicshapes.compiler.sparql.functions.operands import as_number
from magicshapes.compiler.sparql.parser import parse_query
from magicshapes.compiler.values.exact import holds, in_order
from magicshapes.compiler.values.identity import IS_VALUE_OF, is_value_of, value_key

from ...support import THOROUGH
from ..values.support import FUZZ, term
from ..values.test_agreement import FAMILIES, similar_branches, some_regex, some_term, some_text

SEEDS = range(FUZZ or (8 if THOROUGH else 1))

EVERYDAY = [
    *map(
        term,
        """
        integer:0 integer:1 integer:-7 integer:+03 integer:9007199254740993 integer:9007199254740992 byte:3 byte:300
        decimal:2.5 decimal:-0.125 decimal:1.0 decimal:0.1 decimal:-2.5 double:0.1 double:-0.0 double:1e21 double:NaN
        double:-INF double:2.5e-7 double:-0.5 float:0.1 float:16777217 boolean:true boolean:0 boolean:yes integer:x
        date:2020-02-29 date:2021-01-31Z date:2021-02-29 dateTime:2020-02-28T24:00:00 dateTime:-0044-03-15T12:00:00.25Z
        dateTime:2020-02-29T01:00:00+05:45 dateTimeStamp:2020-02-28T19:15:00-00:00 time:23:59:59.5 time:01:00:00Z
        gYear:2020 gYearMonth:2020-02 gMonth:--02 gMonthDay:--02-29 gDay:---05Z duration:P1Y2M3DT4H5M6.5S duration:P30D
        yearMonthDuration:-P13M yearMonthDuration:P1M dayTimeDuration:PT36H dayTimeDuration:PT0S token:b hexBinary:0aFF
        base64Binary:Cv8= anyURI:urn:a string: string:a string:en string:* string:ltr string:12 string:1.50 string:true
        string:2020-02-29 string:Straße string:ΟΔΟΣ string:İstanbul string:தமிழ் string:http://a/b
        """.split(),  # noqa: SIM905
    ),
    *map(literal, [' a\t"b"\\\n', " 1 ", "\0\x7f😀"]),
    *('"a"@en', '"ab"@en', '"b"@en-gb', '"a"@ar--rtl', '"a"^^<urn:t>', "<urn:a>", "<http://a/b#c1>", "_:b", ""),
    "<<( <urn:a> <urn:p> _:b )>>",
]

EXPRESSIONS = [
    *(f"?x {symbol} ?y" for symbol in ("=", "!=", "<", "<=", ">", ">=", "+", "-", "&&", "||")),
    *(
        f"{name}(?x, ?y)"
        for name in ("sameTerm", "STRSTARTS", "STRENDS", "CONTAINS", "STRBEFORE", "STRAFTER", "CONCAT")
    ),
    *(
        f"{name}(?x, ?y)"
        for name in ("LANGMATCHES", "STRDT", "STRLANG", "SUBSTR", "COALESCE", "fn:concat", "afn:langeq")
    ),
    *(f"{name}(?x)" for name in ("isIRI", "isBlank", "isLiteral", "isTRIPLE", "isNumeric", "hasLANG", "hasLANGDIR")),
    *(f"{name}(?x)" for name in ("STR", "LANG", "LANGDIR", "DATATYPE", "IRI", "SUBJECT", "OBJECT", "STRLEN", "BOUND")),
    *(f"{name}(?x)" for name in ("UCASE", "LCASE", "ENCODE_FOR_URI", "MD5", "SHA1", "SHA256", "fn:normalize-space")),
    *(
        f"{name}(?x)"
        for name in ("ABS", "ROUND", "CEIL", "FLOOR", "fn:round-half-to-even", "-", "+", "!", "fn:boolean")
    ),
    *(f"{name}(?x)" for name in ("YEAR", "MONTH", "DAY", "HOURS", "MINUTES", "SECONDS", "TIMEZONE", "TZ")),
    *(f"fn:{part}-from-duration(?x)" for part in ("years", "months", "days", "hours", "minutes", "seconds")),
    *(f"afn:{name}(?x)" for name in ("localname", "namespace", "sha1sum", "evenInteger", "sqrt")),
    *(f"xsd:{local_name(datatype)}(?x)" for datatype in CAST_TYPES),
    *("?x * 3", "?x / 3 * 3", "STR(?x / 3)", "?x / 3 = 1 / 3", "ROUND(?x / 3 * 100)", "?x / 0", "?x < 2.5"),
    *(
        "?x IN (1, 'a', ?y, <urn:a>)",
        "STR(?x) NOT IN ('a', '1')",
        "IF(?x, ?y, 1 / 3)",
        "?x = <urn:a>",
        "afn:pi() + afn:e()",
    ),
    *("SUBSTR(?x, 2, ?y)", "TRIPLE(?x, <urn:p>, ?y)", "STRLANGDIR(?x, 'en', ?y)", "afn:strjoin(?x, ?y, 1)", "CONCAT()"),
    *(
        r"REGEX(?x, '^\\p{L}+$')",
        "REGEX(STR(?x), 'A', 'i')",
        r"REPLACE(?x, '(a|t)(.)', '$2\\$$1$3')",
        "REPLACE(?x, 'a*', '-')",
    ),
    *("afn:min(?x, ?y)", "afn:max(?x, 1 / 3) * 3", "afn:substr(?x, ?y)", "afn:substr(?x, 1, ?y)"),
    "LANG(?x) = 'EN'",
    "LANGMATCHES(LANG(?x), 'en')",
]
# On some everyday operands these need more than 38 digits, or round a duration.
MAY_ABSTAIN = ["?x * ?y", "?x / ?y", "?x / 7", "fn:round(?x, ?y)", "fn:round-half-to-even(?x, 2)"]


@cache
def database():
    return duckdb.connect()


def select(sql, pairs):
    rows = "SELECT pair[1] AS x, pair[2] AS y FROM (SELECT unnest(?::JSON::VARCHAR[][]) AS pair)"
    database().execute(f"CREATE OR REPLACE TABLE pairs AS {rows}", [json.dumps(pairs)])
    database().execute("\n".join([*macros.definitions(sql), f"SELECT {sql} FROM pairs"]))
    return [answer for (answer,) in database().fetchall()]


def parsed(text):
    prefixes = (
        f"PREFIX xsd: <{XSD.base}> PREFIX fn: <http://www.w3.org/2005/xpath-functions#> "
        "PREFIX afn: <http://jena.apache.org/ARQ/function#>"
    )
    return parse_query(f"{prefixes} ASK {{ FILTER({text}) }}").select.pattern.filters[0]


def odd_pairs(seed, each):
    chance = random.Random(seed)
    return [
        (some_term(chance, family), some_term(chance, chance.choice([family, family, chance.choice(FAMILIES)])))
        for family in FAMILIES
        for _ in range(each)
    ]


def sample(cases, share):
    return cases if THOROUGH else cases[::share]


@pytest.mark.parametrize("text", sample(EXPRESSIONS, 3) + MAY_ABSTAIN[:2] + MAY_ABSTAIN[2:] * THOROUGH)
def test_expressions(text):
    expression = parsed(text)
    everyday = list(product(EVERYDAY, EVERYDAY if "?y" in text else [""]))
    everyday = everyday if THOROUGH or "?y" not in text else everyday[::5]
    pairs = everyday + [pair for seed in SEEDS for pair in odd_pairs(seed, 30)]
    expected = map(Evaluators(["x", "y"], "").term(expression), pairs)
    found = select(Expressions(["x", "y"], "").term(expression), pairs)
    wrong = [
        (pair, value, right)
        for place, (pair, value, right) in enumerate(zip(pairs, found, expected, strict=True))
        if value != right and (value is not None or (place < len(everyday) and text not in MAY_ABSTAIN))
    ]
    assert wrong[:4] == []
    assert found.count(None) <= (0 if is_total(expression) else len(pairs) / 5)


def test_what_is_unknown_spreads_unless_another_operand_decides():
    huge = term(f"integer:{'9' * 60}")
    texts = [
        "?x + 1 > 0",
        "?x + 1 > 0 || true",
        "?x + 1 > 0 && false",
        "!BOUND(?y) && STR(?x + 1)",
        "COALESCE(?x + 1, 1)",
    ]
    found = [select(Expressions(["x", "y"], "").holds(parsed(text)), [(huge, "")])[0] for text in texts]
    assert found == [None, True, False, None, None]


@pytest.mark.parametrize("text", ["SHA512(?x)", "REGEX(?x, ?y)", r"REGEX(?x, '(a)\\1')", "<urn:undefined>(?x)"])
def test_what_sql_lacks_is_refused(text):
    with pytest.raises(Inexpressible):
        Expressions(["x", "y"], "").holds(parsed(text))


def assert_verdicts(test, terms, decided=()):
    for each, verdict in zip(terms, select(exact.verdict(test, "x"), [(each, "") for each in terms]), strict=True):
        if verdict is not None or each in decided or not exact.may_abstain(test):
            assert verdict == holds(test, each), (test, each)


@pytest.mark.parametrize("seed", SEEDS)
def test_order(seed):
    terms = list(filter(None, EVERYDAY))
    pairs, order = [*product(terms, terms), *odd_pairs(seed, 200)], list(Order)[(seed + 1) % 4]
    assert select(exact.order_verdict("x", order, "y"), pairs) == [
        in_order(left, order, right) for left, right in pairs
    ]
    odd = [left for left, _ in odd_pairs(seed, 60)]
    for bound in odd[::60]:
        assert_verdicts(Compare(order, bound), terms + odd, terms)


@pytest.mark.parametrize("datatype", INTEGER_RANGES, ids=local_name)
def test_integer_ranges(datatype):
    edges = [
        sign * 2**bits + step
        for sign in (1, -1)
        for bits in (0, 7, 8, 15, 16, 31, 32, 63, 64, 200)
        for step in (-1, 0, 1)
    ]
    numerals = [form.format(edge) for edge in edges for form in ("{}", "{:+030}")]
    assert_verdicts(Datatype(datatype), [literal(text, datatype) for text in (*numerals, "-0", "", "1.0")])


@pytest.mark.parametrize("seed", SEEDS)
def test_sort_keys_and_value_keys(seed):
    terms = sorted({*EVERYDAY[:-1], *(left for left, _ in odd_pairs(seed, 60))})
    pairs = [(each, "") for each in terms]
    keys = dict(zip(terms, select("sparql_sort_key(x)", pairs), strict=True))
    assert sorted(terms, key=keys.get) == sorted(terms, key=sort_key)
    both = set(zip(select("xsd_value_key(x)", pairs), map(value_key, terms), strict=True))
    assert len(both) == len({own for own, _ in both}) == len({right for _, right in both})
    for datatype in (XSD.byte, XSD.token, XSD.dateTimeStamp):
        found = select(Expressions([], "").holds(Call(IS_VALUE_OF, ("?x", datatype))), pairs)
        assert found == [is_value_of(each, datatype) for each in terms]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (r"^\p{L}[\p{L}\p{M} ]*$", ""),
        (r"^\w{1,200}$", ""),
        (r"\bмир\b", "i"),  # noqa: RUF001
        (r"^.{3,2500}$", ""),
        (r"^(a{2,40} ?){30,}$", ""),
        (r"^(?!при)(?=.*и)\S", ""),
        (r"^[a-z]+$", "m"),
    ],
)
def test_everyday_patterns_are_decided(text, flags):
    texts = ["Привет МИР", "примирение", "தமிழ்", "საქართველო", "a\n", "1\nab\n\n", "", "a" * 2500, "a" * 2501]
    terms = list(map(literal, texts))
    assert_verdicts(Pattern(text, flags), [*terms, "<urn:a>", "_:a"], terms)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_patterns(seed):
    chance = random.Random(seed)
    for _ in range(40 if THOROUGH else 12):
        text = chance.choice(["{}", "^({})$"]).format(chance.choice([some_regex, some_regex, similar_branches])(chance))
        pattern = Pattern(text, chance.choice(["", "", "i", "m", "s", "smi"]))
        terms = [literal(some_text(chance)) for _ in range(80)]
        assert_verdicts(pattern, terms)
        if patterns.substitution(pattern, "<$1$0>"):
            call, pairs = (
                Call("REPLACE", ("?x", literal(text), '"<$1$0>"', literal(pattern.flags))),
                [(t, "") for t in terms],
            )
            expected = map(Evaluators(["x", "y"], "").term(call), pairs)
            for pair, value, right in zip(pairs, select(Expressions([], "").term(call), pairs), expected, strict=True):
                assert value in (None, right), (pattern, pair)


@pytest.mark.skipif(not THOROUGH, reason="it reads all of Unicode; set THOROUGH=1")
def test_settled_characters_have_one_category_in_both_engines():
    characters = "SELECT try(chr(code::INT)) AS c FROM range(1114112) AS codes(code)"
    for category in sorted(CATEGORIES - {"Cn", "Cs"}):
        query = f"SELECT string_agg(c, '') FROM ({characters}) WHERE regexp_matches(c, ?) AND NOT regexp_matches(c, ?)"
        [(members,)] = database().execute(query, [rf"\p{{{category}}}", patterns.UNSETTLED]).fetchall()
        assert regex.findall(rf"\P{{{category}}}", members) == []


def operators_on(columns):
    origin, (key, value, other) = Origin(""), columns
    for function, distinct in product(("COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT"), (False, True)):
        aggregates = Aggregate(function, f"?{value}", distinct, '"'), Aggregate("COUNT", None)
        yield Grouped((key,), aggregates, ("total", "size"), other if distinct else "", "scope", origin)
    yield Grouped((), (Aggregate("MAX", f"?{value}"),), ("total",), "", "scope", origin)
    yield Ranked((key,), (SortKey(f"?{value}", True),), (value,), True, 1, 2, "rank", "scope", origin)
    yield Ranked((), (SortKey(f"?{value}", False),), (key, other), False, 0, None, "rank", "scope", origin)
    yield Ranked((key,), (), (), True, 0, 1, "rank", "scope", origin)
    yield Computed(("half", "whole"), (parsed(f"?{value} / 2"), parsed("COALESCE(?half * 2, 0)")), "scope", origin)


@pytest.mark.parametrize("operator", sample(list(operators_on("kxy")), 2), ids=lambda each: type(each).__name__)
def test_operators(operator):
    chance = random.Random(1)
    numbers = [each for each in EVERYDAY if as_number(each) is not None]
    pools = [EVERYDAY[:-1], numbers, numbers[:12], [each for each in numbers if "double" in each]]
    rows = {
        (f"<urn:{group}>", chance.choice(pools[group % 4]), f'"{chance.randrange(3)}"')
        for group in range(120)
        for _ in range(chance.randint(1, 6))
    }
    relation = Relation("applied", tuple(operator.columns("kxy")), str, input=operator)
    query = operators.apply(relation, Table("scope", tuple("kxy"))).rows
    listed = "SELECT r[1] AS k, r[2] AS x, r[3] AS y FROM (SELECT unnest(?::JSON::VARCHAR[][]) AS r)"
    database().execute(f"CREATE OR REPLACE TABLE scope AS {listed}", [json.dumps(sorted(rows))])
    found = database().execute("\n".join([*macros.definitions(query), query])).fetchall()
    assert sorted(row[: len(relation.columns)] for row in found) == sorted(apply(operator, "kxy", rows, ""))
