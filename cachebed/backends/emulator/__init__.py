"""The back end that sends real packets: Mininet, Open vSwitch and tc, inside namespaces of its own.

`launch`, `remote`, `host` and `gateways` run in the user's process. The rest runs inside the namespaces, around
`testbed`.
"""
