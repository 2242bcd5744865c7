import os

# Each worker has one core, and libraries that spin on more threads slow each other many times over.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
