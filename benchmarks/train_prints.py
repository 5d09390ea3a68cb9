"""Make the shipped model of prints: `entroprint train` on the training music and its speech."""

import numpy as np

from app.lab.prints.training import Trainer
from app.signatures.prints.model import SHIPPED
from benchmarks import corpus

_PASSES = 2

if __name__ == "__main__":
    trainer = Trainer(corpus.training_speech())
    for recording in _PASSES * corpus.training_music():
        trainer.add([np.asarray(recording.samples())])
    trainer.model().save(SHIPPED)
