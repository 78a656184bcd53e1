"""The real command, held still in the middle of a stage until a test lets it go on."""

import itertools
import signal
import sys
import time
from contextlib import contextmanager
from pathlib import Path


class Held:
    def __init__(self, process, gate):
        self.process, self._gate = process, gate

    def release(self):
        self._gate.unlink(missing_ok=True)
        return self.process


@contextmanager
def holder(imin, folder):
    """Yields `hold(place, *arguments)`, which returns once the command has got there.

    A place is a stage's name, "chunk" (samples were just stored) or "graph" (a data set's arrays
    are written but not committed).
    """
    from tests.support.service import wait_for

    started, numbers = [], itertools.count()

    def hold(place, *arguments):
        gate = folder / f"gate{next(numbers)}"
        process = imin.start(place, gate, *arguments, program=(sys.executable, "-m", __name__))
        started.append(process)
        wait_for(lambda: gate.exists() or process.poll() is not None)
        assert gate.exists(), process.communicate()
        return Held(process, gate)

    try:
        yield hold
    finally:
        for process in started:
            process.kill()
            process.wait()


def _main(place, gate, *arguments):
    from cli.main import main

    calls = itertools.count()

    def wait():
        if next(calls) == 0:
            Path(gate).touch()
        while Path(gate).exists():
            time.sleep(0.02)

    def wait_after(owner, name, applies=lambda *arguments: True):
        original = getattr(owner, name)

        def waiting(*arguments, **options):
            value = original(*arguments, **options)
            if applies(*arguments):
                wait()
            return value

        setattr(owner, name, waiting)

    if place == "graph":
        from db.store import arrays

        wait_after(arrays, "write_arrays")
    elif place == "chunk":
        from db.store.samples import StoredSamples

        wait_after(StoredSamples, "save")
    else:
        from imin_core.running.run import Store, _Computer

        def is_the_place(computer, stage, *_):
            # A rehearsal, which loads the kernels, stores nothing.
            return stage.name == place and type(computer._store) is not Store

        # The stage has its lock and its outcome, and has not stored it.
        wait_after(_Computer, "compute", is_the_place)
    # As in a terminal: tests started as a shell's background job would ignore Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.argv = ["imin", *arguments]
    main()


if __name__ == "__main__":
    _main(*sys.argv[1:])
