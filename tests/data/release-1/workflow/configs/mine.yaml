model:
  xi: 0.4
products:
  barrier: {dates: 12, barrier: 85}
  corridor: false
schemes: [splitting, kl]
replications: 50
