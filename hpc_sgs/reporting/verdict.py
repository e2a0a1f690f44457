"""A few sentences on what a closure gets right and wrong, and whether its runs were long enough."""

from collections.abc import Iterator, Sequence

from hpc_sgs.plotting.digits import significant, with_error
from hpc_sgs.reporting.case import beyond_training
from hpc_sgs.reporting.channel_verdict import channel_findings
from hpc_sgs.reporting.findings import (
    Finding,
    contest,
    findings,
    graded,
    margin_of,
    relative_error,
    untested,
)
from hpc_sgs.reporting.rows import OWN, Row
from hpc_sgs.reporting.words import counted, listed, sentence, with_unit
from hpc_sgs.statistics.axes import TIME
from hpc_sgs.statistics.statistic import TOLERANCE
from hpc_sgs.statistics.table import ENERGIES, LEADING, STATISTICS

# With fewer independent samples than this, not even a 95% interval can be trusted.
_FEWEST_SAMPLES = 5


def verdict(rows: Sequence[Row]) -> list[str]:
    """On the closure among the rows of one case. Each item is a short paragraph."""
    closure = next(row for row in rows if row.key == "closure")
    others = [row for row in rows if row.key not in ("dns", "closure")]
    if closure.statistics.blew_up:
        said = [_blow_up(closure, others)]
    elif closure.has_reference:
        found = findings(closure)
        said = [
            *(channel_findings(closure, others) if closure.setting.walls else ()),
            f"{_right(closure, found)} {_wrong(closure, found)}",
            " ".join(_against_others(closure, others)),
            _long_enough_to_tell(closure, found),
        ]
    elif closure.setting.walls:
        said = [*channel_findings(closure, others), _long_enough(closure)]
    else:
        said = [_what_was_found(closure, others), _by_species(closure), _long_enough(closure)]
    return [*filter(None, [_support(closure), *said, _standing(closure)])]


def run_verdict(rows: Sequence[Row]) -> list[str]:
    """On a run's main case, and in a sentence on each other case."""
    others = [row for row in rows if row.case_number and row.key == "closure"]
    said = " ".join(f"In the case {row.case_label} it {in_brief(row, False)}." for row in others)
    return verdict([row for row in rows if not row.case_number]) + [said] * bool(said)


def warnings_of(rows: Sequence[Row]) -> list[str]:
    return [*dict.fromkeys(k for row in rows for k in row.setting.warnings + row.setting.misses)]


def in_brief(row: Row, names_the_worst: bool = True) -> str:
    """The rest of a sentence whose subject is the model."""
    if row.statistics.blew_up:
        return f"blew up in {row.statistics.runs_blown_up} of {row.statistics.runs} runs"
    if not row.has_reference:
        return f"has no reference data, and gives {listed([*_values(row)])}"
    found = findings(row)
    right, wrong, unsettled = (graded(found, grade) for grade in ("right", "wrong", "unsettled"))
    text = f"gets {len(right)} of {counted(len(found), 'statistic')} right and {len(wrong)} wrong"
    if wrong and names_the_worst:
        text += f", {'most of all' if wrong[1:] else 'namely'} {_with_figure(wrong[0], row)}"
    return text + f", with {len(unsettled)} unsettled" * bool(unsettled)


def phrase(name: str) -> str:
    return STATISTICS[name].phrase


def named(found: Sequence[Finding], most: int = 4, conjunction: str = "and") -> str:
    return listed([each.phrase for each in found], most, conjunction)


def _with_figure(found: Finding, row: Row, in_full: bool = True) -> str:
    figure = {
        "ratio": f"{found.text} times" + f" that of the {row.setting.judge}" * in_full,
        "curve": f"an rms log error of {found.text}",
        "difference": f"off by {found.text}",
    }[found.kind]
    if STATISTICS[found.name].mismatch == "largest":
        figure = f"off by up to {found.text} u_tau"
    return f"{found.phrase} ({figure})"


def _subject(row: Row) -> str:
    return f"The {row.name}" + " closure" * (not row.name.endswith(("closure", "model")))


def _right(row: Row, found: Sequence[Finding]) -> str:
    right, within = graded(found, "right"), f"the {row.setting.judge} to within {TOLERANCE:.0%}"
    if row.setting.walls:
        stress, speed = (STATISTICS[name].tolerance for name in ("wall_stress", "mean_velocity"))
        within += f" ({stress:.0%} for the wall stress, and {speed:g} u_tau for a mean velocity)"
    if not right and not graded(found, "unsettled"):
        return f"{_subject(row)} matches {within} in none of {len(found)} statistics."
    if not right:
        return f"{_subject(row)} is not shown to match {within} in any of {len(found)} statistics."
    text = f"{_subject(row)} matches {within} in {len(right)} of {len(found)} statistics"
    if not row.setting.training_known:
        return f"{text}: {named(right)}."
    trained = [each for each in right if each.is_trained]
    others = [each for each in right if not each.is_trained]
    if not others:
        return f"{text}, but only in what it was {row.trained} on: {named(trained)}."
    if not trained:
        return f"{text}, without being {row.trained} on that: {named(others)}."
    return (
        f"{text}. Of those it was {row.trained} on {named(trained, 3)}, but not on "
        f"{named(others, 4, 'or')}."
    )


