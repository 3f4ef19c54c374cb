version: 1
saga: child
import: [shared/services.yaml]
steps:
  - name: box
    send: stock.Pack
    with: ${input}
    compensate: {send: stock.Unpack}
output: {box: "box-${input.sku}"}
