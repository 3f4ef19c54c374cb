version: 1
saga: s
participants:
  shop: {channel: "${input.queue}"}
steps:
  - {name: a/b, sleep: 1s}
  - {name: "c\n", sleep: 1s}
  - {name: " d", sleep: 1s}
  - {name: e, set: {data.total: 1}}
