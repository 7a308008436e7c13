"""What a notebook calls: parameters, claims, figures and the explorer."""

import sys

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

if "IPython" in sys.modules:  # the order of cells is kept from the one that imports us
    from .cell_order import cell_order as _cell_order

    _cell_order()
