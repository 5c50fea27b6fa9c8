"""Real daemons in network namespaces, for the demo and the system tests.

Call sandbox.enter() once, then build any number of mesh.Mesh objects from a topology.Topology.
"""
