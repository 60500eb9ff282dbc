"""Dealing the output streams out among the ranks."""

from ccam.driver.cost import values_written
from ccam.driver.plan import Plan


def share_writing(plan: Plan) -> None:
    """Give each stream, from the largest down, to the rank that so far has least to write."""
    sizes = {stream: values_written(stream, plan.clock) for stream in plan.streams}
    loads = [0.0] * plan.state.columns.world.size
    for stream in sorted(sizes, key=lambda each: (each.any_rank_may_write, -sizes[each])):
        # A rank that wrote only fixed fields would make its regridding matrices for one use.
        if stream.any_rank_may_write and stream.files.layout.methods:
            stream.writer = loads.index(min(loads))
        loads[stream.writer] += sizes[stream]
