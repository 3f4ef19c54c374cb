version: 1
choreography: flow
correlate: ${event.id}
starts_with: Placed
reactions:
  - {service: bank, after: [Placed], emits: [Paid, Declined]}
  - {service: depot, after: [Paid], emits: [Shipped]}
  - {service: mail, after: [Shipped, Declined]}
completed_on: [Shipped]
compensated_on: [Declined]
