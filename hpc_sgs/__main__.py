import sys

from hpc_sgs.cli.main import main

sys.exit(main())
