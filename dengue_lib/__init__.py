"""Compartmental epidemic models, written once in SymPy and analysed from that one source."""

import lazy_loader

# The names are listed in __init__.pyi. They load on first use, so the command line starts fast.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
