from dataclasses import dataclass

import numpy as np
import pytest

import wdmcore
from support.building import build_compiled, capsule_at
from support.helpers import EXAMPLES, RING, agrees, class_rows, pick

# A second policy beside the generated one, which uses every function of the interface.
# data[0] picks a fault to commit, and data[1] counts the calls in progress.
EVERYTHING = """
from libc.stdint cimport uint64_t
from wdmcore_policy cimport WDMCORE_ERROR, WDMCORE_NONE

cdef int32_t path_of(void *data, const wdmcore_state *s, const int32_t *paths, int32_t count) noexcept nogil:
    cdef double *own = <double *>data
    cdef int32_t link, busy = 0
    for link in range(s.link_count):
        busy += 8 - s.idle_count(s, link)
    if busy != own[1] or s.free_count(s, paths[0]) < 1 or s.now <= 0:
        return WDMCORE_ERROR
    if s.uniform(s) < 0.25:
        return WDMCORE_NONE
    return 10 ** 6 if own[0] == 1 else paths[0]

cdef int32_t wavelength_of(void *data, const wdmcore_state *s, int32_t path, int32_t piece, const uint64_t *free) noexcept nogil:
    cdef double fault = (<double *>data)[0]
    return 0 if fault == 2 else 10 ** 6 if fault == 3 else WDMCORE_NONE

cdef int32_t came(void *data, const wdmcore_state *s, int32_t call, int32_t path, const int32_t *w) noexcept nogil:
    (<double *>data)[1] += s.first_link[path + 1] - s.first_link[path]
    return 0

cdef int32_t went(void *data, const wdmcore_state *s, int32_t call, int32_t path, const int32_t *w) noexcept nogil:
    (<double *>data)[1] -= s.hops[path]
    return 0

cdef int32_t lost(void *data, const wdmcore_state *s, int32_t path) noexcept nogil:
    return WDMCORE_ERROR if (<double *>data)[0] == 4 else 0

cdef wdmcore_policy whole = wdmcore_policy(WDMCORE_POLICY_VERSION, NULL, path_of, wavelength_of, came, went, lost, NULL, NULL)
everything = PyCapsule_New(&whole, WDMCORE_POLICY_CAPSULE, NULL)

# The last path's highest starts, after a check that the calls in progress account for each busy slot.
cdef int32_t highest(void *data, const wdmcore_state *s, const int32_t *paths, int32_t count, int32_t *starts) noexcept nogil:
    cdef uint64_t[16] found
    cdef int32_t call, link, slot, piece, busy = 0, path
    for link in range(s.link_count):
        busy += 8 - s.idle_count(s, link)
    for call in range(s.call_count):
        path = s.call_path(s, call)
        if path != WDMCORE_NONE:
            busy -= s.hops[path] * s.call_width(s, call)
            link = s.links[s.first_link[path + 1] - 1]
            slot = s.call_wavelength(s, call, s.piece_count(s, path) - 1)
            if s.idle[link * s.words] >> slot & 1 or not 0 < s.call_began(s, call) < s.now:
                return WDMCORE_ERROR
    path = paths[count - 1]
    for piece in range(s.piece_count(s, path)):
        if busy or not s.starts(s, path, piece, found):
            return WDMCORE_ERROR
        for slot in range(8):
            if found[0] >> slot & 1:
                starts[piece] = slot + <int32_t>(<double *>data)[0]
    return path

cdef wdmcore_policy placer = wdmcore_policy(WDMCORE_POLICY_VERSION, NULL, NULL, NULL, NULL, NULL, NULL, highest, NULL)
placing = PyCapsule_New(&placer, WDMCORE_POLICY_CAPSULE, NULL)

# The plain rule for one move. With a fault, it asks for a call that is not in progress.
cdef int32_t one_move(void *data, const wdmcore_state *s) noexcept nogil:
    cdef int32_t[1024] calls
    cdef int32_t path, start = 0
    if (<double *>data)[0]:
        return s.move(s, s.call_count, 0, &start)
    for path in range(s.request_path, s.request_path + 2):
        for start in range(8):
            if s.in_the_way(s, path, 0, start, calls) == 1 and s.clear(s, path, 0, start) == 1:
                s.undo_moves(s)
                return s.clear(s, path, 0, start) != 1
    return 0

cdef wdmcore_policy mover = wdmcore_policy(WDMCORE_POLICY_VERSION, NULL, NULL, NULL, NULL, NULL, NULL, NULL, one_move)
moving = PyCapsule_New(&mover, WDMCORE_POLICY_CAPSULE, NULL)
"""  # noqa: E501


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build_compiled(tmp_path_factory.mktemp("compiled"), "quick", lambda x: x + EVERYTHING)


