version: 1
saga: invoice
participants:
  billing: {channel: billing}
steps:
  - name: draft
    send: billing.Draft
    compensate: {send: billing.Void}
  - name: note
    set: {drafted: true}
  - name: announce
    publish: Drafted
    compensate: none
