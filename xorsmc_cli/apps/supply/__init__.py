"""Supply-chain design: buy the trades that deliver the most, on average, when disasters strike."""

from .encoding import supply_problem
from .network import Event, Network, Node, Trade
from .planning import Design, design, evaluate
from .plot import plot_design
from .readers import read_network, read_plan
from .report import design_json, design_lines, write_plan_csv

__all__ = [
    "Design", "Event", "Network", "Node", "Trade", "design", "design_json", "design_lines", "evaluate",
    "plot_design", "read_network", "read_plan", "supply_problem", "write_plan_csv",
]  # fmt: skip
