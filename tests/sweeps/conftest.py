from tests.support.service import imin

__all__ = ["imin"]
