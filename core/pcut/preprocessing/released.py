"""Steps that earlier releases stored, which must still be applied."""

from pcut.preprocessing.jitter import Jitter

Blur = Jitter
