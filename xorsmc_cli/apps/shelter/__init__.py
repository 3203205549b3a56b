"""Shelter placement: give residents many routes to a shelter, or a good chance of reaching one when roads fail."""

from .encoding import shelter_problem
from .maps import read_roads
from .placement import Placement, evaluate, place
from .places import Place, read_places, read_population
from .plot import plot_placement
from .question import Question
from .report import placement_json, placement_lines, write_geojson
from .roads import RoadMap

__all__ = [
    "Place", "Placement", "Question", "RoadMap", "evaluate", "place", "placement_json", "placement_lines",
    "plot_placement", "read_places", "read_population", "read_roads", "shelter_problem", "write_geojson",
]  # fmt: skip
