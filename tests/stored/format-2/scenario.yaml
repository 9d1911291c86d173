format: 1
seed: 1
duration: 4s
warmup: 2s
topology:
  generator: {use: path, routers: 3}
  cache: 2500B
  cache_cost: 0.0
  cache_survives: false
  link: {rate: 10000000bit, delay: 0.002s, queue: 64packets}
  routing: {metric: cost, ties: spread}
  routers: {}
  links: []
catalogue:
  contents: 8
  size: {min: 100, max: 1500}
  granularity: chunk
  chunk_size: 1024
  generation: 64
  copies: 1
workload:
- {zipf: 0.8, rate: 5.0, arrivals: poisson, consumers: all, timeout: adaptive}
transport: {use: adaptive}
controller: {report_period: 0.5s, routes: proactive, delay: 0.001s, plan_time: modelled, reroute: true}
events: []
strategies:
  g-cache: {use: g-cache, replan: 1s, window: 20s, threshold: 0.1%, coding: random, fill: now, linger: 0.3s, routing: 
      nearest}
