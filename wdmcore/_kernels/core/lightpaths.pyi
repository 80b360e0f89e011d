from typing import NamedTuple

class Opinion(NamedTuple):
    path: int
    piece: int | None = None
    start: int | None = None
    cost: float | None = None
    verdict: str | None = None
    detail: str | None = None

class Observer:
    def reset(self) -> None: ...

class Mover(Observer): ...
class Decider(Observer): ...

class Veto(Observer):
    def allows(self, path: int, starts: tuple[int, ...]) -> bool: ...
