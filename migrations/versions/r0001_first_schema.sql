-- Whether a run whose row says 'running' has lost its process, which holds a lock for life.
-- The row is read again after the lock, since the run may have ended since the query began.
CREATE FUNCTION imin_store.died_just_now(wanted integer) RETURNS boolean
LANGUAGE plpgsql VOLATILE AS $$
BEGIN
    PERFORM FROM pg_locks
    WHERE locktype = 'advisory' AND classid = 1768778094 AND objid = wanted AND objsubid = 2
      AND granted AND database = (SELECT oid FROM pg_database WHERE datname = current_database());
    IF FOUND THEN
        RETURN false;
    END IF;
    RETURN (SELECT status = 'running' FROM imin_store.run WHERE id = wanted);
END $$;

-- A view with a volatile function could use no index for ORDER BY ... LIMIT.
CREATE FUNCTION imin_store.died(wanted integer) RETURNS boolean
LANGUAGE plpgsql STABLE COST 1 AS $$
BEGIN
    RETURN imin_store.died_just_now(wanted);
END $$;

-- A graph's array as whole numbers; those of a float array are its bits.
CREATE FUNCTION imin_store.graph_numbers(graph text, wanted text)
RETURNS TABLE (place bigint, number bigint) LANGUAGE plpgsql STABLE ROWS 100000 AS $$
DECLARE
    part record;
    bytes bytea;
    width integer;
BEGIN
    FOR part IN SELECT * FROM imin_store.graph_array WHERE owner = graph AND name = wanted LOOP
        bytes := part.data || ''::bytea;  -- Fetches the part once, not for each byte.
        width := right(part.dtype, 1)::integer;
        RETURN QUERY
        SELECT part.first + i / width,
               get_byte(bytes, i)::bigint | (get_byte(bytes, i + 1)::bigint << 8)
               | (get_byte(bytes, i + 2)::bigint << 16) | (get_byte(bytes, i + 3)::bigint << 24)
               | CASE WHEN width = 4 THEN 0 ELSE
                   (get_byte(bytes, i + 4)::bigint << 32) | (get_byte(bytes, i + 5)::bigint << 40)
                   | (get_byte(bytes, i + 6)::bigint << 48) | (get_byte(bytes, i + 7)::bigint << 56)
                 END
        FROM generate_series(0, length(bytes) - width, width) AS i;
    END LOOP;
END $$;

CREATE FUNCTION imin_store.graph_labels(graph text)
RETURNS TABLE (node bigint, label text) LANGUAGE plpgsql STABLE ROWS 100000 AS $$
DECLARE
    bytes bytea := (
        SELECT string_agg(data, ''::bytea ORDER BY first) FROM imin_store.graph_array
        WHERE owner = graph AND name = 'label_text'
    );
BEGIN
    RETURN QUERY
    SELECT place, convert_from(substr(bytes, number::integer + 1, size::integer), 'UTF8')
    FROM (
        SELECT place, number, lead(number) OVER (ORDER BY place) - number AS size
        FROM imin_store.graph_numbers(graph, 'label_offsets')
    ) AS spans
    WHERE size IS NOT NULL;
END $$;

CREATE FUNCTION imin_store.graph_nodes(graph text)
RETURNS TABLE (label text, self_loop boolean)
LANGUAGE sql STABLE ROWS 100000 SET enable_nestloop = off SET jit = off AS $$
    SELECT label, number IS NOT NULL
    FROM imin_store.graph_labels(graph)
    LEFT JOIN imin_store.graph_numbers(graph, 'looped') ON number = node
$$;

CREATE FUNCTION imin_store.graph_arcs(graph text)
RETURNS TABLE (source text, target text, probability double precision)
LANGUAGE sql STABLE ROWS 100000 SET enable_nestloop = off SET jit = off AS $$
    WITH labels AS MATERIALIZED (SELECT * FROM imin_store.graph_labels(graph)),
    tails AS (
        SELECT place AS node, generate_series(number, next - 1) AS place
        FROM (
            SELECT place, number, lead(number) OVER (ORDER BY place) AS next
            FROM imin_store.graph_numbers(graph, 'offsets')
        ) AS spans
    ),
    chances AS (
        SELECT place, (number >> 52) & 2047 AS exponent, number & ((1::bigint << 52) - 1) AS digits
        FROM imin_store.graph_numbers(graph, 'probabilities')
    )
    SELECT tail.label, head.label,
           (digits + (least(exponent, 1) << 52))::float8 * 2::float8 ^ -52
           * 2::float8 ^ (greatest(exponent, 1) - 1023)
    FROM tails
    JOIN imin_store.graph_numbers(graph, 'heads') AS heads USING (place)
    LEFT JOIN chances USING (place)
    JOIN labels AS tail ON tail.node = tails.node
    JOIN labels AS head ON head.node = heads.number
