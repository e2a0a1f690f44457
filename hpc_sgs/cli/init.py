"""`hpc-sgs init`."""

import argparse
from pathlib import Path

from hpc_sgs.cli.arguments import folder
from hpc_sgs.errors import InputError

# In a checkout these are links to the top-level folders; a wheel holds their files.
EXAMPLES = Path(__file__).parent.parent / "examples"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        type=folder,
        nargs="?",
        default=Path(),
        metavar="DIR",
        help="where configs/ and jobs/ go (default: here); files that exist are kept",
    )


def run(args: argparse.Namespace) -> int:
    if args.folder.exists() and not args.folder.is_dir():
        raise InputError(f"{args.folder} is a file, not a folder")
    sources = [path for name in ("configs", "jobs") for path in (EXAMPLES / name).rglob("*.*")]
    written = 0
    for source in sorted(sources):
        target = args.folder / source.relative_to(EXAMPLES)
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.touch(0o777 if source.read_bytes().startswith(b"#!") else 0o666)
            target.write_bytes(source.read_bytes())
            written += 1
        elif target.read_bytes() != source.read_bytes():
            print(f"kept your {target}, which differs from the example")
    print(f"wrote {written} files in {args.folder / 'configs'} and {args.folder / 'jobs'}")
    print("try, from there: hpc-sgs run configs/smoke.yaml --out runs/smoke")
    return 0
