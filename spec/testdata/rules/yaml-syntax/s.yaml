version: 1
saga: s
participants:
  shop: {channel: shop}
steps:
  - name: a
    sleep: 1s
  - name: b
    sleep: 1s
   when: true
  - name: c
    sleep: 1s
