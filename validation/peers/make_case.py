"""Make a conformance case like a given one, with other random fields, weights and settings.

pip install jax        # in an environment of its own
python validation/peers/make_case.py tests/cases/box.npz new/box.npz --seed 1 viscosity=0.02
pytest tests/test_conformance.py --cases new

The sizes stay those of the given case. A setting is one of its numbers, or a list with commas.
"""

import argparse
from pathlib import Path

import jax
import jax_reference
import jax_reference_3d
import jax_reference_channel
import numpy as np

jax.config.update("jax_enable_x64", True)


def plain(values):
    return tuple(values.tolist()) if values.ndim else values.item()


class Peer:
    """One of the three models, with a case's settings."""

    def __init__(self, case):
        self.is_channel, boxes = "cells" in case, {2: jax_reference, 3: jax_reference_3d}
        self.model = jax_reference_channel if self.is_channel else boxes[len(case["u0"])]
        self.physics = self.model.Physics(*(plain(case[k]) for k in self.model.Physics._fields))
        if self.is_channel:
            self.extra = self.model.Particles(case["tau_p"], case["diameter"], case["mass"])
        else:
            self.extra = case["forcing"]

    def solenoidal(self, u):
        if self.model is jax_reference:
            return np.asarray(self.model.damp_and_project(self.physics, 0 * u, u))
        return np.asarray(self.model.project(self.physics, jax.numpy.asarray(u)))

    def loss(self, theta, start, reference, sampling, term):
        targets = np.array([self.model.observe(self.physics, term, state) for state in reference])
        given = self.physics, theta, self.extra, start
        if self.is_channel:
            return self.model.window_loss(*given, {term: targets}, {term: 1.0})
        targets = targets.reshape(-1, 2, *targets.shape[1:])
        return self.model.window_loss(*given, {term: targets}, {term: 1.0}, sampling == "stages")


def remade(case, rng):
    peer, theta = Peer(case), {"u": {}, "p": {}}
    for name in (name for name in case if name.startswith("theta_") or name in ("u0", "v0")):
        case[name] = case[name] + 0.3 * case[name].std() * rng.standard_normal(case[name].shape)
        if name.startswith("theta_"):
            theta[name[6]][name[8:]] = case[name]
    case["u0"] = peer.solenoidal(case["u0"])
    start = case["u0"], case["v0"].T, case["x0"].T
    reference = [(u, v.T, x.T) for u, v, x in zip(*(case[f"ref_{k}"] for k in "uvx"), strict=True)]
    for prefix in [name.removesuffix(".J") for name in case if name.endswith(".J")]:
        differentiated = jax.value_and_grad(peer.loss, has_aux=True)
        (case[f"{prefix}.J"], (u, v, x)), slopes = differentiated(
            theta, start, reference, *prefix.split(".")
        )
        case |= {f"{prefix}.theta_{net}.{k}": w for net in slopes for k, w in slopes[net].items()}
    return case | {"final_u": u, "final_v": v.T, "final_x": x.T}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("like", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_intermixed_args()
    case = dict(np.load(args.like))
    for key, _, text in (each.partition("=") for each in args.settings):
        if key not in case:
            parser.error(f"{args.like} has no {key}")
        case[key] = (
            np.array(text.split(","), float).reshape(case[key].shape).astype(case[key].dtype)
        )
    args.out.parent.mkdir(parents=True, exist_ok=True)
    np.savez(args.out, **remade(case, np.random.default_rng(args.seed)))
