"""Finds, holds and releases calls' backups. protection.pxd describes them."""

cimport cython
from libc.string cimport memcmp, memcpy

import numpy as np

from ..core.blocks cimport run_in_word
from ..core.causes cimport NO_BACKUP, REFUSED, Cause
from ..core.common cimport bit_of, count_bits, count_set, lowest_bit
from ..core.fibres cimport fibre_of, idle_in_fibre, mark_slots
from ..core.lightpaths cimport FINE, NOT_THIS_PATH, Status
from ..core.room cimport place_first_fit
from ..core.spectrum cimport NO_CALL, piece_count, record_of


@cython.final
cdef class Protector(Veto):
    def __init__(self, PathTable table not None, kinds, edge_of):
        self.name, self.listens, self.table = "protection", True, table
        self.kinds, self.edge_of = kinds.astype(np.uint8), edge_of.astype(np.int32)

    cdef list record_fields(self, int fibre_count):
        return [("backup", self.table.record_fields(fibre_count))]

    cdef attach(self, const Spectrum *net, object owner):
        cdef int links = net.view.link_count, fibres = net.fibre_count, words = net.view.words
        cdef int edges = np.max(self.edge_of) + 1 if SHARED in np.asarray(self.kinds) else 0
        self.loop = owner
        kind, offset = self.loop.records.dtype.fields["backup"]
        self.backup_at, self.trial = offset // 4, np.zeros(kind.itemsize // 4, dtype=np.int32)
        self.held, self.shared, self.opened = [
            np.zeros((links, fibres, words), dtype=np.uint64) for _ in range(3)]
        self.opened_idle = np.zeros((links, words), dtype=np.uint64)
        self.claims = np.zeros((links, edges, fibres, words), dtype=np.uint64)
        self.sharers = np.zeros((links, fibres, net.slots), dtype=np.int32)
        self.spare_time, self.edges = np.zeros(links), np.zeros(links, dtype=np.int32)
        self.loop.net.spare, self.loop.net.protector = &self.held[0, 0, 0], <void *>self
        self.backups = net[0]
        self.table.show_in(&self.backups)

    cdef list memory(self):
        return [self.held.base, self.shared.base, self.claims.base, self.sharers.base]

    def reset(self):
        self.spare_time = -self.loop.net.view.now * self.held_by_link()

    def counts(self):
        return {"spare_time": self.spare_time + self.loop.net.view.now * self.held_by_link()}

    def held_by_link(self):
        cdef int link, words = self.held.shape[1] * self.held.shape[2]
        return np.array(
            [count_set(&self.held[link, 0, 0], words) for link in range(self.held.shape[0])])

    cdef Status judge(self, const Spectrum *net, Lightpath *lightpath) noexcept nogil:
        cdef Lightpath *backup = self.backup_of(lightpath)
        cdef bint found
        if self.kinds[lightpath.path] == UNPROTECTED or self.keep_backup(lightpath.path, backup):
            return FINE
        if self.loop.decider.chooses_backups:
            found = self.loop.decider.choose_backup(net, lightpath.path, backup)
        else:
            found = self.first_fit(lightpath.path, backup)
        return FINE if found else NOT_THIS_PATH

    cdef Cause objection(self, const Spectrum *net, i32 path) noexcept nogil:
        cdef Lightpath *trial = <Lightpath *>&self.trial[0]
        if self.kinds[path] == UNPROTECTED or self.keep_backup(path, trial):
            return REFUSED
        return REFUSED if self.first_fit(path, trial) else NO_BACKUP

    cdef Status taken(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        self.hold(lightpath, True)
        return FINE

    cdef Status released(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        self.hold(lightpath, False)
        return FINE

    cdef Lightpath *backup_of(self, const Lightpath *lightpath) noexcept nogil:
        return <Lightpath *>(<const i32 *>lightpath + self.backup_at)

    cdef void begin(self, i32 path) noexcept nogil:
        cdef const Spectrum *net = &self.loop.net
        cdef i32 hop, first = net.view.first_link[path]
        self.kind, self.edge_count = <Protection>self.kinds[path], net.view.hops[path]
        cdef int links_in_a_hop = (net.view.first_link[path + 1] - first) // self.edge_count
        for hop in range(self.edge_count):
            self.edges[hop] = self.edge_of[net.view.links[first + hop * links_in_a_hop]]
        self.backups.view.size = net.view.size
        self.backups.idle = &self.opened_idle[0, 0] if self.kind == SHARED else net.idle
        self.backups.fibres = &self.opened[0, 0, 0] if self.kind == SHARED else net.fibres

    cdef void open_slots(self, i32 backup) noexcept nogil:
        cdef const Spectrum *net = &self.loop.net
        cdef const i32 *first_link = self.backups.view.first_link + backup
        cdef int at, word, fibre, hop
        cdef i32 link
        cdef u64 slots, anywhere
        for at in range(first_link[0], first_link[1] if self.kind == SHARED else 0):
            link = self.backups.view.links[at]
            for word in range(net.view.words):
                anywhere = 0
                for fibre in range(net.fibre_count):
                    slots = self.shared[link, fibre, word]
                    for hop in range(self.edge_count):
                        slots &= ~self.claims[link, self.edges[hop], fibre, word]
                    slots |= idle_in_fibre(net, link, fibre)[word]
                    self.opened[link, fibre, word] = slots
                    anywhere |= slots
                self.opened_idle[link, word] = anywhere

    cdef bint first_fit(self, i32 path, Lightpath *backup) noexcept nogil:
        cdef i32 own
        self.begin(path)
        for own in range(self.backups.first_path[path], self.backups.first_path[path + 1]):
            self.open_slots(own)
            if place_first_fit(&self.backups, own, backup):
                return True
        return False

    cdef bint keep_backup(self, i32 path, Lightpath *backup) noexcept nogil:
        """Whether a call that is being moved to this path can keep the backup that it has."""
        cdef const Spectrum *net = &self.loop.net
        if net.view.moving == NO_CALL:
            return False
        cdef const Lightpath *record = record_of(net, net.view.moving)
        cdef const Lightpath *old = self.backup_of(record)
        cdef i32 own, hop
        for own in range(self.backups.first_path[path], self.backups.first_path[path + 1]):
            if have_the_same_links(&self.backups, own, old.path):
                break
        else:
            return False
        self.begin(path)
        for hop in range(self.edge_count if self.kind == SHARED else 0):
            if not crosses(self, record.path, self.edges[hop]) and self.is_claimed(
                    old, self.edges[hop]):
                return False
        memcpy(backup, old, self.trial.shape[0] * sizeof(i32))
        backup.path = own
        return True

    cdef bint is_claimed(self, const Lightpath *backup, i32 edge) noexcept nogil:
        """Whether a cut of this edge would put any of the backup's slots to use."""
        cdef const Spectrum *paths = &self.backups
        cdef const i32 *links = paths.view.links + paths.view.first_link[backup.path]
        cdef int piece, word, at = 0
        for piece in range(piece_count(paths, backup.path)):
            for _ in range(paths.piece_size[paths.first_piece[backup.path] + piece]):
                for word in range(paths.view.words):
                    if self.claims[links[at], edge, fibre_of(paths, backup, at), word] & (
                            run_in_word(word, backup.starts[piece], backup.width)):
                        return True
                at += 1
        return False

    cdef void hold(self, const Lightpath *lightpath, bint busy) noexcept nogil:
        if self.kinds[lightpath.path] == UNPROTECTED:
            return
        cdef Spectrum *net = &self.loop.net
        cdef const Spectrum *paths = &self.backups
        cdef const Lightpath *backup = self.backup_of(lightpath)
        cdef const i32 *links = paths.view.links + paths.view.first_link[backup.path]
        cdef int piece, start, word, fibre, changed, at = 0, sign = 1 if busy else -1
        cdef u64 slots
        self.begin(lightpath.path)
        for piece in range(piece_count(paths, backup.path)):
            start = backup.starts[piece]
            for _ in range(paths.piece_size[paths.first_piece[backup.path] + piece]):
                fibre, changed = fibre_of(paths, backup, at), 0
                for word in range(start >> 6, (start + backup.width + 63) >> 6):
                    slots = run_in_word(word, start, backup.width)
                    if self.kind == SHARED:
                        slots = self.share(links[at], fibre, word, slots, busy)
                    self.held[links[at], fibre, word] ^= slots
                    mark_slots(net, links[at], fibre, word, slots, busy)
                    changed += count_bits(slots)
                    while slots and net.usage_sign:
                        net.usage[64 * word + lowest_bit(slots)] += sign
                        slots &= slots - 1
                if changed:
                    self.spare_time[links[at]] -= sign * changed * net.view.now
                    self.loop.decider.reread(net, links[at], start, backup.width)
                at += 1

    cdef u64 share(self, i32 link, int fibre, int word, u64 slots, bint busy) noexcept nogil:
        """Claim these slots, or give them up. Returns those that no other backup holds."""
        cdef i32 *sharers = &self.sharers[link, fibre, 64 * word]
        cdef int hop, slot
        cdef u64 alone = 0
        for hop in range(self.edge_count):
            self.claims[link, self.edges[hop], fibre, word] ^= slots
        while slots:
            slot = lowest_bit(slots)
            sharers[slot] += 1 if busy else -1
            alone |= bit_of(slot) if sharers[slot] == busy else 0
            slots &= slots - 1
        self.shared[link, fibre, word] ^= alone
        return alone


cdef bint have_the_same_links(const Spectrum *net, i32 path, i32 other) noexcept nogil:
    cdef const i32 *first_link = net.view.first_link
    return net.view.hops[path] == net.view.hops[other] and not memcmp(
        net.view.links + first_link[path], net.view.links + first_link[other],
        (first_link[path + 1] - first_link[path]) * sizeof(i32))


cdef bint crosses(Protector self, i32 path, i32 edge) noexcept nogil:
    cdef const Spectrum *net = &self.loop.net
    cdef i32 at
    for at in range(net.view.first_link[path], net.view.first_link[path + 1]):
        if self.edge_of[net.view.links[at]] == edge:
            return True
    return False
