"""A problem in, a result out. Each engine has a side that runs in the caller and one that runs in workers."""
