version: 1
choreography: flow
correlate: ${event.id}
starts_with: Placed
reactions:
  - {service: bank, after: [Placed], emits: [Paid]}
  - {service: depot, after: [Payed], emits: [Shipped]}
completed_on: [Shipped]
