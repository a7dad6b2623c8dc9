-- Time is counted in ticks of 1e-18 seconds. A finer fraction, or a field of more than 11 digits, makes a value NULL.
CREATE MACRO xsd_second() AS 1000000000000000000::HUGEINT;

CREATE MACRO xsd_day() AS 86400000000000000000000::HUGEINT;

-- The days before a month, which is counted from January of the year 0. The origin lies before all years that are read.
CREATE MACRO xsd_days_before(months) AS ([months + 4799999999998])
  .apply(lambda m: m // 12 * 365 + m // 48 - m // 1200 + m // 4800 + (m % 12 * 153 + 2) // 5)[1];

CREATE MACRO xsd_ticks(seconds, fraction) AS seconds * xsd_second() + try_cast(rpad(fraction, 18, '0') AS HUGEINT);

CREATE MACRO xsd_zone_seconds(zone) AS CASE
  WHEN length(zone) < 6 THEN 0 ELSE try_cast(zone[:3] AS INT) * 3600 + try_cast(zone[1] || zone[5:] AS INT) * 60 END;

CREATE MACRO xsd_zone_text(zone) AS if(zone[2:] = '00:00', 'Z', zone);

-- A well-formed date, time or part of a date: its kind, its zone, and its ticks both in that zone and in UTC.
CREATE MACRO xsd_moment(t) AS ([{
    kind: replace(xsd_type(t), 'Stamp', ''),
    zone: regexp_extract(t, '(Z|[+-]\d\d:\d\d)"', 1),
    rest: regexp_replace(xsd_text(t), '(Z|[+-]\d\d:\d\d)$', '')}])
  .apply(lambda v: struct_insert(v, f := regexp_extract(CASE v.kind
      WHEN 'dateTime' THEN v.rest
      WHEN 'time' THEN '1972-01-01T' || regexp_replace(v.rest, '^24', '00')
      ELSE CASE v.kind WHEN 'date' THEN v.rest WHEN 'gYear' THEN v.rest || '-01-01'
        WHEN 'gYearMonth' THEN v.rest || '-01' WHEN 'gMonth' THEN '1972' || v.rest[2:] || '-01'
        WHEN 'gMonthDay' THEN '1972' || v.rest[2:] ELSE '1972-01' || v.rest[3:] END || 'T00:00:00' END,
    '^(-?\d{4,11})-(..)-(..)T(..):(..):(..)(?:\.(\d{1,18})0*)?$', ['y', 'mo', 'd', 'h', 'mi', 's', 'fraction'])))
  .apply(lambda v: {kind: v.kind, zone: v.zone, ticks: xsd_ticks(
    (xsd_days_before(try_cast(v.f.y AS BIGINT) * 12 + try_cast(v.f.mo AS INT) - 1) + try_cast(v.f.d AS HUGEINT) - 1)
    * 86400 + try_cast(v.f.h AS INT) * 3600 + try_cast(v.f.mi AS INT) * 60 + try_cast(v.f.s AS INT), v.f.fraction)})
  .apply(lambda v: struct_insert(v, utc := v.ticks - xsd_zone_seconds(v.zone) * xsd_second()))[1];

-- A moment without a zone could be in any zone, so it is in order with a zoned one only if 14 hours lie between.
CREATE MACRO xsd_moment_order(a, b) AS ([([a, b]).apply(lambda t: xsd_moment(t))]).apply(lambda m: CASE
  WHEN m[1].kind <> m[2].kind THEN 2
  WHEN (m[1].zone = '') <> (m[2].zone = '') AND abs(m[1].utc - m[2].utc) <= 50400 * xsd_second() THEN 2
  ELSE sign(m[1].utc - m[2].utc) END)[1];

-- A well-formed duration: its months and its ticks.
CREATE MACRO xsd_duration(t) AS ([regexp_extract(t,
    '^"(-?)P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)\.?(\d*[1-9])?0*S)?"',
    ['sign', 'y', 'mo', 'd', 'h', 'mi', 's', 'fraction'])])
  .apply(lambda f: {
    sign: CASE WHEN length(f.fraction) <= 18 THEN if(f.sign = '-', -1, 1) END, fraction: f.fraction,
    n: ([f.y, f.mo, f.d, f.h, f.mi, f.s])
      .apply(lambda digits: CASE WHEN length(digits) <= 11 THEN ('0' || digits)::BIGINT END)})
  .apply(lambda v: {
    months: v.sign * (v.n[1] * 12 + v.n[2]),
    ticks: v.sign * xsd_ticks(v.n[3] * 86400 + v.n[4] * 3600 + v.n[5] * 60 + v.n[6], v.fraction)})[1];

-- One duration is below another if it ends earlier from each of the four months that XSD names.
CREATE MACRO xsd_duration_order(a, b) AS ([([a, b]).apply(lambda t: xsd_duration(t))])
  .apply(lambda d: {same: d[1].months = d[2].months, signs: ([20360, 20365, 22838, 22842]).apply(lambda start: sign(
    (xsd_days_before(start + d[1].months) - xsd_days_before(start + d[2].months)) * xsd_day() + d[1].ticks - d[2].ticks))})
  .apply(lambda v: CASE
    WHEN v.signs[1] IS NULL THEN NULL
    WHEN v.same OR abs(list_sum(v.signs)) = 4 THEN v.signs[1] ELSE 2 END)[1];

-- The year, month, day and ticks since midnight of a count of ticks.
CREATE MACRO xsd_fields(ticks) AS ([ticks])
  .apply(lambda x: {days: (x // xsd_day())::BIGINT, clock: x % xsd_day()})
  .apply(lambda v: struct_insert(v, century := (4 * v.days + 3) // 146097, rest := (4 * v.days + 3) % 146097 // 4))
  .apply(lambda v: struct_insert(v, years := (4 * v.rest + 3) // 1461, yearly := (4 * v.rest + 3) % 1461 // 4 * 5 + 2))
  .apply(lambda v: {
    year: v.century * 100 + v.years + (v.yearly // 153 + 2) // 12 - 400000000000,
    month: (v.yearly // 153 + 2) % 12 + 1, day: v.yearly % 153 // 5 + 1, clock: v.clock})[1];

-- Ticks as seconds, without needless zeros.
CREATE MACRO xsd_seconds_text(ticks) AS
  (ticks // xsd_second()) || rtrim(rtrim('.' || lpad((ticks % xsd_second())::VARCHAR, 18, '0'), '0'), '.');

-- The text of a moment of some kind.
CREATE MACRO xsd_moment_text(ticks, zone, kind) AS ([xsd_fields(ticks)])
  .apply(lambda f: {
    year: if(f.year < 0, '-', '') || printf('%04d', abs(f.year)),
    month: printf('-%02d', f.month), day: printf('-%02d', f.day),
    clock: printf('%02d:%02d:', (f.clock // xsd_second() // 3600)::INT, (f.clock // xsd_second() // 60 % 60)::INT)
      || regexp_replace(xsd_seconds_text(f.clock % (60 * xsd_second())), '^(\d)(\.|$)', '0\1\2')})
  .apply(lambda w: CASE kind
    WHEN 'dateTime' THEN w.year || w.month || w.day || 'T' || w.clock WHEN 'date' THEN w.year || w.month || w.day
    WHEN 'time' THEN w.clock WHEN 'gYear' THEN w.year WHEN 'gYearMonth' THEN w.year || w.month
    WHEN 'gMonth' THEN '-' || w.month WHEN 'gMonthDay' THEN '-' || w.month || w.day ELSE '--' || w.day END)[1]
  || xsd_zone_text(zone);

-- A duration of some datatype in its canonical form.
CREATE MACRO xsd_duration_term(months, ticks, datatype) AS ([{months: months, ticks: ticks, datatype: datatype}])
  .apply(lambda v: struct_insert(v, seconds := abs(v.ticks) // xsd_second()))
  .apply(lambda v: xsd_literal(if(v.months < 0 OR v.ticks < 0, '-', '') || CASE
    WHEN v.months = 0 AND v.ticks = 0 THEN if(v.datatype = 'yearMonthDuration', 'P0M', 'PT0S')
    ELSE ('P ' || abs(v.months) // 12 || 'Y ' || abs(v.months) % 12 || 'M ' || v.seconds // 86400 || 'DT '
      || v.seconds // 3600 % 24 || 'H ' || v.seconds // 60 % 60 || 'M '
      || xsd_seconds_text(abs(v.ticks) % (60 * xsd_second())) || 'S')
      .regexp_replace(' 0[A-Z]| ', '', 'g').rtrim('T') END, v.datatype))[1];

-- Adds months and then ticks to a moment's ticks. A day past the end of the month becomes its last.
CREATE MACRO xsd_shifted(start, months, ticks) AS ([xsd_fields(start)])
  .apply(lambda f: struct_insert(f, ends := ([0, 1])
    .apply(lambda next: xsd_days_before(f.year * 12 + f.month - 1 + months + next))))
  .apply(lambda f: (least(f.ends[1] + f.day, f.ends[2]) - 1) * xsd_day() + f.clock + ticks)[1];

-- Applies + or - where an operand is no number. All but moments and durations give an error.
CREATE MACRO xsd_time_sum(a, symbol, b) AS ([([a, b]).apply(lambda t: {
    datatype: xsd_type(t),
    m: CASE WHEN xsd_is_moment(t) AND NOT starts_with(xsd_type(t), 'g') THEN xsd_moment(t) END,
    d: CASE WHEN xsd_is_duration(t) THEN xsd_duration(t) END})])
  .apply(lambda o: if(symbol = '+' AND o[1].m IS NULL AND o[2].m IS NOT NULL, {x: o[2], y: o[1]}, {x: o[1], y: o[2]}))
  .apply(lambda v: struct_insert(v,
    months := if(symbol = '-', -1, 1) * v.y.d.months, ticks := if(symbol = '-', -1, 1) * v.y.d.ticks))
  .apply(lambda v: struct_insert(v, total := CASE
    WHEN symbol = '-' AND v.x.m.kind = v.y.m.kind AND (v.x.m.zone = '') = (v.y.m.zone = '')
    THEN {months: 0, ticks: v.x.m.utc - v.y.m.utc, datatype: 'dayTimeDuration'}
    WHEN v.x.d IS NOT NULL AND v.y.d IS NOT NULL THEN {
      months: v.x.d.months + v.months, ticks: v.x.d.ticks + v.ticks,
      datatype: if(v.x.datatype = v.y.datatype, v.x.datatype, 'duration')} END))
  .apply(lambda v: CASE
    WHEN sign(v.total.months) * sign(v.total.ticks) < 0 THEN ''
    WHEN v.total IS NOT NULL THEN xsd_duration_term(v.total.months, v.total.ticks, v.total.datatype)
    WHEN v.x.m IS NULL OR v.y.d IS NULL OR v.x.m.kind = 'time' AND v.y.datatype = 'yearMonthDuration' THEN ''
    WHEN v.months IS NOT NULL
    THEN xsd_literal(xsd_moment_text(xsd_shifted(v.x.m.ticks, v.months, v.ticks), v.x.m.zone, v.x.m.kind), v.x.m.kind)
    END)[1];

-- Applies * or / where an operand is no number. Only durations of months alone, or of seconds alone, can be scaled.
CREATE MACRO xsd_time_product(a, symbol, b) AS ([if(symbol = '*' AND xsd_is_duration(b), [b, a], [a, b])])
  .apply(lambda o: {
    x: o[1], y: o[2], d: o.apply(lambda t: CASE WHEN xsd_is_duration(t) THEN xsd_duration(t) END),
    f: CASE WHEN xsd_is_number(xsd_rounded(o[2])) THEN xsd_fraction(o[2]) END})
  .apply(lambda v: struct_insert(v, n := if(symbol = '*', v.f.n, v.f.d * sign(v.f.n)), below := if(symbol = '*', v.f.d, try(abs(v.f.n)))))
  .apply(lambda v: CASE
    WHEN v.d[1] IS NULL OR xsd_type(v.x) = 'duration' THEN ''
    WHEN symbol = '/' AND v.d[2] IS NOT NULL AND xsd_type(v.x) = xsd_type(v.y) THEN CASE
      WHEN v.d[2].months + v.d[2].ticks = 0 THEN ''
      ELSE xsd_exact_term(v.d[1].months + v.d[1].ticks, v.d[2].months + v.d[2].ticks, 2) END
    WHEN v.f IS NULL THEN ''
    WHEN xsd_rank(v.y) > 2 THEN NULL
    WHEN v.below = 0 THEN ''
    WHEN try(abs(v.d[1].ticks * v.n) % v.below) = 0
    THEN xsd_duration_term(xsd_whole(v.d[1].months * v.n, v.below, 'up'), v.d[1].ticks * v.n // v.below, xsd_type(v.x))
    END)[1];

-- Applies a sign to a duration.
CREATE MACRO xsd_signed_duration(factor, t) AS CASE WHEN xsd_is_duration(t)
  THEN ([xsd_duration(t)]).apply(lambda d: xsd_duration_term(factor * d.months, factor * d.ticks, xsd_type(t)))[1]
  ELSE '' END;
