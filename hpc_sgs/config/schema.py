"""Every setting, with its type, range and default. Times are in the simulation's own units.

Names of terms and closures are checked against their tables, in `method_checks`.
"""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    create_model,
    with_config,
)
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from hpc_sgs.config.section import (
    Count,
    Decay,
    Even,
    Natural,
    NonNegative,
    Positive,
    Section,
    Share,
    source_modules,
)
from hpc_sgs.config.yaml_text import plain
from hpc_sgs.grid import PerAxis, short_form

UnitName = Annotated[str, Field(max_length=16)]
AtWall = Literal["rebound", "deposit"]
Stretch = Annotated[float, Field(ge=0, le=5)]
Precision = Literal["float32", "float64"]


def _per_axis(number: Any) -> PlainValidator:
    """One number, or a list that becomes a tuple. Equal numbers become one, as in `Physics`."""
    rules = ConfigDict(strict=True, allow_inf_nan=False)
    one = TypeAdapter(number, config=rules)
    each = TypeAdapter(Annotated[list[number], Field(min_length=2, max_length=3)], config=rules)

    def validated(value: Any) -> PerAxis:
        if isinstance(value, list | tuple):
            return short_form(tuple(each.validate_python(list(value))))
        return one.validate_python(value)

    return PlainValidator(validated)


Sides = Annotated[PerAxis, _per_axis(Positive)]
# `meshes.axis_conflicts` asks for even counts, but not between walls.
Cells = Annotated[PerAxis, _per_axis(Annotated[int, Field(ge=2)])]


class Forcing(Section):
    amplitude: NonNegative = Field(
        0.5, description="steady 2D forcing of the vorticity, on each mode of the band"
    )
    band: list[Positive] = Field(
        [6.0, 10.0], min_length=2, max_length=2, description="lowest and highest forced box mode"
    )
    seed: Natural = Field(0, description="fixes the steady force's phases, which all runs share")
    power: NonNegative = Field(
        0.0,
        description="energy put into the band per unit time and mass; the mean dissipation rate",
    )


class Flow(Section):
    dimensions: Annotated[int, Field(ge=2, le=3)] = Field(
        2, description="2D or 3D; the column for 3D has the defaults that change with it"
    )
    length: Sides = Field(
        16 * math.pi, description="side of the periodic box, or in 3D its sides along x, y and z"
    )
    walls: bool = Field(
        False, description="a channel, with walls across y; each of the next three implies it"
    )
    bulk_reynolds: Positive | None = Field(
        None, description="a channel's bulk velocity times its half-height, over the viscosity"
    )
    bulk_velocity: Positive | None = Field(
        None, description="a channel's mean velocity along x, which is held fixed"
    )
    pressure_gradient: Positive | None = Field(
        None, description="-dp/dx over the density, which drives a channel in place of a flow rate"
    )
    viscosity: NonNegative = Field(0.0, description="kinematic viscosity")
    hyperviscosity: NonNegative = Field(
        1.82e-3, description="coefficient of the squared Laplacian, which damps small scales"
    )
    hypofriction: NonNegative = Field(
        2.82e-6,
        description="coefficient of the Laplacian to the power -4, which damps large scales in 2D",
    )
    bottom_drag: NonNegative = Field(0.0, description="rate of a linear drag on the flow")
    gravity: list[float] = Field([], description="acceleration of gravity; it acts on particles")
    density: Positive | None = Field(
        None, description="density of the fluid; see `particles.density`"
    )
    decaying: bool = Field(False, description="no forcing, and runs are compared from their start")
    forcing: Forcing = Forcing()
    drivings: Annotated[dict[str, dict[str, Any]], BeforeValidator(plain)] = Field(
        {}, description="further forces on the flow, each by its name with its settings"
    )


@with_config(ConfigDict(extra="forbid", strict=True, allow_inf_nan=False))
class SpeciesEntry(TypedDict, total=False):
    stokes: NonNegative
    tau_p: Positive
    diameter: Positive
    mass_loading: NonNegative
    at_wall: AtWall


class Distribution(Section):
    kind: Literal["log_normal", "rosin_rammler"] | None = Field(
        None, description="spreads the diameters about the one size that `particles` gives"
    )
    spread: Annotated[float, Field(gt=1, le=20)] | None = Field(
        None, description="geometric standard deviation, or Rosin and Rammler's exponent"
    )
    classes: Annotated[int, Field(ge=2, le=100)] = Field(
        5, description="species into which it is cut, each with an equal share"
    )
    by: Literal["mass", "number"] = Field(
        "mass", description="what is distributed, and shared equally by the classes"
    )


