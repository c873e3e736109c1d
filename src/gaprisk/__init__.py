"""The price and the risk of capital guarantees. The public Python names are in `gaprisk.engine`."""

__all__: list[str] = []
