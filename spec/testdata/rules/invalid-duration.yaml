version: 1
saga: s
participants:
  shop: {channel: shop}
deadline: 10 minutes
defaults:
  timeout: 30
  retry: {backoff: 1m, max_backoff: 1s}
steps:
  - {name: a, sleep: -1s}
  - {name: b, sleep: "${input.delay}"}
  - {name: c, wait: Paid, timeout: 0s}
  - {name: d, sleep: 999999d}
