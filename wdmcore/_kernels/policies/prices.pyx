"""Runs a PriceRule: each call goes where it costs least, unless that is more than it is worth."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

import numpy as np

from ..core.lightpaths import Opinion

from ..core.blocks cimport keep_starts, next_in, run_in_word
from ..core.capacities cimport capacity_lost, slots_from
from ..core.common cimport (
    MAX_WORDS, Apart, Vectorised, add_eight, add_eight_differences, bit_of, clear_eight,
    contains, count_bits, count_set, highest_bit, i32, i64, lowest_bit, u8, u64, uniform,
)
from ..core.fibres cimport (
    NO_FIBRE, idle_count, idle_in_fibre, lowest_fibre_with_room, lowest_idle_fibre, pick_fibres,
)
from ..core.layout cimport Layout
from ..core.lightpaths cimport FAILED, FINE, PLACED, REFUSED_CALL, ROUTED, Decider, Mover, Status
from ..core.room cimport set_path, starts_on
from ..core.spectrum cimport (
    ANY_START, NO_CALL, NO_PATH, Lightpath, Spectrum, drop_vetoed, idle_in_one_word, idle_on,
    piece_count, record_of, width_on,
)
from ..features.moves cimport Clearer
from ..features.protection cimport SHARED, UNPROTECTED, Protector

cdef enum:
    STRIDE = 8  # links whose prices are added at a time; few paths have more
    MOST_LISTED = 4_000_000  # groups, over all pieces; with more they are listed for each call

cdef double TOO_DEAR = DBL_MAX

cdef struct Cheapest:
    double cost
    i32 start

cdef struct Best:
    i32 path
    double cost
    double links  # their part of that

cdef struct Crowded:  # a path with no room, and the next number of moves to try there
    double cost
    i32 path
    i32 moves

cdef struct Surveyed:  # a group
    i64 changes   # those that the network had been through when it was looked at
    double price
    u64[1] slots  # the idle ones, bordered, on each fibre; as long as that takes


include "loss_by_slot.pxi"
include "loss_by_link.pxi"
include "loss_by_link_pair.pxi"


@cython.final
cdef class Prices:
    """A rule's tables, which its replications share. PriceRule explains them, and checks them."""

    cdef const double[:, ::1] worth        # by pair and size
    cdef const double[:, ::1] link_totals  # by link and idle count: the sum of the prices up to it
    cdef const double[::1] slot_totals     # the sum of the slots' costs below each
    cdef const double[::1] start_costs, own_prices, block_capacity
    cdef const double[:, ::1] group_prices
    cdef const float[:, ::1] short_prices      # the same, in half the cache
    cdef const i32[::1] first_member, members  # each group's links
    cdef const i32[::1] first_group, groups    # each link's groups
    cdef i32[::1] first_touched, touched       # each piece's groups; empty if there are too many
    cdef const i32[::1] first_padded, padded   # each path's links, and then one that costs nothing
    cdef Joints joints                         # None unless a ledger is to cost the groups
    cdef Turns turns                           # likewise for a census
    cdef double placement_share, spread, move_toll, backup_share, reuse_share, headroom
    cdef int shortlist, move_tries
    cdef bint every_start, by_slot, places, wide, in_one_word, weighs_moves, prices_backups
    cdef bint only_adds                        # whether no group's capacity can grow as it is taken

    def __init__(
        self, rule, Layout layout not None, first_member, members, first_group, groups,
        ledger, census,
    ):
        self.worth = np.array(rule.worth, order="C")
        self.link_totals = np.ascontiguousarray(np.cumsum(rule.link_prices, axis=1))
        self.slot_totals = np.append(0, np.cumsum(rule.slot_costs))
        self.start_costs, self.own_prices = np.array(rule.start_costs), np.array(rule.own_prices)
        self.block_capacity = np.array(rule.block_capacity)
        self.group_prices = np.array(rule.group_prices, order="C")
        self.short_prices = np.array(rule.group_prices, dtype=np.float32, order="C")
        self.first_member, self.members = first_member, members
        self.first_group, self.groups = first_group, groups
        self.placement_share, self.spread = rule.placement_share, rule.spread
        self.every_start, self.shortlist = rule.every_start, rule.shortlist
        self.by_slot = np.array_equal(rule.block_capacity, np.arange(len(rule.block_capacity)))
        self.places = len(members) or any(
            map(np.any, (rule.slot_costs, rule.start_costs, rule.own_prices)))
        self.wide = layout.wide
        self.only_adds = (np.diff(rule.block_capacity, 2, prepend=0) >= -1e-12).all()
        self.weighs_moves = rule.move_toll is not None and rule.scenario.moves.most is not None
        self.move_toll, self.move_tries = rule.move_toll or 0, rule.move_tries
        self.backup_share, self.reuse_share = rule.backup_share, rule.reuse_share
        self.prices_backups = bool(rule.scenario.protection) and rule.link_prices.any()
        self.headroom = 0 if rule.headroom is None else 10 ** (rule.headroom / 10)
        if not self.wide:
            self.pad_paths(np.asarray(layout.path_first_link), np.asarray(layout.path_links))
        self.joints = None if ledger is None else Joints(**ledger)
        self.turns = None if census is None else Turns(layout, **census)
        if ledger or census:
            return
        self.in_one_word = self.places and self.by_slot and (
            layout.installed.shape[1] == layout.installed.shape[2] == 1)
        self.list_pieces_groups(layout)

    cdef pad_paths(self, first_link, links):
        sizes = np.diff(first_link)
        first_padded = np.append(0, np.cumsum(sizes + -sizes % STRIDE)).astype(np.int32)
        padded = np.full(first_padded.max(), self.link_totals.shape[0], dtype=np.int32)
        shifts = (first_padded - first_link)[:len(sizes)]
        padded[np.arange(len(links)) + np.repeat(shifts, sizes)] = links
        self.first_padded, self.padded = first_padded, padded

    cdef list_pieces_groups(self, Layout layout):
        cdef i64 most = MOST_LISTED + 1
        if layout.path_links.shape[0] <= MOST_LISTED:
            most = np.diff(self.first_group)[layout.path_links].sum()
        cdef i32 piece, pieces = layout.piece_size.shape[0] if most <= MOST_LISTED else -1
        cdef i64[::1] last_seen = np.zeros(self.first_member.shape[0], dtype=np.int64)
        self.first_touched = np.zeros(pieces + 1, dtype=np.int32)
        self.touched = np.zeros(most + 1 if pieces > 0 else 0, dtype=np.int32)
        for piece in range(pieces):
            self.first_touched[piece + 1] = self.first_touched[piece] + self.list_groups(
                &layout.links[layout.first_link[piece]], layout.piece_size[piece], piece + 1,
                &last_seen[0], &self.touched[self.first_touched[piece]])

    cdef inline int list_groups(
        self, const i32 *links, int hops, i64 turn, i64 *last_seen, i32 *listed
    ) noexcept nogil:
        """Each group that has any of these links, once. `turn` is new to `last_seen`."""
        cdef i32 hop, at, group
        cdef int count = 0
        for hop in range(hops):
            for at in range(self.first_group[links[hop]], self.first_group[links[hop] + 1]):
                listed[count] = group = self.groups[at]
                count += last_seen[group] != turn
                last_seen[group] = turn
        return count


