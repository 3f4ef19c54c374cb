version: 1
saga: lines
import: [services.yaml]
defaults: {timeout: 5s, retry: {attempts: 2}}
steps:
  - name: each
    for_each: ${input}
    steps:
      - {name: cook, send: shop.Cook, with: {dish: "${item}"}, compensate: {send: shop.Discard}}
      - {name: plate, when: "${item == 'last'}", send: shop.Plate, compensate: none}
