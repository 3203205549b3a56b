"""The kinds of this batch, in the order that seeds them."""

from ..instance import Instance
from . import kind_01, kind_02, kind_03, kind_04, kind_05, kind_06, kind_07, kind_08, kind_09, kind_10

KINDS: tuple[type[Instance], ...] = (
    kind_01.Overhauls,
    kind_02.Replicas,
    kind_03.Lanes,
    kind_04.Outreach,
    kind_05.Commitment,
    kind_06.Seats,
    kind_07.Brigades,
    kind_08.Interceptors,
    kind_09.Effectors,
    kind_10.Distancing,
)
