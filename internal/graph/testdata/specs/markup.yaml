version: 1
saga: markup
participants:
  p: {channel: p}
steps:
  - name: "<img src=x onerror=alert(1)>"
    description: "</title><script>alert(2)</script>\n\e[31m \u202e"
    when: '${input.a < 1 && input.b == "]]>"}'
    send: p.Do
    compensate: {send: p.Undo}
  - name: 'end"; n0 -> n1 \N &amp; \'
    steps:
      - name: "%%{init: {}}%% `**b**` $$x$$ fa:fa-bug #35;"
        set: {"a|b": 1}
      - name: "1. two lines 注文を確認する"
        sleep: 1s
