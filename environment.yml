# Python, R and every library that functs_bridge needs, ready built.
# docs/install.md says how to use this file. ./run reads its dependencies too.
name: functs-bridge
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13
  # rpy2 is built for one minor version of R, and so chooses it.
  - rpy2
  - r-base
  - r-fda
  - r-vars
  - charset-normalizer
  - click
  - jinja2
  - joblib
  - matplotlib-base
  - numpy
  - pandas
  - python-tzdata
  - rich
  - scipy
  - threadpoolctl
  - py-xgboost=*=cpu*
  # The extras: Excel, Parquet, holidays, and ETS and ARIMA.
  - openpyxl
  - pyarrow
  - holidays
  - statsmodels
  # To install the package itself, from a folder or a git URL.
  - pip
  - setuptools
  - wheel
