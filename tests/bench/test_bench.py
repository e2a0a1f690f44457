"""The benchmarks run and report. How fast is for the benchmarks to say, not for a test."""

import json
import shlex
import sys

import pytest

from hpc_sgs.bench import processes, turnover
from hpc_sgs.bench.channel import channel_window
from hpc_sgs.bench.window import window_task
from hpc_sgs.cli.main import main

WINDOW = ["bench", "window", "--precision", "float32", "--sampling", "steps", "--json"]


def test_the_window_is_timed_and_set_against_another_code(capsys):
    peer = shlex.join([sys.executable, "-c", "import sys; print(len(sys.argv[1] + sys.argv[2]))"])
    assert main([*WINDOW, "--against", peer]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["seconds"] > 0
    assert figures["speed_up"] == pytest.approx(12 / figures["seconds"])
    assert figures["share_of_peak"] == pytest.approx(figures["gflops"] / figures["peak_gflops"])


def test_a_peer_that_gives_no_time_is_refused(capsys):
    assert main([*WINDOW, "--against", "echo"]) == 2
    assert "gave no time" in capsys.readouterr().err


def test_the_timed_window_works_every_weight():
    gradient = window_task(particles=20, steps=2, langevin=True)().gradient
    assert all(values.all() for name, values in gradient.items() if "/W" in name)


def test_a_worker_runs_real_stages_in_a_process_of_its_own(tmp_path):
    settings = processes._settings(str(tmp_path), 0.2, steps=2, batch=2, iterations=1)
    settings["particles"]["count"] = 200
    figures = processes._work("stages", settings=settings, names=["dns", "train"])
    assert figures.keys() == {"seconds", "megabytes"}
    assert min(figures.values()) > 0


def test_the_rate_counts_the_products_that_the_kernels_do():
    from hpc_sgs import NeuralClosure
    from hpc_sgs.bench.window import network_flops, paper_physics

    bound = NeuralClosure.untrained().bind(paper_physics(32, 0.01), 2000, float)
    products = 0
    for net, samples, outputs in (
        (bound.stress_network, 1024, 3),
        (bound.particle_network, 2000, 2),
    ):
        features = net._maps[0].shape[1]
        products += samples * 20 * (3 * features + 2 * 20 + outputs)
    assert network_flops() == 2 * 3 * 4 * 40 * products


def test_a_turnover_is_timed_for_the_dns_and_each_les(monkeypatch, capsys):
    monkeypatch.setattr(turnover, "best_seconds", lambda *steps, repeats: [1.0] * len(steps))
    assert main(["bench", "turnover", "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    # A step of the LES spans four of the DNS.
    assert figures["space, 32x32x32"]["speed_up"] == pytest.approx(4)
    assert figures["DNS, 128x128x128"]["seconds"] == pytest.approx(1.31 / 0.015)


def test_the_channels_window_works_every_weight_and_only_its_parts_are_offered(capsys):
    gradient = channel_window(n=(8, 8, 8), particles=40, steps=2)().gradient
    assert all(values.any() for values in gradient.values())
    assert main(["bench", "turnover", "--channel"]) == 2
    assert "the parts are window" in capsys.readouterr().err
