"""The causal DAG, and the ways in which users write one."""

from pathcat.graph.dag import Dag, Edge
from pathcat.graph.user_model import checked_dag, read_model

__all__ = ["Dag", "Edge", "checked_dag", "read_model"]
