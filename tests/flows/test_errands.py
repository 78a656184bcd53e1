"""Errands keep their order, hold up no work, and are all done when the outermost flow ends."""

import threading
from functools import partial

from flows.errands import running_errands, send, send_later


def test_a_sweep_waits_for_the_errands_of_its_cells_but_a_cell_does_not():
    done, server_answers = [], threading.Event()
    with running_errands():
        for cell in "ab":
            with running_errands():
                send(partial(server_answers.wait, 10))
                send_later(partial(int, "an errand that fails"))
                send_later(partial(done.append, cell))
        assert done == []
        server_answers.set()
    assert done == ["a", "b"]
