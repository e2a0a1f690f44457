"""How Sphinx builds the site from pages that also read as plain files."""

import re
from pathlib import Path

import hpc_sgs

project, html_title, html_theme = "hpc-sgs", "hpc-sgs", "furo"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role, html_show_copyright = "code", False
autodoc_typehints = "none"
DOCS = Path(__file__).resolve().parent


def complete(app, page, source):
    def on_the_site(link):
        """A file of the repository that is no page keeps only the link's words."""
        target = ((DOCS / page).parent / link[2]).resolve()
        return link[1] if target.exists() and not target.is_relative_to(DOCS) else link[0]

    if page == "index":
        readme = re.sub(r"\]\((?!\w+:|#)", "](../", (DOCS.parent / "README.md").read_text("utf-8"))
        source[0] = readme.replace("](../docs/", "](") + "\n" + source[0]
    source[0] = re.sub(r"\[([^\]]+)\]\((\.\./[^)#]+)[^)]*\)", on_the_site, source[0])
    if page == "reference/python":
        kinds = {
            n: "class" if isinstance(getattr(hpc_sgs, n), type) else "function"
            for n in hpc_sgs.__all__
        }
        entries = "".join(f".. auto{kind}:: hpc_sgs.{name}\n" for name, kind in kinds.items())
        source[0] += f"\n```{{eval-rst}}\n{entries}```\n"


def setup(app):
    app.connect("source-read", complete)
