"""What all of cachebed's packages build on: its errors, and how its processes start, talk and keep time."""