def _wrong(row: Row, found: Sequence[Finding]) -> str:
    if not (wrong := graded(found, "wrong")):
        return "None is shown to be wrong." if graded(found, "unsettled") else "None is wrong."
    first_ratio = next((each for each in wrong if each.kind == "ratio"), None)
    worst = listed([_with_figure(each, row, each is first_ratio) for each in wrong[:3]])
    text = f"It gets {len(wrong)} wrong{', most of all' if len(wrong) > 3 else ':'} {worst}."
    trained = [each for each in wrong if each.is_trained]
    if not row.setting.training_known:
        return text
    if len(wrong) == 1:
        return f"{text} It was {'not ' * (not trained)}{row.trained} on that."
    which = "all" if len(trained) == len(wrong) else named(trained, 3) or "none"
    return f"{text} Of those {len(wrong)}, it was {row.trained} on {which}."


def _against_others(closure: Row, others: Sequence[Row]) -> Iterator[str]:
    baselines = [row for row in others if row.key not in ("no_model", *OWN)]
    for row in others:
        if row.key == "no_model" and row.statistics.blew_up:
            yield "The LES with no model blew up."
        elif row.key == "no_model":
            yield standing_against(closure, row, "It", "the LES with no model")
        elif row.key in OWN and not row.statistics.blew_up:
            yield standing_against(row, closure, "With tuned noise it", "without")
    if survivors := [row for row in baselines if not row.statistics.blew_up]:
        best = min(survivors, key=lambda row: lead(closure, row))
        among = "baseline" if len(baselines) == 1 else f"best of {len(baselines)} baselines"
        yield standing_against(closure, best, "It", f"the {among} ({best.name})")
    elif baselines:
        yield "Every baseline blew up."


def lead(row: Row, other: Row) -> int:
    closer, further = contest(row, other)
    return len(closer) - len(further)


def standing_against(row: Row, other: Row, subject: str, name: str) -> str:
    closer, further = contest(row, other)
    if not closer and not further:
        return f"{subject} does no better and no worse than {name}, as far as these runs show."
    if not further:
        return f"{subject} does better than {name} in {_count(closer)}, and worse in none."
    worse = named(further, 3)
    if not closer:
        return f"{subject} does worse than {name} in {worse}, and better in nothing."
    return f"{subject} does better than {name} in {_count(closer)}, and worse in {worse}."


def _count(found: Sequence[Finding]) -> str:
    return found[0].phrase if len(found) == 1 else f"{len(found)} statistics"


def _long_enough_to_tell(row: Row, found: Sequence[Finding]) -> str:
    unsettled, setting = graded(found, "unsettled"), row.setting
    remedy = _remedy(row, unsettled or found)
    if not any(each.error for each in found):
        return f"The runs give no standard errors, so any of this may be chance. {remedy}"
    sides = {"LES": row.statistics} | ({} if setting.walls else {setting.judge: row.case.dns})
    fewest, whose = min((entry.independent_samples or 0, name) for name, entry in sides.items())
    if fewest < _FEWEST_SAMPLES and not setting.decaying:
        return (
            f"The runs were too short to tell, so all of this is tentative: {_leading(row)} of the "
            f"{whose} has only {_samples(fewest)}. {remedy}"
        )
    if unsettled:
        return (
            f"The runs were too short to settle {len(unsettled)} of the {len(found)}: "
            f"{named(unsettled, 3)}. {remedy}"
        )
    return "The runs were long enough to settle every statistic, with 95% confidence."


def _remedy(row: Row, found: Sequence[Finding]) -> str:
    """More of the LES, of the reference data or of both, as their errors call for."""
    if row.setting.decaying:
        return "The flow decays, so only more runs help: raise dns.held_out and evaluate.starts."
    if row.setting.walls:
        drifts = any(STATISTICS[each.name].drifts for each in found)
        more = (
            "Only more runs fix a concentration: raise evaluate.starts, and those of the reference."
        )
        return more if drifts else "Raise evaluate.time."
    sides = (row.statistics, row.case.dns)
    noise = [sum(relative_error(side.score(each.name)) ** 2 for each in found) for side in sides]
    les, reference = (
        own >= sum(noise) / 4 or (side.independent_samples or 0) < _FEWEST_SAMPLES
        for side, own in zip(sides, noise, strict=True)
    )
    said = ["Raise evaluate.time."] * les
    said += [f"The reference data are {'short too' if les else 'short'}."] * reference
    return " ".join(said + [row.setting.judge_remedy] * reference)


def _leading(row: Row) -> str:
    return "the wall stress" if row.setting.walls else "the energy"


def _samples(count: float) -> str:
    return counted(max(1, int(count)), "independent sample")


