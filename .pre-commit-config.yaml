repos:
  - repo: local
    hooks:
      - id: lint
        name: ./run lint
        entry: ./run lint
        language: system
        pass_filenames: false
        types_or: [python, r, shell]
