"""The batches of kinds, and their instances."""

import zlib

import numpy as np

from .crashing import Crashing
from .cross_training import CrossTraining
from .drifting import Drifting
from .fourth.brigades import Brigades
from .fourth.commitment import Commitment
from .fourth.distancing import Distancing
from .fourth.effectors import Effectors
from .fourth.interceptors import Interceptors
from .fourth.lanes import Lanes
from .fourth.outreach import Outreach
from .fourth.overhauls import Overhauls
from .fourth.replicas import Replicas
from .fourth.seats import Seats
from .instance import Instance, Size
from .kidneys import Kidneys
from .lot_sizing import LotSizing
from .maintenance import Maintenance
from .pooling import Pooling
from .redundancy import Redundancy
from .second.antibiotics import Antibiotics
from .second.assortment import Assortment
from .second.crews import Covering
from .second.depots import Depots
from .second.herds import Herds
from .second.pumps import Pumps
from .second.raids import Interdiction
from .second.route import Commuting
from .second.theatres import Theatres
from .second.trials import Trials
from .species import Species
from .third.appointments import Appointments
from .third.cohorts import Cohorts
from .third.feeder import Feeder
from .third.lifelines import Lifelines
from .third.robots import Robots
from .third.satellite import Satellite
from .third.sentinels import Sentinels
from .third.staffing import Staffing
from .third.stockpiles import Stockpiles
from .third.watershed import Watershed
from .touring import Touring

BATCHES: dict[str, tuple[type[Instance], ...]] = {
    "first": (
        Crashing,
        CrossTraining,
        Drifting,
        Kidneys,
        LotSizing,
        Maintenance,
        Pooling,
        Redundancy,
        Species,
        Touring,
    ),
    "second": (Depots, Theatres, Commuting, Antibiotics, Interdiction, Pumps, Covering, Herds, Assortment, Trials),
    "third": (Feeder, Staffing, Stockpiles, Robots, Sentinels, Lifelines, Watershed, Appointments, Satellite, Cohorts),
    "fourth": (Overhauls, Replicas, Lanes, Outreach, Commitment, Seats, Brigades, Interceptors, Effectors, Distancing),
}


def instances(*sizes: Size, batch: str) -> dict[str, Instance]:
    """Generate a batch's kinds in the given sizes. Later batches are seeded by number, and not by name."""
    found = {}
    for number, kind in enumerate(BATCHES[batch], 1):
        name = kind.__module__.rpartition(".")[2].replace("_", "-")
        for size in sizes:
            seed = f"{name if batch == 'first' else f'{batch}-{number:02}'}-{size}.smc"
            found[f"{name}-{size}"] = kind.generate(size, np.random.default_rng(zlib.crc32(seed.encode())))
    return found