@cython.final
cdef class PriceDecider(Decider):
    cdef Prices prices
    cdef i32[::1] idle                   # by link: its idle slots
    cdef double[::1] next_price          # by link: that of its next slot, if calls are narrow
    cdef i32[::1] affordable             # the request's paths whose links it can pay for
    cdef double[::1] link_costs          # what they cost
    cdef i32[:, ::1] starts              # by piece: of the best path so far, and of the next
    cdef int best                        # which line of `starts` is the best path's
    cdef double worth                    # of the request at hand
    cdef i64[::1] last_seen              # by group: the last piece for which it was counted
    cdef i64 pieces_seen
    cdef i32[::1] touched                # the groups that share a link with the piece at hand
    cdef u64[:, ::1] surveys             # by group: a Surveyed
    cdef i64 changes                     # to the network, so far
    cdef i32[::1] fibre_on               # by link: the fibre of the start at hand, or NO_FIBRE
    cdef Ledger ledger
    cdef Census census
    cdef i32[64 * MAX_WORDS] candidates  # the starts on the piece at hand
    cdef double[64 * MAX_WORDS] costs    # and what they cost so far
    cdef Crowded[::1] crowded
    cdef double move_budget              # what the plan at hand may spend on moved calls' links,
    cdef double spent_on_moves           # and what it has

    def __init__(self, Prices prices not None):
        self.name, self.listens, self.prices = "the rule of prices", True, prices
        self.last_seen = np.zeros(prices.first_member.shape[0], dtype=np.int64)
        self.touched = np.zeros(len(self.last_seen), dtype=np.int32)
        self.census = None if prices.turns is None else Census(prices.turns)
        self.weighs_moves, self.changes = prices.weighs_moves, 1
        self.chooses_backups = prices.prices_backups
        self.screens_itself, self.headroom = True, prices.headroom

    cdef attach(self, const Spectrum *net, object owner):
        cdef i32 link
        self.idle = np.zeros(net.view.link_count, dtype=np.int32)
        self.next_price = np.zeros(net.view.link_count + 1)
        for link in range(net.view.link_count):
            self.idle[link] = net.view.idle_count(&net.view, link)
            self.reprice(link)
        self.affordable = np.zeros(net.most_paths, dtype=np.int32)
        self.link_costs = np.zeros(net.most_paths)
        self.starts = np.zeros((2, net.view.most_pieces), dtype=np.int32)
        if self.prices.joints is not None:
            self.ledger = Ledger(self.prices.joints, net.slots, net.view.words)
        groups = len(self.last_seen) if self.census is None and self.ledger is None else 0
        self.surveys = np.zeros(
            (groups, 2 + net.fibre_count * (net.view.words + 2)), dtype=np.uint64)
        self.fibre_on = np.full(net.view.link_count, NO_FIBRE, dtype=np.int32)
        self.crowded = np.zeros(net.most_paths, [("cost", "f8"), ("path", "i4"), ("moves", "i4")])

    cdef Status decide(self, Spectrum *net, Lightpath *lightpath) noexcept nogil:
        cdef i32 piece
        if self.ledger is not None:
            bring_up_to_date(self.ledger, net)
        choose(self, net, &lightpath.path)
        if lightpath.path == NO_PATH:
            return REFUSED_CALL
        if not self.prices.places:
            return ROUTED
        for piece in range(piece_count(net, lightpath.path)):
            lightpath.starts[piece] = self.starts[self.best, piece]
        return PLACED

    cdef Status weigh_moves(self, Mover clearer, const Lightpath *chosen) noexcept nogil:
        return weigh(self, <Clearer>clearer, chosen)

    cdef bint choose_backup(self, const Spectrum *net, i32 path, Lightpath *backup) noexcept nogil:
        return cheapest_backup(self, net, path, INFINITY, backup) < INFINITY

    cdef list opinions(self, const Spectrum *net):
        """Every path is costed in full, even those that `choose` saw could not win."""
        cdef i32 path
        cdef i32 *starts = &self.starts[1 - self.best, 0]
        cdef double links, placement, backup
        cdef list found = [], paths = []
        if self.ledger is not None:
            bring_up_to_date(self.ledger, net)
        for path in range(net.request.first_path, net.request.last_path):
            if net.screen != NULL:
                net.screen(net, path, True)
            paths.append((self.cost_of_links(net, path), path))
        for links, path in sorted(paths):
            if links == INFINITY:
                break
            place_on(self, net, path, INFINITY, starts, &placement)
            backup = cost_of_backup(self, net, path, INFINITY)
            if placement + backup == INFINITY:
                continue
            verdict, detail = None, f"links {links:.4g}, placement {placement:.4g}"
            if backup:
                links, detail = links + backup, f"{detail}, backup {backup:.4g}"
            if links + self.prices.placement_share * placement > self.worth:
                verdict, detail = "refused", f"{detail}, and the call is worth {self.worth:.4g}"
            elif len(found) >= self.prices.shortlist:
                verdict, detail = "not tried", f"{detail}, but not on the shortlist"
            start = starts[0] if self.prices.places else None
            found.append(Opinion(path, None, start, links + placement, verdict, detail))
        return found

    cdef Status taken(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        return self.count(net, lightpath, -lightpath.width)

    cdef Status released(
        self, const Spectrum *net, i32 call, const Lightpath *lightpath
    ) noexcept nogil:
        return self.count(net, lightpath, lightpath.width)

    cdef void reread(self, const Spectrum *net, i32 link, int start, int width) noexcept nogil:
        self.idle[link] = idle_count(net, link)
        self.reprice(link)
        self.changes += 1
        if self.ledger is not None:
            self.ledger.changed(link)
        if self.census is not None:
            self.census.update(net, &link, 1, start, width, False)

    cdef inline void reprice(self, i32 link) noexcept nogil:
        cdef const double *totals = &self.prices.link_totals[link, 0]
        cdef int idle = self.idle[link]
        self.next_price[link] = totals[idle] - totals[idle - 1] if idle else INFINITY

    cdef inline double cost_of_narrow_call(self, i32 path) noexcept nogil:
        cdef const i32 *link = &self.prices.padded[self.prices.first_padded[path]]
        cdef const i32 *last = &self.prices.padded[0] + self.prices.first_padded[path + 1]
        cdef double cost = 0
        cdef int lane
        while link < last:
            for lane in range(STRIDE):
                cost += self.next_price[link[lane]]
            link += STRIDE
        return cost

    cdef inline double cost_of_links(self, const Spectrum *net, i32 path) noexcept nogil:
        if not self.prices.wide:
            return self.cost_of_narrow_call(path)
        cdef int idle, width = width_on(net, path)
        cdef i32 at, link
        cdef const double *totals
        cdef double cost = 0
        cdef bint fits = width > 0
        for at in range(net.view.first_link[path], net.view.first_link[path + 1]):
            link = net.view.links[at]
            idle, totals = self.idle[link], &self.prices.link_totals[link, 0]
            fits &= idle >= width
            cost += totals[idle] - totals[max(idle - width, 0)]
        return cost if fits else INFINITY

    cdef inline double cost_if_cleared(self, const Spectrum *net, i32 path) noexcept nogil:
        """Slots that a link lacks are priced as its last."""
        cdef int idle, width = width_on(net, path)
        cdef i32 at, link
        cdef const double *totals
        cdef double cost = 0
        for at in range(net.view.first_link[path], net.view.first_link[path + 1]):
            link = net.view.links[at]
            idle, totals = self.idle[link], &self.prices.link_totals[link, 0]
            cost += totals[idle] - totals[max(idle - width, 0)]
            cost += max(width - idle, 0) * (totals[1] - totals[0])
        return cost if width else INFINITY

    cdef void charge_move(self, const i32 *link, const i32 *last, int change) noexcept nogil:
        cdef const double *totals
        while link < last:
            totals = &self.prices.link_totals[link[0], self.idle[link[0]]]
            self.spent_on_moves += totals[0] - totals[change]
            link += 1

    cdef inline Status count(
        self, const Spectrum *net, const Lightpath *lightpath, int change
    ) noexcept nogil:
        cdef const i32 *link = net.view.links + net.view.first_link[lightpath.path]
        cdef const i32 *last = net.view.links + net.view.first_link[lightpath.path + 1]
        cdef bint narrow = not self.prices.wide
        cdef i32 piece, first
        cdef bint has_ledger = self.ledger is not None
        self.changes += 1
        if net.view.moving != NO_CALL:
            self.charge_move(link, last, change)
        while link < last:
            self.idle[link[0]] += change
            if narrow:
                self.reprice(link[0])
            if has_ledger:
                self.ledger.changed(link[0])
            link += 1
        if self.census is not None:
            first = net.first_piece[lightpath.path]
            for piece in range(first, net.first_piece[lightpath.path + 1]):
                self.census.update(
                    net, net.links + net.first_link[piece], net.piece_size[piece],
                    lightpath.starts[piece - first], lightpath.width, change < 0)
        return FINE


include "choosing.pxi"
include "placing.pxi"
include "fibre_planes.pxi"
include "protecting.pxi"
include "weighing.pxi"
