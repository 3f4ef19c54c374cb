version: 1
saga: s
import: [service.yaml, ../pivot/after.yaml, /services.yaml]
steps:
  - {name: a, send: shop.Buy, compensate: none}
