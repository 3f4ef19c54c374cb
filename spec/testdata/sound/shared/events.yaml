version: 1
events:
  Placed:
    schema: {$ref: order.schema.json}
  Paid: {protocol: eventuate, exchange: com.example.Payment, type: com.example.Paid}
  Rejected:
