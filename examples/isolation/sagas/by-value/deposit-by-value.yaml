version: 1
saga: deposit-by-value
description: Locks the account while a large cheque clears.
import: [../services.yaml]

locks:
  - key: account/${input.account}
    when: ${input.amount > 500}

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
