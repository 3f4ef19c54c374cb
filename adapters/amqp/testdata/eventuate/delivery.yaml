version: 1
saga: delivery
import: [services.yaml]

start_on:
  event: OrderCreated

steps:
  - name: paid
    wait: OrderPaid
    match:
      orderId: ${input.orderId}

  - name: delivered
    publish: Delivered
    with: ${input}
    headers:
      event-aggregate-id: ${input.orderId}
    compensate: none
