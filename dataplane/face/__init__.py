"""A router's end of a link: how frames are timed, counted, numbered and repaired. Both back ends use it."""
