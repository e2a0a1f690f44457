"""Lists of three for the box and its meshes."""

import pytest

from hpc_sgs.config import sizes
from hpc_sgs.config.datasets import dataset_layout, dataset_name
from hpc_sgs.config.loader import config_from_text, dump_config, load_config
from hpc_sgs.config.meshes import cubic_mesh
from hpc_sgs.config.variants import training_problems
from hpc_sgs.errors import InputError
from hpc_sgs.sweep.cost import core_hours

BOX = ["flow.length=[12,6,6]", "dns.n=[32,16,16]", "les={n: [16,8,8], other_meshes: [[12,6,6]]}"]


def test_a_cube_is_the_same_however_it_is_written(smoke_3d_config):
    lists = [
        "flow.length=[6,6,6.0]",
        "dns.n=[16,16,16]",
        "les={n: [8,8,8], other_meshes: [[6,6,6]]}",
    ]
    short, long = (load_config(smoke_3d_config, each) for each in (["flow.length=6"], lists))
    assert dump_config(long) == dump_config(short)
    assert dataset_name(long) == dataset_name(short)
    assert dataset_layout(long).format_version == 2


def test_a_box_with_cases_comes_back_from_its_text(smoke_3d_config):
    config = load_config(smoke_3d_config, [*BOX, "train.cases=[{}, {les.n: [12,6,6]}]"])
    assert config_from_text(dump_config(config), "stored") == config
    problems = training_problems(config)
    assert [n for _, n in problems] == [(16, 8, 8), (12, 6, 6)]
    assert {dataset_name(own) for own, _ in problems} == {dataset_name(config)}
    assert dataset_layout(config).format_version == 3


def test_twice_the_box_needs_twice_as_much(smoke_3d_config):
    cube = load_config(smoke_3d_config, ["flow.length=6"])
    double = load_config(smoke_3d_config, [*BOX, "particles.count=400"])
    assert core_hours([double]) == pytest.approx(2 * core_hours([cube]))
    assert sizes.dataset_bytes(double) == pytest.approx(2 * sizes.dataset_bytes(cube), rel=0.05)


def test_the_suggested_mesh_has_cubic_cells():
    assert cubic_mesh((0.3, 0.2, 0.2), 6) == (12, 8, 8)
    assert cubic_mesh(0.7, 6) == 6
    assert cubic_mesh((1, 1, 2**0.5), 6) is None


def test_a_band_may_hold_only_modes_of_the_long_side(smoke_3d_config):
    band = "flow.forcing.band=[0.4,0.6]"
    load_config(smoke_3d_config, [*BOX, band])
    with pytest.raises(InputError, match="holds no mode"):
        load_config(smoke_3d_config, [band])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["les.n=8"], r"les.n gives cells .* needs cubic cells.* such as \[16, 8, 8\]"),
        (["les.other_meshes=[6]", "train.meshes=[6]"], "train.meshes gives cells"),
        (["train.meshes=[[8,4,4]]"], r"\[\[8, 4, 4\]\], which the DNS does not record"),
        (["dns.n=[32,16,6]"], r"les.n \(\[16, 8, 8\]\) must not be finer than dns.n"),
        (["les.n=[16,8]"], r"les.n has \[16, 8\], but flow.dimensions is 3"),
        (["les.n=[16,8,7]"], "les.n must be even, not 7"),
        (["flow.length=[12,6,0]"], "each item of flow.length must be greater than 0"),
        (["flow.length=[12,6,1e300]"], "flow.length must lie between"),
        (["flow.forcing.band=[1,3]"], r"needs les.n above \[12, 6, 6\]"),
        (["dns.n=[32,16,400]"], "makes the 32x16x400 DNS unstable"),
        (["tracks.file=tracks.h5"], "flow.length must be one number, since tracks"),
        (["flow.length=[9,6,6]", "les.n=[12,8,8]", "dns.start.kind=taylor_green"], "multiples"),
    ],
)
def test_what_cannot_be_served_is_refused(smoke_3d_config, changes, message):
    with pytest.raises(InputError, match=message):
        load_config(smoke_3d_config, [*BOX, *changes])


@pytest.mark.parametrize(
    ("change", "message"),
    [("dns.n=[32,32,32]", "flow.dimensions is 2"), ("flow.length=[2,1]", "must be a square")],
)
def test_2d_needs_a_square(smoke_config, change, message):
    with pytest.raises(InputError, match=message):
        load_config(smoke_config, [change])
