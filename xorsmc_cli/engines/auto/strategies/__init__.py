"""One technique to a file. Each `run` is a generator that returns when it has nothing more to give."""
