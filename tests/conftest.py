"""Compilation is most of the test time, so it is made quick, and kept between runs."""

import contextlib
import gc
import importlib.metadata
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

_FLAGS = [
    "--xla_backend_optimization_level=0",
    "--xla_llvm_disable_expensive_passes=true",
    "--xla_cpu_parallel_codegen_split_count=1",
]
if importlib.metadata.version("jaxlib").startswith("0.10."):
    _FLAGS.append("--xla_cpu_use_fusion_emitters=false")

os.environ.setdefault("XLA_FLAGS", " ".join(_FLAGS))
os.environ.setdefault("JAXTREAMS_CACHE", str(Path(__file__).parents[1] / ".cache/compiled"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")
os.environ["MPLBACKEND"] = "agg"
# Tracing makes millions of objects that JAX's caches keep, and each collection walks them all.
gc.set_threshold(200_000, 50, 100)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("EXAMPLES", 4)),
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def _check_shapes():
    """Check every annotation of the package at run time, except where an error is expected."""
    import jaxtyping

    # The hook wraps methods one by one, where beartype cannot tell what Self is.
    overrides = "beartype.FrozenDict({__import__('typing').Self: object})"
    options = f"is_pep484_tower=True, hint_overrides={overrides}"
    checker = f"beartype.beartype(conf=beartype.BeartypeConf({options}))"
    jaxtyping.install_import_hook("jaxtreams", checker)
    # The annotations are those of traced kernels.
    os.environ["JAXTREAMS_COMPILE"] = "always"
    raises = pytest.raises

    @contextlib.contextmanager
    def raises_unchecked(*args, **options):
        jaxtyping.config.update("jaxtyping_disable", True)
        try:
            with raises(*args, **options) as caught:
                yield caught
        finally:
            jaxtyping.config.update("jaxtyping_disable", False)

    pytest.raises = raises_unchecked


if os.environ.get("JAXTREAMS_CHECK_SHAPES") == "1":
    _check_shapes()


@pytest.fixture
def shared():
    """The folder beside the checkout with the paper and other people's data."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the folder ../shared/data is absent")
    return folder


_limit = 4.0


def _gib():
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**30


@pytest.fixture(autouse=True)
def _bounded_code():
    """Thousands of compiled programs would use up the memory of the process, and its mappings."""
    global _limit
    yield
    mappings = Path("/proc/self/maps")
    if mappings.exists() and (mappings.read_bytes().count(b"\n") > 40_000 or _gib() > _limit):
        import jax

        jax.clear_caches()
        gc.collect()
        # The allocator keeps some of what is freed.
        _limit = max(_limit, _gib() + 1.5)
