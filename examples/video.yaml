# Four sites, each with a cache and one viewer. A hit comes ten times as fast as a miss. See docs/video.md.
duration: 1200s
warmup: 600s
topology:
  link: {rate: 20Mbit, delay: 2ms}
  routers: {a: {cache: 40MB}, b: {cache: 40MB}, c: {cache: 40MB}, d: {cache: 40MB}}
  links:
    - {between: [home-a, a]}
    - {between: [home-b, b]}
    - {between: [home-c, c]}
    - {between: [home-d, d]}
    - {between: [a, b]}
    - {between: [b, c]}
    - {between: [c, d]}
    - {between: [d, a]}
    - {between: [a, origin], rate: 2Mbit, delay: 20ms, cost: 10}
    - {between: [b, origin], rate: 2Mbit, delay: 20ms, cost: 10}
    - {between: [c, origin], rate: 2Mbit, delay: 20ms, cost: 10}
    - {between: [d, origin], rate: 2Mbit, delay: 20ms, cost: 10}
catalogue:
  origins: [origin]
  chunk_size: 8kB
  video: {titles: 20, length: 60s, segment: 2s, bitrates: [400kbit, 1200kbit, 3Mbit, 6Mbit]}
workload:
  consumers: leaves
  zipf: 1.0
  app: {use: video, rule: throughput, spread: 60s}
strategies:
  none: {}
  lru: {}
  lfu: {}
  mincost: {}
