"""The terms, in the order in which they are summed, and the paper's named combinations."""

from hpc_sgs.errors import InputError
from hpc_sgs.objectives import clustering, imprint, lagged, modal, pointwise, profiles
from hpc_sgs.objectives.species import by_species
from hpc_sgs.objectives.term import FLOW_JUDGES, PARTICLE_JUDGES, Term
from hpc_sgs.statistics.entries.energies import component_energies
from hpc_sgs.statistics.entries.shell_spectra import of_components
from hpc_sgs.statistics.table import ADDED, STATISTICS

_JUDGES = {name: judges for judges in (FLOW_JUDGES, PARTICLE_JUDGES) for name in judges}
_OF_STATISTICS = {
    each.term: Term(
        each.observe,
        each.reads,
        each.axis.name,
        stored=name if each.recorded else None,
        about_zero=each.about_zero,
        judged_by=_JUDGES.get(each.term, ()),
    )
    for name, each in STATISTICS.items()
    if each.observe
}
TERMS = {
    "flow_state": pointwise.FLOW_STATE,
    "particle_velocity": pointwise.PARTICLE_VELOCITY,
    "particle_position": pointwise.PARTICLE_POSITION,
    "flow_spectrum": _OF_STATISTICS["flow_spectrum"],
    "particle_spectrum": _OF_STATISTICS["particle_spectrum"],
    "particle_spectrum_1": Term(of_components(1), "vx", "shells"),
    "density_spectrum": _OF_STATISTICS["density_spectrum"],
    "flow_amplitude": modal.FLOW_AMPLITUDE,
    "particle_amplitude": modal.PARTICLE_AMPLITUDE,
    "flow_modes": modal.FLOW_MODES,
    "particle_modes": modal.PARTICLE_MODES,
    "flow_phase": modal.FLOW_PHASE,
    "particle_phase": modal.PARTICLE_PHASE,
    "component_energies": Term(component_energies, "u", "nothing", judged_by=FLOW_JUDGES),
    "flow_energy": _OF_STATISTICS["flow_energy"],
    "particle_energy": _OF_STATISTICS["particle_energy"],
    "close_pairs": clustering.CLOSE_PAIRS,
    "vorticity_flatness": _OF_STATISTICS["vorticity_flatness"],
    "mesh_imprint": imprint.MESH_IMPRINT,
    "velocity_change": lagged.VELOCITY_CHANGE,
    "velocity_change_flatness": lagged.VELOCITY_CHANGE_FLATNESS,
    "pair_flux": clustering.PAIR_FLUX,
    **profiles.PROFILE_TERMS,
}
for name in ADDED.keys() & TERMS:
    raise InputError(f"the name {name} is taken; rename statistics/entries/{name}.py")
TERMS = {name: by_species(term) for name, term in (TERMS | _OF_STATISTICS).items()}

NAMED = {
    "full_state": ("flow_state", "particle_velocity", "particle_position"),
    "both_spectra": ("flow_spectrum", "particle_spectrum"),
    "all_spectra": ("flow_spectrum", "particle_spectrum", "density_spectrum"),
    "particle_spectrum": ("particle_spectrum",),
    "one_component": ("particle_spectrum_1",),
    "amplitude_phase": ("flow_modes", "particle_modes"),
    "amplitude_only": ("flow_amplitude", "particle_amplitude"),
    "phase_only": ("flow_phase", "particle_phase"),
}
