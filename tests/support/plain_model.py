"""The flexible grid in plain Python, with sets of slots: a second opinion on each decision."""

import statistics


class PlainNetwork:
    def __init__(self, scenario):
        self.scenario = scenario
        self.idle = [set(range(count)) for count in scenario.link_wavelengths]
        self.calls = []

    def release_until(self, time):
        for end, held in self.calls:
            for link, slots in held if end <= time else ():
                self.idle[link] |= slots
        self.calls = [call for call in self.calls if call[0] > time]

    def take(self, links, start, width, end):
        slots = set(range(start, start + width))
        for link in links:
            assert slots <= self.idle[link], "a slot is used twice"
            self.idle[link] -= slots
        self.calls.append((end, [(link, slots) for link in links]))

    def blocks(self, links):
        common = set.intersection(*(self.idle[link] for link in links))
        firsts = sorted(slot for slot in common if slot - 1 not in common)
        lasts = sorted(slot for slot in common if slot + 1 not in common)
        return [(first, last - first + 1) for first, last in zip(firsts, lasts, strict=True)]

    def starts(self, links, width):
        return [at + x for at, length in self.blocks(links) for x in range(length - width + 1)]

    def free(self, path, width):
        pieces = self.scenario.pieces(path)
        return min(sum(length // width for _, length in self.blocks(x)) for x in pieces)

    def route(self, routing, paths, width):
        paths = [path for path in paths if self.free(path, width)]
        if routing == "least-loaded":
            paths.sort(key=lambda path: -self.free(path, width) / path.hops**2)
        if routing == "lowest-slot":
            paths.sort(key=lambda path: self.starts(self.scenario.pieces(path)[0], width)[0])
        return paths[0] if paths else None

    def assign(self, assignment, links, width):
        starts = self.starts(links, width)
        fitting = [block for block in self.blocks(links) if block[1] >= width]
        if assignment == "first-last-fit":
            is_small = width == 1 or width <= statistics.median(self.scenario.sizes.values)
            assignment = "first-fit" if is_small else "last-fit"
        if assignment == "best-fit":
            return min(fitting, key=lambda block: block[1])[0]
        if assignment == "exact-fit":
            return next((at for at, length in fitting if length == width), starts[0])
        if assignment.endswith("used"):
            sign = -1 if assignment == "most-used" else 1
            return min(starts, key=lambda start: sign * self._usage(start, width))
        return starts[-1] if assignment == "last-fit" else starts[0]

    def _usage(self, start, width):
        links = zip(self.idle, self.scenario.link_wavelengths, strict=True)
        run = range(start, start + width)
        return sum(slot < count and slot not in idle for idle, count in links for slot in run)

    def capacity_loss(self, path, start, width):
        """MSCL as it is defined, with no converters."""
        widest = self.scenario.path_widths.max()
        slots, lost = set(range(start, start + width)), 0
        for other in self.scenario.paths:
            if (other.rank == 0 or other == path) and set(other.links) & set(path.links):
                before = set.intersection(*(self.idle[link] for link in other.links))
                lost += _capacity(before, widest) - _capacity(before - slots, widest)
        return lost


def _capacity(slots, widest):
    return sum(next((n for n in range(widest) if x + n not in slots), widest) for x in slots)


def paths_of(scenario, row):
    ends = row["source"], row["destination"]
    return [path for path in scenario.paths if (path.source, path.destination) == ends]
