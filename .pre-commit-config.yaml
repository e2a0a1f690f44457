# Run `pre-commit install` once. The hooks use the tools that `make lint` installs, so they agree with CI.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^hpc_sgs/.*\.py$
        pass_filenames: false
      - id: layers
        name: imports point down the layers
        entry: .venv/bin/lint-imports --no-cache
        language: system
        files: ^hpc_sgs/.*\.py$
        pass_filenames: false
