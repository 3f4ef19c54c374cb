version: 1
choreography: flow
correlate: ${event.id}
starts_with: Placed
reactions:
  - {service: bank, after: [Placed], emits: [Paid]}
  - {service: depot, after: [Paid, Labelled], emits: [Shipped]}
  - {service: depot, after: [Shipped], emits: [Labelled]}
completed_on: [Shipped]
compensated_on: [Rejected]
