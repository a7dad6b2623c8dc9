import pytest

from magicshapes.compiler.shapes.leaves import Compare, Order
from magicshapes.compiler.values.exact import holds, in_order

from .support import order_verdicts, term, verdicts

# "?" stands between values that cannot be compared. SQL must decide all of these.
EVERYDAY = """
integer:9 < integer:10
integer:-0 = decimal:+0.00
int:01 = double:1e0
nonNegativeInteger:3 < long:123456789012345678
decimal:0.1 = double:0.1
decimal:0.1 = float:0.1
double:0.1 < float:0.1
integer:16777217 = float:16777216
integer:9007199254740993 = double:9007199254740992
float:1 < float:1.00000005960464477539062500000000000001
float:1 = float:1.000000059604644775390625
double:-INF < integer:-99999999999999999999
double:INF = float:+INF
double:NaN ? double:NaN
float:NaN ? integer:1
integer:one ? integer:2
integer:1 ? "2"
"Z" < "a"
"a" < "a!"
"a\\n" < "a!"
"a\\"" < "a#"
"" < "\\u0000"
"\uffee" < "😀"
"a"@en ? "b"@en
<urn:a> ? <urn:a>
_:a ? _:b
"1"^^<urn:type> ? "1"^^<urn:type>
boolean:false < boolean:1
boolean:true = boolean:1
boolean:true ? integer:1
date:2020-02-29 < date:2020-03-01
date:2021-02-29 ? date:2021-03-01
date:2020-01-02+12:00 = date:2020-01-01-12:00
date:2020-01-01 ? date:2020-01-01Z
date:2020-01-01 < date:2020-01-02Z
date:2020-01-01 ? dateTime:2021-01-01T00:00:00
dateTime:2020-06-01T13:00:00+02:00 < dateTime:2020-06-01T12:00:00Z
dateTime:2020-06-01T12:00:00-00:30 = dateTimeStamp:2020-06-01T12:30:00.000Z
dateTime:2020-12-31T24:00:00 = dateTime:2021-01-01T00:00:00
dateTime:2020-01-01T00:00:00Z < dateTime:2020-01-01T00:00:00.0000000001Z
dateTime:2020-01-01T00:00:00 ? dateTime:2020-01-01T14:00:00Z
dateTime:2020-01-01T00:00:00 < dateTime:2020-01-01T14:00:00.0000001Z
dateTime:2020-01-01T00:00:00Z ? dateTime:2020-01-01T14:00:00
dateTime:1500-03-01T00:00:00+01:00 = dateTime:1500-02-28T23:00:00Z
dateTimeStamp:2020-01-01T00:00:00 ? dateTime:2021-01-01T00:00:00
gYear:0999 < gYear:2020
gYear:2020 ? integer:2021
time:09:00:00 < time:10:00:00
"""
RARE = f"""
integer:9007199254740992 < integer:9007199254740993
integer:{"9" * 5000} < integer:1{"0" * 5000}
integer:{"9" * 400} = double:INF
float:1e39 = double:INF
decimal:0.1 < decimal:0.1000000000000000000000000000000000001
byte:128 ? integer:200
byte:127 < integer:200
token:a < "b"
date:-0001-12-31 < date:0000-01-01
date:9999-12-31 < date:{"1" * 5000}-01-01
gYear:-0100 < gYear:-0099
gYearMonth:2020-12 < gYearMonth:2021-01
gMonthDay:--02-29 < gMonthDay:--03-01
gMonth:--01 ? gDay:---02
time:24:00:00 = time:00:00:00
time:21:30:00+10:30 = time:06:00:00-05:00
time:08:00:00+09:00 < time:17:00:00-06:00
duration:P1Y = yearMonthDuration:P12M
duration:P1D = dayTimeDuration:PT24H
duration:P27D < duration:P1M
duration:P1M ? duration:P28D
duration:P1M ? duration:P31D
duration:P1M < duration:P32D
duration:P1Y ? duration:P365D
duration:-P1D < duration:PT0.5S
"""
TRUE_ORDERS = {"<": ("<", "<="), "=": ("<=", ">="), ">": (">", ">="), "?": ()}


def facts(table):
    for line in table.strip().splitlines():
        left, sign, right = line.split()
        yield term(left), sign, term(right)
        yield term(right), sign.replace("<", ">"), term(left)


@pytest.mark.parametrize("order", Order)
def test_exact_order(order):
    for left, sign, right in facts(EVERYDAY + RARE.lstrip()):
        assert in_order(left, order, right) == (order in TRUE_ORDERS[sign]), (left, right)
        assert holds(Compare(order, right), left) == (order in TRUE_ORDERS[sign]), (left, right)


@pytest.mark.parametrize("order", Order)
@pytest.mark.parametrize(("table", "may_abstain"), [(EVERYDAY, False), (RARE, True)], ids=["everyday", "rare"])
def test_order_in_sql(order, table, may_abstain):
    rows = list(facts(table))
    between_columns = order_verdicts(order, [(left, right) for left, _, right in rows])
    for (left, sign, right), answer in zip(rows, between_columns, strict=True):
        allowed = {order in TRUE_ORDERS[sign], *[None] * may_abstain}
        assert {answer, *verdicts(Compare(order, right), [left])} <= allowed, (left, right)
