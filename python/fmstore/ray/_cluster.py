"""A directory of stores, served by Ray actors."""

from pathlib import Path

from fmstore import _native
from fmstore._errors import Error, InvalidArgumentError, NotAStoreError, NotFoundError
from fmstore._options import StrPath
from fmstore._reader import Reader
from fmstore.ray import _plan
from fmstore.ray._connect import connect
from fmstore.ray._scatter import Scatter


class Cluster(Reader):
    """Answers as one store of all the shards would. Closing it ends its actors."""

    def __init__(
        self,
        directory: StrPath,
        *,
        actors: int | None = None,
        resident: int = 0,
        address: str | None = None,
    ) -> None:
        """The same as `fmstore.ray.open`."""
        if actors is not None and actors < 1:
            raise InvalidArgumentError("actors must be at least 1")
        self._directory = Path(directory).expanduser().absolute()
        files = _store_files(self._directory)
        connect(address)
        self._scatter: Scatter | None = Scatter(files, actors, resident)

    def __repr__(self) -> str:
        return f"<fmstore.ray.Cluster {str(self._directory)!r}>"

    def _engine(self) -> Scatter:
        if self._scatter is None:
            raise InvalidArgumentError(f"{self._directory}: the cluster is closed")
        return self._scatter

    def close(self) -> None:
        """Ends the actors. Ray itself goes on."""
        if self._scatter is not None:
            self._scatter.stop()
            self._scatter = None


def _store_files(directory: Path) -> list[str]:
    if not directory.is_dir():
        raise NotFoundError(f"{directory}: no such directory")
    if (directory / _plan.UNFINISHED).exists():
        raise Error(f"{directory}: its build is unfinished; run fmstore.ray.build again")
    files = _native.stores_in(directory)
    if missing := {directory / shard.file for shard in _plan.load(directory)}.difference(files):
        raise NotFoundError(f"{min(missing)}: the shard is missing; run fmstore.ray.build again")
    if not files:
        raise NotAStoreError(f"{directory}: a directory with no *.fm store in it")
    return [str(file) for file in files]


def open(
    directory: StrPath, *, actors: int | None = None, resident: int = 0, address: str | None = None
) -> Cluster:
    """Shares out the stores of a directory among actors, which keep them open.

    Args:
        actors: how many; by default one for each node. Each uses all the cores of its node.
        resident: each actor keeps up to this many bytes in memory, indexes first.
        address: a Ray cluster. If there is none, nor a connection, Ray is started locally.
    """
    return Cluster(directory, actors=actors, resident=resident, address=address)
