"""Executors for tests of long work."""

import pickle
from concurrent.futures import Executor, Future


class Pickling(Executor):
    """As another process would get its tasks, and send their results."""

    tasks = 0

    def submit(self, work, *arguments):
        self.tasks += 1
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(work(*pickle.loads(pickle.dumps(arguments))))))
        return future
