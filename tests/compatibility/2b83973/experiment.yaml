problems: [crew.yaml]
algorithms: [dpop, {algorithm: dsa, rounds: 5, params: {p: [0.4, 0.8]}}]
options: {memory_limit: 1GB, threads: 1, loss: [0, 10%]}
