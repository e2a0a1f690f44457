import configparser
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
CITATION = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))


def test_the_citation_names_this_release():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    ours = setup["metadata"]
    assert CITATION.keys() >= {"cff-version", "message", "title", "authors"}
    assert (CITATION["title"], CITATION["version"]) == (ours["name"], ours["version"])
    assert (CITATION["authors"], CITATION["license"]) == (
        [{"name": ours["author"]}],
        ours["license"],
    )


def test_the_citation_gives_the_paper_as_the_readme_does():
    readme, (paper,) = (
        " ".join((ROOT / "README.md").read_text("utf-8").split()),
        CITATION["references"],
    )
    assert paper["title"] in readme
    assert all(f"{a['given-names']} {a['family-names']}" in readme for a in paper["authors"])
