version: 1
saga: s
participants:
  shop: {channel: shop}
  java: {channel: java, protocol: eventuate}
steps:
  - name: a
    send: shop.Buy
    headers: {Saga-Id: a, traceparent: b, CC: c, ID: fine, x-tenant: fine}
    compensate:
      send: java.Refund
      headers: {ID: a}
