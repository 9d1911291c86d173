"""How a router fetches contents, under any transport.

A `Fetch` asks its sources for chunks until it has full rank. The consumers' requests and the cache's fills are its two
kinds. A `ChunkFetch` sees one chunk through its retries, and a `Flow` is the window that chunks queue for.
"""
