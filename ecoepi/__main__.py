import sys

from ecoepi.cli import main

sys.exit(main())
