# Alerts on the metrics of typeorm-tracing. See production.md.
# Each name is a pattern, because some pipelines add `_seconds` and `_total` to it and some do not.
groups:
  - name: typeorm-tracing
    rules:
      # The second condition keeps one failure in a quiet hour from waking anybody.
      - alert: DatabaseStatementsFailing
        expr: |
          sum by (job) (rate({__name__=~"db_client_operation_duration(_seconds)?_count", error_type!=""}[5m]))
            / sum by (job) (rate({__name__=~"db_client_operation_duration(_seconds)?_count"}[5m]))
            > 0.05
          and
          sum by (job) (increase({__name__=~"db_client_operation_duration(_seconds)?_count", error_type!=""}[5m]))
            >= 10
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: '{{ $value | humanizePercentage }} of the statements of {{ $labels.job }} fail'
          description: 'Read the "query failed" lines.'

      - alert: DatabasePoolBusy
        expr: |
          max by (job, instance, db_client_connection_pool_name) ({__name__="db_client_connection_pending_requests"})
            > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.instance }} keeps waiting for connections to {{ $labels.db_client_connection_pool_name }}'
          description: 'Read the "pool exhausted" and "connection held" lines.'

      - alert: DatabaseQuerySlow
        expr: |
          histogram_quantile(0.95,
            sum by (job, db_query_summary, le) (rate({__name__=~"db_client_operation_duration(_seconds)?_bucket"}[5m]))
          ) > 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: '"{{ $labels.db_query_summary }}" is slow in {{ $labels.job }}'
          description: 'Read the "slow query" and "slow pool wait" lines.'

      # A counter appears with its first finding, which increase() misses. `unless` catches that one.
      - alert: TypeormWrongResults
        expr: |
          sum by (job, typeorm_finding_kind) (
            increase({__name__=~"typeorm_findings(_total)?", typeorm_finding_kind!~"nPlusOne|writeLoop|joinExplosion|unboundedRead|idleTransaction|poolExhausted|lockWait|missingIndex"}[15m]) > 0
            or (
              {__name__=~"typeorm_findings(_total)?", typeorm_finding_kind!~"nPlusOne|writeLoop|joinExplosion|unboundedRead|idleTransaction|poolExhausted|lockWait|missingIndex"}
              unless
              {__name__=~"typeorm_findings(_total)?"} offset 15m
            )
          )
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.job }} may read or write the wrong rows: {{ $labels.typeorm_finding_kind }}'
          description: 'Read the lines that have this "finding". They name the code and its fix.'
