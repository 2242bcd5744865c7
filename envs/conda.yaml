# The pinned versions as a conda environment. From the top of the checkout:
#   conda env create --file envs/conda.yaml && conda activate kohdesign && pip install --no-deps -e .
# Run snakemake in it. Snakemake's own --sdm conda is refused.
name: kohdesign
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
