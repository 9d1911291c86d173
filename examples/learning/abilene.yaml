# The league's steady demand. train.py trains on it, and these are the strategies that it then compares.
duration: 80s
warmup: 40s
topology: {name: abilene, cache: 20, link: {rate: 20Mbit, delay: 2ms}}
catalogue: {contents: 400}
workload: {zipf: 0.8, rate: 10}
strategies:
  learned: {use: ./linear.py:Linear}
  lfu: {}
  mincost: {}
