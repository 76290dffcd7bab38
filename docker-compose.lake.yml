# Shows the workers the folder PCUT_LAKE as file:///lake: see docs/in-place.md.

services:
  worker:
    volumes:
      - ${PCUT_LAKE:?Set PCUT_LAKE to the folder that holds your tables}:/lake
