"""pyarrow, for Parquet and long CSV files. It is loaded on first use, so that start-up is quick."""

import os
from typing import Any


def load_arrow() -> Any:
    # Arrow's own allocator reserves a gigabyte of addresses, and keeps memory that has been freed.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    import pyarrow
    import pyarrow.compute
    import pyarrow.csv

    return pyarrow


def load_arrow_with_parquet() -> Any:
    """Parquet takes another 16 MB, which a worker that reads only CSV does without."""
    load_arrow()
    import pyarrow.parquet

    return pyarrow
