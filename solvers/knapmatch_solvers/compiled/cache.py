"""numba's cache on disk, made safe: a damaged entry counts as absent, and saving one may fail.

numba has no public way to do either, so this extends its own classes.
"""

import contextlib
import pickle
import zlib
from collections.abc import Callable

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's index file and data files, with a checksum and a label on each entry.

    The checksum keeps damaged machine code from being run. The label says what the code was compiled
    from: numba writes the index first, so a save that fails can leave it pointing at older code.
    """

    def save(self, key: object, data: object) -> None:
        content = dumps((self._label(key), data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: object) -> object:
        try:
            checksum, content = super().load(key)
            if zlib.crc32(content) != checksum:
                return None
            label, data = pickle.loads(content)
        except Exception:  # the entry is absent or damaged, and unpickling garbage can raise anything
            return None
        return data if label == self._label(key) else None

    def _label(self, key: object) -> object:
        return self._version, self._source_stamp, key

    def _load_index(self) -> object:
        try:
            return super()._load_index()
        except Exception:  # the next save writes a new index
            return {}


class ForgivingCache(FunctionCache):  # type: ignore[misc]
    """The cache of one kernel. Making it raises RuntimeError if numba finds no folder to write in."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        source_stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, source_stamp)

    def save_overload(self, signature: object, compiled: object) -> None:
        """Save the compiled code if the disk allows. This process can use it either way."""
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)
