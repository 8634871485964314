"""Double precision: switched on at import, and demanded by every calculation."""

import os

import jax


def enable_double_precision() -> None:
    """Turn on 64-bit mode, unless the user has turned it off explicitly."""
    setting = os.environ.get("JAX_ENABLE_X64", "1").lower()
    if setting not in {"0", "false", "f", "no", "n", "off"}:
        jax.config.update("jax_enable_x64", True)


def require_double_precision() -> None:
    """Refuse to go on in single precision."""
    if not jax.enable_x64.value:
        raise RuntimeError(
            "jaxtreams needs 64-bit floats, but they are turned off. Unset JAX_ENABLE_X64, "
            "or call jax.config.update('jax_enable_x64', True)."
        )
