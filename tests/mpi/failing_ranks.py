"""Run under mpirun by test_failures_on_one_rank.py: `hpc-sgs ARGS`, with a fault on some ranks."""

import resource
import signal
import sys

from hpc_sgs.cli.main import main
from hpc_sgs.data.dns.recording import Recorder
from hpc_sgs.data.dns.runs import Team
from hpc_sgs.parallel.world import World

fault, ranks, *arguments = sys.argv[1:]


def before(owner, name, action):
    original = getattr(owner, name)
    setattr(owner, name, lambda *given: (action(), original(*given))[1])


def bug():
    raise ZeroDivisionError("a planted bug")


def fill_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))


FAULTS = {
    "bug in shared work": (Team, "start", bug),
    "bug elsewhere": (Recorder, "record", bug),
    "full disk": (Recorder, "record", fill_disk),
    "SIGUSR1": (Recorder, "record", lambda: signal.raise_signal(signal.SIGUSR1)),
    "SIGTERM": (Recorder, "record", lambda: signal.raise_signal(signal.SIGTERM)),
}
if str(World.current().rank) in ranks.split(","):
    before(*FAULTS[fault])
sys.exit(main(arguments))
