"""`python -m benchmarks NAME...`"""

import sys

import benchmarks
from benchmarks import costs, host, job, radiation, steps, thread_pool
from benchmarks.contenders import ContenderError
from validation.common import main

BENCHMARKS = {
    "dynamics": steps.cubic,
    "non-hydrostatic": steps.non_hydrostatic,
    "spectral": steps.spectral,
    "parallel": steps.parallel,
    "sizes": steps.sizes,
    "memory": steps.memory,
    "scaling": steps.scaling,
    "physics": job.physics,
    "job": job.real_job,
    "host": host.fine_host,
    "start-up": costs.start_up,
    "filter": costs.low_pass,
    "radiation": radiation.beside_rrtmg,
    "thread-pool": thread_pool.compare_pools,
}

try:
    main(benchmarks.__doc__, BENCHMARKS)
except ContenderError as error:
    sys.exit(str(error))
