"""`python -m avspec_cli`, which is how `avspec serve` starts its roles."""

import sys

from avspec_cli.main import main

sys.exit(main())
