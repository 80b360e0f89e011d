from typing import Any

from numpy.typing import NDArray

class Layout:
    def __init__(
        self,
        *,
        first_path: NDArray[Any],
        first_piece: NDArray[Any],
        first_link: NDArray[Any],
        links: NDArray[Any],
        hops: NDArray[Any],
        services: NDArray[Any],
        classes: NDArray[Any],
        installed: NDArray[Any],
        rows: NDArray[Any],
        chance: NDArray[Any],
        allowed: NDArray[Any],
        wide: bool,
        bands: NDArray[Any],
        widths: NDArray[Any],
        rates: NDArray[Any],
        groups: NDArray[Any],
    ) -> None: ...
