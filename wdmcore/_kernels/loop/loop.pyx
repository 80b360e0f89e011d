"""The event loop: offers each request to the network, and counts what happens."""

cimport cython
from libc.string cimport memset
from wdmcore_policy cimport WDMCORE_NONE, wdmcore_policy, wdmcore_state

import numpy as np

from wdmcore._errors import PluginError

from ..core.blocks cimport count_calls, keep_starts, next_in, run_in_word
from ..core.causes cimport REFUSED, Cause
from ..core.common cimport (
    MAX_WORDS,
    Apart,
    bit_of,
    contains,
    count_bits,
    count_set,
    highest_bit,
    i16,
    lowest_bit,
    lowest_in_set,
    region,
    seed_stream,
    uniform,
)
from ..core.fibres cimport (
    free_over_fibres, idle_count, mark_lightpath, pick_fibres, starts_over_fibres,
)
from ..core.lightpaths cimport (
    BAD_PATH,
    BAD_WAVELENGTH,
    FAILED,
    FINE,
    NO_SLOTS_LEFT,
    NOT_THIS_PATH,
    PARTLY_PLACED,
    PLACED,
    REFUSED_CALL,
    ROUTED,
    Observer,
)
from ..core.spectrum cimport (
    ANY_BLOCK,
    ANY_START,
    EXACT_BLOCK,
    HIGHEST,
    LOWEST,
    NO_CALL,
    NO_PATH,
    PADDING,
    RANDOM,
    Fit,
    Lightpath,
    Order,
    Request,
    drop_vetoed,
    idle_on_piece,
    piece_count,
    record_of,
    vetoed_on,
    width_on,
)
from .requests cimport BATCH, DEPARTURE, Event

include "assignment.pxi"
include "spectrum.pxi"
include "viewing.pxi"
include "deciding.pxi"
include "events.pxi"

cdef Callbacks NOBODY = Callbacks()  # one for all loops, so that it stays in the cache
cdef tuple ORDERS = ("lowest", "highest", "random")
cdef tuple FITS = (None, "smallest", "exact")
cdef tuple ROUTINGS = ("order", "free", "start")
cdef list COUNT = [("offered", "i8"), ("blocked", "i8")]  # the structs of loop.pxd, for NumPy
cdef list TIME = [("calls", "f8"), ("slots", "f8")]


cdef empty_records(count, Layout layout, list parties):
    cdef int fibre_count = layout.installed.shape[1]
    fields = layout.record_fields(fibre_count)
    for party in parties:
        fields += (<Observer?>party).record_fields(fibre_count)
    records = np.zeros(count, fields)
    records["path"], records["width"] = NO_PATH, 1
    return records


cdef i32 *start_of(records):
    cdef i32[::1] numbers = records.view(np.int32)
    return &numbers[0]


