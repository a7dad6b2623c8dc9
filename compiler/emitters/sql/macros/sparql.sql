-- In an expression, a value is a term, or '' for an error. A truth is 2 for true, 0 for false, and 1 for an error.
-- Either is NULL where SQL cannot tell.
CREATE MACRO sparql_truth(fact) AS 2 * fact::INT;

CREATE MACRO sparql_boolean(truth) AS [xsd_literal('false', 'boolean'), '', xsd_literal('true', 'boolean')][truth + 1];

-- The effective boolean value of a term.
CREATE MACRO sparql_effective(t) AS CASE
  WHEN xsd_type(t) = 'boolean' THEN sparql_truth(regexp_matches(t, '^"(true|1)"'))
  WHEN rdf_is_text(t) THEN sparql_truth(NOT starts_with(t, '""'))
  WHEN NOT xsd_has_numeric_type(t) THEN 1
  WHEN NOT xsd_is_number(t) OR starts_with(t, '"N') THEN 0
  WHEN xsd_rank(t) > 2 THEN sparql_truth(xsd_floating(t, 4) <> 0)
  ELSE sparql_truth(regexp_matches(xsd_text(t), '[1-9]')) END;

CREATE MACRO sparql_all(truths) AS ([truths])
  .apply(lambda l: CASE WHEN list_min(l) = 0 OR list_count(l) = len(l) THEN list_min(l) END)[1];

CREATE MACRO sparql_any(truths) AS ([truths])
  .apply(lambda l: CASE WHEN list_max(l) = 2 OR list_count(l) = len(l) THEN list_max(l) END)[1];

-- Whether two terms are equal, given their order.
CREATE MACRO sparql_equal(a, b, ordering) AS ([ordering]).apply(lambda found: CASE
  WHEN found = 3 THEN 0
  WHEN found < 2 THEN sparql_truth(found = 0)
  WHEN starts_with(a, '<<') AND starts_with(b, '<<') AND contains(a || b, '"^^')
    AND (a <> b OR contains(a, '"NaN"')) AND split_part(a, '"', 1) = split_part(b, '"', 1) THEN NULL
  WHEN a = b THEN 2
  WHEN found IS NULL THEN NULL
  WHEN NOT rdf_is_literal(a) OR NOT rdf_is_literal(b) OR rdf_has_language(a) OR rdf_has_language(b) THEN 0
  WHEN NOT ([a, b]).apply(lambda t: xsd_has_value(xsd_rounded(t))).list_bool_and() THEN 1
  ELSE (replace(xsd_type(a), 'Stamp', '') = replace(xsd_type(b), 'Stamp', '') AND NOT contains(a, 'uration>'))::INT
  END)[1];

-- Whether two terms have one of the wanted orders, given their order. Strings of one language can be compared too.
CREATE MACRO sparql_ordered(a, b, ordering, wanted) AS ([CASE
    WHEN rdf_has_language(a) AND rdf_is_literal(b) AND rdf_suffix(a) = rdf_suffix(b) THEN xsd_string_order(a, b)
    ELSE ordering END])
  .apply(lambda found: CASE WHEN found = 2 THEN 1 ELSE sparql_truth(list_contains(wanted, found)) END)[1];

-- The key of a term for ORDER BY. It is NULL for a triple term.
CREATE MACRO sparql_sort_key(t) AS ([CASE
    WHEN starts_with(t, '<<') THEN NULL
    WHEN NOT rdf_is_literal(t) THEN if(starts_with(t, '<'), ['2', t[2:-2]], ['1', t])
    WHEN ends_with(t, '"') THEN ['3text', rdf_lexical(t), '', rdf_datatype(t)]
    WHEN xsd_is_number(t) THEN CASE
      WHEN starts_with(t, '"N') THEN ['3NaN']
      WHEN NOT xsd_is_finite(t) THEN ['3number', if(t[2] = '-', 'A', 'Z')]
      ELSE ['3number', xsd_decimal_key(if(xsd_rank(t) <= 2, xsd_text(t), printf('%.1074f', xsd_floating(t, 4))))] END
    WHEN xsd_is_moment(t)
    THEN ([xsd_moment(t)]).apply(lambda m: ['3moment', m.kind || '>', lpad(m.utc::VARCHAR, 40, '0')])[1]
    WHEN xsd_is_boolean(t) THEN ['3boolean', (t[2] IN ('t', '1'))::VARCHAR]
    WHEN xsd_is_duration(t) THEN ['3duration',
      xsd_decimal_key(([xsd_duration(t)]).apply(lambda d: d.months::HUGEINT * 2629746 * xsd_second() + d.ticks)[1]::VARCHAR)]
    WHEN t IS NOT NULL
    THEN ['3text', rdf_lexical(t), if(rdf_has_language(t), rdf_suffix(t), ''), rdf_datatype(t)] END])
  .apply(lambda parts: CASE WHEN list_count(parts) = len(parts) THEN parts END)[1];

