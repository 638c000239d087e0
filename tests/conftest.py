import os

os.environ.setdefault("MPLBACKEND", "Agg")

# Tests run side by side, and PyTorch crawls when its threads must wait for a core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
