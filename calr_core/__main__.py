"""``python -m calr_core`` is the command ``calr``."""

import sys

from calr_core.cli import main

sys.exit(main())
