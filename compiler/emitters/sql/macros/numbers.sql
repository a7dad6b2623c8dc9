-- A quotient that does not end stays exact inside an expression, with its fraction in place of the datatype:
-- "0.3333333333333333333333333333333333"^^1/3.
CREATE MACRO xsd_is_quotient(t) AS regexp_matches(t, '"\^\^-?\d+/\d+$');

-- The operand as a term, which rounds a quotient.
CREATE MACRO xsd_rounded(t) AS regexp_replace(t, '"\^\^-?\d+/\d+$', '"^^<http://www.w3.org/2001/XMLSchema#decimal>');

-- The rank of a number's type, by which SPARQL promotes: 1 integer, 2 decimal, 3 float, 4 double.
CREATE MACRO xsd_rank(t) AS CASE
  WHEN ends_with(t, 'double>') THEN 4 WHEN ends_with(t, 'float>') THEN 3
  WHEN ends_with(t, 'decimal>') OR NOT ends_with(t, '>') THEN 2 ELSE 1 END;

-- A decimal numeral without a plus sign or needless zeros.
CREATE MACRO xsd_canonical(numeral) AS numeral
  .regexp_replace('\.0*$|(\.\d*[1-9])0*$', '\1').regexp_replace('^(?:\+|(-))?0*', '\1')
  .regexp_replace('^(-?)\.', '\10.').regexp_replace('^-?$', '0');

-- A text that sorts as the decimal numeral's value does, at any length.
CREATE MACRO xsd_decimal_key(numeral) AS
  ([regexp_extract(numeral, '^(-?)\+?0*(\d*)\.?(\d*[1-9])?', ['sign', 'whole', 'places'])]).apply(lambda n: CASE
    WHEN n.whole || n.places = '' THEN 'O'
    WHEN n.sign = '' THEN printf('P%010d%s%s', length(n.whole), n.whole, n.places)
    ELSE translate(printf('N%010d%s%s~', length(n.whole), n.whole, n.places), '0123456789', '9876543210') END)[1];

-- The value of a number, promoted to a float (rank 3) or a double. An exact zero has no sign.
CREATE MACRO xsd_floating(t, rank) AS CASE
  WHEN xsd_rank(t) <= 2 AND regexp_matches(t, '^"-[0.]*"') THEN 0
  WHEN rank = 3 OR ends_with(t, 'float>') THEN try_cast(xsd_text(t) AS FLOAT)::DOUBLE
  ELSE try_cast(xsd_text(t) AS DOUBLE) END;

-- An integer or a decimal as a fraction. Its parts are NULL past 38 digits.
CREATE MACRO xsd_fraction(t) AS CASE
  WHEN ends_with(t, '>') THEN {
    n: try_cast(replace(xsd_text(t), '.', '') AS HUGEINT),
    d: try_cast('1' || repeat('0', length(split_part(xsd_text(t), '.', 2))) AS HUGEINT)}
  ELSE {n: try_cast(regexp_extract(t, '(-?\d+)/', 1) AS HUGEINT), d: try_cast(split_part(t, '/', 2) AS HUGEINT)} END;

CREATE MACRO xsd_number_order(a, b) AS CASE
  WHEN starts_with(a, '"N') OR starts_with(b, '"N') THEN 3
  WHEN greatest(xsd_rank(a), xsd_rank(b)) > 2 THEN ([greatest(xsd_rank(a), xsd_rank(b))])
    .apply(lambda rank: [xsd_floating(a, rank), xsd_floating(b, rank)]).apply(lambda x: xsd_order(x[1], x[2]))[1]
  ELSE ([[xsd_decimal_key(xsd_text(a)), xsd_decimal_key(xsd_text(b))]]).apply(lambda x: xsd_order(x[1], x[2]))[1] END;

