-- Views are replaced in place, with new columns last, so users' grants and own views survive.

CREATE OR REPLACE VIEW public.runs AS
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
       r.parameters, r.versions, r.flow_run_id, r.repeats, s.name AS sweep,
       r.tags, r.note, r.blocked_arcs, r.cost, r.budget_needed_at_least,
       r.method_file, r.method_digest, r.came_from,
       (r.replay ->> 'prevented')::float8 AS replayed, (r.replay ->> 'low')::float8 AS replayed_low,
       (r.replay ->> 'high')::float8 AS replayed_high
FROM imin_store.run AS r
JOIN imin_store.dataset AS d ON d.id = r.dataset_id
LEFT JOIN imin_store.sweep AS s ON s.id = r.sweep_id;

-- `log` is null for the cascades that the run's data set held out.
CREATE VIEW public.replays AS
SELECT r.id AS run_id, r.parameters -> 'log' ->> 'origin' AS log, figures.*
FROM imin_store.run AS r, json_to_record(r.replay) AS figures(
    cascades bigint, shares bigint, prevented float8, low float8, high float8,
    from_starters float8, plain_count float8, lead_low float8, lead_high float8, hindsight float8,
    absent bigint, has_parents boolean)
WHERE r.replay IS NOT NULL;

CREATE OR REPLACE VIEW public.datasets AS
SELECT name, nodes, arcs, self_loops, repeats, digest, has_probabilities, origin, created_at,
       summary, has_weights, read_options,
       time_kind IS NOT NULL AS has_times, time_kind, first_time, last_time, contacts
FROM imin_store.dataset
WHERE removed_at IS NULL;

-- The float64 with these bits.
CREATE FUNCTION imin_store.float_of(bits bigint) RETURNS double precision
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN bits < 0 THEN -1 ELSE 1 END
           * ((bits & ((1::bigint << 52) - 1)) + (least((bits >> 52) & 2047, 1) << 52))::float8
           * 2::float8 ^ -52 * 2::float8 ^ (greatest((bits >> 52) & 2047, 1) - 1023)
$$;

-- For an array of offsets, the owner of each place that they span.
CREATE FUNCTION imin_store.graph_owners(graph text, offsets text)
RETURNS TABLE (owner bigint, place bigint) LANGUAGE sql STABLE ROWS 100000 AS $$
    SELECT place, generate_series(number, next - 1)
    FROM (
        SELECT place, number, lead(number) OVER (ORDER BY place) AS next
        FROM imin_store.graph_numbers(graph, offsets)
    ) AS spans
$$;

CREATE FUNCTION imin_store.graph_numbered_arcs(graph text)
RETURNS TABLE (arc bigint, source text, target text, probability double precision,
               weight double precision)
LANGUAGE sql STABLE ROWS 100000 SET enable_nestloop = off SET jit = off AS $$
    WITH labels AS MATERIALIZED (SELECT * FROM imin_store.graph_labels(graph))
    SELECT place, tail.label, head.label,
           imin_store.float_of(chances.number), imin_store.float_of(weights.number)
    FROM imin_store.graph_owners(graph, 'offsets') AS tails
    JOIN imin_store.graph_numbers(graph, 'heads') AS heads USING (place)
    LEFT JOIN imin_store.graph_numbers(graph, 'probabilities') AS chances USING (place)
    LEFT JOIN imin_store.graph_numbers(graph, 'weights') AS weights USING (place)
    JOIN labels AS tail ON tail.node = tails.owner
    JOIN labels AS head ON head.node = heads.number
$$;

CREATE FUNCTION imin_store.graph_contacts(graph text)
RETURNS TABLE (source text, target text, "time" double precision, weight double precision)
LANGUAGE sql STABLE ROWS 100000 SET enable_nestloop = off SET jit = off AS $$
    SELECT arcs.source, arcs.target, imin_store.float_of(times.number),
           coalesce(imin_store.float_of(weights.number), 1)
    FROM imin_store.graph_owners(graph, 'contact_offsets') AS contacts
    JOIN imin_store.graph_numbers(graph, 'contact_times') AS times USING (place)
    LEFT JOIN imin_store.graph_numbers(graph, 'contact_weights') AS weights USING (place)
    JOIN imin_store.graph_numbered_arcs(graph) AS arcs ON arcs.arc = contacts.owner
$$;

CREATE OR REPLACE VIEW public.arcs AS
SELECT d.name AS dataset, a.source, a.target, a.probability, a.weight
FROM imin_store.dataset AS d, imin_store.graph_numbered_arcs(d.digest) AS a
WHERE d.removed_at IS NULL;

DROP FUNCTION imin_store.graph_arcs(text);

-- `date` is null where times are numbers, and in UTC where they had a zone.
CREATE VIEW public.contacts AS
SELECT d.name AS dataset, c.source, c.target, c."time",
       CASE WHEN d.time_kind <> 'numbers' THEN to_timestamp(c."time") AT TIME ZONE 'UTC' END
           AS date,
       c.weight
FROM imin_store.dataset AS d, imin_store.graph_contacts(d.digest) AS c
WHERE d.removed_at IS NULL AND d.time_kind IS NOT NULL;

CREATE OR REPLACE VIEW public.account_numbers AS
SELECT r.id AS run_id, kinds.kind,
       CASE WHEN entry ->> 2 IS NULL THEN entry ->> 0
            ELSE (entry ->> 0) || '->' || (entry ->> 1) END AS label,
       (entry ->> -1)::float8 AS number,
       CASE WHEN entry ->> 2 IS NOT NULL THEN entry ->> 0 END AS source,
       CASE WHEN entry ->> 2 IS NOT NULL THEN entry ->> 1 END AS target
FROM imin_store.run AS r
CROSS JOIN unnest(ARRAY['suspects', 'one_of', 'values', 'costs']) AS kinds (kind)
JOIN imin_store.account_table AS t ON t.digest = r.parameters -> kinds.kind ->> 'digest',
     json_array_elements(t.entries) AS entry;

-- `timed` says whether the run followed the order of a log's contacts.
CREATE OR REPLACE VIEW public.problems AS
SELECT r.id AS run_id, p.probability, p.scale, p.model, p.block, p.max_hops,
       p.k, p.budget, p.until_saved, p.default_value,
       coalesce((p.suspects ->> 'rows')::integer, 0) AS suspects,
       coalesce((p."values" ->> 'rows')::integer, 0) AS own_values,
       coalesce((p.costs ->> 'rows')::integer, 0) AS own_costs,
       json_array_length(p.already_blocked) AS already_blocked,
       json_array_length(p.protect) AS protected,
       coalesce((p.one_of ->> 'rows')::integer, 0) AS one_of, p.anyone_starts,
       p.ignore_times IS FALSE AS timed, p.start_time, p.deadline, p.latency, p.delay
FROM imin_store.run AS r,
     json_to_record(r.parameters) AS p (
         probability text, scale float8, model text, block text, max_hops integer, k integer,
         budget float8, until_saved text, default_value float8, suspects json, "values" json,
         costs json, already_blocked json, protect json, one_of json, anyone_starts boolean,
         ignore_times boolean, start_time text, deadline text, latency text, delay text
     );