@cython.final
cdef class Loop:
    """One replication, run in slices whose lengths have no effect on the outcome."""

    def __init__(
        self, Layout layout not None, Requests requests not None, seed, assignment,
        int highest_from, routing, Decider decider=None, Callbacks assigner=None,
        Callbacks router=None, observers=(), bint dated=False,
    ):
        """`highest_from` is the first size that takes the highest start, whatever the order.

        With no decider, it follows the layout's table. Vetoes and a mover stand among the
        observers. `dated` says whether anyone may ask when a call began.
        """
        if self.layout is not None:
            raise TypeError("a Loop is set up once")
        cdef i32 words = layout.installed.shape[2], pairs = layout.first_path.shape[0] - 1
        cdef i32 links = layout.installed.shape[0], fibre_count = layout.installed.shape[1]
        cdef i32 paths = layout.hops.shape[0], sizes = layout.rates.shape[0]
        if requests.pair_count != pairs or requests.size_count != sizes:
            raise PluginError("the loads do not fit the pairs; did a plugin change them?")
        self.layout, self.requests, self.cursor = layout, requests, BATCH
        if layout.most_paths > 1:
            self.routing = <Routing><int>ROUTINGS.index(routing.by)
        self.divisors = np.arange(np.max(layout.hops) + 1.0).clip(min=1) ** routing.penalty
        parties = [each for each in (*observers, assigner, router) if each is not None]
        self.calling = self.routing != FIRST_PATH or any(
            [dated, decider, parties, fibre_count > 1])
        fibres = np.array(layout.installed)
        self.fibres = fibres
        self.idle = np.bitwise_or.reduce(fibres, axis=1) if fibre_count > 1 else fibres[:, 0]
        self.taken_until = np.zeros(links * fibre_count if fibre_count > 1 else 1, dtype=np.int32)
        self.usage = np.zeros(64 * words, dtype=np.int32)
        self.records = empty_records(requests.slots, layout, parties)
        self.began = np.zeros(requests.slots if dated else 0)
        self.found = np.zeros(layout.most_pieces * words, dtype=np.uint64)
        self.candidates = np.zeros(layout.most_paths, dtype=np.int32)
        self.by_pair = np.zeros(pairs, dtype=COUNT)
        self.by_size = np.zeros(layout.counter_count, dtype=COUNT)
        self.path_time, self.size_time = np.zeros(paths, dtype=TIME), np.zeros(sizes)

        cdef Spectrum *net = &self.net
        net.view = wdmcore_state(
            now=0, link_count=links, path_count=paths,
            class_count=layout.class_count, words=words, idle=&self.idle[0, 0],
            first_link=NULL, links=NULL, hops=NULL, traffic_class=&layout.classes[0, 0],
            idle_count=view_idle_count, free_count=view_free_count, uniform=view_uniform,
            request_path=0, size=0, rate=0, service=&layout.services[0], width=view_width,
            piece_count=view_piece_count, next_block=view_next_block, starts=view_starts,
            most_pieces=layout.most_pieces, call_count=requests.slots, call_path=view_call_path,
            call_width=view_call_width, call_wavelength=view_call_wavelength,
            call_began=view_call_began, moving=NO_CALL, in_the_way=NULL, clear=NULL, move=NULL,
            undo_moves=NULL)
        layout.show_in(net)
        net.idle, net.usage, net.loop = &self.idle[0, 0], &self.usage[0], <void *>self
        net.fibres, net.installed = &self.fibres[0, 0, 0], &layout.installed[0, 0, 0]
        net.fibre_count, net.slots, net.switching = fibre_count, layout.slots, layout.switching
        net.by_fibre = self.thorough = fibre_count > 1 and (layout.wide or not layout.switching)
        net.taken_until = &self.taken_until[0]
        net.records, net.record_length = start_of(self.records), self.records.itemsize // 4
        net.unsettled, net.wide, net.rows = NO_CALL, layout.wide, &layout.rows[0, 0]
        net.began = &self.began[0] if dated else NULL
        net.chance, net.row_length = &layout.chance[0, 0], layout.chance.shape[1]
        net.always, net.allowed = &layout.always[0], &layout.allowed[0, 0]
        net.order = <Order><int>ORDERS.index(assignment.order)
        net.fit = <Fit><int>FITS.index(assignment.fit)
        net.usage_sign = {"most": 1, "least": -1, None: 0}[assignment.usage]
        net.highest_from = highest_from
        net.first_fit = (
            net.order == LOWEST and net.fit == ANY_BLOCK and not net.usage_sign
            and highest_from >= sizes)
        seed_stream(&net.stream, seed)
        self.assigner, self.router, self.parties = assigner or NOBODY, router or NOBODY, []
        for party in parties:
            self.join(party)
        self.decide_by(decider or Callbacks())

    cdef decide_by(self, Decider decider):
        """The one before it, if there was one, must not have been listening."""
        if self.decider is not None:
            self.parties.remove(self.decider)
        self.decider = decider
        self.callbacks = decider if isinstance(decider, Callbacks) else NOBODY
        self.assignment_looks = (
            self.net.usage_sign != 0 or self.callbacks.policy.choose_wavelength != NULL
            or self.assigner.policy.choose_wavelength != NULL)
        self.screens_first = not decider.screens_itself and (
            decider is not self.callbacks or self.callbacks.policy.version
            or self.assigner is not NOBODY or self.router is not NOBODY)
        self.join(decider)

    cdef join(self, party):
        if len(self.parties) == MOST_PARTIES:
            raise ValueError("a Loop has too many observers")
        (<Observer?>party).attach(&self.net, self)
        self.parties.append(party)
        if (<Observer>party).listens:
            self.listeners[self.listener_count] = <void *>party
            self.listener_count += 1
        self.thorough |= (<Observer>party).thorough or isinstance(party, Veto)
        if isinstance(party, Veto):
            self.vetoes[self.veto_count] = <void *>party
            self.veto_count += 1
            self.net.objection = objection_of_vetoes
            if (<Veto>party).screens:
                self.screener, self.net.screen = party, screen_path
        if isinstance(party, Mover):
            self.mover = party
        if isinstance(party, (Veto, Mover)):
            self.vetoed = np.zeros(self.net.most_paths * self.found.shape[0], dtype=np.uint64)

    def run(self, i64 calls, bint keep_gil=False):
        """Offer so many more calls. Python callbacks run faster if the GIL is kept."""
        cdef Status status
        self.enter()
        if keep_gil:
            status = self.dispatch(calls)
        else:
            with nogil:
                status = self.dispatch(calls)
        self.leave(status)

    def install(self, i32 call, double began):
        """Put a call in progress before the first event, from what was written in its record.

        Its slots must be idle.
        """
        cdef Lightpath *record = record_of(&self.net, call)
        self.enter()
        self.net.view.now, self.net.view.request_path = began, record.path
        take_size(<Calling *>NULL, self, record.size)
        if self.net.began != NULL:
            self.net.began[call] = began
        self.leave(self.take(call))

    def drain(self):
        """End every call in progress now."""
        cdef Status status = FINE
        cdef i32 call
        self.enter()
        for call in range(self.net.view.call_count):
            if status == FINE:
                status = self.release(call)
        self.leave(status)

    def reset(self):
        """Forget what was counted, and leave the calls in progress. Returns the calls lost."""
        lost = int(np.asarray(self.by_pair.base)["blocked"].sum())
        self.since = self.net.view.now
        self.by_pair.base[:] = self.by_size.base[:] = 0
        calls, slots, sizes = self.in_progress()
        self.path_time.base["calls"] = -self.since * calls
        self.path_time.base["slots"] = -self.since * slots
        self.size_time = -self.since * sizes
        for party in self.parties:
            party.reset()
        return lost

    def counts(self):
        """Calls offered and blocked by pair, call time by path, and the time measured."""
        cdef double now = self.net.view.now
        busy_time = (self.path_time.base["calls"] + now * self.in_progress()[0]).clip(min=0)
        by_pair = self.by_pair.base
        offered, blocked = np.array(by_pair["offered"]), np.array(by_pair["blocked"])
        return offered, blocked, busy_time, now - self.since

    def counts_by_size(self):
        """Calls offered and blocked by group and size, slot time by path, and call time by size."""
        cdef double now = self.net.view.now
        _, slots, sizes = self.in_progress()
        by_size = self.by_size.base.reshape(-1, self.size_time.shape[0])
        return (
            np.array(by_size["offered"]), np.array(by_size["blocked"]),
            (self.path_time.base["slots"] + now * slots).clip(min=0),
            (self.size_time + now * sizes).clip(min=0))

    def counts_of_parties(self):
        return {name: count for party in self.parties for name, count in party.counts().items()}

    def snapshot(self):
        """The idle sets by link and fibre, and the records of the calls in progress."""
        held = self.records["path"] != NO_PATH
        if self.net.unsettled != NO_CALL:
            held[self.net.unsettled] = False
        return np.array(self.fibres), self.records[held]

    def saved(self):
        """All that decides what happens next in a loop that is past its warm-up."""
        choosers = self.assigner.saved(), self.router.saved()
        return [bytes(each) for each in self.memory()], choosers

    def restore(self, saved):
        """Go on from where another loop of the same setup was saved. Counts are not carried."""
        contents, (assigner, router) = saved
        for own, content in zip(self.memory(), contents, strict=True):
            np.frombuffer(own, np.uint8)[:] = np.frombuffer(content, np.uint8)
        self.assigner.restore(assigner)
        self.router.restore(router)

    cdef list memory(self):
        return [
            *self.requests.memory(), self.idle.base, self.fibres.base, self.usage.base,
            self.records, self.began.base, region(&self.cursor, sizeof(self.cursor)),
            region(&self.net.stream, sizeof(self.net.stream)),
            *(each for party in self.parties for each in (<Observer>party).memory())]

    cdef in_progress(self):
        """The calls by path, the sum of their widths, and the calls by size."""
        calls, count = self.snapshot()[1], self.path_time.shape[0]
        return (
            np.bincount(calls["path"], minlength=count),
            np.bincount(calls["path"], calls["width"], count),
            np.bincount(calls["size"], minlength=self.size_time.shape[0]))

    cdef enter(self):
        if self.running:
            raise RuntimeError("this replication is already running, or has failed")
        self.running = True

    cdef leave(self, Status status):
        cdef Observer each
        if status == NO_SLOTS_LEFT:
            raise RuntimeError("more requests in progress than their load makes credible")
        for each in self.parties:
            if status and each.error is not None:
                raise each.error
        if status == FAILED:
            raise PluginError(f"{self.decider.name} returned an error, or a value out of range")
        if status:
            choice = "path" if status == BAD_PATH else "wavelength"
            raise PluginError(f"{self.decider.name} chose a {choice} that is not available")
        self.running = False

    cdef Status dispatch(self, i64 calls) noexcept nogil:
        if self.thorough:
            return run_in_mode(<WideManyWords *>NULL, <Converting *>NULL, self, calls)
        if self.layout.wide:
            return run_wide(self, calls)
        if self.net.view.words == 1:
            return run_narrow(<OneWord *>NULL, self, calls)
        return run_narrow(<ManyWords *>NULL, self, calls)

    cdef Status await_request(self) noexcept nogil:
        self.pausing = True
        cdef Status status = self.dispatch(1)
        if status == FINE and self.mover is not None:
            status = self.mover.foresee()
        if status == FINE and self.screener is not None:
            begin_screening(self)
        self.pausing = False
        return status

    cdef void pose(self, i32 pair, i32 size) noexcept nogil:
        take_size(<Calling *>NULL, self, size)
        pose(&self.net, pair)

    cdef Status fill_in(self, Lightpath *lightpath) noexcept nogil:
        return decide(<WideManyWords *>NULL, <Converting *>NULL, self, lightpath)

    cdef int accepts(self, Lightpath *lightpath) noexcept nogil:
        if not pick_fibres(&self.net, lightpath):
            return False
        cdef Status status = ask_vetoes(self, lightpath)
        return status if status < FINE else status == FINE

    cdef Status take(self, i32 call) noexcept nogil:
        return take(<WideManyWords *>NULL, <Converting *>NULL, <Calling *>NULL, self, call)

    cdef Status release(self, i32 call) noexcept nogil:
        return depart(<WideManyWords *>NULL, <Converting *>NULL, <Calling *>NULL, self, call)


