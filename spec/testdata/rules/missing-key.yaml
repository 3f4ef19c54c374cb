saga: s
participants:
  shop: {exchange: x}
events:
  Paid: {protocol: eventuate}
steps:
  - name: idle
  - sleep: 1s
  - {name: nothing, compensate: none}
  - name: vague
    compensate: {when: true}
