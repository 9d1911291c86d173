"""The process of one emulated router. Its loop is a module of its own, because a compiled one cannot be run."""

from cachebed_base import line as says
from dataplane.agent.loop import Agent
from dataplane.plugins.loading import blame

if __name__ == "__main__":
    says.serve(lambda line: Agent(line.recv(), line).run(), blame)
