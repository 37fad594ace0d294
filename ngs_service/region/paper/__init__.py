"""The paper's own algorithm, equations (6) to (21), for those who compare against it."""
