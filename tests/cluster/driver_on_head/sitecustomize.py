"""Of the nodes at a driver's address, Ray 2.49 attaches it to any, and the driver dies with that node.

On a real cluster only the head has that address. Here all nodes do, so this picks the head.
"""

import ray
from ray._private import services, state


def head_node(gcs_address, node_ip_address):
    nodes = state.GlobalState()
    nodes._initialize_global_state(services._get_gcs_client_options(gcs_address))
    (head,) = (node for node in nodes.node_table() if "node:__internal_head__" in node["Resources"])
    return nodes.get_node(head["NodeID"])


if ray.__version__.startswith("2.49."):
    services.get_node_to_connect_for_driver = head_node
