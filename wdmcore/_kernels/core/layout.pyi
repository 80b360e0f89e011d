from typing import Any

from numpy.typing import NDArray

class PathTable:
    def __init__(
        self,
        *,
        first_path: NDArray[Any],
        first_piece: NDArray[Any],
        first_link: NDArray[Any],
        links: NDArray[Any],
        hops: NDArray[Any],
        bands: NDArray[Any],
        widths: NDArray[Any],
        link_count: int,
    ) -> None: ...

class Layout(PathTable):
    def __init__(
        self,
        *,
        services: NDArray[Any],
        classes: NDArray[Any],
        installed: NDArray[Any],
        slots: int,
        switching: bool,
        rows: NDArray[Any],
        chance: NDArray[Any],
        allowed: NDArray[Any],
        wide: bool,
        rates: NDArray[Any],
        groups: NDArray[Any],
        **table: Any,
    ) -> None: ...
