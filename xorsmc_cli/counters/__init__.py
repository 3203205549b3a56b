"""Ways to count a block under a plan. `portfolio.BlockCounter` chooses among them."""
