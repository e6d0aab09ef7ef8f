"""Takes the path of the fmu adapter, and then the words of `metasync import`."""

import sys

from fmus.questions import answered_by
from fmus.ssp.command import import_system

with answered_by(sys.argv[1]):
    sys.exit(import_system(sys.argv[2:]))
