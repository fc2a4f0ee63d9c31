"""Consensus values and dark uncertainty for one or several correlated quantities.

    >>> import mvrem
    >>> analysis = mvrem.fit("comparison.csv", prior="jeffreys")
    >>> analysis.consensus.estimate[0]

`fit` does all that the command `mvrem fit` does, and `settings()` lists its keywords.
"""

from ._analysis import Analysis, Plot, fit
from ._audit import Audit, validate, verify
from ._library import MvremError, MvremWarning, version
from ._results import Results
from ._settings import Setting, settings

__version__ = version()
__all__ = [
    "Analysis",
    "Audit",
    "MvremError",
    "MvremWarning",
    "Plot",
    "Results",
    "Setting",
    "fit",
    "settings",
    "validate",
    "verify",
]
