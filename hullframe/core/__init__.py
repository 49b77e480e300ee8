"""Redundancy from signs alone.

This is "Combinatorial Redundancy Detection" by Fukuda, Gärtner and Szedlák (2014); the section
numbers in this package are that paper's.
"""

from hullframe.core.certificates import Certificate, certify
from hullframe.core.chirotope import ChirotopeOracle
from hullframe.core.detection import Detection, detect_redundancy
from hullframe.core.dictionary import Dictionary
from hullframe.core.numeric import NumericOracle
from hullframe.core.oracle import SignOracle

__all__ = [
    "Certificate",
    "ChirotopeOracle",
    "Detection",
    "Dictionary",
    "NumericOracle",
    "SignOracle",
    "certify",
    "detect_redundancy",
]