class Particles(Section):
    count: Natural = Field(
        2000, description="number of particles of each species; 0 gives a single-phase flow"
    )
    stokes: Positive = Field(
        0.8,
        description="Stokes number: tau_p times the particle-free rms vorticity; in a channel, St+",
    )
    tau_p: Positive | None = Field(
        None, description="the particles' relaxation time; overrules `particles.stokes`"
    )
    diameter: Positive | None = Field(
        None,
        description="diameter of a particle; with both densities, it sets tau_p by Stokes's law",
    )
    density: Positive | None = Field(
        None, description="density of a particle; with `flow.density`, it sets the buoyancy"
    )
    drag: str = Field(
        "stokes", description="the drag law; `schiller_naumann` needs `particles.diameter`"
    )
    mass_loading: NonNegative = Field(
        0.007, description="the particles' mass divided by the fluid's; 0 gives one-way coupling"
    )
    tracers: bool = Field(False, description="particles with no inertia, which need no short step")
    species: Annotated[list[SpeciesEntry], BeforeValidator(plain)] = Field(
        [], max_length=100, description="several sizes, each by `stokes`, `tau_p` or `diameter`"
    )
    distribution: Distribution = Distribution()
    at_wall: AtWall = Field("rebound", description="what a particle does where it touches a wall")
    interpolation: Literal["linear", "solenoidal"] | None = Field(
        None, description="how particles see the flow; default linear, unless the closure differs"
    )
    integrator: Literal["explicit", "exponential"] | None = Field(
        None, description="how the drag is stepped; default explicit wherever that is stable"
    )


class Start(Section):
    energy: NonNegative = Field(130.0, description="kinetic energy of the random start")
    peak: Positive = Field(4.0, description="box mode at which the random start's spectrum peaks")
    kind: Literal["random", "taylor_green"] = Field(
        "random", description="start from a random field or from the Taylor-Green vortex"
    )
    spectrum: list[Annotated[list[Positive], Field(min_length=2, max_length=2)]] = Field(
        [], description="[k, E(k)] pairs of the start, in place of its `energy` and `peak`"
    )


class SpinUp(Section):
    min_time: NonNegative = Field(50.0, description="least duration of the spin-up")
    max_time: NonNegative = Field(350.0, description="the spin-up ends here even if still drifting")
    tolerance: Positive = Field(0.01, description="drift allowed in the running mean of the energy")


class Dns(Section):
    n: Cells = Field(256, description="cells on a side, or in 3D along x, y and z")
    stretch: Stretch = Field(0.0, description="draws a channel's cells towards its walls")
    dt: Positive = Field(3.54e-3, description="time step")
    precision: Precision = Field(
        "float64", description="precision of the solver; snapshots are float32"
    )
    seed: Natural = Field(0, description="fixes the starts and the particles of every run")
    runs: Count = Field(5, description="independent runs, held-out ones included")
    held_out: Natural = Field(
        1, description="how many of the runs, the last ones, training never sees"
    )
    start: Start = Start()
    flow_spin_up: SpinUp = SpinUp()
    particle_spin_up: SpinUp = SpinUp()
    record_time: Positive = Field(175.0, description="recorded duration of each run")
    fields_every: Natural = Field(
        0, description="LES steps between stored fields; 0 is half a step"
    )
    stokes: list[Positive] = Field(
        [], description="one-way coupled Stokes numbers to carry at once"
    )
    subgrid: bool = Field(False, description="also record what a priori training needs")
    folder: str | None = Field(None, description="where datasets are kept; default RUN/dns")
    subdomains: Count = Field(1, description="ranks that share one run")
    pressure_solver: Literal["fft", "multigrid"] = Field(
        "fft", description="`multigrid` now means `fft`, but keeps the name of its dataset"
    )


class Les(Section):
    n: Cells = Field(
        32, description="cells on a side, or in 3D along x, y and z; in a box they must be cubes"
    )
    stretch: Stretch = Field(0.0, description="draws a channel's cells towards its walls")
    step_ratio: Even = Field(8, description="DNS steps in one LES step")
    other_meshes: list[Cells] = Field([], description="more values of `n` for the DNS to record")
    dt: Positive | None = Field(None, description="time step where no DNS is run")
    subdomains: Count = Field(1, description="ranks that share one 3D LES and its gradient")


