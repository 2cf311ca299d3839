# For Binder and conda. The requirements themselves are in pyproject.toml.
name: simeqlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -e .[lab]
