"""Processes and their bookkeeping. Native code runs only in children that a parent can kill."""
