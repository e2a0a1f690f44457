"""Run under mpirun by test_unshared_files.py: each rank works in a folder named after it."""

import json
import os
import sys

from hpc_sgs.config.loader import load_config
from hpc_sgs.errors import InputError
from hpc_sgs.job import hosts
from hpc_sgs.job.job import Silent, open_job
from hpc_sgs.parallel.world import World
from hpc_sgs.stages.run import run_stages

hosts.SECONDS_TO_SHOW = 0.1
world, outcomes = World.current(), {}
os.chdir(str(world.rank))
for name, (config, settings) in json.loads(sys.argv[1]).items():
    try:
        with open_job(load_config(config, settings), f"../{name}", world, Silent()) as job:
            run_stages(job, ["dns"])
        outcomes[name] = "accepted"
    except InputError as error:
        outcomes[name] = str(error)
if world.is_root:
    print(json.dumps(outcomes))