ctypedef fused NarrowGrid:
    OneWord
    ManyWords


cdef Status run_narrow(NarrowGrid *grid, Loop self, i64 calls) noexcept nogil:
    if self.layout.most_pieces == 1:
        return run_in_mode(grid, <Continuous *>NULL, self, calls)
    if self.layout.piece_size.shape[0] == self.layout.links.shape[0]:
        return run_in_mode(grid, <EveryLink *>NULL, self, calls)
    return run_in_mode(grid, <Converting *>NULL, self, calls)


cdef Status run_wide(Loop self, i64 calls) noexcept nogil:
    if self.layout.most_pieces > 1:
        return run_in_mode(<WideManyWords *>NULL, <Converting *>NULL, self, calls)
    if self.net.view.words == 2:
        return run_in_mode(<WideTwoWords *>NULL, <Continuous *>NULL, self, calls)
    return run_in_mode(<WideManyWords *>NULL, <Continuous *>NULL, self, calls)


cdef inline Status run_in_mode(Grid *grid, Cuts *cuts, Loop self, i64 calls) noexcept nogil:
    cdef Status status
    if self.calling:
        run_events(grid, cuts, <Calling *>NULL, self, calls, &status)
    else:
        run_events(grid, cuts, <Tabled *>NULL, self, calls, &status)
    return status
