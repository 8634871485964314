import importlib
import json
import os
import time
from concurrent.futures import ThreadPoolExecutor

import jax
import pytest
from helpers import run_python

from jaxtreams._foundation.disk_cache import Store, active_store, install

SCRIPT = """
import json, os, sys
import jax
before, events = dict(jax.config.values), []
jax.monitoring.register_event_listener(lambda name, **_: events.append(name.split("/")[-1]))
import jaxtreams as jt
value = float(jt.TMatrix.sphere(1, 2.0, 0.3, [6, 1]).xs_ext_avg)
changed = [name for name in before if "cache" in name and jax.config.values[name] != before[name]]
counts = events.count("cache_hits"), events.count("cache_misses")
jax.config.update("jax_compilation_cache_dir", sys.argv[1])
jax.jit(lambda x: x + 1)(1.0)
print(json.dumps([value, changed, *counts]))
"""


def test_a_second_process_compiles_nothing_and_the_options_of_jax_stay_the_users(tmp_path):
    home, own = tmp_path / "home", tmp_path / "own"
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    environment |= {"HOME": str(home), "JAXTREAMS_COMPILE": "always"}
    runs = [run_python("-W", "error", "-c", SCRIPT, own, env=environment) for _ in range(2)]
    (value, changed, hits, misses), second = (json.loads(run.stdout) for run in runs)
    assert (changed, hits) == ([], 0) and misses > 0 and second == [value, [], misses, 0]
    assert len(list(home.rglob("jaxtreams/*"))) >= misses
    # The later folder of the user is taken, and keeps JAX's threshold of one second.
    assert list(own.iterdir()) == []
    assert [run.stderr for run in runs] == ["", ""]


@pytest.fixture
def options():
    names = "jax_compilation_cache_dir", "jax_enable_compilation_cache"
    before = {name: getattr(jax.config, name) for name in names}
    jax.config.update(names[0], None)
    yield jax.config
    for name, value in before.items():
        jax.config.update(name, value)


def test_the_switch_and_the_users_own_settings_turn_it_off(options, monkeypatch, tmp_path):
    monkeypatch.setenv("JAXTREAMS_CACHE", "0")
    assert active_store() is None
    monkeypatch.setenv("JAXTREAMS_CACHE", str(tmp_path))
    active_store().put("key", b"value")
    assert Store(tmp_path).get("key") == b"value"
    options.update("jax_enable_compilation_cache", False)
    assert active_store() is None
    options.update("jax_enable_compilation_cache", True)
    options.update("jax_compilation_cache_dir", str(tmp_path))
    assert active_store() is None


@pytest.mark.parametrize("limits", [{"max_bytes": 10_000}, {"max_entries": 10}])
def test_the_size_is_bounded_and_what_is_in_use_stays(tmp_path, limits):
    (tmp_path / "notes").write_text("not ours")
    store = Store(tmp_path, **limits)
    for i in range(30):
        store.put(str(i), bytes(996))
        assert store.get("0") is not None and len(list(tmp_path.glob("*.compiled"))) <= 10
        time.sleep(0.005)
    assert store.get("29") and store.get("1") is None and (tmp_path / "notes").exists()


def test_a_damaged_entry_is_a_miss_and_is_replaced(tmp_path):
    store = Store(tmp_path)
    store.put("key", b"value")
    (entry,) = tmp_path.iterdir()
    for damaged in b"", bytes(4), entry.read_bytes()[:-1], entry.read_bytes()[:-1] + b"?":
        entry.write_bytes(damaged)
        assert store.get("key") is None
        store.put("key", b"value")
        assert store.get("key") == b"value"


def test_readers_see_whole_entries_while_others_write_and_trim(tmp_path):
    def work(_):
        store, found = Store(tmp_path, max_entries=8), 0
        for i in range(200):
            store.put(str(i % 12), bytes([i % 12]) * 50_000)
            value = store.get(str(i % 5))
            assert value in (None, bytes([i % 5]) * 50_000)
            found += value is not None
        return found

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(work, range(4))) > 0


def test_a_folder_that_cannot_be_written_or_trusted_does_no_harm(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    blocked, store = Store(tmp_path / "file/cache"), Store(tmp_path / "cache")
    blocked.put("key", b"value")
    assert blocked.get("key") is None
    store.put("key", b"value")

    def refuse(*args, **options):
        raise PermissionError("read-only file system")

    with monkeypatch.context() as patch:
        for name in "utime", "replace":
            patch.setattr(os, name, refuse)
        store.put("other", b"value")
        assert (store.get("key"), store.get("other")) == (b"value", None)
    assert len(list((tmp_path / "cache").iterdir())) == 1
    (tmp_path / "cache").chmod(0o777)
    assert store.get("key") is None


def test_where_owners_are_unknown_only_a_folder_in_the_profile_is_used(tmp_path, monkeypatch):
    inside, outside = Store(tmp_path / "me/cache"), Store(tmp_path / "me/../shared")
    outside.put("key", b"planted")
    assert outside.get("key") == b"planted"
    monkeypatch.delattr(os, "getuid", raising=False)
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path / "me"))
    inside.put("key", b"value")
    assert (inside.get("key"), outside.get("key")) == (b"value", None)


def private(name):
    return importlib.import_module(f"jax._src.{name}")


@pytest.fixture
def stand_ins(options, monkeypatch, tmp_path):
    """In place of the two functions of JAX that are hooked, with other signatures."""
    monkeypatch.setenv("JAXTREAMS_CACHE", str(tmp_path))
    monkeypatch.setattr(private("compilation_cache"), "_get_cache", lambda *, new: None)
    monkeypatch.setattr(private("compiler"), "_cache_write", lambda *, new: new)
    return private("compilation_cache"), private("compiler")


THRESHOLD = "persistent_cache_min_compile_time_secs"


@pytest.mark.parametrize(
    ("module", "name", "value", "has_cache"),
    [
        ("config", THRESHOLD, 1.0, True),
        ("config", THRESHOLD, type("Option", (), {"value": 1})(), True),
        ("config", THRESHOLD, None, False),
        ("compilation_cache", "CacheInterface", None, False),
        ("compilation_cache", "CacheInterface", dict, False),
    ],
)
def test_a_change_in_jax_costs_only_the_cache(
    stand_ins, monkeypatch, module, name, value, has_cache
):
    if value is None:
        monkeypatch.delattr(private(module), name)
    else:
        monkeypatch.setattr(private(module), name, value)
    install()
    store = stand_ins[0]._get_cache(new=1)
    assert stand_ins[1]._cache_write(new=7) == 7 and (store is not None) == has_cache
    if has_cache:
        store.put("key", b"value")
        store.put("key", "text", new=1)
        assert (store.get("key"), store.get("key", new=1), store.get(3)) == (b"value", None, None)


@pytest.mark.parametrize("version", ["0.9.2", "0.99.0.dev1", "1.0", "unknown"])
def test_an_unknown_jax_is_left_as_it_is(stand_ins, monkeypatch, version):
    before = stand_ins[0]._get_cache, stand_ins[1]._cache_write
    monkeypatch.setattr(jax, "__version__", version)
    install()
    assert (stand_ins[0]._get_cache, stand_ins[1]._cache_write) == before


def test_a_missing_option_of_jax_costs_only_the_cache(stand_ins, monkeypatch):
    install()
    assert stand_ins[0]._get_cache(new=1) is not None
    monkeypatch.delattr(jax.distributed, "is_initialized")
    assert stand_ins[0]._get_cache(new=1) is None and stand_ins[1]._cache_write(new=7) == 7
