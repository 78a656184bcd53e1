"""Small logs, and the replay's definition written out on NetworkX."""

import io
import random

import networkx as nx

from imin_core import read_cascades

HEADER = "cascade,account,time,parent\n"


def log_of(rows, header=HEADER, **options):
    text = rows if isinstance(rows, str) else "".join(",".join(map(str, r)) + "\n" for r in rows)
    return read_cascades(io.BytesIO((header + text).encode()), **options)


def random_rows(seed, cascades=6, accounts=9):
    """Rows with parents, some of them at their child's time, in no order."""
    rng, rows = random.Random(seed), []
    for cascade in range(cascades):
        first, *rest = (f"u{n}" for n in rng.sample(range(accounts), rng.randint(1, accounts)))
        shares = [(f"c{cascade}", first, 100 * cascade, "")]
        for account in rest:
            _, parent, time, _ = rng.choice(shares)
            shares.append((f"c{cascade}", account, time + rng.randint(0, 2), parent))
        rows += shares
    return rng.sample(rows, len(rows))


def shares_left(rows, blocked, arcs=None):
    """Those that the start still reaches. With `arcs`, the rows' parents are not looked at."""
    flow, left = nx.DiGraph(), 0
    for cascade in {row[0] for row in rows}:
        shares = [row[1:] for row in rows if row[0] == cascade]
        began = min(time for _, time, _ in shares)
        starters = [
            a for a, time, parent in shares if (not parent if arcs is None else time == began)
        ]
        flow = nx.DiGraph(("start", account) for account in starters)
        for account, time, parent in (share for share in shares if share[0] not in starters):
            earlier = [a for a, then, _ in shares if then < time and (a, account) in (arcs or ())]
            causes = [parent] if arcs is None else earlier
            flow.add_edges_from((c, account) for c in causes if (c, account) not in blocked)
            flow.add_edges_from((starter, account) for starter in starters if not causes)
        left += len(nx.descendants(nx.restricted_view(flow, blocked, []), "start"))
    return left
