# Each user reaches the few helper caches within its range, and else a dear origin. Coded placement pays here.
duration: 80s
warmup: 40s
topology:
  generator: {use: helpers, users: 60, helpers: 20, range: 0.35, cache: 24}
  link: {rate: 20Mbit, delay: 2ms}
catalogue: {contents: 34, chunks: 4, origins: [o]}
workload: {zipf: 0.6, rate: 2, consumers: hosts}
