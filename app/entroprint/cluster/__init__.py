"""The engine on Dask: the catalog's codes sharded over workers, and enrollment spread over them."""

from entroprint.engine.context import Context
from entroprint.errors import InvalidInput


def attach(context: Context) -> Context:
    """Make the context search on the cluster that its settings name, if they name one."""
    if context.settings.dask_scheduler:
        try:
            from entroprint.cluster.coordinator import Cluster
        except ModuleNotFoundError as error:
            raise InvalidInput(
                f"ENTROPRINT_DASK_SCHEDULER needs the package {error.name}. Install Entroprint "
                "with its extra: pip install '.[cluster]'"
            ) from None
        context.codes = Cluster(context)
    return context
