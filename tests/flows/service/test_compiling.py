from types import SimpleNamespace

from flows.service import compiling


def test_every_kind_is_compiled_ahead_once(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(compiling, "jit", SimpleNamespace(cache_folder=lambda: tmp_path))
    monkeypatch.setattr(compiling, "usable_cores", lambda: 1)
    monkeypatch.setattr(compiling, "_give_way", lambda: calls.append("gives way"))
    load = compiling.load_kernels
    monkeypatch.setattr(compiling, "load_kernels", lambda like: calls.append(load(like=like)))

    compiling.compile_ahead()
    compiling.compile_ahead()

    assert calls == [None, "gives way", *[None] * len(compiling.OTHER_KINDS)]
