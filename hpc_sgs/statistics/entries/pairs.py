"""How closely particles cluster, and how fast close ones meet."""

import functools

from hpc_sgs.physics import Array
from hpc_sgs.statistics.axes import SEPARATIONS, SPEED
from hpc_sgs.statistics.clustering import contacts, radial_distribution
from hpc_sgs.statistics.statistic import Instant, Statistic

CONTACT_IN_CELLS = 0.25


def _rdf(now: Instant) -> Array | None:
    x, partners = now.state.x, None if now.partners is None else now.partners.x
    return now.pair_bins and radial_distribution(x, now.physics.length, *now.pair_bins, partners)


def _contacts(now: Instant) -> Array | None:
    distance = CONTACT_IN_CELLS * now.physics.spacing
    return now.pair_bins and contacts(now.state, now.physics.length, distance, now.partners)


_at_contact = functools.partial(
    Statistic, reads="vx", is_of_pairs=True, series="contacts", sample=_contacts
)
FAMILY = {
    "rdf": Statistic(
        label="radial distribution function",
        phrase="the clustering g(r)",
        symbol="g(r)",
        ordinate="$g(r)$",
        axis=SEPARATIONS,
        reads="x",
        is_of_pairs=True,
        sample=_rdf,
        trained_by=("close_pairs", "density_spectrum"),
    ),
    "approach_speed": _at_contact(
        label="radial relative speed at 1/4 cell",
        phrase="the relative speed of close pairs",
        meaning="The mean speed at which two particles a quarter of a cell apart approach or "
        "separate.",
        unit=SPEED,
        reduce=lambda mean: mean[1] / mean[0],
    ),
    "collision_kernel": _at_contact(
        label="inward flux of pairs at 1/4 cell",
        phrase="the inward flux of close pairs",
        meaning="The rate at which pairs come within a quarter of a cell, per unit of pair "
        "density. It is not the collision rate, since the mesh does not resolve contact.",
        unit=(0, -1),
        volumes=1,
        reduce=lambda mean: mean[1],
    ),
}
