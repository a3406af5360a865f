"""Score a policy that was learned elsewhere, given as a table of probabilities."""

import networkx as nx

import regstar_torch as rs

yard = nx.Graph()
yard.add_weighted_edges_from(
    [("gate", "depot", 2), ("depot", "lab", 3), ("lab", "gate", 2), ("lab", "vault", 1)], "time"
)
graph = rs.PatrolGraph.from_networkx(yard, cost=100, attack_time=8, detection=0.9)

policy = {
    "gate": {"depot": 0.7, "lab": 0.3},
    "depot": {"gate": 0.2, "lab": 0.8},
    "lab": {"gate": 0.4, "depot": 0.2, "vault": 0.4},
    "vault": {"lab": 1.0},
}
# A state is (vertex, memory element). This policy has no memory, so the element is always 0.
table = {((u, 0), (v, 0)): p for u, row in policy.items() for v, p in row.items()}
patrol = rs.Patrol(graph, table, start=("gate", 0))

attack = patrol.attacks[0]
print(f"value {patrol.value:.2f}")
print(f"weakest: {attack.target}, as the defender goes {attack.state[0]} -> {attack.next_state[0]}")
print(f"simulated value {rs.simulate(patrol, seed=0).estimate:.2f}")
for memory in (1, 3):
    improved = rs.solve(graph, memory, start=patrol, restarts=40, seed=0)
    print(f"improved with memory {memory}: value {improved.value:.2f}")
