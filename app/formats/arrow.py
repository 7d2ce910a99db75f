"""pyarrow, for Parquet and long CSV files. It is loaded on first use, so that start-up is quick."""

import os
from typing import Any


def load_arrow() -> Any:
    # Arrow's own allocator reserves a gigabyte of addresses, and keeps memory that has been freed.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    import pyarrow
    import pyarrow.compute
    import pyarrow.csv
    import pyarrow.parquet

    return pyarrow
