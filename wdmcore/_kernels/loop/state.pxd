from ..core.allocators cimport Defragmenter
from ..core.candidates cimport Room
from ..core.common cimport i32
from ..core.network cimport Network
from ..core.transactions cimport Transaction
from .views cimport View


cdef class State:
    cdef View view
    cdef Network net
    cdef Room[2] rooms  # the second for a constraint that asks while it is being asked
    cdef readonly object scenario
    cdef public object random
    cdef Defragmenter defragmenter  # during `make_room`, and otherwise None
    cdef Transaction transaction    # likewise, during a policy's `tick`

    cdef Network live(self)
    cdef i32 checked_link(self, Py_ssize_t link) except -1
    cdef Room *room_for(self, path, Py_ssize_t segment=*) except NULL
    cdef i32 checked_call(self, call, str method) except -1
    cdef Defragmenter making_room(self)
    cdef object noise(self, str method)


cdef State new_state(View view, random)
# Hand a plugin's exception to the network, with the plugin's name.
cdef void blame(Network net, str name, error) noexcept
cdef object wrong_answer(str name, method, str text)
