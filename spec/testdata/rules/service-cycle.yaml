version: 1
choreography: flow
correlate: ${event.id}
starts_with: Placed
reactions:
  - {service: depot, after: [Placed], emits: [Reserved]}
  - {service: bank, after: [Reserved], emits: [Paid]}
  - {service: depot, after: [Paid], emits: [Shipped]}
completed_on: [Shipped]
