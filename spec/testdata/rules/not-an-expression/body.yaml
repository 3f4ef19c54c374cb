version: 1
saga: body
input: {properties: {total: {}}}
participants: {shop: {channel: shop}}
steps:
  - name: tell
    notify: shop.Tell
    with:
      orderId: input.orderId
      amount: input.total
      shell: $input.total
      jinja: "{{ input.total }}"
      file: data.csv
      meant: ${"input.total"}
      escaped: $${input.total}
