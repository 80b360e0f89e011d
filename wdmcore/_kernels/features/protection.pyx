"""Backups: a second lightpath for each that is protected, on a path that shares no risk with it.

A dedicated backup holds its slots alone. Shared ones may hold the same slot if their working paths
share no risk, so each slot has a *claim* for each risk whose cut would put it to use.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcmp

import numpy as np

from ..core.allocators cimport Allocator
from ..core.blocks cimport run_in_word
from ..core.candidates cimport (
    ACCEPTED, FIRST_CONSTRAINT, NO_CAUSE, NOT_THIS_PATH, Constraint, Room, ask_about, fill_in,
    find_idle, search_ways,
)
from ..core.common cimport (
    NONE, bit_of, count_bits, count_of, count_set, i32, i64, lowest_bit, u8, u64,
)
from ..core.lightpaths cimport SHARED_BACKUP, WORKING, Lightpath, Role
from ..core.network cimport Network, fibre_of, lightpath_of, new_lightpath, record_of
from ..core.paths cimport link_count_of, links_of, segment_count
from ..core.spectrum cimport FIXED_GRID, FLEXIBLE_GRID, Spectrum, idle_in_fibre


@cython.final
cdef class Protection(Constraint):
    cdef const u8[::1] roles       # by pair: the Role of its backups, or WORKING if it has none
    cdef const i32[::1] first_backup  # by candidate: where its backups start in the table of paths
    cdef object find_backups       # the same for another path: its first, and the end
    cdef const i32[::1] first_risk, link_risks  # by link: where its risks start among the latter
    cdef int risks_of_nodes        # where those start, if inner nodes are risks; or NONE
    cdef int all_risks
    cdef Allocator allocator
    cdef Room room
    cdef Spectrum open             # the slots that a shared backup of the path at hand could take
    cdef u64[:, :, ::1] held       # by link, fibre and word: the slots of all backups,
    cdef u64[:, :, ::1] shared     # of the shared ones,
    cdef u64[:, :, ::1] held_twice  # and those that several hold
    cdef u64[:, :, :, ::1] claims  # by link, risk, fibre and word
    cdef i32[:, :, ::1] sharers    # by link, fibre and slot
    cdef double[::1] spare_time    # by link: the ends of its held slots less their starts
    cdef Role role                 # of the backups of the working path at hand
    cdef i32 first, last           # their places in the table
    cdef i32[::1] risks            # its risks, each once
    cdef int risk_count
    cdef i64[::1] listed           # by risk: the last listing that had it
    cdef i64 listings
    cdef list arrays

    def __init__(self, roles, first_backup, find_backups, first_risk, link_risks, int nodes):
        """So many `nodes` are risks too: all or none."""
        self.name, self.completes, self.hears_lightpaths = "protection", True, True
        self.roles, self.first_backup, self.find_backups = roles, first_backup, find_backups
        self.first_risk, self.link_risks = first_risk, link_risks
        self.all_risks = link_risks.max() + 1 + nodes
        self.risks_of_nodes = self.all_risks - nodes if nodes else NONE

    def meet(self, Allocator allocator not None, view):
        self.allocator = allocator

    cdef attach(self, Network net):
        cdef int links = net.spectrum.link_count, fibres = net.spectrum.fibre_count
        cdef int words = net.spectrum.words
        cdef int risks = self.all_risks if SHARED_BACKUP in np.asarray(self.roles) else 0
        self.net, self.arrays = net, net.layout.new_spectrum(&self.open)
        self.candidates.new_room(&self.room)
        self.held, self.shared, self.held_twice = [
            np.zeros((links, fibres, words), dtype=np.uint64) for _ in range(3)]
        self.claims = np.zeros((links, risks, fibres, words), dtype=np.uint64)
        self.sharers = np.zeros((links, fibres, net.spectrum.slots), dtype=np.int32)
        self.spare_time, self.risks = np.zeros(links), np.zeros(self.all_risks + 1, np.int32)
        self.listed = np.zeros(self.all_risks, np.int64)
        net.backup_slots, net.shared_slots = &self.held[0, 0, 0], &self.held_twice[0, 0, 0]

    cdef list memory(self):
        return [
            self.held.base, self.shared.base, self.held_twice.base, self.claims.base,
            self.sharers.base]

    def reset(self):
        self.spare_time = -self.net.now * self.held_by_link()

    def counts(self):
        return {"spare_time": self.spare_time + self.net.now * self.held_by_link()}

    def held_by_link(self):
        cdef int link, words = self.held.shape[1] * self.held.shape[2]
        return np.array(
            [count_set(&self.held[link, 0, 0], words) for link in range(self.held.shape[0])])

    cdef int complete(self, i32 lightpath, bint tentative) noexcept nogil:
        cdef Lightpath *working = record_of(self.net, lightpath)
        if working.role != WORKING or not self.begin(working.path):
            return ACCEPTED
        cdef i32 backup = self.kept_backup(working.path)
        cdef int cause = NO_CAUSE
        if backup == NONE:
            if count_of(self.candidates.filters):  # which must judge the backup with this taken
                self.net.take(lightpath, self.net.hearing_lightpaths)
            backup = new_lightpath(self.net, working.size)
            if tentative or not self.allocator.prices_backups or not self.fit_cheapest(backup):
                cause = self.fit_first(backup)
        if cause != NO_CAUSE:
            self.net.discard(backup)
            self.candidates.cause = cause
            return NOT_THIS_PATH
        working.partner, record_of(self.net, backup).partner = backup, lightpath
        return ACCEPTED

    cdef bint rules_out(self, i32 path) noexcept nogil:
        if not self.begin(path):
            return False
        cdef i32 own, kept = self.kept_backup(path)
        if kept != NONE:
            self.net.discard(kept)
            return False
        for own in range(self.first, self.last):
            if self.has_room(own, self.net.request.size):
                return False
        return True

    cdef double added_cost(self, i32 path, double limit) noexcept nogil:
        """A call that is being moved usually keeps its backup, which then costs nothing."""
        if self.net.request.is_moving or not self.begin(path):
            return 0
        cdef i32 trial = new_lightpath(self.net, self.net.request.size)
        cdef double cost = self.cheapest(limit, trial)
        self.net.discard(trial)
        return cost

    cdef void taken(self, i32 lightpath) noexcept nogil:
        self.hold(record_of(self.net, lightpath), True)

    cdef void released(self, i32 lightpath) noexcept nogil:
        self.hold(record_of(self.net, lightpath), False)

    cdef bint begin(self, i32 path) noexcept nogil:
        """Make this the working path at hand. Returns whether it is protected."""
        cdef i32 pair = self.net.paths.pair[path]
        self.role = WORKING if pair == NONE else <Role>self.roles[pair]
        if self.role == WORKING:
            return False
        path = self.net.paths.plain[path]
        if path < self.net.layout.candidate_count:
            self.first, self.last = self.first_backup[path], self.first_backup[path + 1]
        else:
            self.look_up(path)
        if self.role == SHARED_BACKUP:
            self.list_risks(path)
        return True

    cdef void look_up(self, i32 path) noexcept with gil:
        try:
            self.first, self.last = self.find_backups(path)
        except BaseException as error:
            self.first = self.last = 0
            self.net.fail(error)

    cdef inline void list_risks(self, i32 path) noexcept nogil:
        cdef i32 hop, link, at, risk
        self.risk_count, self.listings = 0, self.listings + 1
        for hop in range(self.net.paths.hops[path]):
            link = links_of(&self.net.paths, path)[hop * self.net.paths.links_per_hop]
            for at in range(self.first_risk[link], self.first_risk[link + 1]):
                risk = self.risks[self.risk_count] = self.link_risks[at]
                self.risk_count += self.listed[risk] != self.listings
                self.listed[risk] = self.listings
            if hop and self.risks_of_nodes != NONE:
                self.risks[self.risk_count] = self.risks_of_nodes + self.net.layout.sources[link]
                self.risk_count += 1

    cdef inline bint has_room(self, i32 backup, i32 size) noexcept nogil:
        """On one of the backup paths of the path at hand. The answer is left in `room`."""
        cdef const Spectrum *spectrum = &self.net.spectrum
        cdef int at, word, fibre, risk
        cdef i32 link
        cdef u64 slots, anywhere
        ask_about(self.net, &self.room, backup, size)
        self.room.role = self.role
        for at in range(
                link_count_of(&self.net.paths, backup) if self.role == SHARED_BACKUP else 0):
            link, self.room.spectrum = links_of(&self.net.paths, backup)[at], &self.open
            for word in range(spectrum.words):
                anywhere = 0
                for fibre in range(spectrum.fibre_count):
                    slots = self.shared[link, fibre, word]
                    for risk in range(self.risk_count):
                        slots &= ~self.claims[link, self.risks[risk], fibre, word]
                    slots |= idle_in_fibre(spectrum, link, fibre)[word]
                    idle_in_fibre(&self.open, link, fibre)[word] = slots
                    anywhere |= slots
                self.open.idle[link * spectrum.words + word] = anywhere
        # The network's case holds for the candidates' backups, and may not for those found later.
        if backup < self.first_backup[self.net.layout.candidate_count]:
            if self.candidates.plain_case == FIXED_GRID:
                return find_idle(FIXED_GRID, self.net, &self.room)
            if self.candidates.plain_case == FLEXIBLE_GRID:
                return find_idle(FLEXIBLE_GRID, self.net, &self.room)
        return search_ways(self.candidates, &self.room, self.candidates.filters)

    cdef int fit_first(self, i32 backup) noexcept nogil:
        """Returns the cause if none will do: another constraint's, if one had room but for that."""
        cdef i32 own
        cdef int cause, nearest = NONE
        for own in range(self.first, self.last):
            if self.has_room(own, record_of(self.net, backup).size):
                cause = self.candidates.first_fit(&self.room, backup, True)
            else:
                cause = self.room.cause
            if cause == NO_CAUSE:
                return cause
            nearest = max(nearest, cause)
        return nearest if nearest >= FIRST_CONSTRAINT else self.cause

    cdef bint fit_cheapest(self, i32 backup) noexcept nogil:
        return self.cheapest(INFINITY, backup) < INFINITY and (
            self.candidates.complete(backup, True) == ACCEPTED)

    cdef double cheapest(self, double limit, i32 backup) noexcept nogil:
        """By the allocator's prices. It is infinite if none has room and costs at most `limit`."""
        cdef Lightpath *chosen = record_of(self.net, backup)
        cdef i32 own, spare = new_lightpath(self.net, chosen.size)
        cdef Lightpath *trial = record_of(self.net, spare)
        cdef double cost, least = INFINITY
        cdef int segment
        for own in range(self.first, self.last):
            if not self.has_room(own, chosen.size):
                continue
            cost = self.allocator.backup_cost(&self.room, min(limit, least), trial)
            if cost < least:
                least = cost
                for segment in range(segment_count(&self.net.paths, self.room.path)):
                    chosen.segments[segment].start = trial.segments[segment].start
                fill_in(self.net, &self.room, chosen)
        self.net.discard(spare)
        return least

    cdef i32 kept_backup(self, i32 path) noexcept nogil:
        """A copy of the backup of a call that is being moved to this path, if it can keep that."""
        if not self.net.request.is_moving:
            return NONE
        cdef const Lightpath *working = lightpath_of(self.net, self.net.request.call)
        cdef const Lightpath *old = record_of(self.net, working.partner)
        cdef i32 own, at, plain = self.net.paths.plain[old.path]
        for own in range(self.first, self.last):
            if self.are_alike(own, old.path):
                break
        else:
            return NONE
        for at in range(self.risk_count if self.role == SHARED_BACKUP else 0):
            if not self.runs(working.path, self.risks[at]) and self.is_claimed(old, self.risks[at]):
                return NONE
        if old.path != plain:
            own = self.net.paths.first_way[own] + old.path - self.net.paths.first_way[plain]
        cdef i32 copy = self.net.copy_of(working.partner)
        record_of(self.net, copy).path = own
        return copy

    cdef bint are_alike(self, i32 path, i32 other) noexcept nogil:
        return self.net.paths.hops[path] == self.net.paths.hops[other] and not memcmp(
            links_of(&self.net.paths, path), links_of(&self.net.paths, other),
            link_count_of(&self.net.paths, path) * sizeof(i32))

    cdef bint runs(self, i32 path, i32 risk) noexcept nogil:
        cdef i32 hop, link, at
        for hop in range(self.net.paths.hops[path]):
            link = links_of(&self.net.paths, path)[hop * self.net.paths.links_per_hop]
            for at in range(self.first_risk[link], self.first_risk[link + 1]):
                if self.link_risks[at] == risk:
                    return True
            if hop and self.risks_of_nodes != NONE and (
                    risk == self.risks_of_nodes + self.net.layout.sources[link]):
                return True
        return False

    cdef bint is_claimed(self, const Lightpath *backup, i32 risk) noexcept nogil:
        """Whether a cut of this risk would put any of the backup's slots to use."""
        cdef const i32 *links = links_of(&self.net.paths, backup.path)
        cdef const i32 *counts = (
            self.net.paths.link_count + self.net.paths.first_segment[backup.path])
        cdef int segment, word, at = 0
        for segment in range(backup.segment_count):
            for _ in range(counts[segment]):
                for word in range(self.net.spectrum.words):
                    if (self.claims[links[at], risk, fibre_of(self.net, backup, at), word]
                            & run_in_word(word, backup.segments[segment].start,
                                          backup.segments[segment].width)):
                        return True
                at += 1
        return False

    cdef void hold(self, const Lightpath *backup, bint busy) noexcept nogil:
        if backup.role == WORKING:
            return
        cdef const i32 *links = links_of(&self.net.paths, backup.path)
        cdef const i32 *counts = (
            self.net.paths.link_count + self.net.paths.first_segment[backup.path])
        cdef int segment, start, width, word, fibre, changed, at = 0, sign = 1 if busy else -1
        cdef u64 slots
        if backup.role == SHARED_BACKUP:
            self.list_risks(record_of(self.net, backup.partner).path)
        for segment in range(backup.segment_count):
            start, width = backup.segments[segment].start, backup.segments[segment].width
            for _ in range(counts[segment]):
                fibre, changed = fibre_of(self.net, backup, at), 0
                for word in range(start >> 6, (start + width + 63) >> 6):
                    slots = run_in_word(word, start, width)
                    if backup.role == SHARED_BACKUP:
                        slots = self.share(links[at], fibre, word, slots, busy)
                    self.held[links[at], fibre, word] ^= slots
                    changed += count_bits(slots)
                self.spare_time[links[at]] -= sign * changed * self.net.now
                at += 1

    cdef inline u64 share(self, i32 link, int fibre, int word, u64 slots, bint busy) noexcept nogil:
        """Claim these slots, or give them up. Returns those that no other backup holds."""
        cdef i32 *sharers = &self.sharers[link, fibre, 64 * word]
        cdef int at, slot
        cdef u64 alone = 0, second = 0
        for at in range(self.risk_count):
            self.claims[link, self.risks[at], fibre, word] ^= slots
        while slots:
            slot = lowest_bit(slots)
            sharers[slot] += 1 if busy else -1
            alone |= bit_of(slot) if sharers[slot] == busy else 0
            second |= bit_of(slot) if sharers[slot] == busy + 1 else 0
            slots &= slots - 1
        self.shared[link, fibre, word] ^= alone
        self.held_twice[link, fibre, word] ^= second
        return alone
