"""The locks around libraries that keep state for the whole process."""

import threading

LLVM_LOCK = threading.Lock()  # one target machine emits all code
FLINT_PRECISION_LOCK = threading.RLock()  # FLINT has one working precision
