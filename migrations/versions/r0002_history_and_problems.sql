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
       r.tags, r.note,
       -- Runs of the first schema blocked no arcs, and each of their blockers cost 1.
       CASE WHEN r.blockers IS NOT NULL THEN coalesce(r.blocked_arcs, '{}') END AS blocked_arcs,
       coalesce(r.cost, cardinality(r.blockers)) AS cost, r.budget_needed_at_least,
       r.method_file, r.method_digest
FROM imin_store.run AS r
JOIN imin_store.dataset AS d ON d.id = r.dataset_id
LEFT JOIN imin_store.sweep AS s ON s.id = r.sweep_id;

CREATE OR REPLACE VIEW public.datasets AS
SELECT name, nodes, arcs, self_loops, repeats, digest, has_probabilities, origin, created_at,
       summary, has_weights, read_options
FROM imin_store.dataset
WHERE removed_at IS NULL;

CREATE OR REPLACE VIEW public.candidates AS
SELECT s.run_id, s.name AS stage, o.position, o.label, o.gain, o.source, o.target
FROM imin_store.stage_run AS s
JOIN imin_store.result_blocker AS o USING (key)
WHERE s.status IN ('completed', 'cached');

CREATE OR REPLACE VIEW public.blockers AS
SELECT r.id AS run_id, b.position::integer,
       coalesce(b.label, b.source || '->' || b.target) AS label, b.saved, b.saved_margin,
       b.saved - b.saved_before AS added, why.heard, why.loss, why.shields, b.source, b.target
FROM imin_store.run AS r
CROSS JOIN unnest(r.blockers, r.blocked_arcs[:][1:1], r.blocked_arcs[:][2:2], r.saved_by_prefix,
                  r.saved_by_prefix_margin, 0::float8 || r.saved_by_prefix)
    WITH ORDINALITY AS b (label, source, target, saved, saved_margin, saved_before, position)
LEFT JOIN (imin_store.stage_run AS s JOIN imin_store.result_reason AS why USING (key))
    ON s.run_id = r.id AND why.position = b.position
WHERE b.label IS NOT NULL OR b.source IS NOT NULL;

-- A run from before an option existed had that option's default.
CREATE VIEW public.problems AS
SELECT r.id AS run_id, p.probability, coalesce(p.scale, 1) AS scale,
       coalesce(p.model, 'cascade') AS model, coalesce(p.block, 'nodes') AS block, p.max_hops,
       p.k, p.budget, p.until_saved, coalesce(p.default_value, 1) AS default_value,
       coalesce((p.suspects ->> 'rows')::integer, 0) AS suspects,
       coalesce((p."values" ->> 'rows')::integer, 0) AS own_values,
       coalesce((p.costs ->> 'rows')::integer, 0) AS own_costs,
       coalesce(json_array_length(p.already_blocked), 0) AS already_blocked,
       coalesce(json_array_length(p.protect), 0) AS protected
FROM imin_store.run AS r,
     json_to_record(r.parameters) AS p (
         probability text, scale float8, model text, block text, max_hops integer, k integer,
         budget float8, until_saved text, default_value float8, suspects json, "values" json,
         costs json, already_blocked json, protect json
     );

CREATE VIEW public.account_numbers AS
SELECT r.id AS run_id, kinds.kind,
       CASE WHEN entry ->> 2 IS NULL THEN entry ->> 0
            ELSE (entry ->> 0) || '->' || (entry ->> 1) END AS label,
       (entry ->> -1)::float8 AS number,
       CASE WHEN entry ->> 2 IS NOT NULL THEN entry ->> 0 END AS source,
       CASE WHEN entry ->> 2 IS NOT NULL THEN entry ->> 1 END AS target
FROM imin_store.run AS r
CROSS JOIN unnest(ARRAY['suspects', 'values', 'costs']) AS kinds (kind)
JOIN imin_store.account_table AS t ON t.digest = r.parameters -> kinds.kind ->> 'digest',
     json_array_elements(t.entries) AS entry;

CREATE VIEW public.method_sources AS
SELECT id AS run_id, method, method_file AS file, method_digest AS digest, method_source AS source
FROM imin_store.run
WHERE method_source IS NOT NULL;
