# After 60 s, users in three cities rush to 20 contents that nobody had cared for, and leave again after 90 s.
# The report gives each strategy's time to recover, and the results of each part.
duration: 210s
warmup: 30s
topology: {name: abilene, cache: 20}
catalogue: {contents: 400}
workload:
  - {name: background, rate: 20}
  - name: crowd
    start: 60s
    stop: 150s
    rate: {Denver: 100, Seattle: 50, Houston: 50}
    contents: {min: 381, max: 400}
    zipf: 0
strategies: {lru: {}, lfu: {}, s3-fifo: {}, mincost: {}}
