"""A Gymnasium environment whose actions go through the simulator's control plane. docs/gym.md explains it."""

try:
    from cachebed.gym.environment import CacheEnv
except ModuleNotFoundError as error:
    if error.name != "gymnasium":
        raise
    raise ModuleNotFoundError("cachebed.gym needs Gymnasium: pip install 'cachebed[gym]'", name=error.name) from None

__all__ = ["CacheEnv"]
