# conda env create -f environment.yml && conda activate rdex
# Binder builds from this file too. `make conda` checks it, and a test holds it to pyproject.toml.
name: rdex
channels:
  - conda-forge
dependencies:
  - python=3.12
  - beautifulsoup4>=4.13
  - cloudpickle>=3
  - filelock>=3.12
  - ipykernel>=6.17.1
  - ipywidgets>=7.7
  - joblib>=1.4
  - jupyterlab>=4.2
  - linkify-it-py>=2
  - matplotlib-base>=3.9
  - myst-nb>=1.3
  - nbformat>=5.10
  - numba>=0.61.2
  - numpy>=2.2.6
  - optuna>=4
  - pandas>=2.2.2
  - papermill>=2.6
  - pillow>=10
  - platformdirs>=4
  - pooch>=1.8
  - psutil>=5.9
  - pyarrow>=16
  - pyyaml>=6
  - scipy>=1.15.3
  - seaborn>=0.13.2
  - sphinx>=8.2
  - threadpoolctl>=3.1
  - tqdm>=4.66
  - pip
  - pip:
      - cma>=4
      - coco-experiment>=2.8
      - dukpy>=0.6
      - moocore>=0.1.10
      - pydoe>=1.8
      - pymoo>=0.6.2
      - sphinx-book-theme>=1.4
      - sphinx-mathjax-offline==0.0.2
      - -e .
