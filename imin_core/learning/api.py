"""`learn` and `replay`, in this process and with no server."""

from collections.abc import Iterable

from imin_core.errors import InputError
from imin_core.graphs import graph as engine
from imin_core.graphs.cascades import Cascades
from imin_core.learning.model import learn_model
from imin_core.learning.splitting import share_held_out, split
from imin_core.logs.neighbours import with_causes
from imin_core.logs.replaying import Replayer
from imin_core.reading.constructors import Graph
from imin_core.running import conversions
from imin_core.running.result import Replay, part_of


def learn(cascades: Cascades, graph: Graph | None = None, hold_out: float | str = 0.25) -> Graph:
    """Learn each arc's probability, and who starts cascades, from all but the latest cascades.

    The arcs are those of `graph`, or else those from each share's parent. On the result, `solve`
    lets the rumour start as the logged ones did, and replays its answer on those held out.
    """
    _check(cascades, graph)
    model = learn_model(split(cascades, share_held_out(hold_out)), graph, lambda: None)
    return Graph.from_arrays(model.graph.to_arrays())


def replay(cascades: Cascades, blockers: Iterable[object], graph: Graph | None = None) -> Replay:
    """What share of a log's shares these accounts, or arcs as pairs, would have prevented.

    A share goes if its account is blocked, or its parent's share goes. In a log without parents
    it goes with all earlier shares by its in-neighbours in `graph`, or without any with the start.

    >>> import io
    >>> from imin_core import read_cascades, replay
    >>> log = b"cascade,account,time,parent\\n1,ann,0,\\n1,bo,1,ann\\n1,cy,2,bo\\n2,di,5,\\n"
    >>> replay(read_cascades(io.BytesIO(log)), ["bo"]).prevented
    0.5
    """
    _check(cascades, graph)
    if graph is not None and cascades.causes is not None:
        raise InputError("The log names each share's parent, so it needs no graph. Leave it out.")
    given = (
        list(blockers) if isinstance(blockers, Iterable) and not _is_whole(blockers) else blockers
    )
    try:
        are_pairs = isinstance(given, list) and any(isinstance(b, tuple | list) for b in given)
        names = conversions.names(given, are_pairs) or ()
    except ValueError as error:
        raise InputError(f"blockers {error}.") from None
    found = Replayer(with_causes(cascades, graph)).replay(names)
    result = part_of(Replay, vars(found) | {"has_parents": cascades.causes is not None})
    assert result is not None
    return result


def _is_whole(blockers: object) -> bool:
    """Text and frames would fall apart into letters and headings."""
    return isinstance(blockers, str | bytes) or hasattr(blockers, "columns")


def _check(cascades: object, graph: object) -> None:
    if not isinstance(cascades, Cascades):
        raise InputError(f"Expected what read_cascades returns, not a {type(cascades).__name__}.")
    if not isinstance(graph, engine.Graph | None):
        raise InputError(f"graph must be an imin_core.Graph, not a {type(graph).__name__}.")