$$;

CREATE VIEW public.datasets AS
SELECT name, nodes, arcs, self_loops, repeats, digest, has_probabilities, origin, created_at,
       summary
FROM imin_store.dataset
WHERE removed_at IS NULL;

CREATE VIEW public.nodes AS
SELECT d.name AS dataset, n.label, n.self_loop
FROM imin_store.dataset AS d, imin_store.graph_nodes(d.digest) AS n
WHERE d.removed_at IS NULL;

CREATE VIEW public.arcs AS
SELECT d.name AS dataset, a.source, a.target, a.probability
FROM imin_store.dataset AS d, imin_store.graph_arcs(d.digest) AS a
WHERE d.removed_at IS NULL;

CREATE VIEW public.runs AS
SELECT r.id, r.name,
       CASE WHEN r.status <> 'running' THEN r.status
            WHEN imin_store.died(r.id) THEN 'crashed' ELSE 'running' END AS status,
       d.name AS dataset, r.method, r.k, r.sources, r.blockers,
       r.spread_before, r.spread_after, r.saved, r.saved_low, r.saved_high, r.simulations,
       r.paper_ratio, r.certified_ratio, r.optimum_bound, r.delta, r.certificate_stop,
       r.lsbm_ratio, r.gsbm_ratio, r.notes,
       CASE WHEN r.status <> 'running' THEN r.error
            WHEN imin_store.died(r.id)
            THEN 'The run''s process died or lost the database before it could record why.'
       END AS error,
       r.started_at, r.finished_at, r.seconds, r.used_cache, d.digest AS dataset_digest, r.problem,
       r.parameters, r.versions, r.flow_run_id, r.repeats, s.name AS sweep
FROM imin_store.run AS r
JOIN imin_store.dataset AS d ON d.id = r.dataset_id
LEFT JOIN imin_store.sweep AS s ON s.id = r.sweep_id;

CREATE VIEW public.stages AS
SELECT s.run_id, s.position, s.name,
       CASE WHEN s.status <> 'running' THEN s.status
            WHEN imin_store.died(s.run_id) THEN 'crashed' ELSE 'running' END AS status,
       s.seconds, s.peak_memory, s.cached_from, s.reused_chunks,
       (SELECT sum((used ->> 'samples')::bigint)::bigint FROM json_array_elements(o.streams) AS used)
           AS samples,
       o.figures, s.error
FROM imin_store.stage_run AS s
LEFT JOIN imin_store.stage_result AS o ON o.key = s.key AND s.status IN ('completed', 'cached');

CREATE VIEW public.rounds AS
SELECT s.run_id, s.name AS stage, o.number AS round, o.samples, o.lower, o.upper, o.ratio
FROM imin_store.stage_run AS s
JOIN imin_store.result_round AS o USING (key)
WHERE s.status IN ('completed', 'cached');

CREATE VIEW public.candidates AS
SELECT s.run_id, s.name AS stage, o.position, o.label, o.gain
FROM imin_store.stage_run AS s
JOIN imin_store.result_blocker AS o USING (key)
WHERE s.status IN ('completed', 'cached');

CREATE VIEW public.blockers AS
SELECT r.id AS run_id, b.position::integer, b.label, b.saved, b.saved_margin,
       b.saved - b.saved_before AS added
FROM imin_store.run AS r,
     unnest(r.blockers, r.saved_by_prefix, r.saved_by_prefix_margin, 0::float8 || r.saved_by_prefix)
         WITH ORDINALITY AS b (label, saved, saved_margin, saved_before, position)
WHERE b.label IS NOT NULL;

CREATE VIEW public.sweep_cells AS
SELECT s.name AS sweep, c.repeat, c.grid, c.run_id,
       CASE WHEN c.status = 'running' AND r.status IS NOT NULL THEN r.status ELSE c.status END
           AS status,
       c.bypassed_cache, c.time_limit, coalesce(c.error, r.error) AS error
FROM imin_store.sweep_cell AS c
JOIN imin_store.sweep AS s ON s.id = c.sweep_id
LEFT JOIN public.runs AS r ON r.id = c.run_id
WHERE c.in_grid;
