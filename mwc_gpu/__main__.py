import sys

from mwc_gpu.cli import main

sys.exit(main())
