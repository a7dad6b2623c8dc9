-- A term is its canonical N-Triples text.
CREATE MACRO rdf_is_literal(t) AS starts_with(t, '"');

CREATE MACRO rdf_is_iri(t) AS (starts_with(t, '<') AND NOT starts_with(t, '<<'));

-- The unescaped text of a literal. Its quoted part is also a JSON string.
CREATE MACRO rdf_lexical(t) AS
  CASE WHEN contains(t, '\') THEN json_extract_string(regexp_extract(t, '".*"'), '$') ELSE split_part(t, '"', 2) END;

-- The text of an IRI or a literal.
CREATE MACRO rdf_text(t) AS CASE WHEN starts_with(t, '<') THEN t[2:-2] ELSE rdf_lexical(t) END;

-- What follows the text of a literal: nothing, a language with its @, or a datatype with its ^^.
CREATE MACRO rdf_suffix(t) AS split_part(t, '"', -1);

CREATE MACRO rdf_has_language(t) AS (rdf_is_literal(t) AND starts_with(rdf_suffix(t), '@'));

-- Whether the term is a string, with or without a language.
CREATE MACRO rdf_is_text(t) AS (rdf_is_literal(t) AND NOT starts_with(rdf_suffix(t), '^'));

CREATE MACRO rdf_datatype(t) AS CASE
  WHEN ends_with(t, '"') THEN '<http://www.w3.org/2001/XMLSchema#string>'
  WHEN ends_with(t, '>') THEN rdf_suffix(t)[3:]
  WHEN contains(rdf_suffix(t), '--') THEN '<http://www.w3.org/1999/02/22-rdf-syntax-ns#dirLangString>'
  ELSE '<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>' END;

CREATE MACRO rdf_escape(c) AS CASE
  WHEN c IN ('"', '\') THEN '\' || c
  WHEN unicode(c) IN (8, 9, 10, 12, 13) THEN '\' || 'btn fr'[unicode(c) - 7]
  WHEN unicode(c) < 32 OR unicode(c) IN (127, 65534, 65535) THEN printf('\u%04X', unicode(c))
  ELSE c END;

-- The string with this text.
CREATE MACRO rdf_string(content) AS ([content]).apply(lambda plain: '"' || CASE
  WHEN regexp_matches(plain, '["\\\x00-\x1f\x7f\x{fffe}\x{ffff}]')
  THEN regexp_extract_all(plain, '(?s).').apply(lambda c: rdf_escape(c)).list_aggr('string_agg', '')
  ELSE plain END || '"')[1];

-- The literal of an XSD datatype, given a text that needs no escapes.
CREATE MACRO xsd_literal(content, datatype) AS
  '"' || content || '"^^<http://www.w3.org/2001/XMLSchema#' || datatype || '>';

-- The text of a literal that has no escapes.
CREATE MACRO xsd_text(t) AS split_part(t, '"', 2);

-- The local name of a literal's XSD datatype.
CREATE MACRO xsd_type(t) AS regexp_extract(t, '"\^\^<http://www\.w3\.org/2001/XMLSchema#(\w+)>$', 1);

-- An order is -1, 0 or 1 for below, equal and above, 2 for values that cannot be compared, and 3 for NaN.
CREATE MACRO xsd_order(a, b) AS CASE WHEN a < b THEN -1 ELSE (a > b)::INT END;

CREATE MACRO xsd_string_order(a, b) AS xsd_order(rdf_lexical(a), rdf_lexical(b));

CREATE MACRO xsd_boolean_order(a, b) AS xsd_order(a[2] IN ('t', '1'), b[2] IN ('t', '1'));

-- Whether the term is a literal with a value that can be compared.
CREATE MACRO xsd_has_value(t) AS
  (xsd_is_string(t) OR xsd_is_number(t) OR xsd_is_moment(t) OR xsd_is_boolean(t) OR xsd_is_duration(t));

-- A term that all spellings of one value share, and no other term, by OWL 2's identity of values.
CREATE MACRO xsd_value_key(t) AS CASE
  WHEN NOT ends_with(t, '>') OR NOT rdf_is_literal(t) THEN t
  WHEN xsd_is_number(t) THEN CASE
    WHEN xsd_rank(t) <= 2 THEN xsd_exact_key(xsd_canonical(xsd_text(t)))
    WHEN xsd_text(t) = 'NaN' THEN t
    ELSE xsd_type(t) || xsd_floating(t, xsd_rank(t)) END
  WHEN xsd_is_moment(t) THEN ([xsd_moment(t)]).apply(lambda m: m.kind || m.utc || xsd_zone_text(m.zone))[1]
  WHEN xsd_is_duration(t) THEN ([xsd_duration(t)]).apply(lambda d: 'duration' || d.months || ' ' || d.ticks)[1]
  WHEN xsd_is_boolean(t) THEN xsd_literal(t[2] IN ('t', '1'), 'boolean')
  WHEN xsd_is_string(t) THEN regexp_extract(t, '".*"')
  WHEN NOT xsd_is_binary(t) THEN t
  WHEN xsd_type(t) = 'hexBinary' THEN xsd_literal(upper(xsd_text(t)), 'hexBinary')
  ELSE replace(t, ' ', '') END;

CREATE MACRO xsd_exact_key(numeral) AS xsd_literal(numeral, if(contains(numeral, '.'), 'decimal', 'integer'));
