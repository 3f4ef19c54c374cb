version: 1
saga: s
import: [shared.yaml]
participants:
  shop: {channel: shop}
steps:
  - {name: a, sleep: 1s}
  - name: block
    steps: [{name: a, sleep: 1s}]
