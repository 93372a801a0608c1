# The hooks use the checkout's own environment, so they run the versions that CI runs.
repos:
  - repo: local
    hooks:
      - {id: ruff-check, name: ruff check, entry: .venv/bin/ruff check --fix --force-exclude, language: system, types_or: [python, jupyter]}
      - {id: ruff-format, name: ruff format, entry: .venv/bin/ruff format --force-exclude, language: system, types_or: [python, jupyter]}
      - {id: clang-format, name: clang-format, entry: .venv/bin/clang-format -i, language: system, files: '\.(cpp|hpp|cu|cuh)$'}
      - {id: mypy, name: mypy, entry: .venv/bin/mypy, language: system, types: [python], pass_filenames: false}
      - {id: layers, name: import layers, entry: .venv/bin/lint-imports, language: system, files: ^trustkit/, pass_filenames: false}
