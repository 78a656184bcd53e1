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
       r.tags, r.note
FROM imin_store.run AS r
JOIN imin_store.dataset AS d ON d.id = r.dataset_id
LEFT JOIN imin_store.sweep AS s ON s.id = r.sweep_id;

CREATE OR REPLACE VIEW public.datasets AS
SELECT name, nodes, arcs, self_loops, repeats, digest, has_probabilities, origin, created_at,
       summary, has_weights, read_options
FROM imin_store.dataset
WHERE removed_at IS NULL;

CREATE OR REPLACE VIEW public.blockers AS
SELECT r.id AS run_id, b.position::integer, b.label, b.saved, b.saved_margin,
       b.saved - b.saved_before AS added, why.heard, why.loss, why.shields
FROM imin_store.run AS r
CROSS JOIN unnest(r.blockers, r.saved_by_prefix, r.saved_by_prefix_margin, 0::float8 || r.saved_by_prefix)
    WITH ORDINALITY AS b (label, saved, saved_margin, saved_before, position)
LEFT JOIN (imin_store.stage_run AS s JOIN imin_store.result_reason AS why USING (key))
    ON s.run_id = r.id AND why.position = b.position
WHERE b.label IS NOT NULL;
