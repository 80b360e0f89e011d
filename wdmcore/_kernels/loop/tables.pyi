from wdmcore._kernels.core.layout import Layout
from wdmcore._kernels.loop.requests import Requests

class TableLoop:
    def __init__(self, layout: Layout, requests: Requests, seed: list[int]) -> None: ...
