"""Where the modules that an earlier release's pickled `TablePreparer` names have moved."""

MOVED = {
    "pcut_tables.settings": "pcut_tables.base.settings",
    "pcut_tables.stored": "pcut_tables.columns.encoding",
}
