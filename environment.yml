name: ousv
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  # Snakemake is not on conda-forge, so the pins come through pip.
  - pip:
      - -r requirements.txt
      - -e .
