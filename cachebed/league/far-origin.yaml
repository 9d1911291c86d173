# Small caches on a random graph, and an origin behind one dear link. Caches gain most by holding different contents.
duration: 120s
warmup: 60s
topology:
  generator: {use: barabasi-albert, routers: 12}
  cache: 8
  link: {rate: 20Mbit, delay: 2ms}
  routers: {origin: {cache: 0}}
  links: [{between: [origin, v1], cost: 20, delay: 20ms}]
catalogue: {contents: 36, chunks: 4, origins: [origin]}
workload: {zipf: 0.6, rate: 3, consumers: [v1, v2, v3, v4, v5, v6, v7, v8, v9, v10, v11, v12]}