def _values(row: Row) -> Iterator[str]:
    for name in (*ENERGIES, "settling_speed", "re_tau"):
        if (score := row.statistics.score(name)) and score.value is not None:
            powers = STATISTICS[name].powers(row.setting.dimensions)
            number = with_unit(with_error(score.value, score.error), row.setting, powers)
            yield f"{number} for {phrase(name)}" + f" {name}" * (name in ENERGIES)


def _what_was_found(row: Row, others: Sequence[Row]) -> str:
    own, setting = row.statistics, row.setting
    text = f"{_subject(row)} gives {listed([*_values(row)])}"
    text += ", as means over the decay." if setting.decaying else "."
    if own.rdf and own.rdf[0] is not None:
        nearest = with_unit(significant(setting.separation[0], 2), setting, (1, 0))
        crowding = with_error(own.rdf[0], (own.rdf_error or [None])[0])
        text += f" Pairs of particles {nearest} apart are {crowding} times as common as at random."
    for bare in (each.statistics for each in others if each.key == "no_model"):
        if bare.blew_up:
            text += " The LES with no model blew up."
        elif bare.k_u and own.k_u:
            text += (
                f" With no model the flow has {significant(bare.k_u / own.k_u)} times the energy."
            )
    return text


def _by_species(row: Row) -> str:
    """How the first species differs from the last."""
    ends = row.species_rows()[:: max(1, len(row.statistics.species) - 1)]
    said = []
    for part in ends:
        found = [*_values(part)]
        if (rdf := part.statistics.rdf) and rdf[0] is not None:
            error = (part.statistics.rdf_error or [None])[0]
            found.append(f"{with_error(rdf[0], error)} for g(r) of the closest pairs")
        said.append(f"For {part.part_label} alone it gives {listed(found)}.")
    return " ".join(said)


def _long_enough(row: Row) -> str:
    own, graded = row.statistics, (name for name, each in LEADING.items() if each.tolerance)
    scores = [score for name in graded if (score := own.score(name)) and score.value]
    widest = max(
        (margin_of(s.error, s.error95, own) / abs(s.value or 1) for s in scores), default=0
    )
    known = f"known to within {significant(100 * widest, 2)}%, with 95% confidence"
    known = f"{_leading(row)} is {known}" if len(scores) == 1 else f"the energies are {known}"
    samples = own.independent_samples or 0
    if row.setting.decaying:
        found = f"from the scatter of {own.runs} runs {known}"
        found = found if widest else "only the scatter of several runs gives standard errors"
        return f"The flow decays, so {found}." + " Raise evaluate.starts." * (
            not 0 < widest <= TOLERANCE
        )
    if samples < _FEWEST_SAMPLES:
        return (
            f"The run was too short: {_leading(row)} has only {_samples(samples)}, so even the "
            "errors are uncertain. Raise evaluate.time."
        )
    if widest > ((row.setting.walls and STATISTICS["wall_stress"].tolerance) or TOLERANCE):
        return (
            f"The run was too short: {known.replace('known', 'known only')}. Raise evaluate.time."
        )
    return f"The run was long enough{' for the flow' * row.setting.walls}: {known}."


def _blow_up(row: Row, others: Sequence[Row]) -> str:
    time = row.statistics.blow_up_time
    when = f", first at t = {with_unit(significant(time), row.setting, TIME)}" if time else ""
    text = f"{_subject(row)} {in_brief(row)}{when}, so it has no statistics."
    for bare in (each.statistics for each in others if each.key == "no_model"):
        if bare.blew_up:
            text += " So did the LES with no model, so the time step is probably too long."
        else:
            text += (
                " The LES with no model did not in that time, so the closure is unstable here, at "
                "least with this time step."
            )
    return text


def _support(row: Row) -> str:
    """Data that can't support a closure come first, since they put all the rest in doubt."""
    setting = row.setting
    if setting.data_grade in ("", "good"):
        return ""
    return f"Read what follows with caution, because {setting.data_verdict}."


def _standing(row: Row) -> str:
    setting, said = row.setting, []
    if setting.data_grade == "good":
        said.append(sentence(setting.data_verdict))
    if row.has_reference and (names := untested(row)):
        said.append(f"There are no reference data for {listed([*map(phrase, names)], 3)}.")
    if setting.walls and row.has_reference and row.reference.wall_stress_error is None:
        said.append(
            f"The {setting.judge} has no errors of its own, so the flow's are the LES's alone."
        )
    if setting.trained_runs:
        said.append("The closure was trained on these very data, so the figures flatter it.")
    if not setting.training_known:
        said.append("The model file does not record what the closure was trained on.")
    elif row.is_outside_training:
        said.append("The case lies outside the closure's training range, so it may be far off.")
    elif not row.has_reference and (beyond := beyond_training(row.case)):
        said.append(
            f"The mesh suits the closure, but the case differs from its training: {listed(beyond)}."
        )
    elif not row.has_reference:
        said.append("The case lies within the closure's training range.")
    if not row.has_reference and not row.statistics.blew_up:
        said.append("With no reference data, the errors cover sampling and not the closure's bias.")
    return " ".join(said)
