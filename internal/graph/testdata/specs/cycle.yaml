version: 1
choreography: cycle
correlate: ${event.id}
starts_with: Asked
reactions:
  - {service: seller, after: [Asked], emits: [Offered, Refused]}
  - {service: buyer, after: [Offered], emits: [Asked, Agreed]}
completed_on: [Agreed]
compensated_on: [Refused]
