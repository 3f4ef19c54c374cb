# Prometheus rules for a job named sagarun. Every node reports the whole store's
# gauges, so those are taken with max; counters are each node's own, and summed.
groups:
  - name: sagarun
    rules:
      - alert: SagarunDown
        expr: absent(up{job="sagarun"} == 1)
        for: 2m
        labels: {severity: page}
        annotations:
          summary: No sagarun server answers, so no saga moves.
      - alert: SagarunCannotWork
        expr: sagarun_store_up == 0 or sagarun_broker_up == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} cannot use its store or its broker. Run sagarun doctor."
      - alert: SagasStuck
        expr: max by (saga) (sagarun_sagas{status="stuck"}) > 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $value }} {{ $labels.saga }} sagas need an operator. Run sagarun list --status stuck."
      - alert: SagarunOutboxOld
        expr: max(sagarun_outbox_age_seconds) > 60
        for: 2m
        labels: {severity: page}
        annotations:
          summary: Messages are not reaching the broker. A queue may be missing. Run sagarun doctor.
      - alert: SagarunTimersLate
        expr: max(sagarun_timer_lag_seconds) > 60
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: Timers fire late, because replies or timers come faster than the engine takes them.
      - alert: SagarunParkedMessages
        expr: max(sagarun_parked_messages) > 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value }} messages could not be used. Run sagarun parked list."
      - alert: SagasRollingBack
        expr: >
          sum by (saga) (rate(sagarun_sagas_ended_total{status="compensated"}[15m]))
          / sum by (saga) (rate(sagarun_sagas_ended_total[15m])) > 0.25
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "Over a quarter of {{ $labels.saga }} sagas roll back."
      - alert: SagaStepSlow
        expr: histogram_quantile(0.99, sum by (saga, step, le) (rate(sagarun_step_duration_seconds_bucket[10m]))) > 10
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "The step {{ $labels.step }} of {{ $labels.saga }} takes over ten seconds."
