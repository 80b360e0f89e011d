"""The environments' classes. Importing this registers them as `wdmcore/Allocation-v0`."""

try:
    from wdmcore._agents.environments import ID, AllocationEnv, AllocationVectorEnv
except ModuleNotFoundError as error:
    if not (error.name or "").startswith("gymnasium"):
        raise
    raise ModuleNotFoundError(
        'environments need Gymnasium: install the gym extra, as in pip install ".[gym]"',
        name="gymnasium",
    ) from None

__all__ = ["ID", "AllocationEnv", "AllocationVectorEnv"]
