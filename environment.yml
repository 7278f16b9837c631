# conda env create -f environment.yml && conda activate rdex
# tests/test_packaging.py holds this list to pyproject.toml.
name: rdex
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - cloudpickle>=3
  - filelock>=3.12
  - ipykernel>=6.29
  - joblib>=1.4
  - matplotlib>=3.9
  - nbconvert>=7.16
  - nbformat>=5.10
  - numba>=0.68,<0.69
  - numpy>=2
  - pandas>=2.2
  - papermill>=2.6
  - pillow>=10
  - platformdirs>=4
  - pooch>=1.8
  - pyarrow>=16
  - pyyaml>=6
  - scipy>=1.13
  - tqdm>=4.66
  - jupyterlab>=4.2
  - pip
  - pip:
      - latex2mathml>=3.77
      - moocore>=0.1.7
      - pymoo>=0.6.2
      - -e .
