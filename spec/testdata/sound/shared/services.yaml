version: 1
import: [events.yaml]
participants:
  stock: {channel: stock, exchange: commands, declare: quorum, idempotent: false}
  bank:
    channel: bank
    protocol: eventuate
    commands:
      Charge: {type: com.example.Charge, routing_key: charges}
      Refund:
