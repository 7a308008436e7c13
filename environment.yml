# conda env create -f environment.yml, in this folder. The conda step is untested: it only
# provides Python, and pip installs the same pinned list as `make install`.
name: dengue
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
