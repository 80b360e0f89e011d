"""The parties to a call's fate: deciders, vetoes, movers and observers. See lightpaths.pxd."""

from collections import namedtuple

from .causes cimport REFUSED
from .spectrum cimport starts_of

# A decider's view of a path, or of one start on one of its pieces. `verdict` is "refused" or
# "not tried" if it could not have been chosen whatever the others were like, and otherwise None.
Opinion = namedtuple("Opinion", "path piece start cost verdict detail", defaults=[None] * 5)


cdef class Observer:
    cdef Status decided(self, const Spectrum *net, const Lightpath *lightpath) noexcept nogil:
        return FINE

    cdef Status taken(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        return FINE

    cdef Status released(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        return FINE

    cdef Status moved(
        self, const Spectrum *net, i32 call, const Lightpath *before, const Lightpath *after,
    ) noexcept nogil:
        return FINE

    cdef list record_fields(self, int fibre_count):
        return []

    cdef list memory(self):
        return []

    cdef attach(self, const Spectrum *net, object owner):
        pass

    cdef Status fail(self, error) noexcept:
        if self.error is None:  # one raised further in is the cause
            self.error = error
        return FAILED

    def reset(self):
        """The warm-up is over: forget what was counted."""

    def counts(self):
        """What it has counted since, by the names of the fields of a Counts."""
        return {}

    def saved(self):
        """The Python objects that it changes as it runs, for a copy of its loop."""

    def restore(self, saved):
        pass


cdef class Mover(Observer):
    cdef Status foresee(self) noexcept nogil:
        return FINE

    cdef Status plan(self, Lightpath *lightpath) noexcept nogil:
        return FINE

    cdef Status carry_out(self) noexcept nogil:
        return FINE


cdef class Decider(Observer):
    cdef Status decide(self, Spectrum *net, Lightpath *lightpath) noexcept nogil:
        return REFUSED_CALL

    cdef Status weigh_moves(self, Mover clearer, const Lightpath *chosen) noexcept nogil:
        return FINE

    cdef bint choose_backup(self, const Spectrum *net, i32 path, Lightpath *backup) noexcept nogil:
        return False

    cdef void reread(self, const Spectrum *net, i32 link, int start, int width) noexcept nogil:
        pass

    cdef list opinions(self, const Spectrum *net):
        return []


cdef class Veto(Observer):
    """A subclass in Python overrides `allows`, and one in Cython `judge`."""

    def allows(self, path, starts):
        """Whether the request at hand may take the path of this index, at these starts."""
        return True

    cdef void begin_request(self) noexcept nogil:
        pass

    cdef void screen(self, i32 path, bint wholly) noexcept nogil:
        pass

    cdef Cause objection(self, const Spectrum *net, i32 path) noexcept nogil:
        return REFUSED

    cdef Status judge(self, const Spectrum *net, Lightpath *lightpath) noexcept nogil:
        with gil:
            try:
                allowed = self.allows(lightpath.path, starts_of(net, lightpath))
                return FINE if allowed else NOT_THIS_START
            except BaseException as error:
                return self.fail(error)
