"""The NetworkX backend. Use it with ``backend="trustkit"``, or NETWORKX_BACKEND_PRIORITY=trustkit."""

from trustkit.nx_backend.functions import Backend
from trustkit.nx_backend.graph import BackendGraph

__all__ = ["Backend", "BackendGraph"]
