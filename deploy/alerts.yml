# Prometheus alert rules. Name this file under `rule_files`, and call the scrape job `gaprisk`.
# Every API process reports the same figures from the database, so the rules take their maximum.
groups:
  - name: gaprisk-service
    rules:
      - alert: GapriskDown
        expr: absent(up{job="gaprisk"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No API process gives its metrics, so no other gaprisk alert can fire.
          description: Check the processes, the database, and the key that Prometheus sends.
      - alert: GapriskNoWorkers
        expr: max(gaprisk_workers) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker is alive.
          description: No job or schedule runs, and no notification is sent, until one starts.
      - alert: GapriskBrokerDown
        expr: min(gaprisk_broker_up) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The broker does not answer.
          description: Jobs still run, a little later. See /health/ready.
      - alert: GapriskQueueIsSlow
        expr: max(gaprisk_queue_age_seconds) > 900
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A job has waited for {{ $value | humanizeDuration }}.
          description: Add workers, or cancel jobs.
      - alert: GapriskQueueIsUnattended
        # A job whose parts wait counts as running, so the rule above does not see it.
        expr: >
          max by (queue) (gaprisk_tasks{status="queued"}) > 0
          and max by (queue) (gaprisk_tasks{status="running"}) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} tasks wait in {{ $labels.queue }}, and no worker runs any."
          description: Check that some worker takes this queue, or add workers.
      - alert: GapriskServerErrors
        expr: >
          sum(rate(gaprisk_http_requests_total{status=~"5.."}[10m]))
          / sum(rate(gaprisk_http_requests_total[10m])) > 0.02
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests end in a server error."
          description: The API's log gives each cause.
      - alert: GapriskNotificationsAreStuck
        expr: max(gaprisk_notification_age_seconds) > 900
        labels: {severity: warning}
        annotations:
          summary: A notification has not arrived after {{ $value | humanizeDuration }}.
          description: /v1/notifications?status=pending gives the cause.

  - name: gaprisk-schedules
    rules:
      - alert: GapriskLimitBreached
        expr: max by (schedule_id, name, figure, level, stress, limit) (gaprisk_schedule_limit_breached) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.name }}: {{ $labels.figure }} is beyond its limit."
          description: See /v1/schedules/{{ $labels.schedule_id }}.
      - alert: GapriskLimitNotChecked
        expr: max by (schedule_id, name, figure, level, stress, limit) (gaprisk_schedule_limit_not_checked) == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.name }}: the latest run has no {{ $labels.figure }}, so its limit was not checked."
          description: See the warnings in /v1/schedules/{{ $labels.schedule_id }}.
      - alert: GapriskRunFailed
        expr: max by (schedule_id, name) (gaprisk_schedule_last_run_failed) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.name }}: the latest run failed or was cancelled."
          description: The figures are those of an earlier run. See /v1/schedules/{{ $labels.schedule_id }}/runs.
      - alert: GapriskDoubtfulData
        expr: max by (schedule_id, name) (gaprisk_schedule_doubtful_data) == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.name }}: the latest run used stale, late or doubtful data."
          description: See the warnings in /v1/schedules/{{ $labels.schedule_id }}.
      - alert: GapriskRunMissed
        expr: time() - max by (schedule_id, name) (gaprisk_schedule_next_due_timestamp_seconds) > 300
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.name }}: a run was due {{ $value | humanizeDuration }} ago, and has not begun."
          description: Workers begin runs. Check that one is alive.
      - alert: GapriskRunIsSlow
        # Raise this if a schedule may wait longer for its data.
        expr: time() - max by (schedule_id, name) (gaprisk_schedule_unfinished_since_timestamp_seconds) > 6 * 3600
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.name }}: a run has not ended after {{ $value | humanizeDuration }}."
          description: See /v1/schedules/{{ $labels.schedule_id }}/runs.
