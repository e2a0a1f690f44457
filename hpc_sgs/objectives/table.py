"""The terms and the paper's named combinations. A new term is a line here."""

from hpc_sgs.objectives import (
    clustering,
    energy,
    flatness,
    imprint,
    lagged,
    modal,
    pointwise,
    spectral,
)

TERMS = {
    "flow_state": pointwise.FLOW_STATE,
    "particle_velocity": pointwise.PARTICLE_VELOCITY,
    "particle_position": pointwise.PARTICLE_POSITION,
    "flow_spectrum": spectral.FLOW_SPECTRUM,
    "particle_spectrum": spectral.PARTICLE_SPECTRUM,
    "particle_spectrum_1": spectral.PARTICLE_SPECTRUM_1,
    "density_spectrum": spectral.DENSITY_SPECTRUM,
    "flow_amplitude": modal.FLOW_AMPLITUDE,
    "particle_amplitude": modal.PARTICLE_AMPLITUDE,
    "flow_modes": modal.FLOW_MODES,
    "particle_modes": modal.PARTICLE_MODES,
    "flow_phase": modal.FLOW_PHASE,
    "particle_phase": modal.PARTICLE_PHASE,
    "component_energies": energy.COMPONENT_ENERGIES,
    "flow_energy": energy.FLOW_ENERGY,
    "particle_energy": energy.PARTICLE_ENERGY,
    "close_pairs": clustering.CLOSE_PAIRS,
    "vorticity_flatness": flatness.VORTICITY_FLATNESS,
    "mesh_imprint": imprint.MESH_IMPRINT,
    "velocity_change": lagged.VELOCITY_CHANGE,
}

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
