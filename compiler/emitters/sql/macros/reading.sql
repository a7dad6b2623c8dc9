-- Resolves the escapes of N-Triples.
CREATE MACRO rdf_unescaped(content) AS CASE WHEN NOT contains(content, '\') THEN content
  ELSE regexp_extract_all(content, '\\u.{4}|\\U.{8}|\\.|[^\\]+').apply(lambda piece: CASE
    WHEN piece[1] <> '\' THEN piece
    WHEN length(piece) > 2 THEN chr(('0x' || piece[3:])::INT)
    ELSE translate(piece[2], 'btnfr', chr(8) || chr(9) || chr(10) || chr(12) || chr(13)) END).list_aggr('string_agg', '') END;

-- The canonical form of a term in N-Triples.
CREATE MACRO rdf_canonical(token) AS CASE WHEN NOT rdf_is_literal(token) THEN rdf_unescaped(token)
  ELSE rdf_string(rdf_unescaped(regexp_extract(token, '"(.*)"', 1))) || CASE
    WHEN ends_with(token, '>') THEN replace('^^' || rdf_unescaped(regexp_extract(token, '<[^<]*$')),
      '^^<http://www.w3.org/2001/XMLSchema#string>', '')
    ELSE lower(regexp_extract(rdf_suffix(token), '@.*')) END END;

-- A line of N-Triples with canonical terms and single spaces, or NULL for a comment. Most lines are so already.
CREATE MACRO rdf_canonical_line(line) AS CASE
  WHEN regexp_full_match(line, '(<[\w+.-]+:[^\x00-\x20<>"\\]*>|_:\w+) <[\w+.-]+:[^\x00-\x20<>"\\]*> (<[\w+.-]+:[^\x00-\x20<>"\\]*>|_:\w+|'
      || '"[^"\\\x00-\x1f\x7f\x{fffe}\x{ffff}]*"(@[a-z]+|\^\^<[\w+.-]+:[^\x00-\x20<>"\\]*>)?) \.')
    AND NOT ends_with(line, '#string> .') THEN left(line, -2)
  WHEN regexp_full_match(coalesce(line, ''), '[\s\x{feff}]*(#.*|VERSION\s*"[^"]*"\s*(#.*)?)?') THEN NULL
  WHEN regexp_full_match(line, rdf_line_syntax()) THEN regexp_extract_all(line, rdf_token_syntax())
    .list_filter(lambda token: token[1] <> '#').apply(lambda token: rdf_canonical(token)).list_aggr('string_agg', ' ')
  ELSE error('this line is no N-Triples: ' || left(line, 200)) END;

CREATE MACRO rdf_read_ntriples(path, longest) AS TABLE
  SELECT s, p, substr(line, length(s) + length(p) + 3) AS o FROM (
    SELECT line, split_part(line, ' ', 1) AS s, split_part(line, ' ', 2) AS p FROM (
      SELECT rdf_canonical_line(raw) AS line FROM read_csv(path, columns = {'raw': 'VARCHAR'}, delim = chr(1114111),
        quote = '', escape = '', header = false, auto_detect = false, strict_mode = false, max_line_size = longest)
      OFFSET 0))
  WHERE line IS NOT NULL;