class ClosureSettings(Section):
    kind: str = Field("neural", description="which closure; a classical kind is tuned, not trained")
    hidden: Count = Field(20, description="units in each hidden layer")
    velocity_scale: Positive = Field(16.0, description="divides the velocity inputs")
    stress_scale: Positive = Field(64.0, description="multiplies the stress outputs")
    acceleration_scale: Positive = Field(
        50.0, description="multiplies the particles' sub-grid acceleration h_p and the drift"
    )
    potential_scale: Positive = Field(
        0.1, description="multiplies the vector potential whose curl the particles see"
    )
    time_scale: Positive = Field(0.1, description="first relaxation time of the Langevin closure")
    film: bool = Field(False, description="modulate the layers by the mesh spacing and tau_p")
    symmetric: bool = Field(
        False,
        description="random symmetry augmentation: a new orientation of the mesh at each step",
    )
    once_a_step: bool = Field(False, description="hold the closure through the stages of a step")
    noise: NonNegative = Field(0.0, description="standard deviation of a random factor on h_p")
    courant_limit: NonNegative = Field(
        0.0, description="softens a scale-free stress where s dt / spacing exceeds it; 0 for never"
    )
    constant: NonNegative | None = Field(
        None, description="coefficient of a classical closure; default tuned"
    )
    backscatter: Share | None = Field(
        None, description="fraction of the drained energy that Jansen-Held returns; default tuned"
    )
    deconvolution: NonNegative | None = Field(
        None, description="strength of the approximate deconvolution; default tuned"
    )
    subgrid_energy: NonNegative | None = Field(
        None, description="coefficient of a classical random velocity's energy; default tuned"
    )
    subgrid_time: NonNegative | None = Field(
        None, description="coefficient of a classical Langevin model's time; default tuned"
    )

    @property
    def is_scale_free(self) -> bool:
        """Whether it is learned in units of the local speed and the cell, and so has no others."""
        return self.kind in ("scale_free", "scale_free_langevin", "seen_flow")


class Chains(Section):
    iterations: Natural = Field(0, description="ADAM steps on mean statistics, after the windows")
    statistics: dict[str, Positive] = Field(
        {
            "flow_spectrum": 1.0,
            "particle_spectrum": 0.5,
            "component_energies": 1.0,
            "flow_energy": 1.0,
            "particle_energy": 1.0,
        },
        min_length=1,
        description="the statistics to match, with their weights",
    )
    count: Count = Field(4, description="chains, each advanced by one window in an iteration")
    steps: Count = Field(20, description="LES steps by which an iteration advances a chain")
    every: Count = Field(1, description="LES steps between the states that are sampled")
    lag: Count = Field(1, description="LES steps over which `velocity_change` is taken")
    learning_rate: Positive = Field(3e-3, description="ADAM's learning rate")
    decay: Share = Field(
        0.8, description="last fraction of the iterations, in which the learning rate falls to zero"
    )
    beta1: Decay = Field(0.5, description="ADAM's first-moment decay")
    beta2: Decay = Field(0.99, description="ADAM's second-moment decay")
    own_share: Share = Field(0.05, description="weight of a chain's own error against the mean's")
    memory: Decay = Field(0.8, description="decay of the running mean error in an iteration")
    asymmetry: NonNegative = Field(
        0.0, description="weight of the stress's change with orientation"
    )
    average: Decay = Field(
        0.0, description="last fraction of the iterations, whose mean weights the model gets"
    )
    look_ahead: NonNegative = Field(
        0.0, description="iterations by which the running mean error is extrapolated"
    )
    nudge: Share = Field(
        0.0, description="share of a channel's error in mean velocity removed after each segment"
    )
    feeding: NonNegative = Field(
        0.0, description="weight of the penalty on a stress that feeds a channel's strong eddies"
    )
    particles: Count | None = Field(
        None, description="of each species in a channel's chain; default `particles.count`"
    )
    life: NonNegative = Field(
        0.0, description="mean time in h/u_tau until a channel's particle is reseeded; 0 for never"
    )


class Validation(Section):
    every: Natural = Field(0, description="iterations between checks; 0 keeps the last weights")
    starts: Count = Field(2, description="long runs in a check, from training states")
    discard_time: NonNegative = Field(
        10.0, description="spin-up, which is left out at the start of each long run"
    )
    time: Positive = Field(50.0, description="time averaged in each long run, after its spin-up")


