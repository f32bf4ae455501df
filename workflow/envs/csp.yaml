# For snakemake --sdm conda: environment.yml without Snakemake and csp, which the rules take from the checkout.
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11
  - jinja2>=3.1
  - jsonschema>=4.20
  - llvmlite>=0.44,<0.51
  - matplotlib>=3.9
  - numba>=0.61,<0.69
  - numpy>=2.0
  - pandas>=2.2.3
  - psutil>=6.0
  - pyyaml>=6.0
  - qutip>=5.3
  - rich>=13.7
  - scipy>=1.14
  - threadpoolctl>=3.5
  - typer>=0.21.1
  - pip
  - pip:
      - physics-tenpy>=1.1.1,<1.2
