"""From rows of features to the points between which distance is measured."""
