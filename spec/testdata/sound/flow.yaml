version: 1
choreography: flow
import: [shared/events.yaml]
correlate: ${event.id}
starts_with: Placed
reactions:
  - {service: bank, after: [Placed], emits: [Paid, Rejected]}
completed_on: [Paid]
compensated_on: [Rejected]
timeout: 1m