-- Whether the second string can be looked for in the first.
CREATE MACRO sparql_compatible(a, b) AS (rdf_is_text(a) AND rdf_is_text(b) AND rdf_suffix(b) IN ('', rdf_suffix(a)));

CREATE MACRO sparql_concat(terms) AS ([terms]).apply(lambda l: CASE
  WHEN list_count(l) < len(l) THEN NULL
  WHEN l.apply(lambda t: rdf_is_text(t)).list_bool_and()
  THEN '"' || l.apply(lambda t: regexp_extract(t, '"(.*)"', 1)).list_aggr('string_agg', '') || '"'
    || if(l.apply(lambda t: rdf_suffix(t)).list_unique() = 1, rdf_suffix(l[1]), '')
  ELSE '' END)[1];

-- The texts of some IRIs and literals, with a separator between them.
CREATE MACRO sparql_joined(terms, separator) AS CASE
  WHEN terms.apply(lambda t: rdf_is_literal(t) OR rdf_is_iri(t)).list_bool_and() IS FALSE THEN ''
  ELSE rdf_string(coalesce(terms.apply(lambda t, i: if(i > 1, separator, '') || rdf_text(t)).list_aggr('string_agg', ''), ''))
  END;

CREATE MACRO sparql_position(t) AS floor(xsd_floating(t, 4) + 0.5);

-- The characters of a string from one position to before another, both counted from 1.
CREATE MACRO sparql_substring(t, start, stop) AS rdf_string(([{first: start, last: stop - 1}]).apply(lambda v: CASE
  WHEN isnan(v.first) OR isnan(v.last) OR v.last < greatest(v.first, 1) THEN ''
  ELSE rdf_lexical(t)[least(greatest(v.first, 1), 2e9)::BIGINT:least(v.last, 2e9)::BIGINT] END)[1]) || rdf_suffix(t);

-- The IRI with this text, which must be absolute.
CREATE MACRO sparql_iri(address) AS CASE
  WHEN regexp_full_match(address, '[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|^`\\\x7f]*') THEN '<' || address || '>'
  WHEN address IS NOT NULL THEN '' END;

-- XSD's rule on white space for all types but strings.
CREATE MACRO sparql_collapsed(content) AS trim(regexp_replace(content, '[ \t\n\r]+', ' ', 'g'), ' ');

-- A term as XPath casts it to a string. Numbers and booleans get their canonical form.
CREATE MACRO sparql_cast_text(t) AS CASE
  WHEN xsd_is_number(t) THEN xsd_number_text(t)
  WHEN xsd_is_boolean(t) THEN (t[2] IN ('t', '1'))::VARCHAR
  ELSE rdf_text(t) END;

-- The least of some terms in the order of ORDER BY. Of equal values, it is the first as a text.
CREATE MACRO sparql_min(terms) AS ([list_sort(terms).apply(lambda t, i: {key: sparql_sort_key(t), place: i, term: t})])
  .apply(lambda l: CASE WHEN l.apply(lambda e: e.key IS NOT NULL).list_bool_and() THEN list_min(l).term END)[1];

-- The greatest of some terms in the order of ORDER BY. Of equal values, it is the first as a text.
CREATE MACRO sparql_max(terms) AS ([list_sort(terms).apply(lambda t, i: {key: sparql_sort_key(t), place: -i, term: t})])
  .apply(lambda l: CASE WHEN l.apply(lambda e: e.key IS NOT NULL).list_bool_and() THEN list_max(l).term END)[1];