-- The order of two numbers that may be quotients. Their rounded digits tell it unless they are very close.
CREATE MACRO xsd_quotient_order(a, b) AS CASE
  WHEN (xsd_is_quotient(a) OR xsd_is_quotient(b)) AND greatest(xsd_rank(a), xsd_rank(b)) = 2
    AND abs(try_cast(xsd_text(a) AS DOUBLE) / try_cast(xsd_text(b) AS DOUBLE) - 1) < 1e-9
  THEN ([{x: xsd_fraction(a), y: xsd_fraction(b)}]).apply(lambda v: try(sign(v.x.n * v.y.d - v.y.n * v.x.d)))[1]
  ELSE xsd_number_order(a, b) END;

-- Digits with a point before the last so many of them.
CREATE MACRO xsd_pointed(digits, places) AS
  coalesce(nullif(left(digits, greatest(length(digits) - places, 0)), ''), '0') || '.'
  || right(repeat('0', places) || digits, places);

-- The decimal n/d, given in lowest terms. One that does not end gets at least 34 digits, by long division.
CREATE MACRO xsd_long_quotient(n, d) AS
  ([{n: n, d: d, wanted: greatest(34, length(bin(abs(n))) // 3 + length(bin(d)))}])
  .apply(lambda v: struct_insert(v, places := v.wanted + length(v.d::VARCHAR) + 1))
  .apply(lambda v: struct_insert(v, done := range(v.places).list_reduce(
    lambda s, i: {rest: s.rest * 10 % v.d, digits: s.digits || s.rest * 10 // v.d},
    {rest: abs(v.n) % v.d, digits: (abs(v.n) // v.d)::VARCHAR})))
  .apply(lambda v: struct_insert(v, digits := ltrim(v.done.digits, '0'), sign := if(v.n < 0, '-', '')))
  .apply(lambda v: CASE
    WHEN v.done.rest = 0 THEN xsd_literal(v.sign || rtrim(xsd_pointed(v.digits, v.places), '0'), 'decimal')
    ELSE '"' || v.sign || xsd_pointed(
      (left(v.digits, v.wanted)::BIGNUM + (v.digits[v.wanted + 1] >= '5')::INT::BIGNUM)::VARCHAR,
      v.places - length(v.digits) + v.wanted) || '"^^' || v.n || '/' || v.d END)[1];

-- The integer (rank 1) or the decimal n/d.
CREATE MACRO xsd_exact_term(n, d, rank) AS ([{n: n, d: d, rank: rank}])
  .apply(lambda v: try({n: v.n // gcd(v.n, v.d) * sign(v.d), d: abs(v.d) // gcd(v.n, v.d), rank: v.rank}))
  .apply(lambda v: CASE
    WHEN v.n IS NULL OR v.d IS NULL OR v.d > 1e37 OR v.n < -1e38 THEN NULL
    WHEN v.rank = 1 THEN xsd_literal(v.n, 'integer')
    WHEN v.d = 1 THEN xsd_literal(v.n || '.0', 'decimal')
    WHEN 1000000000000000000 % v.d = 0 THEN xsd_literal(if(v.n < 0, '-', '') || abs(v.n) // v.d || '.'
      || rtrim(lpad((abs(v.n) % v.d * (1000000000000000000 // v.d))::VARCHAR, 18, '0'), '0'), 'decimal')
    ELSE xsd_long_quotient(v.n, v.d) END)[1];

-- The float (rank 3) or the double nearest to an amount, with the fewest digits that read back as it.
CREATE MACRO xsd_floating_term(amount, rank) AS ([{x: amount, rank: rank}])
  .apply(lambda v: {rank: v.rank, x: CASE
    WHEN v.rank = 4 THEN v.x ELSE coalesce(try_cast(v.x AS FLOAT)::DOUBLE, v.x * 'inf'::DOUBLE) END})
  .apply(lambda v: xsd_literal(CASE
    WHEN isnan(v.x) THEN 'NaN'
    WHEN v.rank = 4 OR isinf(v.x) OR v.x = 0 THEN upper(v.x::VARCHAR)
    ELSE range(9).apply(lambda places: printf('%.' || places || 'e', v.x))
      .list_filter(lambda numeral: try_cast(numeral AS FLOAT)::DOUBLE = v.x)[1]::DOUBLE::VARCHAR.upper()
    END, if(v.rank = 4, 'double', 'float')))[1];

-- Applies +, -, * or / to two numbers.
CREATE MACRO xsd_calculate(a, symbol, b) AS ([greatest(xsd_rank(a), xsd_rank(b))]).apply(lambda rank: CASE
    WHEN rank > 2 THEN {rank: rank, x: xsd_floating(a, rank), y: xsd_floating(b, rank), p: NULL, q: NULL}
    ELSE {rank: rank, x: NULL, y: NULL, p: xsd_fraction(a), q: xsd_fraction(b)} END)
  .apply(lambda v: struct_insert(v, common := try(gcd(v.p.d, v.q.d))))
  .apply(lambda v: {
    rank: if(symbol = '/', greatest(v.rank, 2), v.rank),
    x: CASE symbol WHEN '+' THEN v.x + v.y WHEN '-' THEN v.x - v.y WHEN '*' THEN v.x * v.y ELSE v.x / v.y END,
    n: try(CASE symbol WHEN '*' THEN v.p.n * v.q.n WHEN '/' THEN v.p.n * (v.q.d // v.common)
      ELSE v.p.n * (v.q.d // v.common) + if(symbol = '+', 1, -1) * v.q.n * (v.p.d // v.common) END),
    d: try(CASE symbol WHEN '*' THEN v.p.d * v.q.d WHEN '/' THEN v.q.n * (v.p.d // v.common)
      ELSE v.p.d // v.common * v.q.d END)})
  .apply(lambda v: CASE
    WHEN v.rank > 2 THEN xsd_floating_term(v.x, v.rank)
    WHEN v.d = 0 THEN '' ELSE xsd_exact_term(v.n, v.d, v.rank) END)[1];

-- Applies a sign, '+' or '-', or else 'abs' to a number.
CREATE MACRO xsd_signed(symbol, t) AS CASE
  WHEN xsd_rank(t) > 2 THEN xsd_floating_term(([xsd_floating(t, 4)])
    .apply(lambda x: CASE symbol WHEN '+' THEN x WHEN '-' THEN -x ELSE abs(x) END)[1], xsd_rank(t))
  ELSE ([xsd_fraction(t)]).apply(lambda f: xsd_exact_term(
    try(CASE symbol WHEN '+' THEN f.n WHEN '-' THEN -f.n ELSE abs(f.n) END), f.d, xsd_rank(t)))[1] END;

CREATE MACRO xsd_floor(n, d) AS (n - (n % d + d) % d) // d;

-- Rounds n/d to a whole number: 'floor', 'ceil', 'up' for halves, or 'even' for halves.
CREATE MACRO xsd_whole(n, d, way) AS try(CASE way
  WHEN 'floor' THEN xsd_floor(n, d) WHEN 'ceil' THEN -xsd_floor(-n, d)
  ELSE xsd_floor(2 * n + d, 2 * d) - (way = 'even' AND (2 * n - d) % (4 * d) = 0)::INT END);

-- Rounds a number to a whole one of its type.
CREATE MACRO xsd_round(t, way) AS CASE
  WHEN xsd_rank(t) > 2 THEN xsd_floating_term(([xsd_floating(t, 4)]).apply(lambda x: CASE
    WHEN NOT isfinite(x) OR x = floor(x) THEN x
    ELSE sign(x) * abs(floor(x) + CASE way WHEN 'floor' THEN 0 WHEN 'ceil' THEN 1
      ELSE (x > floor(x) + 0.5 OR x = floor(x) + 0.5 AND (way = 'up' OR floor(x) % 2 <> 0))::INT END) END)[1], xsd_rank(t))
  ELSE xsd_literal(([xsd_fraction(t)]).apply(lambda f: xsd_whole(f.n, f.d, way))[1],
    if(xsd_rank(t) = 1, 'integer', 'decimal')) END;

-- Rounds an integer or a decimal to so many places.
CREATE MACRO xsd_round_to(t, places, way) AS CASE
  WHEN places = 0 THEN xsd_round(t, way)
  WHEN abs(places) > 10000 THEN ''
  WHEN xsd_rank(t) <= 2 AND abs(places) < 38 THEN ([{
      f: xsd_fraction(t),
      up: ('1' || repeat('0', greatest(places, 0)::INT))::HUGEINT,
      down: ('1' || repeat('0', greatest(-places, 0)::INT))::HUGEINT}])
    .apply(lambda v: xsd_exact_term(try(xsd_whole(v.f.n * v.up, v.f.d * v.down, way) * v.down), v.up, xsd_rank(t)))[1]
  END;

-- The canonical decimal numeral for a finite number. For a float or a double it has the fewest digits that do.
CREATE MACRO xsd_numeral(t) AS xsd_canonical(CASE
  WHEN xsd_rank(t) <= 2 THEN xsd_text(t)
  ELSE ([xsd_text(xsd_floating_term(xsd_floating(t, 4), xsd_rank(t)))])
    .apply(lambda shortest: regexp_extract(shortest, '^(-?)(\d+)\.?(\d*)E?(.*)', ['sign', 'whole', 'places', 'power']))
    .apply(lambda n: n.sign || xsd_pointed(
      n.whole || n.places || repeat('0', 400), 400 + length(n.places) - coalesce(try_cast(n.power AS INT), 0)))[1] END);

CREATE MACRO xsd_is_finite(t) AS (xsd_rank(t) <= 2 OR isfinite(xsd_floating(t, 4)));

-- A number as XPath casts it to a string.
CREATE MACRO xsd_number_text(t) AS CASE
  WHEN NOT xsd_is_finite(t) THEN CASE t[2] WHEN 'N' THEN 'NaN' WHEN '-' THEN '-INF' ELSE 'INF' END
  WHEN xsd_rank(t) > 2 AND xsd_floating(t, 4) = 0 THEN if(t[2] = '-', '-0', '0')
  ELSE ([xsd_numeral(t)]).apply(lambda numeral: CASE
    WHEN xsd_rank(t) <= 2 OR NOT regexp_matches(numeral, '^-?(\d{7}|0\.0{6})') THEN numeral
    ELSE if(numeral[1] = '-', '-', '')
      || trim(replace(numeral, '.', ''), '-0').regexp_replace('^(\d)$', '\10').regexp_replace('^(\d)', '\1.') || 'E'
      || if(regexp_matches(numeral, '^-?0'), -length(regexp_extract(numeral, '\.0*')),
        length(regexp_extract(numeral, '\d+')) - 1) END)[1] END;

-- The sum of a list of terms. Numbers of everyday sizes are added in bulk, and others one by one in a fixed order.
CREATE MACRO xsd_sum(terms) AS CASE
  WHEN NOT terms.apply(lambda t: xsd_is_number(t)).list_bool_and() THEN ''
  WHEN terms.apply(lambda t: xsd_rank(t) <= 2 AND regexp_matches(t, '^"-?\d{1,18}(\.\d{1,10})?"')).list_bool_and()
  THEN xsd_exact_term(
    replace(terms.apply(lambda t: try_cast(xsd_text(t) AS DECIMAL(38, 10))).list_sum()::VARCHAR, '.', '')::HUGEINT,
    10000000000::HUGEINT, terms.apply(lambda t: xsd_rank(t)).list_max())
  WHEN terms.apply(lambda t: xsd_rank(t) = 4).list_bool_and() THEN xsd_floating_term(
    list_sort(terms).apply(lambda t: xsd_floating(t, 4)).list_reduce(lambda total, x: total + x, 0::DOUBLE), 4)
  ELSE list_sort(terms).list_reduce(
    lambda total, t: CASE WHEN total IS NOT NULL THEN xsd_calculate(total, '+', t) END, xsd_literal('0', 'integer')) END;
