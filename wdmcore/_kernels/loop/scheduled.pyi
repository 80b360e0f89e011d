from wdmcore._kernels.loop.requests import Requests, _Array, _Seeds

class ScheduledRequests(Requests):
    def __init__(
        self,
        offer: object,
        seeds: _Seeds,
        pair_holding: _Array,
        size_holding: _Array,
        erlangs: float,
        law: str,
        shape: float,
        early: tuple[_Array, _Array, _Array],
    ) -> None: ...
