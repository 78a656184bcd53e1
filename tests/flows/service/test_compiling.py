from types import SimpleNamespace

import numba
import pytest

from flows.service import compiling
from imin_core.running import warmup


def test_every_kind_is_compiled_ahead_once(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setenv("IMIN_HOME", str(tmp_path))
    monkeypatch.setattr(compiling, "jit", SimpleNamespace(cache_folder=lambda: tmp_path))
    monkeypatch.setattr(compiling, "usable_cores", lambda: 1)
    monkeypatch.setattr(compiling, "_give_way", lambda: calls.append("gives way"))
    load = compiling.load_kernels
    monkeypatch.setattr(
        compiling,
        "load_kernels",
        lambda like: calls.append(load(like=like) or compiling.is_compiling()),
    )

    compiling.compile_ahead()
    compiling.compile_ahead()

    assert calls == [True, "gives way", *[False] * len(compiling.OTHER_KINDS)]


def test_a_run_can_be_stopped_between_two_functions_that_it_compiles(monkeypatch):
    first, second = numba.njit(lambda: 1), numba.njit(lambda: 2)
    monkeypatch.setattr(warmup, "_rehearse", lambda *_, **__: first() + second())

    def stop_after_one():
        if first.signatures:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        warmup.load_kernels(heed=stop_after_one)
    assert not second.signatures and second() == 2
