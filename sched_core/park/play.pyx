"""Plays an order forward to the last job, as if nobody else were to arrive."""

from libc.math cimport INFINITY

from sched_core.park.dispatch cimport Dispatcher
from sched_core.park.state cimport Job, ParkProblem

# Past this many steps, which only a crowded or very large park takes, the rest is played
# roughly: without counting on the queue, and with starts at least this many seconds apart.
cdef long MOST_WORK = 4_000_000
cdef double ROUGH_STEP = 300


def play(ParkProblem park, order, releases, bint counts_on_queue=True):
    """When each job starts; infinite if never.

    Before its release a job starts only if balance calls for it.
    """
    cdef Dispatcher dispatcher = Dispatcher(park, None, counts_on_queue)
    cdef int index
    dispatcher.take_order(order)
    for index in range(park.size):
        park.jobs[index].release = releases[index]
    with nogil:
        run(dispatcher, park)
    return [dispatcher.starts[index] for index in range(park.size)]


cdef void run(Dispatcher dispatcher, ParkProblem park) noexcept nogil:
    cdef double now = 0, least_step = 0, coming
    cdef int index, waiting
    cdef Job* job
    dispatcher.begin()
    while now < INFINITY:
        coming = park.step_at(now).until
        waiting = 0
        for index in range(park.size):
            if dispatcher.balance_check.started[index]:
                continue
            job = &park.jobs[index]
            waiting += 1
            job.benefit = job.release <= now
            if job.release > now:
                coming = min(coming, job.release)
            if job.ready > now:
                coming = min(coming, job.ready)
        if waiting == 0:
            break
        dispatcher.balance_check.work += park.size
        if dispatcher.balance_check.work > MOST_WORK:
            dispatcher.balance_check.counts_on_queue = False
            least_step = ROUGH_STEP
        dispatcher.balance_check.drop_started()
        dispatcher.fill(now)
        now = max(now + least_step, min(coming, dispatcher.load.next_end()))
        dispatcher.load.advance(now)
