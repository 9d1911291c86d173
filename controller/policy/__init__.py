"""A planner that is a function from arrays to scores, such as one that was trained in `cachebed.gym`."""
