class Interference:
    def __init__(
        self, tables: object, stands_for: object, leaks: object, beside: object
    ) -> None: ...

class Signals:
    def __init__(self, tables: Interference, sharers: int, converts: bool) -> None: ...
