"""SMC proper: xorsmc beside a greedy search, sample average approximation and DTProbLog."""
