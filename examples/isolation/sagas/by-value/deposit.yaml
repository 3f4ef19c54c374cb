version: 1
saga: deposit
description: Unsafe. A cheque of any size can be spent before it clears.
import: [../services.yaml]

steps:
  - name: credit
    send: bank.Credit
    with:
      account: ${input.account}
      amount: ${input.amount}
    compensate:
      send: bank.TakeBack
      with:
        account: ${input.account}
        amount: ${input.amount}

  - name: clear
    pivot: true
    send: bank.ClearCheque
    with:
      cheque: ${input.cheque}
