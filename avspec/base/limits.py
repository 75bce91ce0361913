"""The largest input that is accepted. Within these, a job needs a few GB of memory at most."""

MAX_POINTS = 200_000
MAX_ORDER = 2_000
MAX_COVARIANCE_ROWS = 8_000
MAX_BIN_NUMBERS = 25_000_000
MAX_GRID_POINTS = 8_192
# On this many the curve is already close to its pilot, so more would only cost time.
MAX_AUTOMATIC_POINTS = 512
MAX_KERNEL_ENTRIES = 25_000_000
MAX_MESH_POINTS = 20_000
MAX_CHAINS = 65_536
MAX_CHAIN_WEIGHTS = 20_000_000
MAX_WINDOWS = 200
# Of each other kind that a result is asked at once. Each may take a tenth of a second of a server's request.
MAX_QUESTIONS = 20
# Two f shells with spin. The work goes with the coupled blocks, and a d shell with spin takes minutes.
MAX_ORBITALS, MAX_COUPLED_ORBITALS = 28, 10
MAX_MATRIX_NUMBERS = 5_000_000
MAX_PEAKS = 50
MAX_CONSTRAINTS = 16
MAX_NOTES = 100
MAX_NOTE_LENGTH = 2000
MAX_METADATA_BYTES = 65_536
MAX_MAGNITUDE = 1e100