class Train(Section):
    objective: str | dict[str, Positive] = Field(
        "both_spectra", description="a named objective, or terms with their weights"
    )
    term_file: str | None = Field(None, description="a Python file with terms of your own")
    start_from: str | None = Field(
        None, description="a model file or a shipped closure, whose weights training begins with"
    )
    frozen: Literal["stress", "potential"] | None = Field(
        None, description="the network of a seen-flow closure that training leaves as it is"
    )
    normalize: bool = Field(True, description="divide each term by its mean with no closure")
    shell_weights: list[NonNegative] | None = Field(
        None, description="weight of shells 0, 1, ...; the last holds for all higher ones"
    )
    taper: Literal["none", "parzen"] = Field("none", description="window applied before transforms")
    sampling: Literal["steps", "stages"] = Field("steps", description="states that the loss meets")
    steps: Count = Field(40, description="LES steps in a window")
    batch: Count = Field(100, description="windows in an iteration")
    paths: Count = Field(1, description="noise paths for each window of a stochastic closure")
    iterations: Natural = Field(1000, description="ADAM steps on windows from DNS starts")
    learning_rate: Positive = Field(1e-3, description="ADAM's learning rate")
    decay: Share = Field(
        0.0, description="last fraction of the iterations, in which the learning rate falls to zero"
    )
    beta1: Decay = Field(0.9, description="ADAM's first-moment decay")
    beta2: Decay = Field(0.999, description="ADAM's second-moment decay")
    clip: Positive | None = Field(3.0, description="largest gradient norm, in recent median norms")
    noise: NonNegative = Field(
        0.0, description="noise on the particle data, as a fraction of a velocity component's rms"
    )
    subset: Annotated[float, Field(gt=0, le=1)] = Field(
        1.0, description="fraction of the particles that the loss sees"
    )
    meshes: list[Cells] = Field([], description="recorded meshes to train on; default `les.n`")
    stokes: list[Positive] = Field([], description="Stokes numbers to train on, each with its DNS")
    cases: list[dict[str, Any]] = Field([], description="changes to the flow, each with its DNS")
    precision: Precision = Field(
        "float64", description="precision of the windows; ADAM is always float64"
    )
    seed: Natural = Field(0, description="fixes the first weights and every draw of training")
    memory_mb: Positive = Field(240.0, description="a window's budget; past it steps are run again")
    chains: Chains = Chains()
    validation: Validation = Validation()


class Evaluate(Section):
    starts: Count = Field(4, description="long runs for each model, from held-out states")
    discard_time: NonNegative = Field(
        44.0, description="spin-up, which is left out at the start of each long run"
    )
    time: Positive = Field(131.0, description="time averaged in each long run, after its spin-up")
    every: Count = Field(4, description="LES steps between samples")
    baselines: list[str] = Field([], description="classical closures to tune and show")
    rdf_bins: Count = Field(50, description="bins of the radial distribution function")
    rdf_reach: Annotated[float, Field(gt=0, le=0.5)] = Field(
        0.125, description="largest separation in g(r), as a fraction of the box"
    )
    precision: Precision = Field("float64", description="precision of the long runs")
    seed: Natural = Field(0, description="fixes a stochastic closure's noise")
    dns: str | None = Field(
        None, description="another run folder, whose DNS gives the reference data"
    )


class Predict(Section):
    start: str | None = Field(None, description="file with the first flow, particles or both")
    snapshot_interval: NonNegative | None = Field(
        None, description="time between snapshots; 0 keeps only the last; default from the flow"
    )


class Units(Section):
    length: UnitName = Field("", description="name of your unit of length, such as m, for labels")
    time: UnitName = Field("", description="name of your unit of time, such as s, for labels")


class JobSettings(Section):
    checkpoint_seconds: NonNegative = Field(300.0, description="time between checkpoints")


class _Simulation(Section):
    flow: Flow = Flow()
    particles: Particles = Particles()
    dns: Dns = Dns()
    les: Les = Les()


# Each `data/NAME/keys.py` adds the section NAME, and PLACE orders them in config.yaml.
SOURCE_SECTIONS: dict[str, Any] = {
    name: keys.SECTION
    for name, keys in sorted(source_modules("keys").items(), key=lambda each: each[1].PLACE)
}
if TYPE_CHECKING:  # which can't follow a search of folders
    from hpc_sgs.data.flows.keys import FlowSettings
    from hpc_sgs.data.profiles.keys import ProfileSettings
    from hpc_sgs.data.tracks.keys import TrackSettings

    class _WithSources(_Simulation):
        tracks: TrackSettings = TrackSettings()
        flows: FlowSettings = FlowSettings()
        profiles: ProfileSettings = ProfileSettings()
else:
    _sections = {name: (section, section()) for name, section in SOURCE_SECTIONS.items()}
    _WithSources = create_model("_WithSources", __base__=_Simulation, **_sections)


class Config(_WithSources):
    closure: ClosureSettings = ClosureSettings()
    train: Train = Train()
    evaluate: Evaluate = Evaluate()
    predict: Predict = Predict()
    units: Units = Units()
    job: JobSettings = JobSettings()
