def context_settings(rank):
    """Options of a context, none of which may change a result."""
    return [
        {},
        {"shared_memory": True, "threads": 3, "chunk_bytes": 1 << 15},
        {"shared_memory": False, "workspace_bytes": 1 << 16},
        {"host": f"host{rank // 2}", "workspace_bytes": 1 << 20, "threads": 2, "stream_bytes": 1},
    ]
