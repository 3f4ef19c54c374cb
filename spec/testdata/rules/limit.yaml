version: 1
saga: s
participants:
  shop:
    channel: 주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주주
steps:
  - {name: pause, sleep: 1s}
output: 1e401
