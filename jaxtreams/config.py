"""Global defaults. Set them before tracing: compiled functions keep what they saw."""

POLTYPE: str = "helicity"
"""The polarisation type of calls that name none: `"helicity"` or `"parity"`."""

MAX_BYTES: int = 8 * 2**30
"""The largest single matrix or table that a call may ask for, in bytes."""

__all__ = ["MAX_BYTES", "POLTYPE"]