@dataclass
class Culprit(wdmcore.CompiledPolicy):
    given: object
    fault: int = 0

    def capsule(self):
        return self.given

    def data(self, scenario):
        return [self.fault, 0]


def test_one_policy_written_three_ways_gives_the_same_rows(built):
    class Asked(wdmcore.CallbackPolicy):
        def admit(self, path, state):
            return path.hops > 1 or state.free(path) > 3

    policies = {"table": "reserve:3", "callback": Asked(), "compiled": "quick:3"}
    plugins = [EXAMPLES / "reserve.py", built]
    results = wdmcore.compare(**RING, link_load=30, policies=policies, plugins=plugins, calls=4e5)
    counts = [[row["value"] for row in class_rows(results, policy=each)] for each in policies]
    assert counts[0] == counts[1] == counts[2]
    reward = pick(results, "reward", policy="table")["value"]
    assert all(agrees(pick(results, "reward", policy=each), reward) for each in policies)


def test_the_whole_interface_works(built):
    policy = Culprit(built._kernel.everything)
    results = wdmcore.compare("tandem:1", wavelengths=8, load=8, policies=policy, calls=4e5)
    assert agrees(pick(results), 0.25 + 0.75 * wdmcore.erlang_b(6, 8))


@pytest.mark.parametrize(
    ("fault", "message"), [(1, "path"), (2, "wavelength"), (3, "wavelength"), (4, "an error")]
)
def test_a_wrong_choice_is_an_error_that_names_the_plugin(built, fault, message):
    policy = Culprit(built._kernel.everything, fault)
    with pytest.raises(wdmcore.PluginError, match=f"Culprit .*{message}"):
        wdmcore.compare("ring:4", wavelengths=8, load=8, policies=policy)


def test_it_is_shown_the_starts_of_every_band_as_python_is(built):
    class Highest(wdmcore.CallbackPolicy):
        def place(self, paths, state):
            return paths[-1], state.starts(paths[-1])[-1]

    options = {"wavelengths": 4, "bands": "C,L", "widths": "1,2", "load": 6, "calls": 500}
    compiled, plain = (
        wdmcore.trace("ring:4", policy=each, **options).rows
        for each in (Culprit(built._kernel.placing), Highest())
    )
    assert compiled[0]["band"] == "L"
    assert compiled == plain


@pytest.mark.parametrize("more", [{}, {"widths": "1,3", "converters": "2"}])
def test_place_and_the_calls_in_progress(built, more):
    class LastPath(wdmcore.CallbackPolicy):
        def choose_path(self, paths, state):
            return paths[-1]

    options = {"topology": "ring:4:bidirectional=true", "wavelengths": 8, "paths": 2, "load": 9}
    options |= more
    expected = wdmcore.trace(**options, policy=LastPath(), assignment="last-fit").rows
    assert wdmcore.trace(**options, policy=Culprit(built._kernel.placing)).rows == expected
    with pytest.raises(wdmcore.PluginError, match="Culprit chose a wavelength"):
        wdmcore.trace(**options, policy=Culprit(built._kernel.placing, 1))


def test_it_can_choose_its_own_moves(built):
    options = {"topology": "ring:5:duplex=true", "wavelengths": 8, "paths": 2, "load": 22}
    own = wdmcore.trace(**options, moves="reroute", policy=Culprit(built._kernel.moving))
    usual = wdmcore.trace(**options, moves="reroute:1")
    assert usual.moves
    assert (own.rows, own.moves) == (usual.rows, usual.moves)
    with pytest.raises(wdmcore.PluginError, match="Culprit returned an error"):
        wdmcore.trace(**options, moves="reroute", policy=Culprit(built._kernel.moving, 1))


@pytest.mark.parametrize("version", [1, 2])
def test_a_plugin_of_an_older_interface_is_told_to_rebuild(version):
    struct = np.array([version, 0, 0, 0, 0, 0, 0, 0xBAD], dtype=np.int64)
    with pytest.raises(wdmcore.PluginError, match=f"version {version} .* rebuild"):
        wdmcore.trace("ring:4", load=80, policy=Culprit(capsule_at(struct.ctypes.data)))


def test_another_version_or_no_capsule_is_refused():
    struct = np.array([99], dtype=np.int32)
    for given, message in ((capsule_at(struct.ctypes.data), "version 99"), (3, "a capsule")):
        with pytest.raises(wdmcore.PluginError, match=message):
            wdmcore.compare("ring:4", load=8, policies=Culprit(given))
