"""The files of single-cell sequencers and cytometers."""
