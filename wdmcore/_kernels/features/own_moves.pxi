# The functions of wdmcore_state with which a policy makes room. They trust none of their
# arguments. Part of moves.pyx.

cdef inline bint is_invited(const wdmcore_state *view) noexcept nogil:
    return (<const Spectrum *>view).inviter != NULL and view.moving == NO_CALL


cdef bint is_run(Clearer self, i32 path, i32 piece, i32 start) noexcept nogil:
    """Whether the request could start there on an empty network."""
    cdef const Spectrum *net = self.net
    if not net.request.first_path <= path < net.request.last_path:
        return False
    if not (0 <= piece < piece_count(net, path) and 0 <= start < net.slots):
        return False
    return width_on(net, path) and self.count_in_the_way(path, piece)[start] != CANNOT


cdef i32 view_in_the_way(
    const wdmcore_state *view, i32 path, i32 piece, i32 start, i32 *calls
) noexcept nogil:
    cdef const Spectrum *net = <const Spectrum *>view
    if not (is_invited(view) and is_run(<Clearer>net.inviter, path, piece, start)):
        return WDMCORE_ERROR
    return list_as_asked(
        <Clearer>net.inviter, Run(net.first_piece[path] + piece, start, width_on(net, path)), calls)


cdef i32 list_as_asked(Clearer self, Run run, i32 *calls) noexcept nogil:
    cdef u8 *fibres = &self.run_fibres[self.run_fibres.shape[0] - 1, 0]
    choose_fibres(self, run, fibres)
    return self.list_in_the_way(run, fibres, calls)


cdef i32 view_clear(const wdmcore_state *view, i32 path, i32 piece, i32 start) noexcept nogil:
    cdef const Spectrum *net = <const Spectrum *>view
    if not is_invited(view):
        return WDMCORE_ERROR
    if not is_run(<Clearer>net.inviter, path, piece, start):
        return 0
    return told(<Clearer>net.inviter, (<Clearer>net.inviter).clear_run(path, piece, start))


cdef i32 view_move(const wdmcore_state *view, i32 call, i32 path, const i32 *starts) noexcept nogil:
    if not (is_invited(view) and 0 <= call < view.call_count and 0 <= path < view.path_count):
        return WDMCORE_ERROR
    return move_as_asked(<Clearer>(<const Spectrum *>view).inviter, call, path, starts)


cdef i32 move_as_asked(Clearer self, i32 call, i32 path, const i32 *starts) noexcept nogil:
    cdef const Spectrum *net = self.net
    cdef const Lightpath *record = record_of(net, call)
    if record.path == NO_PATH or pair_of(self.loop, path) != pair_of(self.loop, record.path):
        return WDMCORE_ERROR
    if self.done.count == self.most or not (self.reroutes or path == record.path):
        return 0
    self.pose_call(call, record)
    set_path(net, path, self.trial)
    cdef int outcome = self.trial.width > 0
    cdef i32 piece
    for piece in range(piece_count(net, path)):
        outcome &= 0 <= starts[piece] <= net.slots - self.trial.width
        self.trial.starts[piece] = starts[piece]
    if outcome:
        outcome = self.loop.accepts(self.trial)
    if outcome > 0 and self.move(call, self.trial) != FINE:
        outcome = FAILED
    self.pose_request()
    return told(self, outcome)


cdef i32 view_undo_moves(const wdmcore_state *view) noexcept nogil:
    cdef const Spectrum *net = <const Spectrum *>view
    if not is_invited(view):
        return WDMCORE_ERROR
    return told(<Clearer>net.inviter, (<Clearer>net.inviter).undo(0))


cdef i32 told(Clearer self, int outcome) noexcept nogil:
    """An error stops the run, whatever the policy makes of it."""
    self.run_count = 0
    if outcome < 0:
        self.failure, self.net.inviter = <Status>outcome, NULL
    return WDMCORE_ERROR if outcome < 0 else outcome
