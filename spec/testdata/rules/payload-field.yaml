version: 1
saga: s
input: {properties: {orderId: {}}}
participants:
  shop:
    channel: shop
    commands:
      Pay: {payload: {required: [orderId, total], properties: {orderId: {}, total: {}, coupon: {}}}}
      Ship: {payload: {properties: {orderId: {}}, additionalProperties: false}}
steps:
  - name: misspelt
    notify: shop.Pay
    with:
      orderID: ${input.orderId}
      total: 1
      cupon: x
  - {name: short, notify: shop.Pay, with: {orderId: "${input.orderId}"}}
  - {name: empty, notify: shop.Pay}
  - {name: passed-on, notify: shop.Pay, with: "${input}"}
  - {name: extra, notify: shop.Ship, with: {orderId: 1, urgent: true}}
