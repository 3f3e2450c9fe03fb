# For `promtool test rules`. A series has one sample a minute, and `0+60x30` grows by 60 in each.
rule_files: [../docs/prometheus-rules.yml]
evaluation_interval: 1m

tests:
  - name: statements that fail alert if they are many, and a large share, for long
    interval: 1m
    input_series:
      - series: db_client_operation_duration_count{job="failing"}
        values: 0+90x30
      - series: db_client_operation_duration_count{job="failing", error_type="23505"}
        values: 0+10x30
      - series: db_client_operation_duration_seconds_count{job="suffixed"}
        values: 0+50x30
      - series: db_client_operation_duration_seconds_count{job="suffixed", error_type="23505"}
        values: 0+50x30
      - series: db_client_operation_duration_count{job="small share"}
        values: 0+960x30
      - series: db_client_operation_duration_count{job="small share", error_type="23505"}
        values: 0+40x30
      - series: db_client_operation_duration_count{job="quiet", error_type="23505"}
        values: 0+1x30
    alert_rule_test:
      - { alertname: DatabaseStatementsFailing, eval_time: 5m, exp_alerts: [] }
      - alertname: DatabaseStatementsFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: failing, severity: critical }
            exp_annotations:
              summary: 10% of the statements of failing fail
              description: Read the "query failed" lines.
          - exp_labels: { job: suffixed, severity: critical }
            exp_annotations:
              summary: 50% of the statements of suffixed fail
              description: Read the "query failed" lines.

  - name: a queue for the pool alerts if it lasts
    interval: 1m
    input_series:
      - series: db_client_connection_pending_requests{job="shop", instance="stuck", db_client_connection_pool_name="db:5432/shop"}
        values: 0 3+0x10
      - series: db_client_connection_pending_requests{job="shop", instance="bursts", db_client_connection_pool_name="db:5432/shop"}
        values: 9 9 9 0 9 9 9 0 9 9 9 0
    alert_rule_test:
      - { alertname: DatabasePoolBusy, eval_time: 5m, exp_alerts: [] }
      - alertname: DatabasePoolBusy
        eval_time: 10m
        exp_alerts:
          - exp_labels:
              job: shop
              instance: stuck
              db_client_connection_pool_name: db:5432/shop
              severity: critical
            exp_annotations:
              summary: stuck keeps waiting for connections to db:5432/shop
              description: Read the "pool exhausted" and "connection held" lines.

  - name: a query alerts if more than one run in twenty takes over a second
    interval: 1m
    input_series:
      - series: db_client_operation_duration_bucket{job="shop", db_query_summary="SELECT orders", le="1"}
        values: 0+90x30
      - series: db_client_operation_duration_bucket{job="shop", db_query_summary="SELECT orders", le="5"}
        values: 0+100x30
      - series: db_client_operation_duration_bucket{job="shop", db_query_summary="SELECT orders", le="+Inf"}
        values: 0+100x30
      - series: db_client_operation_duration_bucket{job="shop", db_query_summary="SELECT users", le="1"}
        values: 0+96x30
      - series: db_client_operation_duration_bucket{job="shop", db_query_summary="SELECT users", le="5"}
        values: 0+100x30
      - series: db_client_operation_duration_bucket{job="shop", db_query_summary="SELECT users", le="+Inf"}
        values: 0+100x30
      - series: db_client_operation_duration_seconds_bucket{job="suffixed", db_query_summary="COMMIT", le="5"}
        values: 0+100x30
      - series: db_client_operation_duration_seconds_bucket{job="suffixed", db_query_summary="COMMIT", le="+Inf"}
        values: 0+100x30
    alert_rule_test:
      - { alertname: DatabaseQuerySlow, eval_time: 10m, exp_alerts: [] }
      - alertname: DatabaseQuerySlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: shop, db_query_summary: SELECT orders, severity: warning }
            exp_annotations:
              summary: '"SELECT orders" is slow in shop'
              description: Read the "slow query" and "slow pool wait" lines.
          - exp_labels: { job: suffixed, db_query_summary: COMMIT, severity: warning }
            exp_annotations:
              summary: '"COMMIT" is slow in suffixed'
              description: Read the "slow query" and "slow pool wait" lines.

  - name: wrong results alert from the first one on, until they have stopped for a while
    interval: 1m
    input_series:
      - series: typeorm_findings_total{job="first", typeorm_finding_kind="droppedCondition"}
        values: _x20 1+0x40
      - series: typeorm_findings{job="again", typeorm_finding_kind="lostUpdate"}
        values: 4+0x19 5+0x40
      - series: typeorm_findings_total{job="long ago", typeorm_finding_kind="limitedJoin"}
        values: 7+0x60
      - series: typeorm_findings_total{job="only slow", typeorm_finding_kind="nPlusOne"}
        values: _x20 1+1x40
    alert_rule_test:
      - alertname: TypeormWrongResults
        eval_time: 21m
        exp_alerts:
          - exp_labels: { job: first, typeorm_finding_kind: droppedCondition, severity: warning }
            exp_annotations:
              summary: 'first may read or write the wrong rows: droppedCondition'
              description: Read the lines that have this "finding". They name the code and its fix.
          - exp_labels: { job: again, typeorm_finding_kind: lostUpdate, severity: warning }
            exp_annotations:
              summary: 'again may read or write the wrong rows: lostUpdate'
              description: Read the lines that have this "finding". They name the code and its fix.
      - { alertname: TypeormWrongResults, eval_time: 40m, exp_alerts: [] }
