# conda env create -f environment.yml, in this folder. conda-forge builds heyoka for Windows and
# macOS too, where pip has none. The lower bounds are those of pyproject.toml.
name: dengue
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14  # on 3.14, rebop needs a release that the baselines were not made with
  - heyoka.py>=7.8,<8
  - fonttools>=4.50,<5
  - ipykernel>=6.29,<8
  - ipython>=8.18,<10
  - ipywidgets>=8.1,<9
  - jinja2>=3.1.5,<4
  - joblib>=1.4,<2
  - jupyterlab>=4.2,<5
  - latex2mathml>=3.77,<4
  - lazy-loader>=0.4,<1
  - markdown-it-py>=4.1,<5
  - markupsafe>=2.1,<4
  - matplotlib>=3.9,<4
  - mdit-py-plugins>=0.6.1,<1
  - mpmath>=1.3,<2
  - nbclient>=0.10,<1
  - nbformat>=5.9,<6
  - nbval>=0.11,<0.12
  - nh3>=0.2.18,<1
  - numpy>=2,<3
  - pandas>=3,<4
  - papermill>=2.6,<3
  - pillow>=10
  - psutil>=6
  - pygments>=2.17,<3
  - pytest>=8,<10
  - python-calamine>=0.3,<1
  - python-libsbml>=5.20,<6
  - pyyaml>=6,<7
  - scipy>=1.15,<2
  - sympy>=1.14,<2
  - tqdm>=4.66,<5
  - xarray>=2024.7  # for rebop
  - pip
  - pip:  # what conda-forge lacks
      - rebop>=0.9.2,<0.10
      - ziamath>=0.12
      - -e .
