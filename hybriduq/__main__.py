"""`python -m hybriduq` is the `hybriduq` command."""

import sys

from hybriduq.cli import main

sys.exit(main())
