"""Works out how a table is laid out: its header, its columns' roles and its labels' meanings."""
