"""``python -m hhtcore`` is `hht`."""

import sys

from hhtcore.cli.main import main

sys.exit(main())
