"""A policy in Python that has `route`: it answers with whole lightpaths, or has a request wait."""

cimport cython
from libc.math cimport INFINITY

from math import fsum

from wdmcore._errors import PluginError

from ..core.common cimport NONE, i32, i64
from ..core.lightpaths cimport Call
from ..core.network cimport set_lightpath
from ..core.transactions cimport Transaction
from ..loop.state cimport blame
from ..loop.views cimport Lightpath, View
from .callbacks cimport PythonCallbacks


@cython.final
cdef class RoutingCallbacks(PythonCallbacks):
    cdef object route, wait_type
    cdef Transaction lighting
    cdef dict riding    # by call in progress: its Lightpaths
    cdef i64 restless   # the last request that was told to wait for no time at all
    cdef bint follows   # whether the policy itself hears of calls

    def __init__(self, str name, dict methods, View view not None, random, every, wait_type):
        PythonCallbacks.__init__(self, name, methods, view, random, every)
        self.route, self.wait_type = methods["route"], wait_type
        self.lighting = Transaction(view.net)
        self.follows, self.hears_calls = self.hears_calls, True
        self.riding, self.restless = {}, NONE

    cdef void decide(self, i32 call) noexcept with gil:
        cdef i64 number = self.net.histories[call].request
        set_lightpath(self.net, call, NONE)
        try:
            request = self.view.waiting[number] = self.view.request()
            answer = self.route(request, self.state)
            self.net.raise_failure()  # which the policy may have caught
            if isinstance(answer, self.wait_type):
                self.wait_until = checked_time(self, answer.until, number)
                return
            lightpaths = list(answer) if isinstance(answer, (list, tuple)) else [answer]
            if not any([each is None for each in lightpaths]):
                check_answer(self, request, lightpaths)
                carry(self, call, request, lightpaths)
            del self.view.waiting[number]
        except BaseException as error:
            blame(self.net, self.name, error)
            set_lightpath(self.net, call, NONE)

    cdef void admitted(self, i32 call) noexcept with gil:
        if self.net.request.is_moving:
            self.riding[call] = [self.view.lightpath(self.net.calls[call].lightpath)]
        if self.follows:
            PythonCallbacks.admitted(self, call)

    cdef void departed(self, i32 call) noexcept with gil:
        for lightpath in self.riding.pop(call, ()):
            if (<Lightpath>lightpath).loads is not None:  # as one that it began with has none
                (<Lightpath>lightpath).loads.pop(call, None)
        if self.follows:
            PythonCallbacks.departed(self, call)


cdef double checked_time(RoutingCallbacks self, double until, i64 request) except? -1:
    """To wait for no time is allowed once, since a second time could go on for ever."""
    if not self.net.now <= until < INFINITY or (until == self.net.now and self.restless == request):
        raise self.wrong(
            "route", f"returned Wait({until!r}) at the time {self.net.now!r}; give a later time")
    if until == self.net.now:
        self.restless = request
    return until


cdef check_answer(RoutingCallbacks self, request, list lightpaths):
    ends = request.source, request.destination
    for each in lightpaths:
        if not isinstance(each, Lightpath):
            raise self.wrong(
                "route",
                "must return what state.lightpath() gave, a list of those, a Wait or None, and not "
                f"{each!r}")
        if (<Lightpath>each).table is not self.view.table:
            raise self.wrong("route", f"returned {each!r}, which is of another replication")
        own = each.path.source, each.path.destination
        if own != ends and not (
                self.net.paths.links_per_hop == 2 and own == (request.destination, request.source)
                and self.view.is_lit(each)):
            raise self.wrong("route", f"returned {each!r} for a request from {' to '.join(ends)}")
    if len(lightpaths) > 1 and len({id(each) for each in lightpaths}) < len(lightpaths):
        raise self.wrong("route", "returned one lightpath twice")
    spare = fsum([
        each.spare if self.view.is_lit(each) else each.size for each in lightpaths])
    if spare < request.size * (1 - 1e-9):
        raise self.wrong(
            "route",
            f"returned lightpaths with {spare:g} to spare, for a request of {request.size:g}")


cdef carry(RoutingCallbacks self, i32 call, request, list lightpaths):
    """Fill in the call's legs, or leave it lost. Each lightpath carries all that it can of it."""
    cdef Lightpath each
    cdef i32 number, last = NONE, leg = call, pair = self.net.request.pair
    cdef list paths = []
    while self.net.unused_count < 2 * len(lightpaths) + self.net.spare_lightpaths:
        self.net.grow(2 * self.net.call_capacity)
    for each in lightpaths:
        try:
            paths.append(self.view.table.for_rider(each.path, pair))
            if self.view.is_lit(each):
                continue
            number = self.view.record_for(each)
        except PluginError as error:
            if self.net.failed:
                raise
            raise self.wrong("route", f"went wrong: {error}") from None
        if number == NONE:
            self.lighting.undo(0)
            return
        if len(lightpaths) > 1:  # so that the next is judged with it taken
            self.lighting.take(number)
    self.lighting.keep()
    left = request.size
    for each, path in zip(lightpaths, paths):
        if last != NONE:
            leg = self.net.new_call()
            self.net.raise_failure()
            self.net.calls[last].next = leg
        load = each.loads[call] = min(each.spare, left)
        self.net.calls[leg] = Call(each.number, path, NONE, self.net.request.size, 0, True)
        self.net.histories[leg].share = load / request.size
        left, last = left - load, leg
    self.riding[call] = lightpaths
