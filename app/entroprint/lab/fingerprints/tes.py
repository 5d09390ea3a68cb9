"""The Time-domain Entropy Signature under the Hamming distance."""

import numpy as np

from entroprint.lab.fingerprints.sliding import SlidingBits
from entroprint.signatures import tes
from entroprint.signatures.units import Codes, Samples


class Tes(SlidingBits):
    """Made for whole songs: an excerpt of five seconds has three bits."""

    bytes_a_row = 1 / 8

    def extract(self, samples: Samples) -> Codes:
        extractor = tes.TesExtractor()
        extractor.feed(samples)
        return tes.unpack(extractor.finish()).astype(np.uint32)
