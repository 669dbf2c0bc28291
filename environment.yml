# For Binder. postBuild installs the package and its notebook tools, at the pinned versions.
name: hawkes-inhib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - jupyterlab
