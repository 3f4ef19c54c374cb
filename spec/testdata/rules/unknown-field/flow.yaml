version: 1
choreography: flow
events:
  Placed: {schema: {properties: {orderId: {}}}}
  Paid: {schema: {properties: {order_id: {}}}}
correlate: ${event.orderId}
starts_with: Placed
reactions:
  - {service: bank, after: [Placed], emits: [Paid]}
completed_on: [Paid]
